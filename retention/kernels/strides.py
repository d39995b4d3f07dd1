"""Strides: late days differ little, so a pass takes k of them as one stage.

Reviewing every k days is another problem than reviewing daily, but by the theory of corrected
diffusion approximations (Chernoff; Siegmund) the two agree to third order after two changes. With s
the deviation of a stage's step and μ the boundary's rise over it:

- Its threshold is lower by overshoot(k) - overshoot(1), where overshoot = 0.5826·s + 0.0415·μ²/s,
  since a walk that is seen less often is further past a threshold when it is caught.
- It is caught later too, by (k - 1)/4 days on average. So a stage that knows what tenure u would
  know pays, and lets go, as of tenure u - (k - 1)/4.

k is a real number that grows slowly from 1, because a jump in k would disturb the boundary. The
strides start after the last day on which the thresholds are not smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .frames import Frame, day_level, stay_line
from .jit import part, stage
from .simd import WIDTH, choose, load, splat, store, total
from .simd_math import counting

BEND = 0.0829  # -ζ(-1/2)/√(2π)
_EARLIEST = 48  # The day on which strides may start
_FEWEST_DAYS = 32  # That are worth striding over
_KINK = 0.02  # A kink in the thresholds that is this part of a stride's step does not matter.
# The theory is for equal strides. Where two neighbours differ, these weights were fitted to daily
# passes: that of the step from which a pass comes, and that of the later stride in the lag.
UPSTREAM, LATER = 0.62, 0.75


class Strides(NamedTuple):
    """How long strides may be, and how they are corrected."""

    age: float  # Each stride is longer than the last by this part. With 0, days go one by one.
    decay: float = 0.25  # The most that ln weight may fall in a stride
    drift: float = 0.7  # The most that the thresholds may move in one, in its steps
    lag: float = 0.25
    overshoot: float = 0.5826  # -ζ(1/2)/√(2π)


@stage
def plan_strides(
    days: Records, thresholds: Floats, first: int, strides: Strides, rate: float, weighted: bool
) -> Floats:
    """The tenures u of the stages, from 0 and daily through ``first``. Empty if none would stride.

    If ``weighted``, a kink in the thresholds counts only as far as its day carries weight.
    """
    last = thresholds.size - 1
    tenures, count, day = np.empty(last + 1), 0, days[last]
    # Weights must not have underflowed, nor the variance's daily fall be lost to rounding.
    sound = day.weight > 1e-200 and day.step**2 > 1e-9 * day.variance > 1e-200
    if strides.age and sound and last > _EARLIEST + _FEWEST_DAYS:
        age = strides.age / _shortening(days, rate)
        start = _smooth_from(days, thresholds, max(first, _EARLIEST), age, weighted)
        while not count and start + _FEWEST_DAYS < last:
            count, start = _stride_from(tenures, days, thresholds, start, age, strides)
    return tenures[:count]


@part
def _shortening(days: Records, rate: float) -> float:
    """Strides are so many times shorter where much is still to be gained, as with a weak signal.

    That gain is about weight·u²/spread, with u the deviation that the posterior mean has still to
    move while a worker stays. Against daily passes, the index's error was at most 2e-5 of it, and
    fell with the strides' length to the power 2.6. This holds the error near 4e-7 at most.
    """
    day, prior = days[_EARLIEST], days[0].variance
    gained = day.tail_days * day.step**2
    to_come = gained * day.variance / (day.variance - day.step**2 + gained)
    gain = day.weight * to_come / math.sqrt(prior - day.variance + to_come / 10)
    return float(max(gain / (1.0 if rate else math.sqrt(prior)) / 0.02, 1.0) ** 0.4)


@part
def _smooth_from(days: Records, thresholds: Floats, first: int, age: float, weighted: bool) -> int:
    """The day from which no kink matters: beside a stride's step, or beside the spread of hires."""
    earliest = max(first, math.ceil(1 / age))
    n = thresholds.size - 1
    while (n := n - 1) > earliest:
        if n >= WIDTH and _is_smooth(days, thresholds, n, age):
            n -= WIDTH - 1
            continue
        day, k = days[n], n * age
        kink = (k * (thresholds[n - 1] - 2 * thresholds[n] + thresholds[n + 1])) ** 2
        if kink <= _KINK**2 * k * day.step**2:
            continue
        dear = day.cost_weight * day.tail_slope / days[0].tail_days
        weight = max(day.survival, dear, 1e-6) if weighted else 1.0
        if not kink * weight**2 <= 2e-4**2 * (days[0].variance - day.variance):
            return n + math.ceil(0.5 / age)
    return earliest


@part
def _is_smooth(days: Records, thresholds: Floats, n: int, age: float) -> bool:
    """Whether eight days up to n have no kink, even beside day n's step, which is their least."""
    at = n + 1 - WIDTH
    kinks = load(thresholds, at - 1) - 2.0 * load(thresholds, at) + load(thresholds, at + 1)
    most = splat((_KINK * days[n].step) ** 2)
    return total(choose(n * age * kinks * kinks, most, splat(0.0), splat(1.0))) == 0


@part
def _stride_from(
    tenures: Floats, days: Records, thresholds: Floats, start: int, age: float, strides: Strides
) -> tuple[int, int]:
    """The count of stages. It is 0 if k would have to drop at once, with the day of that drop."""
    for n in range(start + 1):
        tenures[n] = n
    count, u, k = start + 1, float(start), 1.0
    while u + k < thresholds.size - 1:
        u += k
        tenures[count], count, n = u, count + 1, int(u)
        slope = abs(thresholds[n + 1] - thresholds[n]) + 1e-300
        most = min(strides.decay / (1 - days[n].carry), (strides.drift * days[n].step / slope) ** 2)
        if most >= k * (1 + age):
            k *= 1 + age
        elif max(most, 1.0) < 0.8 * k:
            return 0, n + 1
        else:
            k = max(most, 1.0)
    return count, start


