"""A function of the belief (a, b), held on a two-dimensional grid, and read between its points.

a and b are the posterior means of ability and rate, less their prior means. A row has one b. Its
columns lie at a = centre + u, where the centres follow the next review's boundary. So whatever is
sharp lies along u = 0, and changes slowly from row to row. The columns crowd there, and the rows
crowd where the boundary bends. Both are read by the polynomial through eight points.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.jit import kernel, part
from ...kernels.lattice import ABOVE, BELOW
from ...kernels.simd import WIDTH, choose, floor, load, maximum, minimum, splat, sqrt, store, total

# A stage is a review and the days up to the next one, or else a pause between two moves.
_REALS = (
    "tenure",  # It knows what this tenure does. That is its ``day``, except in a stride,
    "paid_at",  # and so is the tenure from which it pays for work.
    "days",  # the discounted days of work in the stage
    "hazards",  # those days, each times its quit hazard
    "carry",  # what the next stage weighs in this one
    "move_a",  # The belief moves to the next stage by (move_a, move_b) times a standard normal,
    "move_b",
    "spacing",  # which is sampled so far apart.
    # Row j lies at b = row_centre + row_width·stretch(row_first + j·row_step).
    "row_centre",
    "row_width",
    "row_first",
    "row_step",
    # Column i lies at u = width·stretch((first + i)·step).
    "width",
    "step",
    "depth",  # The columns go this far below anybody of interest,
    "reach",  # up to where a worker can still come back under the next boundary,
    "margin",  # and this far above the stage's own boundary.
)
_COUNTS = (
    *("day", "rows", "nodes", "first", "columns"),
    "lender",  # the stage whose recorded value function serves this one,
    "page",  # and where that is recorded
)
_FLAGS = (
    "review",
    "small",  # whether the move is so small that three nodes serve away from the boundary
    "empty",  # whether nobody is kept
)
STAGE = np.dtype(
    (
        np.record,
        [(name, np.float64) for name in _REALS] + [(name, np.int64) for name in _COUNTS + _FLAGS],
    )
)
Stage: TypeAlias = Any

# The lowest columns are not computed. They continue the two above them, as a line in ψ.
GHOSTS = 4
_POWERS = np.linalg.inv(np.vander(np.arange(-BELOW, ABOVE + 1.0), increasing=True)).ravel()


class Layout(NamedTuple):
    """The stages, and for each row of each stage what belongs to it."""

    stages: Records
    rates: Floats  # b
    offsets: Floats  # The stage's work is expected to cost days·ψ(a + offset).
    centres: Floats
    boundary: Floats
    link: float  # the link's rate


@part
def squeeze(v: float) -> float:
    """Much like asinh, but of square roots alone, which lanes have."""
    y = math.sqrt(math.sqrt(math.sqrt(abs(v) + math.sqrt(v * v + 1))))
    return math.copysign(4 * (y - 1 / y), v)


@part
def stretch(t: float) -> float:
    """The inverse of ``squeeze``."""
    y = (abs(t) / 8 + math.sqrt(t * t / 64 + 1)) ** 8
    return math.copysign(0.5 * (y - 1 / y), t)


@part
def stencil(position: float, count: int) -> tuple[int, Floats]:
    """The first of the eight points, of ``count``, that give a value there, and their weights."""
    position = min(max(position, -0.5), count - 0.5)
    first = min(max(int(position) - BELOW, 0), count - WIDTH)
    return first, weights_at(position - (first + BELOW))


@part
def weights_at(x: float) -> Floats:
    """Lagrange's weights, x spacings above the fourth of eight points."""
    weights = load(_POWERS, (WIDTH - 1) * WIDTH)
    for power in range(WIDTH - 2, -1, -1):
        weights = weights * x + load(_POWERS, power * WIDTH)
    return weights


@part
def stencils(
    places: Floats, firsts: Floats, size: int, width: float, step: float, start: float, count: int
) -> None:
    """``stencil`` for many places, eight at a time. Each place becomes the x of its weights.

    Point i of the ``count`` lies at width·stretch((start + i)·step).
    """
    scale, density, zero = 1 / width, 4 / step, splat(0.0)
    for i in range(0, size, WIDTH):
        v = load(places, i) * scale
        y = sqrt(sqrt(sqrt(maximum(v, zero - v) + sqrt(v * v + 1.0))))
        position = (y - 1.0 / y) * choose(zero, v, splat(density), splat(-density)) - start
        position = minimum(maximum(position, splat(-0.5)), splat(count - 0.5))
        first = minimum(maximum(floor(position) - float(BELOW), zero), splat(float(count - WIDTH)))
        store(firsts, i, first)
        store(places, i, position - first - float(BELOW))


