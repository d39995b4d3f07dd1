"""The reviews that a pass takes: strides where it can, and else the review days that matter.

A stride takes k late days, with a review after each, as one stage. The two corrections are those of
``kernels.strides``, which has the theory: a stage's boundary is lower by the overshoot, and the
stage pays with a lag. Here the step s that sets the overshoot is the move across the boundary, so
it differs from one rate to the next.

Over a stride the belief's moves hardly turn. The stage makes the move across the boundary, and
leaves out the one along it, whose share of the variance is about (k/n)²/12 on day n.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints, Records
from ..beliefs import variance_along
from ..kernels.strides import LATER, Strides
from .calendar import Calendar
from .kernels.overshoot import overshoots

# On a grid of fineness 1. Finer grids take shorter strides, so comparing two checks the strides.
STRIDES = Strides(1 / 24, decay=0.3, drift=0.8)
_GAIN_DAY, _GAIN = 48, 0.02  # With more than this to gain after that day, strides are shortened.
_ROUGH = 2e-3  # Of σ0
_SAMPLES = np.linspace(0.0, 1.0, 400)  # Where, in the logarithm of tenure, their lengths are set
_FEWEST_DAYS = 64  # That are worth striding over


@dataclass(frozen=True)
class Schedule:
    """The reviews of a pass. Those after ``start`` are strides, and each stands for many."""

    tenures: Floats
    start: float = math.inf

    @classmethod
    def of(cls, days: Ints) -> "Schedule":
        """A review on each of those days."""
        return cls(days.astype(float))

    @property
    def strides(self) -> bool:
        return self.start < math.inf

    @cached_property
    def lengths(self) -> Floats:
        """The k of the stride before each review, or 1 if that is no stride."""
        return np.where(self.tenures > self.start, np.diff(self.tenures, prepend=0.0), 1.0)

    @property
    def paid_at(self) -> Floats:
        """The tenure as of which each review pays."""
        k = (1 - LATER) * self.lengths + LATER * np.append(self.lengths[1:], self.lengths[-1:])
        return self.tenures - STRIDES.lag * (k - 1)

    @property
    def fired_through(self) -> Floats:
        """The day by which daily reviews let go as many as these reviews do, up to each one."""
        return self.tenures + STRIDES.lag * (self.lengths - 1)

    def overshoots(self, stages: Records, rates: Floats, values: Floats, optimal: bool) -> Floats:
        """By how much each review's boundary is below the daily one, given either of them."""
        return overshoots(stages, rates, values, self.lengths, STRIDES.overshoot, optimal)

    def by_day(self, alive: Floats) -> Floats:
        """From the share of hires that firing alone leaves after each review, that from day 0."""
        days = np.arange(self.tenures.max(initial=0) + 1)
        held = np.searchsorted(self.tenures, days[days <= self.start], side="right")
        daily = np.append(1.0, alive)[held]
        if self.strides:
            daily = np.append(daily, np.interp(days[daily.size :], self.fired_through, alive))
        return np.clip(np.minimum.accumulate(daily), 0.0, 1.0)  # Rounding must not rehire anybody.


def plan_strides(calendar: Calendar, days: Ints, horizon: int, fineness: float) -> Schedule | None:
    """Strides over those review days, or None unless they end in a long run of smooth, daily ones.

    They are short enough for the boundary up to ``horizon``, and grow as later days lose weight.
    """
    s = calendar.scenario
    if days.size <= _FEWEST_DAYS or s.quit_hazard is not None:
        return None
    age, last = STRIDES.age / fineness / _shortening(calendar), days[-1]
    # The boundary is rough about the first of the daily reviews, and the end of a probation.
    daily = days[np.flatnonzero(np.diff(days, prepend=-1) > 1)[-1]]
    first = max(math.ceil(1 / age), max(daily, s.probation_days) + math.ceil(0.5 / age))
    if first + _FEWEST_DAYS > last:
        return None
    rows = np.unique(np.rint(first * (last / first) ** _SAMPLES).astype(np.int64))
    lengths = _longest(calendar, rows, horizon, age, fineness)
    begin = max(int(np.count_nonzero(lengths <= 1 + 1e-9)) - 1, 0)
    rows, density = rows[begin:], 1 / lengths[begin:]
    count = np.append(0.0, np.cumsum(np.diff(rows) * (density[1:] + density[:-1]) / 2))
    if rows[0] + _FEWEST_DAYS > last or count[-1] < 4:
        return None
    later = np.interp(np.linspace(0.0, count[-1], int(count[-1]) + 1)[1:], count, rows)
    return Schedule(np.append(days[days <= rows[0]], later), int(rows[0]))


