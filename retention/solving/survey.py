"""``Survey``: what a sweep wants of each scenario, with no work done twice."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..policies.outcomes import Simulation
from ..scenario.limits import MAX_HORIZON, MIN_HIRES, whole_number
from ..scenario.scenario import Scenario
from .solvers import solver_for


class Survey:
    """A scenario's optimal policy, in plain arrays. This is plumbing for sweeps.

    It gives what ``solve``, ``evaluate`` and ``simulate`` would, for any scenario.
    """

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self._scenario, self._horizon = scenario, whole_number("horizon", horizon, 1, MAX_HORIZON)
        self._solver = solver_for(scenario)
        self._optimum = self._solver.optimum(scenario, self._horizon)
        self.gittins_index = self._optimum.gittins_index

    def by_tenure(self, tenures: Sequence[int]) -> Floats:
        """The rows ``boundary``, ``performance_boundary``, ``fired_by`` and ``quit_by``."""
        days, latest = _checked(tuple(tenures))
        if latest <= self._horizon:
            return self._optimum.by_tenure(days)
        found, within = np.empty((4, days.size)), days <= self._horizon
        found[:, within] = self._optimum.by_tenure(days[within])
        found[:, ~within] = self._optimum.past_horizon(days[~within])
        return found

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        """The rows ``cost``, ``fired_fraction`` and ``expected_tenure``, for the boundary cut off
        after each of those days. 0 is never screening, and None the whole policy."""
        if min(filter(None, periods), default=0) < 0:
            raise InputError("A screening period is 0 days or more.")
        return self._optimum.by_screening(periods)

    def simulate(self, hires: int, seed: int) -> Simulation:
        """The optimal policy's cost, by the default estimator."""
        estimate = self._optimum.estimate(whole_number("hires", hires, MIN_HIRES), seed)
        return Simulation(self._scenario, *estimate, self._solver.ACCURACY)

    def extras(self, tenures: Sequence[int]) -> dict[str, float | Floats]:
        """``boundary_slope`` and ``ignoring_rates_cost`` where rates differ, and else nothing."""
        return self._optimum.extras(tenures)


@lru_cache(maxsize=4)
def _checked(tenures: tuple[int, ...]) -> tuple[Ints, int]:
    days = [whole_number("tenure", day, 1, MAX_HORIZON) for day in tenures]
    return np.array(days, np.int64), max(days, default=0)
