"""Running backward passes, and keeping the recent ones for scenarios that can share them."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats
from ..discretisation.grids import DAILY, STRIDES, with_room
from ..discretisation.timeline import Scope, Timeline, solver_timeline
from ..kernels.backward import Terms, work_backwards
from ..kernels.frames import Frame
from ..kernels.open_loop import open_loop_roots
from ..kernels.reachability import reachable_floors
from ..kernels.value_function import VALUE_WIDTH, value_row
from ..scenario.parameters import DEFAULTS, SHARED_PASS
from ..scenario.scenario import Scenario

_NO_FLOORS = np.empty(0)
_MOST_RECORDED_DAYS = 8000
_LONG = 3000  # Days of a pass whose own speed matters more than sharing it


class Pass(NamedTuple):
    """See ``work_backwards``. Nothing is recorded unless it can serve a simulation."""

    boundary: Floats
    values: Floats
    shape: Floats
    tenures: Floats
    recorded: Floats
    lines: Floats


class Passes:
    """A timeline and its recent passes: all that scenarios can share."""

    def __init__(self, timeline: Timeline, scope: Scope) -> None:
        self.timeline, self.scope = timeline, scope
        self.days, self.last, self.policy_days, self.worsens, self.daily = timeline
        self._smooth = self.daily and not self.worsens
        self._open_loops: dict[tuple[float, ...], Floats] = {}
        self._passes: dict[tuple[float, ...], Pass] = {}

    def until(self, day: int) -> "Passes":
        """The passes of the same problem with nobody let go after that day."""
        last = int(np.flatnonzero(self.days["review"][: day + 1]).max(initial=0))
        return Passes(self.timeline._replace(last=last), self.scope)

    def open_loop(self, frame: Frame) -> Floats:
        """The boundary if nothing more were learnt."""
        roots = partial(open_loop_roots, self.days, self.last, frame, self._smooth)
        return _recent(self._open_loops, frame[2:], roots)

    def run(self, frame: Frame, lowest: float, deviation: float) -> Pass:
        """A pass that is good for new hires at x = ``lowest`` and above. ``deviation`` is σ0."""
        depth = self._rounded_depth(frame, lowest, deviation) if self.worsens else -math.inf
        return _recent(
            self._passes, (*frame[2:], depth), lambda: self._run(frame, depth, deviation)
        )

    def _rounded_depth(self, frame: Frame, lowest: float, deviation: float) -> float:
        """Round down coarsely, so that nearby hiring costs still share the pass."""
        top = float(self.open_loop(frame)[0])
        if top == -math.inf or self.last > _LONG:
            return lowest
        return top - deviation * 2.0 ** math.ceil(math.log2(max((top - lowest) / deviation, 1)))

    def _run(self, frame: Frame, depth: float, deviation: float) -> Pass:
        days, anchors, floors, scope = self.days, self.open_loop(frame), _NO_FLOORS, self.scope
        room = 2.0**14 if self.last > _LONG else 0.0  # Starting again for want of it would be dear.
        if self.worsens:
            floors = reachable_floors(days, anchors, depth, 1e-8 / scope.refine**4)
            if room:
                with np.errstate(all="ignore"):
                    widths = (anchors - floors) / days["step"][: anchors.size]
                room = np.fmax.reduce(3 * widths, initial=room)
        whole = self.last == len(days) - 1  # A boundary bends sharply before screening ends.
        strides = STRIDES if self._smooth and whole and scope.refine == 1 else DAILY
        records = scope.records and self._smooth and self.last <= _MOST_RECORDED_DAYS
        recorded = np.empty((value_row(self.last, True) + 1 if records else 0, VALUE_WIDTH))
        lines = np.empty((anchors.size, 2))
        terms = Terms(frame.rate + deviation, float(scope.refine), True, max(scope.start, 1))
        run = partial(work_backwards, days, anchors, floors, frame, terms, strides, recorded, lines)
        return Pass(*with_room(run, room)[1:], recorded, lines)


_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


def _recent(
    cache: dict[_Key, _Value], key: _Key, compute: Callable[[], _Value], most: int = 8
) -> _Value:
    if (value := cache.get(key)) is None:
        if len(cache) >= most:  # First, so that the new value can take their memory
            cache.clear()
        value = cache[key] = compute()
    return value


_SHARED: dict[object, dict[Scope, Passes]] = {}
_deciding = attrgetter("quit_hazard", *(name for name in DEFAULTS if name not in SHARED_PASS))


def passes_of(scenario: Scenario, scope: Scope) -> Passes:
    """The passes of a scenario, which the next has too if it differs only in SHARED_PASS.

    Keeping those of more scenarios would push a cell's tables out of the processor's cache.
    """

    def fresh() -> Passes:
        return Passes(solver_timeline(scenario, scope), scope)

    if scenario.has_functions:  # A function may give other values the next time.
        return fresh()
    return _recent(_recent(_SHARED, _deciding(scenario), dict, most=1), scope, fresh)
