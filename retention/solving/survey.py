"""``Survey``: what a sweep wants of each scenario, with no work done twice."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..daily.timeline import Scope
from ..errors import InputError
from ..kernels.readings import read_cutoffs, read_tenures
from ..policies.departures import days_to_come
from ..policies.evaluate import forward_on
from ..policies.monte_carlo import Guide, reduced_on
from ..policies.simulate import Simulation
from ..scenario.limits import MAX_HORIZON, MIN_HIRES, whole_number
from ..scenario.scenario import Scenario
from .fast.problem import Problem


class Survey:
    """A scenario's optimal policy, solved and evaluated on one table of days.

    It gives what ``solve``, ``evaluate`` and ``simulate`` would, for one learning rate, in plain
    arrays. The solver's own pass guides the simulation, where an error in it cannot cause a bias.
    """

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self._scenario, self._horizon = scenario, whole_number("horizon", horizon, 1, MAX_HORIZON)
        problem = Problem(scenario, Scope(self._horizon))
        self.gittins_index, self._thresholds, found = problem.solve_with_pass()
        self._guide = Guide(found.guide, True, found.lines) if found and found.guide.size else None
        days, gaps = problem.passes.days, self._thresholds - scenario.prior_mean
        self._forward = forward_on(days, problem.prices, gaps, 1)

    def by_tenure(self, tenures: Sequence[int]) -> Floats:
        """The rows ``boundary``, ``performance_boundary``, ``fired_by`` and ``quit_by``."""
        days, prices, _, alive, _, fates = self._forward
        checked = _checked(tuple(tenures), self._horizon)
        return read_tenures(
            checked, days, prices.rate, prices.noise_variance, self._thresholds, alive, fates
        )

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        """The rows ``cost``, ``fired_fraction`` and ``expected_tenure``, for the boundary cut off
        after each of those days. 0 is never screening, and None the whole policy."""
        costs, fates = self._forward.costs, self._forward.fates
        last = costs.size - 1
        ends = [last if day is None or day > last else day for day in periods]
        if min(ends, default=0) < 0:
            raise InputError("A screening period is 0 days or more.")
        to_come = np.array([days_to_come(self._scenario, end) for end in ends])
        return read_cutoffs(np.array(ends, np.int64), to_come, costs, fates)

    def simulate(self, hires: int, seed: int) -> Simulation:
        """The optimal policy's cost, by the default estimator."""
        s, hires = self._scenario, whole_number("hires", hires, MIN_HIRES)
        return Simulation(s, *reduced_on(s, self._forward, hires, seed, self._guide))


@lru_cache(maxsize=4)
def _checked(tenures: tuple[int, ...], horizon: int) -> Ints:
    return np.array([whole_number("tenure", day, 1, horizon) for day in tenures], np.int64)
