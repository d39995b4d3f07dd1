"""From days to stages: the moves between reviews, and the grids that resolve them.

Over one day the belief moves along a line. Over several it spreads in the plane, which is two
moves: one along the next boundary, and then one across it. So a stage costs the same, however many
days lie between two reviews.
"""

import math

import numpy as np

from ..arrays import Floats, Ints, Records
from ..beliefs import variance_along
from ..kernels.frames import Prices, restart_cost
from ..kernels.simd import WIDTH
from ..scenario.scenario import Scenario
from .calendar import Calendar
from .kernels.grid import STAGE, Layout, place_rows
from .kernels.work import sum_days
from .schedule import Schedule

# The rows cover so many deviations of the rate on either side.
ROW_REACH = 4.6
_ROW_STEP, _COLUMN_STEP = 0.25, 0.15  # On the first stages, before stretching
_OWN_PAGES, _PAGE_RUN = 64, 16
_MOST_VALUES = 2**22  # That are recorded. Later stages have no control variates.


def stages_of(calendar: Calendar, schedule: Schedule, slopes: Floats, fineness: float) -> Layout:
    """The layout for those reviews, whose tenures count from the calendar's first row.

    ``slopes`` has two rows: the least and the most by which each review's boundary falls with b.
    """
    days, reviews = calendar.days, schedule.tenures
    starts, paid_at = np.append(0.0, reviews), np.append(0.0, schedule.paid_at)
    gaps = np.diff(starts)
    # Each stage's own review, or 0 for the start; a pause has the review before it.
    pauses = (gaps > 1) & (reviews <= schedule.start)
    own = np.repeat(np.arange(starts.size), np.append(1 + pauses, 1))
    pause = np.append(False, own[1:] == own[:-1])
    stages = np.zeros(own.size, STAGE)
    stages["tenure"] = stages["day"] = starts[own]
    stages["paid_at"], stages["review"] = paid_at[own], ~pause & (own > 0)
    stages["row_width"] = stages["row_step"] = 1.0
    deviation = math.sqrt(calendar.belief.bb)
    if reviews.size:
        coming = np.minimum(own, reviews.size - 1)
        _set_moves(stages, calendar, starts, slopes.mean(axis=0), coming, pause)
        age = _age(calendar, stages["day"], gaps[coming])
        _set_columns(stages, calendar, slopes[:, coming], age, fineness)
        deviation = _set_rows(stages, calendar, reviews, slopes, coming)
        step = _ROW_STEP * (1 + 0.6 * _lateness(age)) / fineness
        stages["row_step"], stages["rows"] = step * (age + 1) / (age + 3), np.ceil(2.4 / step)
    # With the log link, the slow learners weigh more than their number.
    tilt = calendar.link * min(deviation * float(calendar.later_shape[0] - days["shape"][0]), 2.0)
    low, high = -ROW_REACH * deviation, (ROW_REACH + tilt) * deviation
    _share_pages(stages)
    rates = place_rows(stages, low, high)
    rates[0], stages["rows"][0] = 0.0, 1
    stops = np.where(pause, paid_at[own], np.append(paid_at[1:], days.size)[own])
    offsets = sum_days(days, calendar.covariance, stages, stops, rates, calendar.link)
    return Layout(
        stages, rates, offsets, np.zeros(rates.shape), np.zeros(rates.shape), calendar.link
    )


