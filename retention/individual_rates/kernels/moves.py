"""One move of the belief, from a row of one grid to the next grid.

The state has two dimensions, but a move has one: (a, b) + (move_a, move_b)·z. So an expectation is
the trapezoid rule in z. All of a row's points share the nodes, and so the eight rows that each node
reads. Wherever the path crosses the next boundary, in either direction and however often, the
common-rate solver's eight weights make the cut. A path that runs along the boundary has no cut.

``plan`` lists a row's *taps*: a node, a place between the next grid's columns, and a weight.
``gather`` sums over them, going backwards. ``scatter`` is its transpose, going forwards.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel, part
from ...kernels.lattice import ABOVE, BELOW, cut_weights
from ...kernels.simd import WIDTH, choose, load, splat, store, total
from .grid import Layout, Stage, read_curve, stencils, weights_at

_SHARP_CUT = (np.arange(WIDTH) <= BELOW).astype(np.float64)
# From u = 0, the middle node lands just on the next boundary. The cuts on its two sides differ by
# their own errors, so this much of the grid's width decides the tie, and rounding does not.
_TIE = 1e-10
_FEW = 3  # Gauss and Hermite's nodes, which follow the trapezoid rule's


class Taps(NamedTuple):
    """Room for one row's plan."""

    # By node
    z: Floats
    chances: Floats
    shifts: Floats  # from a point's u to its u on the next grid
    edges: Floats  # the u from which the node lands on the next boundary
    shares: Floats  # one point's part in each node, after a pad of WIDTH
    first_rows: Floats
    row_weights: Floats
    lines: Floats  # the next grid along the node's b
    # By tap
    places: Floats
    first_columns: Floats
    weights: Floats
    # By column
    points: Floats  # u
    psis: Floats
    ends: Ints  # Point i has the taps from ends[i] to ends[i + 1],
    first_nodes: Ints  # for this node and those after it.


@kernel
def new_taps(nodes: int, room: int) -> Taps:
    """Room for grids of up to ``room`` columns."""
    count = nodes + _FEW
    reals, most = np.zeros((4, count + WIDTH)), count * room + WIDTH
    return Taps(
        reals[0],
        reals[1],
        reals[2],
        reals[3],
        np.zeros(count + 3 * WIDTH),
        np.zeros(count + WIDTH),
        np.zeros((count, WIDTH)),
        np.zeros((count, room + WIDTH)),
        np.zeros(most),
        np.zeros(most),
        np.zeros(most),
        np.zeros(room),
        np.zeros(room),
        np.zeros(room + 1, np.int64),
        np.zeros(room, np.int64),
    )


