"""The backward pass: the Bellman equation, one convolution a day.

K_n(x) is the gain from keeping a worker of tenure n and posterior mean x, against firing him:

    K_n(x) = level(n) - ψ(x + offset(n)) + carry(n)·E[W_{n+1}(x + step)]
    W_n(x) = K_n(x) up to the boundary, where K_n is zero, and 0 above it

In the model's terms, W_n = m + c_f - V_n. Far below the boundary he will never be fired and K_n is
a known line, so the grid holds only a window from there up to the boundary.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel, part
from .lanes import WIDTH, load, splat, store
from .lattice import (
    ABOVE,
    BELOW,
    DONE,
    SLACK,
    Window,
    choose_spacings,
    cut,
    cut_weights,
    find_zero,
    locate,
    obstacle,
    place,
    reach_of,
    source_of,
    spread,
)
from .link import below, fill_psi, normal_pdf, psi, psi_lanes
from .plans import day_level, stay_line

# A row of a guide: the x of its first value, the spacing, the count, and then K_n at those points.
GUIDE_HEADER = 3


class Terms(NamedTuple):
    """What a pass needs besides the days."""

    level: float
    tilt: float
    rate: float
    least_step: float  # Smaller steps would be lost to rounding, so they are raised to this.
    refine: float
    optimise: bool  # Whether to find the boundary, or to take the anchors as given thresholds


class Line(NamedTuple):
    """level - slope·ψ(x + offset)"""

    level: float
    slope: float
    offset: float


@kernel
def work_backwards(
    days: Records,
    anchors: Floats,
    floors: Floats,
    lines: Floats,
    terms: Terms,
    room: int,
    guide: Floats,
) -> tuple[int, Floats, Floats, Floats]:
    """Run the recursion from the last anchor's tenure down to tenure 1.

    ``anchors`` are lower bounds of the boundary, or the thresholds to follow; -inf fires everybody.
    Nothing below ``floors`` is of interest, and ``lines`` come from ``stay_lines``. ``room`` bounds
    a window's points. If ``guide`` has rows, row n receives K_n. Returns a status, the boundary,
    and W_1: its values, and then the x of the first, their spacing and the line below them.
    """
    last, rate = anchors.size - 1, terms.rate
    boundary, spacings = anchors.copy(), np.empty(last + 1)
    values, padded = np.zeros(2 * room + SLACK), np.zeros(2 * room + SLACK)
    psis, taps = np.empty(room + SLACK), np.empty(room + SLACK)
    ramp, scratch = np.zeros(2 * WIDTH), np.empty(WIDTH)
    choose_spacings(spacings, days, terms.least_step, rate, terms.refine)

    held, start = Window(0, 0, 1.0), 0  # W_{n+1} is values[start:], and `under` below that
    under = Line(0.0, 0.0, 0.0)
    status, work = DONE, 0.0
    for n in range(last, 0, -1):
        day, spacing = days[n], spacings[n]
        stay = Line(lines[n, 0], lines[n, 1], day.offset)
        if anchors[n] == -math.inf:
            held, under = Window(0, 0, spacing), stay
            continue
        step = max(day.step, terms.least_step)
        reach = reach_of(step, n, rate, terms.refine)
        highest = boundary[min(n + 1, last)] + reach if terms.optimise else anchors[n]
        window, near, floored = _window(anchors[n], highest, floors[n], held, reach, spacing)
        source = source_of(window, held.spacing, reach) if near else window
        status = obstacle(window, source, room, work, terms.refine)
        if status != DONE:
            break

        if near:  # values = E[W_{n+1}(x + step)]
            _fill_line(
                padded, min(held.first - source.first, source.size), source, under, ramp, rate
            )
            place(padded, source, values, start, held)
            work += spread(values, window, padded, source, step, taps)
        fill_psi(psis, window.size, ramp, window.first * spacing + day.offset, spacing, rate)
        if near:  # values = K_n
            level = day_level(days, n, terms.level, terms.tilt)
            _add_day(values, window.size, psis, level, day.carry)
        else:  # Tomorrow's window is out of reach, so today's choice is the last.
            _fill_line(values, window.size, window, stay, ramp, rate)

        if terms.optimise and near:
            j, fraction = find_zero(values, window.size, scratch)
            boundary[n] = (window.first + j + fraction) * spacing
        else:
            j, fraction = locate(anchors[n], window)
        negligible = _negligible(days, n, abs(values[j] - values[j + 1]) / spacing, terms)
        start = _first_off_line(values, j - BELOW, psis, stay, negligible)
        # Below a floor any value will do, so long as it is not huge.
        under = Line(values[0], 0.0, day.offset) if floored and start == 0 else stay
        if guide.shape[0]:
            _record(guide[n], values, start, j + ABOVE, window)
        held = Window(window.first + start, cut(values, j, fraction) - start, spacing)  # W_n

    shape = np.array([held.first * held.spacing, held.spacing, under.level, under.slope])
    return status, boundary, values[start : start + held.size].copy(), shape


@kernel
def stay_lines(days: Records, anchors: Floats, terms: Terms) -> Floats:
    """K_n's level and slope for a worker so good that he is fired only when everybody is."""
    last, lines = anchors.size - 1, np.zeros((anchors.size, 2))
    level, slope = stay_line(days, last, terms.level, terms.tilt)
    for n in range(last, 0, -1):
        day = days[n]
        if anchors[n] == -math.inf:
            level = slope = 0.0
        elif n < last:
            level = day.carry * (level - slope * day.drift)
            level += day_level(days, n, terms.level, terms.tilt)
            slope = 1 + day.carry * day.growth * slope
        lines[n, 0], lines[n, 1] = level, slope
    return lines


