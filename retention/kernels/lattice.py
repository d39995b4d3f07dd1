"""One day on a uniform grid: spread by a normal step, find a zero, and cut at a boundary.

With a spacing under one step deviation, the trapezoid rule gives E[f(x + step)] to rounding for a
smooth f. The only roughness is the cut at the boundary, which ``cut`` absorbs into the values of
the eight nearest points. The backward pass and the forward pass are both made of these moves.

A *window* is a run of grid points: point i of it lies at (first + i)·spacing.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Floats, Records
from .jit import part
from .simd import WIDTH, blur_8, blur_12, blur_past, choose, load, splat, store, total
from .simd_math import counting, exp

# A cut between points j and j + 1 changes points j - BELOW to j + ABOVE.
BELOW, ABOVE = 3, 4
# Room after the end of a window, for loops over lanes that overshoot.
SLACK = 4 * WIDTH
# A pass on the default grid gives up after this many multiply-adds, which is some seconds.
_WORK_LIMIT = 4e10
# The posterior mean never moves this many deviations: the chance is about 1e-15.
REACH = 8.0
DONE, NEEDS_ROOM, TOO_MUCH_WORK = 0, 1, 2


class Window(NamedTuple):
    first: int
    size: int
    spacing: float


def _stencils() -> tuple[Floats, Floats]:
    """Polynomials in a, the cut's distance above point j in spacings.

    Row k of the first holds the coefficients of point k's Lagrange polynomial. Row p of the
    second holds the a^p terms of the eight weights that integrate up to the cut. Those are 1 up to
    point j, less Euler-Maclaurin's Σ B_m(1)/m!·f^(m-1)(0), plus the integral from 0 to a.
    """
    nodes = np.arange(-BELOW, ABOVE + 1.0)
    lagrange = np.array(
        [
            polynomial.polyfromroots(others := nodes[nodes != node]) / np.prod(node - others)
            for node in nodes
        ]
    )
    bernoulli = np.array([1 / 2, 1 / 6, 0, -1 / 30, 0, 1 / 42, 0, -1 / 30])
    orders = np.arange(1, WIDTH + 1)
    at_zero = (nodes <= 0) - lagrange @ (bernoulli / orders)
    return lagrange.ravel(), np.vstack([at_zero, (lagrange / orders).T]).ravel()


_LAGRANGE, _CUT_WEIGHTS = _stencils()


@part
def cut_weights(fraction: float) -> Floats:
    """The eight weights of a cut that lies ``fraction`` of a spacing above point j."""
    square, rows = fraction * fraction, _CUT_WEIGHTS
    odd = load(rows, (WIDTH - 1) * WIDTH)
    even = load(rows, WIDTH * WIDTH) * square + load(rows, (WIDTH - 2) * WIDTH)
    for power in range(WIDTH - 4, -1, -2):  # Two short chains, which run side by side
        even, odd = (
            even * square + load(rows, power * WIDTH),
            odd * square + load(rows, (power + 1) * WIDTH),
        )
    return even + odd * fraction


@part
def cut(values: Floats, j: int, fraction: float) -> int:
    """Turn smooth values into ones that sum as if zero above the cut. Returns their new count."""
    store(values, j - BELOW, load(values, j - BELOW) * cut_weights(fraction))
    return j + ABOVE + 1


@part
def find_zero(values: Floats, size: int, scratch: Floats) -> tuple[int, float]:
    """Where falling values cross zero: the point j below it, and the fraction of a spacing."""
    j = size - ABOVE - 1
    while j > BELOW and values[j] <= 0:
        j -= 1
    if not values[j] > 0 >= values[j + 1]:  # The values differ from zero by rounding alone.
        return j, 0.0
    even = odd = splat(0.0)
    for k in range(0, WIDTH, 2):
        even += values[j - BELOW + k] * load(_LAGRANGE, k * WIDTH)
        odd += values[j - BELOW + k + 1] * load(_LAGRANGE, (k + 1) * WIDTH)
    store(scratch, 0, even + odd)
    c, a = scratch, values[j] / (values[j] - values[j + 1])
    for _ in range(2):  # Newton's method, from the chord. Estrin's sums run side by side.
        aa = a * a
        height = c[0] + c[1] * a + aa * (c[2] + c[3] * a)
        height += aa * aa * (c[4] + c[5] * a + aa * (c[6] + c[7] * a))
        slope = c[1] + 2 * c[2] * a + aa * (3 * c[3] + 4 * c[4] * a)
        slope += aa * aa * (5 * c[5] + 6 * c[6] * a + 7 * c[7] * aa)
        if slope < 0:
            a = min(max(a - height / slope, 0.0), 1.0)
    return j, a


@part
def least_step_at(positions: Floats, size: float) -> float:
    """The smallest step that a grid around those positions can resolve in floating point."""
    furthest = 0.0
    for position in positions:
        furthest = max(furthest, abs(position) if abs(position) < math.inf else 0.0)
    return 1e-12 * (size + furthest)


@part
def lateness(tenure: Floats) -> Floats:
    """From 0 on the first days, which decide the most, to 1 on late days, which are the many."""
    return tenure / (tenure + 30.0)


@part
def reach_of(step: float, late: float, rate: float, refine: float) -> float:
    """How far a step can carry a value. With the log link, exp(x) tilts the normal curve."""
    return step * (6.2 - 1.6 * late + 0.6 * (refine - 1) + rate * step)


@part
def choose_spacings(
    spacings: Floats, days: Records, least_step: float, rate: float, refine: float
) -> None:
    """Each tenure's spacing. Neighbours are equal or a factor 2 apart, so nothing interpolates."""
    spacing = 0.0
    for n in range(spacings.size - 1, 0, -1):
        scale = max(days[n].step, least_step)
        if rate:
            scale = min(scale, 0.6)  # The grid must resolve exp(x) too.
        widest = scale * (0.2 + 0.7 * days[n].lateness) / refine
        if spacing == 0:
            spacing = widest
        elif spacing > widest:
            spacing /= 2
        elif 2 * spacing <= widest:
            spacing *= 2
        spacings[n] = spacing


