"""Running backward passes, and keeping the recent ones for scenarios that can share them."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from ...arrays import Floats
from ...daily.frames import Frame
from ...daily.grids import REACH, least_step, with_room
from ...daily.timeline import solver_timeline
from ...kernels.backward import Terms, stay_lines, work_backwards
from ...kernels.plans import best_plans
from ...scenario.links import LINKS
from ...scenario.parameters import SHARED_PASS
from ...scenario.scenario import Scenario

_NO_GUIDE = np.empty((0, 0))


class Pass(NamedTuple):
    boundary: Floats
    values: Floats
    shape: Floats
    first_step: float


class Passes:
    """A timeline and its recent passes: all that scenarios can share."""

    def __init__(self, scenario: Scenario, horizon: int, cutoff: int | None, refine: int) -> None:
        self.days, self.policy_days, self.worsens = solver_timeline(scenario, horizon, refine**-4.0)
        self.last = len(self.days) - 1 if cutoff is None else min(cutoff, len(self.days) - 1)
        self.rate = LINKS[scenario.link].rate
        self.deviation = math.sqrt(scenario.prior_variance)
        self._refine = float(refine)
        self._plans: dict[tuple[float, float], Floats] = {}
        self._passes: dict[tuple[float, float, float], Pass] = {}

    def plans(self, frame: Frame) -> Floats:
        """The boundary if nothing more were learnt."""
        key = frame.level, frame.tilt
        return _recent(self._plans, key, lambda: best_plans(self.days, self.last, *key, self.rate))

    def run(self, frame: Frame, lowest: float) -> Pass:
        """A pass that is good for new hires at x = ``lowest`` and above."""
        depth = self._rounded_depth(frame, lowest) if self.worsens else -math.inf
        key = frame.level, frame.tilt, depth
        return _recent(self._passes, key, lambda: self._run(frame, depth))

    def _rounded_depth(self, frame: Frame, lowest: float) -> float:
        """Round down coarsely, so that nearby hiring costs still share the pass."""
        top = float(self.plans(frame)[0])
        if top == -math.inf:
            return lowest
        return top - self.deviation * 2.0 ** math.ceil(
            math.log2(max((top - lowest) / self.deviation, 1))
        )

    def _run(self, frame: Frame, depth: float) -> Pass:
        anchors = self.plans(frame)
        floors = np.full(anchors.size, -math.inf)
        if self.worsens:
            # The window would have to follow a falling boundary all the way down, but only the
            # part that a new hire, or a worker at an earlier boundary, can reach is of any use.
            starts = np.where(anchors > -math.inf, anchors, math.inf)
            starts[0] = depth
            floors = np.minimum.accumulate(
                starts - REACH * np.sqrt(self.days["variance"][: anchors.size])
            )
        least = least_step(anchors, self.rate + self.deviation)
        terms = Terms(frame.level, frame.tilt, self.rate, least, self._refine, True)
        lines = stay_lines(self.days, anchors, terms)
        found = with_room(
            lambda room: work_backwards(self.days, anchors, floors, lines, terms, room, _NO_GUIDE)
        )
        return Pass(*found[1:], max(float(self.days["step"][0]), least))


_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def _recent(cache: dict[_Key, _Value], key: _Key, compute: Callable[[], _Value]) -> _Value:
    if (value := cache.get(key)) is None:
        if len(cache) >= 8:
            cache.clear()
        value = cache[key] = compute()
    return value


def passes_of(scenario: Scenario, horizon: int, cutoff: int | None, refine: int) -> Passes:
    """The passes of a scenario, which the last few that differ only in SHARED_PASS have too."""
    if scenario.has_functions:  # A function may give other values the next time.
        return Passes(scenario, horizon, cutoff, refine)
    fields = tuple(item for item in vars(scenario).items() if item[0] not in SHARED_PASS)
    return _shared(fields, horizon, cutoff, refine)


@lru_cache(maxsize=4)
def _shared(
    fields: tuple[tuple[str, object], ...], horizon: int, cutoff: int | None, refine: int
) -> Passes:
    return Passes(Scenario(**dict(fields)), horizon, cutoff, refine)