def _shortening(calendar: Calendar) -> float:
    """Strides are so many times shorter where much is still to be gained, as with a weak signal.

    That gain is about weight·u²/spread, with u the deviation that a worker's expected performance
    has still to move while they stay. The index's error is in proportion to it.
    """
    s, day, covariance = calendar.scenario, _GAIN_DAY, calendar.covariance
    end = min(day + round(calendar.stay[day]), calendar.days.size - 1)
    learnt = covariance[:, [0, day]] - covariance[:, [day, end]]
    known, to_come = np.maximum(variance_along(learnt, calendar.later_shape[day]), 1e-300)
    unit = 1.0 if calendar.link else calendar.cost_scale * (1 - s.discount_factor) / s.unit_cost
    gain = math.exp(calendar.log_weight[day]) * to_come / math.sqrt(known + to_come / 10) / unit
    return float(max(gain / _GAIN, 1.0) ** 0.45)


def _longest(calendar: Calendar, rows: Ints, horizon: int, age: float, fineness: float) -> Floats:
    """The longest stride on each of those days. It starts at 1, grows slowly, and never falls."""
    # The error of a stride grows with about the cube of its length, and with its weight.
    at, belief = np.append(horizon, rows), calendar.belief
    weight = np.maximum(calendar.log_cost_weight[at], np.log(calendar.survival[at] + 1e-300))
    looser = np.exp(np.clip(0.3 * (weight[0] - weight[1:]), 0.0, 2.0))
    decay, (a, b) = 1 - calendar.days["carry"][rows], calendar.moves[:, rows]
    most = STRIDES.decay * looser / fineness / decay
    # A worker who improves is judged by the rest of their stay, and any other by their next day.
    for side, shape in (-1, calendar.later_shape), (1, calendar.days["shape"]):
        rate = max(side * belief.rate + 2 * math.sqrt(belief.bb), 0.0)
        rise, step = rate * np.abs(shape[rows] - shape[rows - 1]) + 1e-100, a + shape[rows] * b
        most = np.minimum(most, (STRIDES.drift * looser * step / rise) ** 2 / fineness)
        # A stride that ends within a day misplaces the boundary by about a quarter of this.
        most[(rise * decay > _ROUGH * math.sqrt(belief.aa)) & (rows <= 1.2 * horizon)] = 1.0
    most = np.minimum.accumulate(np.maximum(most, 1.0)[::-1])[::-1]
    growth = np.cumsum(age * looser * np.diff(rows, prepend=rows[0]))
    return np.asarray(growth + np.minimum.accumulate(np.minimum(most - growth, 1.0)))


def reviews_that_matter(
    calendar: Calendar, allowed: Ints, horizon: int | None, fineness: float
) -> Ints:
    """Without strides, the reviews past the horizon grow apart as the days lose their weight."""
    if not allowed.size:
        return allowed
    row = np.arange(1, allowed[-1] + 1)
    tenure, _, rate, aa, ab, bb = calendar.belief
    weight = np.exp(calendar.log_cost_weight[row]) * calendar.stay[row] / calendar.stay[0]
    gaps = np.minimum((row - (horizon or 0)) / 8, 1e-3 * (row + tenure) / np.maximum(weight, 1e-9))
    if horizon is not None:
        # The fractions of hires count too, and a boundary can sweep across those who get worse.
        shape, rise = calendar.days["shape"][row], np.diff(calendar.days["shape"])[row - 1]
        spread = np.sqrt(np.maximum(variance_along((aa, ab, bb), shape), 0.0))
        sweep = spread / np.maximum((rate + 2 * math.sqrt(bb)) * rise, 1e-100)
        left = np.maximum(calendar.survival[row], 1e-9)
        gaps = np.minimum(gaps, np.minimum(0.02 * row, 3e-3 * sweep) / left)
    count = np.floor((1 / np.maximum(np.floor(gaps / fineness**2), 1)).cumsum() + 1e-6)[allowed - 1]
    wanted = np.append(True, np.diff(count) > 0)
    # The last day of a probation is worth more than its neighbours, and so is the last of all.
    free = allowed + calendar.belief.tenure <= calendar.scenario.probation_days
    wanted[:-1] |= free[:-1] & ~free[1:]
    wanted[-1] = True
    return np.asarray(allowed[wanted])
