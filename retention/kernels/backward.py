"""The backward pass: the Bellman equation, one convolution a day.

K_n(x) is the gain from keeping a worker of tenure n and posterior mean x, against letting them go:

    K_n(x) = bound_n(x) + carry(n)·E[U_{n+1}(x + step)]
    U_n(x) = max(K_n(x), 0) on a review day, and K_n(x) - bound_n(x) on any other

bound_n is the gain of the days that must be worked before the next review. With daily reviews
it is level(n) - ψ(x + offset(n)), and in the model's terms U_n = m' + c_f(n) - V_n. Far above the
boundary U_n is 0. Far below it nobody is ever let go, and U_n is a known line. So the grid holds
only a window between the two.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .frames import Frame, stay_line
from .jit import kernel, part, stage
from .lattice import (
    ABOVE,
    BELOW,
    DONE,
    SLACK,
    Window,
    choose_spacings,
    cut,
    find_zero,
    least_step_at,
    locate,
    obstacle,
    place,
    reach_of,
    source_of,
    spread,
)
from .link import fill_psi, psi_inverse, psi_lanes
from .simd import WIDTH, first_above, load, maximum, splat, store
from .strides import (
    UPSTREAM,
    Strides,
    between,
    gains_of,
    impatience,
    is_daily,
    overshoot,
    plan_strides,
    span,
    spread_over_days,
    stage_table,
)
from .value_function import clear, record


class Terms(NamedTuple):
    """How to run a pass."""

    size: float  # Steps far smaller than this, or than an anchor, would be lost to rounding.
    refine: float
    optimise: bool  # Whether to find the boundary, or to take the anchors as given thresholds
    first: int  # The tenure at which to stop


class Line(NamedTuple):
    """level - slope·ψ(x + offset)"""

    level: float
    slope: float
    offset: float


_NOTHING = Line(0.0, 0.0, 0.0)


@kernel
def work_backwards(
    days: Records,
    anchors: Floats,
    floors: Floats,
    frame: Frame,
    terms: Terms,
    strides: Strides,
    recorded: Floats,
    lines: Floats,
    room: int,
) -> tuple[int, Floats, Floats, Floats, Floats]:
    """Run the recursion from the last anchor's tenure down to the first tenure.

    ``anchors`` are lower bounds of the boundary, or the thresholds to follow; -inf keeps nobody.
    Nothing below ``floors``, if there are any, is of interest. ``room`` bounds a window's points.
    ``recorded`` receives K_n, and ``lines`` the line below it, which may go on past the anchors.
    Returns a status, the zeros of K_n, for ``new_hire_gain`` U_1's values and their shape, and
    the tenures of the stages. If there are any, what was recorded is by stage and not by day.

    Strides are for an optimum with daily reviews, in which no day is worth less than the last.
    """
    first = max(terms.first, int(frame.probation)) + 2
    tenures = plan_strides(days, anchors, first, strides, frame.rate, False)
    stages, roots = days, anchors
    if tenures.size:
        stages = stage_table(days, tenures, strides, frame.rate)
        roots = _stage_anchors(anchors, stages, tenures, frame)
    gains = gains_of(stages, roots.size, frame, tenures.size > 0)
    status, boundary, values, shape = _recurse(
        stages, gains, roots, floors, frame, terms, room, recorded, lines
    )
    if tenures.size:
        boundary = _daily_boundary(boundary, anchors, days, stages, tenures, strides)
    return status, boundary, values, shape, tenures


@stage
def _stage_anchors(anchors: Floats, stages: Records, tenures: Floats, frame: Frame) -> Floats:
    """Where staying for good breaks even, which is the anchor of a worker who never gets worse."""
    roots = anchors[: tenures.size].copy()
    for j in range(tenures.size):
        if not is_daily(tenures, j):
            level, slope = stay_line(stages, j, frame)
            roots[j] = psi_inverse(level / slope, frame.rate) - stages[j].offset
    return roots


@stage
def _daily_boundary(
    zeros: Floats,
    anchors: Floats,
    days: Records,
    stages: Records,
    tenures: Floats,
    strides: Strides,
) -> Floats:
    """The boundary by day. Its height above the anchors is what is interpolated."""
    heights = np.zeros(tenures.size)
    for j in range(tenures.size):
        row, k, at = stages[j], span(tenures, j), min(j, tenures.size - 2)
        if zeros[j] > -math.inf:
            heights[j] = zeros[j] - between(anchors, tenures[j])
        if not is_daily(tenures, j):
            rise = (zeros[at + 1] - zeros[at]) / k
            heights[j] += overshoot(days, stages, tenures[j], j, rise, 1 - UPSTREAM, strides)
            heights[j] -= impatience(row.step, stages[at].carry, k)
    boundary = spread_over_days(tenures, heights, anchors.size)
    for n in range(anchors.size):
        daily = n < tenures.size and is_daily(tenures, n)
        boundary[n] = zeros[n] if daily else anchors[n] + max(boundary[n], 0.0)
    return boundary


@stage
def _recurse(
    days: Records,
    gains: Floats,
    anchors: Floats,
    floors: Floats,
    frame: Frame,
    terms: Terms,
    room: int,
    recorded: Floats,
    lines: Floats,
) -> tuple[int, Floats, Floats, Floats]:
    """The recursion itself, over days or stages. Row n gains gains[n, 0] - gains[n, 1]·ψ."""
    last, rate = anchors.size - 1 if terms.optimise else recorded.shape[0] - 1, frame.rate
    boundary, spacings = anchors.copy(), np.empty(last + 1)
    values, padded = np.zeros(2 * room + SLACK), np.zeros(2 * room + SLACK)
    psis, taps = np.empty(room + SLACK), np.empty(room + SLACK)
    ramp, scratch = np.zeros(2 * WIDTH), np.empty(WIDTH)
    least_step = least_step_at(anchors, terms.size)
    choose_spacings(spacings, days, least_step, rate, terms.refine)
    _set_stay_lines(lines, days, gains, anchors, frame, terms.optimise)
    clear(recorded, last, terms.optimise)

    held, start = Window(0, 0, 1.0), 0  # U_{n+1} is values[start:], and `under` below that
    under = ahead = _NOTHING  # `ahead` is bound_{n+1}, or 0 on a review day
    deep, top = _NOTHING, boundary[last]  # K_{n+1} below the window, and where U_{n+1} ends
    status, work, steepness = DONE, 0.0, 0.0
    for n in range(last, terms.first - 1, -1):
        day, spacing = days[n], spacings[n]
        stay, bound = _a_day_more(days, gains, n, deep), _a_day_more(days, gains, n, ahead)
        if held.size == 0:
            stay = Line(lines[n, 0], lines[n, 1], day.offset)
        review = day.review > 0 or not terms.optimise
        ahead = _NOTHING if review else bound
        if anchors[n] == -math.inf if review else held.size == 0:
            held = Window(0, 0, spacing)
            continue
        step = max(day.step, least_step)
        reach = reach_of(step, day.lateness, rate, terms.refine)
        floor = floors[n] if floors.size else -math.inf
        highest = top + reach if terms.optimise else anchors[n]
        bottom = held.first * held.spacing - reach
        near = held.size > 0 and (not review or bottom < anchors[n] + (ABOVE + 2) * spacing)
        window = _window(anchors[n], max(bottom, floor), highest, near, review, spacing)
        source = source_of(window, held.spacing, reach) if near else window
        status = obstacle(window, source, room, work, terms.refine)
        if status != DONE:
            break

        fill_psi(psis, window.size, ramp, window.first * spacing + day.offset, spacing, rate)
        if near:  # values = E[U_{n+1}(x + step)]
            _fill_line(
                padded, min(held.first - source.first, source.size), source, under, ramp, rate
            )
            place(padded, source, values, start, held)
            work += spread(values, window, padded, source, step, taps)
        shift = _negligible_shift(days, n, rate, least_step, terms)
        if review:
            if near:  # values = K_n
                _add_line(values, values, day.carry, window.size, psis, bound)
            else:  # Tomorrow's window is out of reach, so today's choice is the last.
                _add_line(values, psis, 0.0, window.size, psis, stay)
            if terms.optimise and near:
                j, fraction = find_zero(values, window.size, scratch)
                boundary[n] = (window.first + j + fraction) * spacing
            else:
                j, fraction = locate(anchors[n], window)
            steepness = abs(values[j] - values[j + 1]) / spacing
            start = _first_off_line(values, j - BELOW, psis, stay, steepness * shift)
            record(recorded, n, terms.optimise, values, start, j + ABOVE, window)
            end, top, under = cut(values, j, fraction), boundary[n], stay  # values = U_n
        else:
            _add_line(padded, values, day.carry, window.size, psis, bound)  # padded = K_n
            if padded[BELOW] > 0 >= padded[window.size - ABOVE]:  # Or else the anchor is its zero.
                j, fraction = find_zero(padded, window.size, scratch)
                boundary[n] = (window.first + j + fraction) * spacing
            _add_line(values, values, day.carry, window.size, psis, _NOTHING)  # values = U_n
            under = Line(stay.level - bound.level, stay.slope - bound.slope, day.offset)
            end = _end_of_gain(values, window.size, steepness * shift)
            start = _first_off_line(values, end - WIDTH, psis, under, steepness * shift)
            top = (window.first + end) * spacing
        if near and floor > bottom and start == 0:  # Below a floor, a tangent is good enough.
            under = _tangent(values, psis, under)
        deep = under if review else Line(under.level + bound.level, under.slope + bound.slope, 0.0)
        held = Window(window.first + start, end - start, spacing)

    bound, step = _a_day_more(days, gains, 0, ahead), max(days[0].step, least_step)
    grid = held.first * held.spacing, held.spacing
    shape = np.array((*grid, under.level, under.slope, step, bound.level, bound.slope))
    return status, boundary, values[start : start + held.size + WIDTH].copy(), shape


@part
def _a_day_more(days: Records, gains: Floats, n: int, later: Line) -> Line:
    """The gain from day n + 1, and then from a line of the next tenure."""
    day = days[n]
    level = day.carry * (later.level - later.slope * day.drift) + gains[n, 0]
    return Line(level, gains[n, 1] + day.carry * day.growth * later.slope, day.offset)


@part
def _set_stay_lines(
    lines: Floats, days: Records, gains: Floats, anchors: Floats, frame: Frame, optimise: bool
) -> None:
    """K_n's level and slope for a worker so good that they are let go only when everybody is."""
    last = anchors.size - 1
    level, slope = stay_line(days, last, frame)
    for n in range(last, -1, -1):
        if anchors[n] == -math.inf and (days[n].review > 0 or not optimise):
            level = slope = 0.0
        elif n < last:
            level, slope, _ = _a_day_more(days, gains, n, Line(level, slope, 0.0))
        lines[n, 0], lines[n, 1] = level, slope