@part
def span(tenures: Floats, j: int) -> float:
    """The k of the stride that follows stage j. The last is like the one before."""
    j = min(j, tenures.size - 2)
    return float(tenures[j + 1] - tenures[j])


@part
def paid_at(tenures: Floats, j: int, strides: Strides) -> float:
    """The tenure as of which stage j pays."""
    k = (1 - LATER) * span(tenures, max(j - 1, 0)) + LATER * span(tenures, j)
    return float(tenures[j] - strides.lag * (k - 1))


@part
def is_daily(tenures: Floats, j: int) -> bool:
    """Whether stage j is just day j, with a single day on either side."""
    return bool(tenures[j] == j and span(tenures, j) == 1)


@stage
def stage_table(days: Records, tenures: Floats, strides: Strides, rate: float) -> Records:
    """A table like that of the days, with a row for each stage."""
    stages = np.empty(tenures.size, days.dtype)
    for j in range(tenures.size):
        t, u = paid_at(tenures, j, strides), tenures[j]
        stages[j] = days[int(t)]
        if is_daily(tenures, j):
            continue
        row, day, after, part = stages[j], days[int(t)], days[int(t) + 1], t - int(t)
        row.learning += part * (after.learning - day.learning)
        row.weight += part * (after.weight - day.weight)
        row.tail_days += part * (after.tail_days - day.tail_days)
        row.tail_hazard += part * (after.tail_hazard - day.tail_hazard)
        row.tail_slope += part * (after.tail_slope - day.tail_slope)
        row.tail_drift += part * (after.tail_drift - day.tail_drift)
        known = days[int(u)]  # Precision grows in a straight line.
        gained = (u - int(u)) * known.step**2
        row.variance = known.variance * (1 - gained / (known.variance - known.step**2 + gained))
        row.offset = row.learning + 0.5 * rate * row.variance
    for j in range(tenures.size - 1):
        if not is_daily(tenures, j + 1):
            row, after = stages[j], stages[j + 1]
            rise = after.learning - row.learning
            row.growth, row.drift = math.exp(rate * rise), (1 - rate) * rise
            row.carry = after.weight / row.weight
            row.step = after.step = math.sqrt(row.variance - after.variance)
    return stages


@stage
def gains_of(stages: Records, count: int, frame: Frame, strided: bool) -> Floats:
    """For each row, the level and the slope in ψ of what it gains before the next.

    A stage gains what staying does, less what staying from the next stage on does.
    """
    gains, level, slope = np.empty((count, 2)), 0.0, 0.0
    for j in range(count - 1, -1, -1):
        if strided:
            row, (whole, steepness) = stages[j], stay_line(stages, j, frame)
            gains[j, 0] = whole - row.carry * (level - slope * row.drift)
            gains[j, 1] = steepness - row.carry * row.growth * slope
            level, slope = whole, steepness
        else:
            gains[j, 0], gains[j, 1] = day_level(stages, j, frame), 1.0
    return gains


@part
def overshoot(
    days: Records, stages: Records, u: float, j: int, rise: float, earlier: float, strides: Strides
) -> float:
    """By how much stage j's threshold is below the daily one at its u, which has that rise a day.

    ``earlier`` is the weight of the step before the stage, against that after it.
    """
    n, part = int(u), u - int(u)
    before = days[n - 1].step + part * (days[n].step - days[n - 1].step)
    after = days[n].step + part * (days[min(n + 1, days.size - 1)].step - days[n].step)
    daily = after + earlier * (before - after)
    step = stages[j].step + earlier * (stages[j - 1].step - stages[j].step)
    k = (step / daily) ** 2
    bend = min((k * rise) ** 2 / step, 4 * step) - min(rise**2 / daily, 4 * step)
    return float(strides.overshoot * (step - daily) + 0.5 * BEND * bend)


@part
def impatience(step: float, carry: float, k: float) -> float:
    """What discounting within a stride takes off the overshoot, at the optimal boundary."""
    return BEND * step * (1 - carry) * (1 - 1 / (k * math.sqrt(k)))


@part
def between(values: Floats, tenure: float) -> float:
    """Daily values, read at a tenure that is not whole and not the last."""
    n = int(tenure)
    if n == tenure:
        return float(values[n])
    return float(values[n] + (tenure - n) * (values[n + 1] - values[n]))


@stage
def spread_over_days(tenures: Floats, values: Floats, size: int) -> Floats:
    """Daily values from those of the stages, by parabolas. The last one goes on to the end."""
    out, n = np.empty(size + WIDTH), 0
    while n < tenures.size - 2 and tenures[n] == n:
        out[n], n = values[n], n + 1
    for j in range(n, tenures.size):
        left, middle, right = tenures[j - 2], tenures[j - 1], tenures[j]
        slope = (values[j] - values[j - 1]) / (right - middle)
        bend = (slope - (values[j - 1] - values[j - 2]) / (middle - left)) / (right - left)
        end = size if j == tenures.size - 1 else min(int(right) + 1, size)
        for first in range(n, end, WIDTH):
            day = counting(first)
            store(out, first, values[j - 1] + (day - middle) * (slope + bend * (day - right)))
        n = end
    return out[:size]


@stage
def totals_by_day(totals: Floats, tenures: Floats, strides: Strides, size: int) -> Floats:
    """Sums over those whom the stages keep, by day. A stage lets go some who would go later."""
    ends = np.empty(tenures.size)
    for j in range(tenures.size):
        ends[j] = tenures[j] + strides.lag * (span(tenures, max(j - 1, 0)) - 1)
    return spread_over_days(ends, totals, size)