@kernel
def new_grids(layout: Layout, room: int) -> tuple[Floats, Floats, Taps]:
    """Two grids of up to ``room`` columns, and room for the taps between them."""
    shape = layout.rates.shape[1], (room // WIDTH + 1) * WIDTH
    return np.zeros(shape), np.zeros(shape), new_taps(layout.stages["nodes"].max(), room)


@part
def set_nodes(taps: Taps, stage: Stage) -> None:
    """The values of z for a stage's move, and their chances."""
    count, whole = stage.nodes, 0.0
    for k in range(count):
        taps.z[k] = (k - count // 2) * stage.spacing
        taps.chances[k] = math.exp(-0.5 * taps.z[k] ** 2)
        whole += taps.chances[k]
    for k in range(count):
        taps.chances[k] /= whole
    for k in range(_FEW):
        taps.z[count + k] = (k - 1) * math.sqrt(3.0)
        taps.chances[count + k] = 2 / 3 if k == 1 else 1 / 6


@part
def plan(taps: Taps, layout: Layout, s: int, b: float, centre: float, low: int, high: int) -> None:
    """The taps of the points (centre + u, b) of stage s, for the columns from low to high."""
    stage, after = layout.stages[s], layout.stages[s + 1]
    count, rates = stage.nodes, layout.rates[s + 1]
    for k in range(count + _FEW):
        taps.places[k] = b + stage.move_b * taps.z[k] - after.row_centre
    axis = after.row_width, after.row_step, after.row_first / after.row_step, after.rows
    stencils(taps.places, taps.first_rows, count + _FEW, *axis)
    lowest, highest = math.inf, -math.inf
    for k in range(count + _FEW):
        a, rate = centre + stage.move_a * taps.z[k], b + stage.move_b * taps.z[k]
        first, weights = int(taps.first_rows[k]), weights_at(taps.places[k])
        store(taps.row_weights[k], 0, weights)
        taps.shifts[k] = a - read_curve(layout.centres[s + 1], rates, first, weights, rate)
        edge = math.inf
        if after.review:
            edge = read_curve(layout.boundary[s + 1], rates, first, weights, rate) - a
            edge += _TIE * stage.width
        taps.edges[k], lowest, highest = edge, min(lowest, edge), max(highest, edge)

    tap = taps.ends[low] = 0
    for i in range(low, high):
        u, start, stop = taps.points[i], 0, 0
        if u <= lowest:
            start, stop = (count, count + _FEW) if stage.small else (0, count)
        elif u <= highest:
            start, stop = _cut(taps, count, u)
        for k in range(start, stop, WIDTH):
            shares = splat(1.0) if u <= lowest else load(taps.shares, WIDTH + k)
            store(taps.places, tap + k - start, load(taps.shifts, k) + u)
            store(taps.weights, tap + k - start, load(taps.chances, k) * shares)
        taps.first_nodes[i], tap = start, tap + stop - start
        taps.ends[i + 1] = tap
    axis = after.width, after.step, float(after.first), after.columns
    stencils(taps.places, taps.first_columns, tap, *axis)


@part
def _cut(taps: Taps, count: int, u: float) -> tuple[int, int]:
    """Find the shares with which the nodes sum a smooth function over the z at which u is kept.

    Returns the range of the nodes that have one.
    """
    edges, shares = taps.edges, taps.shares
    start, stop = 0 if u <= edges[0] else count, count if u <= edges[count - 1] else 0
    for k in range(0, count, WIDTH):
        store(shares, WIDTH + k, choose(splat(u), load(edges, k), splat(1.0), splat(0.0)))
    for k in range(count - 1):
        if (u <= edges[k]) != (u <= edges[k + 1]):
            rise = edges[k + 1] - edges[k]
            low, high = max(k - 1, 0), min(k + 2, count - 1)
            bend = (edges[high] - edges[k + 1] - edges[k] + edges[low]) * (high - low == 3)
            fraction = (u - edges[k]) / rise  # On the chord, and then on a parabola
            fraction = min(max(fraction * (1 + 0.25 * (1 - fraction) * bend / rise), 0.0), 1.0)
            change = (load(_SHARP_CUT, 0) - cut_weights(fraction)) * math.copysign(1.0, rise)
            store(shares, WIDTH + k - BELOW, load(shares, WIDTH + k - BELOW) + change)
            start, stop = min(start, max(k - BELOW, 0)), max(stop, min(k + ABOVE + 1, count))
    return min(start, stop), stop


@part
def read_lines(taps: Taps, stage: Stage, grid: Floats, columns: int) -> None:
    """The next grid along each node's b, which ``gather`` then reads."""
    for k in range(stage.nodes + _FEW):
        first, weights = int(taps.first_rows[k]), taps.row_weights[k]
        for i in range(0, columns, WIDTH):
            sums = splat(0.0)
            for j in range(WIDTH):
                sums += splat(weights[j]) * load(grid[first + j], i)
            store(taps.lines[k], i, sums)


@part
def gather(taps: Taps, i: int) -> tuple[float, float, float]:
    """E[W], E[W·z] and E[W·z²] from point i, where W is the next grid, cut at its boundary."""
    plain = once = twice = splat(0.0)
    for tap in range(taps.ends[i], taps.ends[i + 1]):
        first, weights = int(taps.first_columns[tap]), weights_at(taps.places[tap])
        k = taps.first_nodes[i] + tap - taps.ends[i]
        term = splat(taps.weights[tap]) * weights * load(taps.lines[k], first)
        z = splat(taps.z[k])
        plain, once, twice = plain + term, once + term * z, twice + term * z * z
    return total(plain), total(once), total(twice)


@part
def scatter(
    taps: Taps, stage: Stage, masses: Floats, low: int, high: int, grid: Floats, columns: int
) -> None:
    """Add to the next grid the masses that stand, in any smooth sum, for those who are kept."""
    for k in range(stage.nodes + _FEW):
        for i in range(0, columns, WIDTH):
            store(taps.lines[k], i, splat(0.0))
    for i in range(low, high):
        for tap in range(taps.ends[i], taps.ends[i + 1]):
            first, weights = int(taps.first_columns[tap]), weights_at(taps.places[tap])
            line = taps.lines[taps.first_nodes[i] + tap - taps.ends[i]]
            store(line, first, load(line, first) + splat(masses[i] * taps.weights[tap]) * weights)
    for k in range(stage.nodes + _FEW):
        for j in range(WIDTH):
            row, weight = grid[int(taps.first_rows[k]) + j], splat(taps.row_weights[k, j])
            for i in range(0, columns, WIDTH):
                store(row, i, load(row, i) + weight * load(taps.lines[k], i))
