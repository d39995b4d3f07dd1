"""The backward pass of a manager who reads only a worker's average.

Such a boundary on a day is a straight line, of which only the height is free. The best is where
K_s is zero on average over the workers who have just that average.
"""

import math

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, part
from ...kernels.simd import WIDTH, load, splat, store, total
from .grid import (
    Layout,
    column_position,
    goes_on,
    place_columns,
    read_curve,
    row_position,
    stencil,
)
from .moves import new_grids
from .passes import fill_grid

# Workers whose average is z deviations high have beliefs about z·(RISE_A, RISE_B). Along the line,
# on which a falls by SLOPE with b, their b is off by BIAS, and has the deviation SPREAD.
RISE_A, RISE_B, SLOPE, BIAS, SPREAD = range(5)
FARTHEST = 8.0


@kernel
def best_lines(layout: Layout, levels: Floats, lines: Floats, heights: Floats, room: int) -> None:
    """Replace each review's height z, which ``layout`` has as its boundary, by the best one."""
    grid, later, taps = new_grids(layout, room)
    scratch, no_record = np.empty(WIDTH), np.empty((0, 0, 3))
    for s in range(layout.stages.size - 1, 0, -1):
        stage, line = layout.stages[s], lines[s]
        if not stage.review:
            stage.empty = not goes_on(layout, s)
        if stage.empty:
            continue
        place_columns(layout, s, True)
        if stage.columns > room:
            return
        grid, later = later, grid
        fill_grid(layout, s, levels[s], taps, later, grid, no_record)
        if not stage.review:
            continue
        rise = line[RISE_A] + line[SLOPE] * line[RISE_B]
        low = max(heights[s] - stage.depth / rise, -FARTHEST)
        high = min(heights[s] + stage.reach / rise + 0.5, FARTHEST)
        if _mean_gain(layout, s, grid, line, low, scratch) <= 0:
            continue
        for _ in range(24):
            middle = 0.5 * (low + high)
            if _mean_gain(layout, s, grid, line, middle, scratch) > 0:
                low = middle
            else:
                high = middle
        heights[s] = low
        for j in range(stage.rows):
            layout.boundary[s, j] = low * rise - line[SLOPE] * layout.rates[s, j]


@kernel
def _mean_gain(
    layout: Layout, s: int, grid: Floats, line: Floats, z: float, scratch: Floats
) -> float:
    """The mean of K_s over workers whose average is z deviations high, from three of them."""
    mean = 0.0
    for k in range(-1, 2):
        along = line[BIAS] + k * math.sqrt(3.0) * line[SPREAD]
        a, b = z * line[RISE_A] - along * line[SLOPE], z * line[RISE_B] + along
        mean += (1 / 6 if k else 2 / 3) * _read(layout, s, grid, a, b, scratch)
    return mean


@part
def _read(layout: Layout, s: int, grid: Floats, a: float, b: float, scratch: Floats) -> float:
    stage = layout.stages[s]
    row, weights = stencil(row_position(stage, b), stage.rows)
    u = a - read_curve(layout.centres[s], layout.rates[s], row, weights, b)
    store(scratch, 0, weights)
    column, weights = stencil(column_position(stage, u), stage.columns)
    line = splat(0.0)
    for j in range(WIDTH):
        line += splat(scratch[j]) * load(grid[row + j], column)
    return total(line * weights)