def _share_pages(stages: Records) -> None:
    """The value function changes slowly on late days, so like stages share one record of it."""
    own = np.arange(stages.size)
    # An even distance, because reviews and pauses may alternate
    lender = np.where(own < _OWN_PAGES, own, own - own % _PAGE_RUN // 2 * 2)
    alike = stages["review"][lender] == stages["review"]
    for move in stages["move_a"], stages["move_b"]:
        alike &= np.abs(move[lender] - move) <= 0.25 * np.abs(move)
    stages["lender"] = lender = np.where(alike, lender, own)
    stages["page"] = (np.cumsum(lender == own) - 1)[lender]


def _age(calendar: Calendar, days: Ints, gaps: Floats) -> Floats:
    """How many such stages came before, and more if this one is light.

    Old stages are the many, and decide the least, so their grids are coarser.
    """
    weight = np.maximum(np.exp(calendar.log_cost_weight[days]), 0.05 * calendar.survival[days])
    return np.asarray((days + calendar.belief.tenure) / gaps / np.sqrt(np.clip(weight, 1e-8, 1.0)))


def _lateness(age: Floats) -> Floats:
    """From 0 on the first stages to 1 on the oldest."""
    return age / (age + 30)


def _variance(covariance: Floats, slope: Floats) -> Floats:
    """Of a + slope·b"""
    return np.maximum(variance_along(covariance, slope), 0)


def _set_moves(
    stages: Records, calendar: Calendar, starts: Floats, slope: Floats, coming: Ints, pause: Floats
) -> None:
    """Split each gap's covariance into a move along a + slope·b = 0 and one across it."""
    days = starts.astype(np.int64)
    a, b = calendar.moves[:, : days[-1] + 1]
    normal = a[:-1] + np.repeat(slope, np.diff(days)) * b[:-1]
    sums = np.add.reduceat(_products(normal, b[:-1]), days[:-1], axis=1)
    for sign, end in (1, np.s_[1:]), (-1, np.s_[:-1]):  # A stride ends and starts within a day.
        day = days[end]
        sums += sign * (starts[end] - day) * _products(a[day] + slope * b[day], b[day])
    across = np.sqrt(np.maximum(sums[0], 0.0))
    across_b = sums[1] / np.maximum(across, 1e-300)
    along_b = np.sqrt(np.maximum(sums[2] - across_b**2, 0.0))
    single = np.diff(starts) == 1
    across[single], across_b[single] = normal[days[:-1]][single], b[days[:-1]][single]
    along = np.append(pause[1:], False)
    stages["move_b"] = np.where(along, along_b[coming], across_b[coming])
    stages["move_a"] = np.where(along, 0.0, across[coming]) - slope[coming] * stages["move_b"]


def _products(x: Floats, y: Floats) -> Floats:
    return np.array([x * x, x * y, y * y])


def _set_columns(
    stages: Records, calendar: Calendar, slopes: Floats, age: Floats, fineness: float
) -> None:
    """Make each grid as fine as its move across the next boundary, and each move as its grid."""
    normal = stages["move_a"] + slopes * stages["move_b"]
    own = np.abs(normal).max(axis=0)
    before_pause = np.flatnonzero(stages["review"][1:] == 0)
    normal[:, before_pause] = normal[:, before_pause + 1]
    wide = np.abs(normal).max(axis=0)
    narrow = np.abs(normal).min(axis=0) * (normal[0] * normal[1] > 0)
    # A move along the boundary leaves a kink that no grid resolves, so there is a floor.
    next_wide = np.append(wide[1:], wide[-1])
    spread = np.sqrt(_variance(calendar.covariance[:, :1] - calendar.covariance[:, -1:], slopes))
    spread = np.maximum(spread.max(axis=0), wide) + 1e-13 * abs(calendar.belief.ability) + 1e-100
    scale = np.maximum(np.maximum(narrow, 0.35 * np.maximum(wide, next_wide)), 1e-7 * spread)
    if calendar.link:
        scale = np.minimum(scale, 0.3)  # The columns must resolve exp(a) too.

    late = _lateness(age)
    spacing = np.minimum(0.25 + 0.7 * late, 0.9 * np.roll(scale, -1) / (own + 1e-300))
    stages["spacing"] = spacing = np.minimum(np.maximum(spacing, 0.03) / fineness, 0.9)
    reach = 5.6 - 1.5 * late + 0.6 * (fineness - 1) + calendar.link * own
    stages["nodes"] = 2 * np.ceil(reach / spacing).astype(np.int64) + 1
    stages["small"] = age >= 12 * fineness**2
    stages["small"][0] = False
    stages["width"] = 2.5 * scale
    # Only the very oldest stages, which are single days or weigh little, are much coarser.
    stages["step"] = _COLUMN_STEP * (1 + 0.6 * late + late**12) / fineness
    stages["depth"] = (5 + fineness) * spread
    stages["reach"] = reach * wide
    stages["margin"] = np.roll((WIDTH // 2) * spacing * own, 1)


def _set_rows(
    stages: Records, calendar: Calendar, reviews: Floats, slopes: Floats, coming: Ints
) -> float:
    """Crowd the rows about a rate of 0, and return the deviation of the rates that they cover.

    Below 0 a worker is judged by the rest of their stay, and above it by their next day, so the
    boundary bends there. Only what is still to be learnt rounds the bend off.
    """
    day, belief = stages["day"], calendar.belief
    ahead = np.searchsorted(reviews, day + calendar.stay[day])
    ahead = np.minimum(np.maximum(ahead, coming + 1), reviews.size - 1)
    near, far = slopes[:, coming], slopes[:, ahead]
    turn = np.maximum(near[1], far[1]) - np.minimum(near[0], far[0])
    end = np.minimum(np.maximum(reviews[ahead], day + calendar.stay[day]), calendar.days.size - 1)
    learnt = calendar.covariance[:, day] - calendar.covariance[:, end.astype(np.int64)]
    blur = np.sqrt(_variance(learnt, near.mean(axis=0)))
    # Rows any closer would differ by rounding alone.
    least = 1e-6 * math.sqrt(belief.aa) / (float(np.abs(slopes).max()) + 1e-3)
    deviation = max(math.sqrt(belief.bb), least, 1e-100)
    stages["row_centre"] = min(max(-belief.rate, -8 * deviation), 8 * deviation)
    stages["row_width"] = np.clip(2 * blur / (turn + 1e-100), 1e-3 * deviation, 3 * deviation)
    return deviation


def most_columns(fineness: float) -> int:
    """The room for a grid whose boundary is still to be found."""
    return int(64 * fineness / _COLUMN_STEP)


def room_to_record(layout: Layout) -> Floats:
    """Zeros for the value function."""
    page = layout.rates.shape[1], max(layout.stages["columns"].max(), 1)
    count = min(layout.stages["page"].max() + 1, _MOST_VALUES // math.prod(page) + 1)
    return np.zeros((count, *page, 3))


def stage_fees(scenario: Scenario, stages: Records, tenure: int) -> Floats:
    """What switching costs add to each stage's level: c_f now, less the c_f or c_q to come.

    With m' the cost of starting over, c·level = (1 - θ)·days·m' + fee.
    """
    s, working = scenario, stages["days"] > 0
    firing = s.firing_cost * (stages["day"][working] + tenure > s.probation_days)
    fees = -s.discount_factor * s.quitting_cost * stages["hazards"]
    fees[working] += firing - stages["carry"][working] * np.append(firing[1:], 0.0)
    return np.asarray(fees)


def stage_weights(stages: Records) -> Floats:
    """What each stage weighs at the start."""
    with np.errstate(under="ignore"):
        return np.append(1.0, np.cumprod(stages["carry"][:-1]))


def levels_at(terms: Prices, m: float, days: Floats, fees: Floats) -> Floats:
    """The stages' levels, where a new hire's index is m."""
    return ((1 - terms.discount) * restart_cost(terms, m) * days + fees) / terms.unit_cost
