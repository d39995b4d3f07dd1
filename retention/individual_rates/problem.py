"""The Bellman equation with individual rates, as a function of m, and the search for its root."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernels.frames import break_even_gain, cycle_share, position_cost
from .calendar import Calendar, unresolved
from .kernels.passes import first_move, work_backwards
from .schedule import Schedule
from .stages import levels_at, most_columns, stage_fees, stage_weights, stages_of


class Pass(NamedTuple):
    """The grid of stage 1 from a backward pass, and the daily level that it ran at."""

    grid: Floats
    level: float


class Problem:
    """A worker's future reviews, on a grid of some fineness."""

    def __init__(self, calendar: Calendar, schedule: Schedule, fineness: float) -> None:
        s = self.scenario = calendar.scenario
        self.calendar, self.schedule, self._room = calendar, schedule, most_columns(fineness)
        days = schedule.tenures.astype(np.int64)
        slopes = np.array([calendar.days["shape"][days], calendar.later_shape[days]])
        self.layout = stages_of(calendar, schedule, slopes, fineness)
        stages = self.layout.stages
        self._days = stages["days"].copy()
        self._fees = stage_fees(s, stages, calendar.belief.tenure)
        self._stay = float(stage_weights(stages) @ self._days)
        self._pass: Pass | None = None
        self.shift = 0.0  # The boundary at the last m is that of the last pass, plus this.

        # With one fee for every day, a change in m shifts the problem along a, or scales it.
        daily = (self._fees / np.maximum(self._days, 1e-300))[stages["review"] > 0]
        self._fee = float(daily[0]) if daily.size else 0.0
        varies = np.abs(daily - self._fee) > 1e-12 * (s.firing_cost + s.quitting_cost)
        self._one_pass = not (calendar.link and varies.any())

    def gain(self, m: float, a: float = 0.0) -> float:
        """K_0 in money, for a posterior mean of ability that is ``a`` above the belief's."""
        s, terms, layout, known = self.scenario, self.calendar.terms, self.layout, self._pass
        now, level = levels_at(
            terms, m, np.array([self._days[0], 1]), np.array([self._fees[0], self._fee])
        )
        shifts = known and self._one_pass and (not layout.link or min(level, known.level) > 0)
        if not (known and (shifts or level == known.level)):
            levels = levels_at(terms, m, self._days, self._fees)
            fits, grid = work_backwards(layout, levels, self._room)
            if not fits:
                raise unresolved(s)
            known = self._pass = Pass(grid, level)
        factor, self.shift = 1.0, level - known.level
        if layout.link and self.shift:
            factor = level / known.level
            self.shift = math.log(factor)
        later = factor * first_move(layout, known.grid, a - self.shift)[0]
        return float(s.unit_cost * (now - self._work(a) + layout.stages["carry"][0] * later))

    def first_review_cost(self) -> float:
        """The cost of firing everybody at the first review, which bounds the index from above."""
        terms = self.calendar.terms
        spent = terms.unit_cost * self._work(0.0) - self._fees[0]
        return float(position_cost(terms, terms.hiring + spent, self._days[0]))

    def index(self, m: float, slope: float | None = None) -> tuple[float, float | None]:
        """The m at which m = c_h + H_0, from a guess, and the slope there of their difference."""
        terms = self.calendar.terms
        return self._zero(lambda m: break_even_gain(terms, m) - self.gain(m), m, slope)

    def tie_index(self, m: float) -> float:
        """The index of a new hire at which keeping and firing this worker tie, from a guess."""
        return self._zero(lambda m: -self.gain(m), m, None)[0]

    def tie_ability(self, m: float) -> float:
        """How far above the belief's posterior mean keeping and letting go tie."""
        from scipy.optimize import brentq

        size = 1.0 if self.layout.link else abs(self.gain(m)) / self.scenario.unit_cost + 1e-100
        low, high = -size, size
        while self.gain(m, low) <= 0:
            if (low := 2 * low) < -100 and self.layout.link:
                return -math.inf
        while self.gain(m, high) >= 0:
            high *= 2
        return float(brentq(lambda a: self.gain(m, a), low, high, xtol=1e-10 * size))

    def _zero(
        self, excess: Callable[[float], float], m: float, slope: float | None
    ) -> tuple[float, float | None]:
        """The zero of a concave, falling function by secants, and its slope there if that is known.

        Without a ``slope``, the first is that of never firing, which no policy's exceeds.
        """
        # The last step is not checked. With a slope that is known, it is far more exact than long.
        enough = 1e-10 if self._one_pass else 1e-5 if slope else 1e-5 / self._stay
        known, slope = slope, slope or -cycle_share(self.calendar.terms, self._stay)
        value = excess(m)
        for _ in range(100):
            move, size = value / slope, max(abs(m), self.calendar.cost_scale)
            if abs(move) <= enough * size:
                return m - move, known
            m, before = m - move, value
            value = excess(m)
            if (before - value) / move >= 0:  # What is left is the grid's own error.
                return m, known
            slope = (before - value) / move
            if abs(move) > 2e-4 * size:  # A shorter secant may show that error alone.
                known = slope
        raise unresolved(self.scenario)

    def _work(self, a: float) -> float:
        x = a + float(self.layout.offsets[0, 0])
        return float(self._days[0] * (math.exp(min(x, 700.0)) if self.layout.link else x))