@part
def source_of(target: Window, spacing: float, reach: float) -> Window:
    """The points, on a grid of that spacing, from which a step reaches the target."""
    margin = int(reach / spacing) + 1
    margin = 8 if margin <= 8 else max(margin, 12)  # The quickest to spread
    first, last = target.first, target.first + target.size - 1
    if spacing < target.spacing:
        first, last = 2 * first, 2 * last
    elif spacing > target.spacing:
        first, last = first >> 1, (last + 1) >> 1
    return Window(first - margin, last - first + 2 * margin + 1, spacing)


@part
def locate(x: float, window: Window) -> tuple[int, float]:
    """The window's point j below x, and the fraction of a spacing from there."""
    index = math.floor(x / window.spacing)
    return index - window.first, x / window.spacing - index


@part
def obstacle(window: Window, source: Window, room: int, work: float, refine: float) -> int:
    """Why a pass must stop before this day, or DONE if it need not."""
    if work > _WORK_LIMIT * refine**3:  # More points, more taps for each, and more days
        return TOO_MUCH_WORK
    return NEEDS_ROOM if max(window.size, source.size) > room else DONE


@part
def fill(out: Floats, start: int, stop: int, value: float) -> None:
    for i in range(start, stop, WIDTH):
        store(out, i, splat(value))


@part
def place(out: Floats, source: Window, values: Floats, start: int, held: Window) -> None:
    """Copy a window held at ``values[start:]`` into ``source``, with zeros above it.

    The points below it are left as they are.
    """
    offset = held.first - source.first
    low, high = max(offset, 0), max(min(offset + held.size, source.size), 0)
    for i in range(low, high, WIDTH):
        store(out, i, load(values, start + i - offset))
    fill(out, high, source.size + WIDTH, 0.0)


@part
def spread(
    out: Floats, target: Window, values: Floats, source: Window, step: float, taps: Floats
) -> int:
    """out(x) = E[values(x + N(0, step²))] on the target. Returns the multiply-adds it took."""
    spacing, size, weight = source.spacing, target.size, 1.0
    centre = target.first - source.first
    if target.spacing > source.spacing:
        centre, size = 2 * target.first - source.first, 2 * size - 1
    elif target.spacing < source.spacing:
        # Zeros between the points leave each sum the trapezoid rule on the source's own grid.
        for i in range(source.size + WIDTH - 1, -1, -1):
            values[2 * i], values[2 * i + 1] = values[i], 0.0
        centre, spacing, weight = target.first - 2 * source.first, target.spacing, 2.0
    curvature = -0.5 * (spacing / step) ** 2
    if centre == 8:
        near = _taps(1, centre, curvature)
        weight /= 1 + 2 * total(near)
        for i in range(0, size, WIDTH):
            store(out, i, blur_8(values, i + centre, near) * weight)
    elif centre == 12:
        near, far = _taps(1, centre, curvature), _taps(9, centre, curvature)
        weight /= 1 + 2 * total(near + far)
        for i in range(0, size, WIDTH):
            store(out, i, blur_12(values, i + centre, near, far) * weight)
    else:
        whole, eights = splat(0.0), centre // WIDTH * WIDTH
        for k in range(1, centre + 1, WIDTH):
            store(taps, k, _taps(k, centre, curvature))
            whole += load(taps, k)
        weight /= 1 + 2 * total(whole)
        for i in range(0, size, WIDTH):
            at = i + centre
            sums = load(values, at)
            for gap in range(0, eights, WIDTH):
                sums += blur_past(values, at, gap, load(taps, gap + 1))
            for k in range(eights + 1, centre + 1):
                sums += taps[k] * (load(values, at - k) + load(values, at + k))
            store(out, i, sums * weight)
    if target.spacing > source.spacing:
        for i in range(target.size):
            out[i] = out[2 * i]
    return size * (2 * centre + 1)


@part
def _taps(first: int, last: int, curvature: float) -> Floats:
    """exp(curvature·k²) for eight k from the first, and 0 after the last."""
    k = counting(first)
    return choose(k, splat(last), exp(curvature * k * k), splat(0.0))
