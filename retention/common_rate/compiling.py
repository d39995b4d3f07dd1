"""Compiling a cell's kernels in independent parts, so that processes can share the work.

Each function runs its part on a small problem, which compiles it or loads it from the cache.
"""

from collections.abc import Callable

import numpy as np

from ..discretisation.grids import DAILY
from ..discretisation.prices import prices_of
from ..discretisation.timeline import Scope, day_table
from ..kernels.readings import read_cutoffs, read_tenures
from ..scenario.scenario import Scenario
from .evaluation import Forward, forward_on
from .problem import Problem
from .simulation import ValueFunction, reduced_on

_SCENARIO = Scenario(quit_probability=0.5)


def _backward() -> None:
    Problem(_SCENARIO, Scope(1)).solve()


def _forward() -> None:
    days, thresholds, ends = day_table(_SCENARIO, 1), np.zeros(1), np.ones(1, np.int64)
    found = forward_on(days, prices_of(_SCENARIO, days), thresholds, 1)
    read_tenures(ends, days, 1.0, 1.0, thresholds, found.alive, found.fates)
    read_cutoffs(ends, np.ones(1), found.costs, found.fates)


def _sampling() -> None:
    days, by_day = day_table(_SCENARIO, 1), np.zeros((3, 2))
    forward = Forward(days, prices_of(_SCENARIO, days), by_day, np.ones(2), np.ones(2), by_day)
    nothing = ValueFunction(np.zeros((1, 3)), False, np.zeros((2, 2)), np.empty(0))
    reduced_on(_SCENARIO, forward, 128, 0, nothing, DAILY)


PASSES: dict[str, Callable[[], object]] = {
    "backward": _backward,
    "forward": _forward,
    "sampling": _sampling,
}