@part
def _window(
    anchor: float, highest: float, floor: float, held: Window, reach: float, spacing: float
) -> tuple[Window, bool, bool]:
    """Today's window, whether a step from it reaches tomorrow's, and whether a floor cut it short.

    It holds the boundary, which lies from ``anchor`` to ``highest``, and all that is off the line.
    """
    low, high = math.floor(anchor / spacing) - BELOW - 2, math.floor(anchor / spacing) + ABOVE + 2
    bottom = held.first * held.spacing - reach
    near = held.size > 0 and bottom < high * spacing
    if near:
        low = min(low, math.floor(max(bottom, floor) / spacing))
        high = max(high, math.floor(highest / spacing) + ABOVE)
    return Window(low, high - low + 1, spacing), near, near and floor > bottom


@part
def _first_off_line(values: Floats, most: int, psis: Floats, line: Line, negligible: float) -> int:
    """The lowest point at which the option to fire later is worth anything."""
    i = 0
    while i < most and abs(values[i] - line.level + line.slope * psis[i]) < negligible:
        i += 1
    return i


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
def _add_day(values: Floats, size: int, psis: Floats, level: float, carry: float) -> None:
    """From E[W_{n+1}] to K_n."""
    for i in range(0, size, WIDTH):
        store(values, i, splat(level) - load(psis, i) + splat(carry) * load(values, i))


@part
def _negligible(days: Records, n: int, slope: float, terms: Terms) -> float:
    """How near its line K_n must be to leave the window: a shift in x, times K's slope."""
    share = min(2e-5, 2e-8 / max(days[n].survival, 1e-9)) if terms.optimise else 1e-3
    shift = min(days[0].step, 1.0) if terms.rate else days[0].step
    return slope * (shift * share / terms.refine**4 + 0.1 * terms.least_step)


@part
def _record(row: Floats, values: Floats, start: int, top: int, window: Window) -> None:
    """Keep K_n in a guide's row, thinned to fit."""
    stride = (top - start) // (row.size - GUIDE_HEADER - 1) + 1
    count = (top - start) // stride + 1
    first = top - (count - 1) * stride
    row[0], row[1], row[2] = (window.first + first) * window.spacing, stride * window.spacing, count
    for i in range(count):
        row[GUIDE_HEADER + i] = values[first + i * stride]


@kernel
def new_hire_gain(
    days: Records, values: Floats, shape: Floats, x: float, level: float, rate: float, step: float
) -> float:
    """K_0(x), from W_1 as ``work_backwards`` returns it.

    With little noise the first step dwarfs the window, so the line below it is integrated in
    closed form, up to an edge that is cut like a boundary.
    """
    expected = 0.0
    if values.size:
        first, spacing, under = shape[0], shape[1], Line(shape[2], shape[3], days[1].offset)
        edge = first - (ABOVE + 1) * spacing
        mass, moment = below(edge + under.offset, x + under.offset, step, rate)
        weights = np.empty(WIDTH)
        store(weights, 0, splat(1.0) - cut_weights(0.0))
        for i in range(-WIDTH, values.size):
            at = first + i * spacing
            if i >= 0:
                value = values[i]
            else:
                value = weights[i] * (under.level - under.slope * psi(at + under.offset, rate))
            expected += value * normal_pdf((at - x) / step)
        expected = expected * spacing / step + under.level * mass - under.slope * moment
    return float(level - psi(x + days[0].offset, rate) + days[0].carry * expected)
