"""A sweep's cell with a common rate: solved, evaluated and simulated on one table of days."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..discretisation.grids import DAILY, LONG_STRIDES
from ..discretisation.timeline import Scope
from ..kernels.readings import read_cutoffs, read_tenures
from ..policies.monte_carlo import Estimate
from ..policies.outcomes import Evaluation, days_to_come
from ..policies.policy import Policy
from ..scenario.scenario import Scenario
from .evaluation import evaluate, forward_on
from .problem import Problem
from .simulation import ValueFunction, reduced_on
from .solution import Solution

# More hires, as in a sweep's second look, take the days one by one and share no stride's error.
_MOST_IN_STRIDES = 4000


class SharedTable:
    """An ``Optimum``. The solver's own pass gives the simulation its control variates, where an
    error in that pass cannot cause a bias."""

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self._scenario, self._horizon = scenario, horizon
        problem = Problem(scenario, Scope(horizon, records=True))
        self.gittins_index, self._thresholds, found = problem.solve_with_pass()
        self._known = None
        if found and found.recorded.size:
            self._known = ValueFunction(found.recorded, True, found.lines, found.tenures)
        days, gaps = problem.passes.days, self._thresholds - scenario.prior_mean
        self._forward = forward_on(days, problem.prices, gaps, 1)

    def by_tenure(self, tenures: Ints) -> Floats:
        days, prices, _, alive, _, fates = self._forward
        return read_tenures(
            tenures, days, prices.rate, prices.noise_variance, self._thresholds, alive, fates
        )

    def past_horizon(self, tenures: Ints) -> Floats:
        s, policy = self._scenario, Policy(self._thresholds)
        solution = Solution(s, self.gittins_index, policy, self._horizon, "fast", None)
        return read_solution(solution, evaluate(s, policy), tenures)

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        costs, fates = self._forward.costs, self._forward.fates
        last = costs.size - 1
        ends = [last if day is None or day > last else day for day in periods]
        to_come = np.array(days_to_come(self._scenario, ends))
        return read_cutoffs(np.array(ends, np.int64), to_come, costs, fates)

    def estimate(self, hires: int, seed: int) -> Estimate:
        strides = LONG_STRIDES if self._known and hires <= _MOST_IN_STRIDES else DAILY
        return reduced_on(self._scenario, self._forward, hires, seed, self._known, strides)

    def extras(self, tenures: Sequence[int]) -> dict[str, float | Floats]:
        return {}


def read_solution(solution: Solution, outcome: Evaluation, tenures: Ints) -> Floats:
    """The rows of ``Survey.by_tenure``, from any solution and the evaluation of its policy."""
    rows = solution.boundary, solution.performance_boundary, outcome.fired_by, outcome.quit_by
    return np.array([row(tenures) for row in rows])
