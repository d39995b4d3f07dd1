"""This solver's side of the contract in ``solving.solvers``."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..common_rate.survey import read_solution
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..policies.monte_carlo import Estimate
from ..policies.outcomes import Evaluation, figures
from ..scenario.limits import RATES_ACCURACY
from ..scenario.scenario import Scenario
from .evaluation import evaluate as evaluate
from .mixture import kinds_of_hire as kinds_of_hire
from .simulation import plain_estimate as plain_estimate
from .simulation import quick_estimate
from .simulation import reduced_estimate as reduced_estimate
from .solution import RateSolution, solve_rates

ACCURACY = RATES_ACCURACY


def solve(
    scenario: Scenario, scope: Scope, method: str, options: Mapping[str, Any]
) -> RateSolution:
    if method != "fast":
        raise InputError(
            f"learning_rate_variance has {scenario.learning_rate_variance:g}, but the {method} "
            "method knows only one common rate. Use the fast method."
        )
    return solve_rates(scenario, scope)


def optimum(scenario: Scenario, horizon: int) -> "RateOptimum":
    return RateOptimum(scenario, horizon)


class RateOptimum:
    """An ``Optimum``, read off a solution and the evaluation of its policy."""

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self._solution = solve_rates(scenario, Scope(horizon))
        self.gittins_index = self._solution.gittins_index

    def by_tenure(self, tenures: Ints) -> Floats:
        return read_solution(self._solution, self._outcome, tenures)

    past_horizon = by_tenure

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        whole = self._outcome
        return figures([whole if day is None else whole.until(day) for day in periods])

    def estimate(self, hires: int, seed: int) -> Estimate:
        return quick_estimate(self._solution.scenario, self._solution.policy, hires, seed)

    def extras(self, tenures: Sequence[int]) -> dict[str, float | Floats]:
        return {
            "boundary_slope": self._solution.boundary_slope(np.array(tenures)),
            "ignoring_rates_cost": self._solution.ignoring_rates_cost,
        }

    @cached_property
    def _outcome(self) -> Evaluation:
        return evaluate(self._solution.scenario, self._solution.policy)