@part
def row_position(stage: Stage, b: float) -> float:
    place = squeeze((b - stage.row_centre) / stage.row_width)
    return float((place - stage.row_first) / stage.row_step)


@part
def column_position(stage: Stage, u: float) -> float:
    return float(squeeze(u / stage.width) / stage.step - stage.first)


@part
def column_at(stage: Stage, position: float) -> float:
    return float(stage.width * stretch((stage.first + position) * stage.step))


@part
def read_curve(values: Floats, rates: Floats, first: int, weights: Floats, b: float) -> float:
    """A value for each row, read at b. A straight line is read exactly, however far out."""
    last = first + WIDTH - 1
    slope = (values[last] - values[first]) / (rates[last] - rates[first])
    return total(weights * (load(values, first) + splat(slope) * (splat(b) - load(rates, first))))


@part
def curve_at(stage: Stage, rates: Floats, values: Floats, b: float) -> float:
    """A boundary at b. It is -inf on all its rows or on none."""
    if values[0] == -math.inf:
        return -math.inf
    first, weights = stencil(row_position(stage, b), stage.rows)
    return read_curve(values, rates, first, weights, b)


@part
def curve_on(stages: Records, rates: Floats, values: Floats, s: int, day: float, b: float) -> float:
    """The boundary of a day at b: that of stage s, or in a stride the parabola through three."""
    wide, height = int(stages[s].tenure != day), 0.0
    for i in range(s - wide, s + wide + 1):
        weight = 1.0
        for j in range(s - wide, s + wide + 1):
            if j != i:
                weight *= (day - stages[j].tenure) / (stages[i].tenure - stages[j].tenure)
        height += weight * curve_at(stages[i], rates[i], values[i], b)
    return height


@kernel
def read_curves(
    stages: Records, rates: Floats, values: Floats, which: Ints, days: Floats, at: Floats
) -> Floats:
    """The boundary of ``days[i]``, about stage ``which[i]``, at the rates ``at[i]``."""
    found = np.empty(at.shape)
    for i, s in enumerate(which):
        for j in range(at.shape[1]):
            if j and at[i, j] == at[i, j - 1]:  # As after a stage's last row
                found[i, j] = found[i, j - 1]
            else:
                found[i, j] = curve_on(stages, rates, values, s, days[i], at[i, j])
    return found


@kernel
def place_rows(stages: Records, low: float, high: float) -> Floats:
    """Give each stage rows from ``low`` to ``high``, and return their b.

    A stage gets no fewer ``rows`` than it asks for, and no longer a ``row_step``.
    """
    most = WIDTH
    for stage in stages:
        stage.row_first = squeeze((low - stage.row_centre) / stage.row_width)
        span = squeeze((high - stage.row_centre) / stage.row_width) - stage.row_first
        stage.rows = max(math.ceil(span / stage.row_step) + 1, stage.rows, WIDTH)
        stage.row_step = span / (stage.rows - 1)
        most = max(most, stage.rows)
    rates = np.full((stages.size, most), high)
    for s, stage in enumerate(stages):
        for j in range(stage.rows):
            place = stage.row_first + j * stage.row_step
            rates[s, j] = stage.row_centre + stage.row_width * stretch(place)
    return rates


@part
def goes_on(layout: Layout, s: int) -> bool:
    """Whether anybody is kept at the next stage."""
    return s + 1 < layout.stages.size and not layout.stages[s + 1].empty


@kernel
def place_columns(layout: Layout, s: int, rising: bool) -> None:
    """Centre a grid on the next boundary, and give it columns that cover its own.

    If that is still ``rising`` from a lower bound, it can end anywhere within reach of the next.
    """
    stage, centres, edges = layout.stages[s], layout.centres[s], layout.boundary[s]
    low, high = 0.0, stage.reach if rising or not stage.review else 0.0
    for j in range(stage.rows):
        if goes_on(layout, s):
            after, rates = layout.stages[s + 1], layout.rates[s + 1]
            centres[j] = curve_at(after, rates, layout.boundary[s + 1], layout.rates[s, j])
        else:
            centres[j] = edges[j]
        if stage.review:
            gap = edges[j] - centres[j] if edges[j] > -math.inf else -20.0
            low, high = min(low, gap), max(high, gap)
        else:
            edges[j] = centres[j]
    low = min(low, -curve_at(stage, layout.rates[s], centres, 0.0)) - stage.depth
    stage.first = math.floor(squeeze(low / stage.width) / stage.step) - GHOSTS
    last = math.ceil(squeeze((high + stage.margin) / stage.width) / stage.step) + ABOVE
    stage.columns = last - stage.first + 1