@part
def _window(
    anchor: float, lowest: float, highest: float, near: bool, review: bool, spacing: float
) -> Window:
    """Today's window. If tomorrow's is ``near``, a step reaches it from ``lowest`` to ``highest``.

    On a review day it also holds the boundary, which lies between the anchor and ``highest``.
    """
    if review:
        low, high = (
            math.floor(anchor / spacing) - BELOW - 2,
            math.floor(anchor / spacing) + ABOVE + 2,
        )
    else:
        low, high = math.floor(highest / spacing) - 2 * WIDTH, math.floor(highest / spacing) + ABOVE
    if near:
        low = math.floor(min(lowest / spacing, low))
        high = max(high, math.floor(highest / spacing) + ABOVE)
    return Window(low, high - low + 1, spacing)


@part
def _first_off_line(values: Floats, most: int, psis: Floats, line: Line, negligible: float) -> int:
    """The lowest point at which the option to let go later is worth anything."""
    for i in range(0, most, WIDTH):
        gap = load(values, i) - line.level + line.slope * load(psis, i)
        lane = first_above(maximum(gap, 0.0 - gap), splat(negligible))
        if lane < WIDTH:
            return min(i + lane, most)
    return max(most, 0)


@part
def _tangent(values: Floats, psis: Floats, steepest: Line) -> Line:
    """The line through a window's first two values, which no cut has changed."""
    slope = (values[0] - values[1]) / max(psis[1] - psis[0], 1e-300)
    slope = max(min(slope, steepest.slope), 0.0)
    return Line(values[0] + slope * psis[0], slope, steepest.offset)


