"""The Bellman equation with individual rates, as a function of m, and the search for its root."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...daily.rates.calendar import Calendar
from ...daily.rates.stages import stage_fees, stage_weights, stages_of, vacancy
from ...errors import InputError
from ...kernels.rates.passes import first_move, work_backwards

_NO_GUIDE = np.empty((0, 0, 0, 3))


class Pass(NamedTuple):
    """The sheet of stage 1 from a backward pass, and the daily level that it ran at."""

    sheet: Floats
    level: float


class Problem:
    """A worker's future reviews, on a grid of some fineness.

    The reviews are those of the ``allowed`` rows of the calendar that matter. Up to ``horizon``,
    that is all of them.
    """

    def __init__(self, calendar: Calendar, allowed: Ints, horizon: int, fineness: float) -> None:
        s = self.scenario = calendar.scenario
        self.calendar, self._room = calendar, int(256 * fineness)
        reviews = _thin(calendar, allowed, horizon, fineness)
        slopes = np.array([calendar.days["shape"][reviews], calendar.later_shape[reviews]])
        self.layout = stages_of(calendar, reviews, slopes, fineness)
        stages = self.layout.stages
        self._fees = stage_fees(s, stages, calendar.belief.tenure) / s.unit_cost
        self._days = stages["days"].copy()
        self._cover, self._delay = vacancy(s)
        self._pass: Pass | None = None
        self.shift = 0.0  # The boundary at the last m is that of the last pass, plus this.

        # With one fee for every day, a change in m shifts the problem along a, or scales it.
        daily = (self._fees / np.maximum(self._days, 1e-300))[stages["review"] > 0]
        self._fee = float(daily[0]) if daily.size else 0.0
        size = (s.firing_cost + s.quitting_cost) / s.unit_cost
        self._one_pass = not (calendar.link and (np.abs(daily - self._fee) > 1e-9 * size).any())

    def gain(self, m: float, a: float = 0.0) -> float:
        """K_0 in money, for a posterior mean of ability that is ``a`` above the belief's."""
        s, layout = self.scenario, self.layout
        worth = (1 - s.discount_factor) * (self._cover + self._delay * m) / s.unit_cost
        level, known = worth + self._fee, self._pass
        scalable = known and self._one_pass and (not layout.link or min(level, known.level) > 0)
        if not (known and (scalable or level == known.level)):
            levels = worth * self._days + self._fees
            fits, sheet = work_backwards(layout, levels, True, self._room, _NO_GUIDE)
            if not fits:
                raise unresolved(self.calendar)
            known = self._pass = Pass(sheet, level)
        factor, self.shift = 1.0, level - known.level
        if layout.link and self.shift:
            factor = level / known.level
            self.shift = math.log(factor)
        later = factor * first_move(layout, known.sheet, a - self.shift)[0]
        now = worth * self._days[0] + self._fees[0] - self._work(a)
        return float(s.unit_cost * (now + layout.stages["carry"][0] * later))

    def first_review_cost(self) -> float:
        """The cost of firing everybody at the first review, which bounds the index from above."""
        s, span = self.scenario, (1 - self.scenario.discount_factor) * self._days[0]
        hire = s.hiring_cost + s.unit_cost * (self._work(0.0) - self._fees[0])
        return float((hire + (1 - span) * self._cover) / (1 - self._delay * (1 - span)))

    def index(self, m: float, slope: float | None = None) -> tuple[float, float]:
        """The m at which m = c_h + H_0, from a guess, and the slope there of their difference.

        The difference is concave and falling, so secants close in on it. Without a ``slope`` to
        start from, the first is that of never firing, which no policy's exceeds.
        """
        s = self.scenario

        def excess(m: float) -> float:
            return s.hiring_cost + self._cover + (self._delay - 1) * m - self.gain(m)

        # A step with a slope that is already known is far more exact than it is long.
        enough = 1e-10 if self._one_pass else 1e-6 if slope is None else 2e-5
        if slope is None:
            span = (1 - s.discount_factor) * float(stage_weights(self.layout.stages) @ self._days)
            slope, enough = self._delay * (1 - span) - 1, enough * self._days[0] / self.calendar.stay[0]
        value = excess(m)
        for _ in range(100):
            move = value / slope
            if abs(move) <= enough * max(abs(m), self.cost_scale):
                return m - move, slope
            m, before = m - move, value
            value = excess(m)
            if not abs(value) < abs(before):  # No nearer: what is left is the grid's own error.
                return m, slope
            slope = (before - value) / move
        raise unresolved(self.calendar)

    @property
    def cost_scale(self) -> float:
        return self.scenario.cost_scale

    def _work(self, a: float) -> float:
        x = a + float(self.layout.offsets[0, 0])
        return float(self._days[0] * (math.exp(min(x, 700.0)) if self.layout.link else x))


def _thin(calendar: Calendar, allowed: Ints, horizon: int, fineness: float) -> Ints:
    """The reviews that matter. Past the horizon, they grow apart as the days lose their weight."""
    if not allowed.size:
        return allowed
    row = np.arange(1, allowed[-1] + 1)
    age = row + calendar.belief.tenure
    weight = np.exp(calendar.log_cost_weight[row]) * calendar.stay[row] / calendar.stay[0]
    for_the_cost = 1e-3 * age / np.maximum(weight, 1e-9)
    for_the_fractions = 0.02 * age / np.maximum(calendar.survival[row], 1e-9)
    gaps = np.minimum((row - horizon) / 8, np.minimum(for_the_cost, for_the_fractions))
    count = np.floor((1 / np.maximum(np.floor(gaps / fineness**2), 1)).cumsum() + 1e-6)[allowed - 1]
    wanted = np.append(True, np.diff(count) > 0)
    # The last day of a probation is worth more than its neighbours, and so is the last of all.
    free = allowed + calendar.belief.tenure <= calendar.scenario.probation_days
    wanted[:-1] |= free[:-1] & ~free[1:]
    wanted[-1] = True
    return allowed[wanted]


def unresolved(calendar: Calendar) -> InputError:
    s = calendar.scenario
    return InputError(
        f"With learning_rate_variance at {s.learning_rate_variance:g} and noise_variance at "
        f"{s.noise_variance:g}, the finest grid still does not give the stated accuracy. Use a "
        "smaller learning_rate_variance or a larger noise_variance."
    )