@part
def _end_of_gain(values: Floats, end: int, negligible: float) -> int:
    """The count of points up to the highest at which the option to keep them is worth anything."""
    while end > WIDTH and abs(values[end - 1]) <= negligible:
        end -= 1
    return end


@part
def _fill_line(
    out: Floats, count: int, window: Window, line: Line, ramp: Floats, rate: float
) -> None:
    """A line's values on the first ``count`` points of a window."""
    if count > 0:
        x = window.first * window.spacing + line.offset
        lanes, factor, term = psi_lanes(ramp, x, window.spacing, rate)
        for i in range(0, count, WIDTH):
            store(out, i, splat(line.level) - splat(line.slope) * lanes)
            lanes = lanes * factor + term


@part
def _add_line(
    out: Floats, values: Floats, carry: float, size: int, psis: Floats, line: Line
) -> None:
    """out = line + carry·values"""
    for i in range(0, size, WIDTH):
        store(out, i, line.level - line.slope * load(psis, i) + carry * load(values, i))


@part
def _negligible_shift(days: Records, n: int, rate: float, least_step: float, terms: Terms) -> float:
    """How near its line U_n must be to leave the window, as a shift in x."""
    share = min(2e-5, 2e-8 / max(days[n].survival, 1e-9)) if terms.optimise else 1e-3
    shift = min(days[0].step, 1.0) if rate else days[0].step
    return float(shift * share / terms.refine**4 + 0.1 * least_step)
