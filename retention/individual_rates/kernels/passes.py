"""The Bellman equation in the plane of ability and rate, backwards and forwards.

K_s(a, b) is the gain from keeping a worker at stage s, against letting them go, in units of c:

    K_s(a, b) = level(s) - days(s)·ψ(a + offset(s, b)) + carry(s)·E[W_{s+1}((a, b) + move(s)·z)]
    W_s(a, b) = K_s(a, b) up to the boundary at b, where K_s is zero, and 0 above it

Stage 0 is where the worker stands now. It is a point, and has no grid.
"""

import math

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, part
from ...kernels.lattice import find_zero
from ...kernels.link import psi, psi_inverse
from ...kernels.simd import WIDTH
from .grid import GHOSTS, Layout, Stage, column_at, goes_on, place_columns
from .moves import Taps, gather, new_grids, new_taps, plan, read_lines, scatter, set_nodes

# The recorded value function is K_s, and the two Hermite coefficients of W_{s+1} in z.
GAIN, TILT, BEND = 0, 1, 2
# The forward pass gives, for each row, its mass, the sum of the stage's ψ over it, and the mass
# that lies just under the stage's boundary: within _NUDGE of the grid's width.
MASS, WORK, MARGIN = 0, 1, 2
_NUDGE = 0.02


@kernel
def work_backwards(layout: Layout, levels: Floats, room: int) -> tuple[bool, Floats]:
    """Find the boundary from the last stage down to stage 1, and return that stage's grid.

    False means that a grid needs more than ``room`` columns.
    """
    stages, link = layout.stages, layout.link
    grid, later, taps = new_grids(layout, room)
    scratch, no_record = np.empty(WIDTH), np.empty((0, 0, 3))
    best = 0.0  # K of a worker who costs nothing
    for s in range(stages.size - 1, 0, -1):
        stage = stages[s]
        best = levels[s] + stage.carry * best * goes_on(layout, s)
        stage.empty = link != 0 and best <= 0 if stage.review else not goes_on(layout, s)
        if stage.review:  # If nothing came after this stage, which bounds it from below
            root = -math.inf if stage.empty else psi_inverse(levels[s] / stage.days, link)
            for j in range(stage.rows):
                layout.boundary[s, j] = root - layout.offsets[s, j]
        if stage.empty:
            continue
        place_columns(layout, s, True)
        if stage.columns > room:
            return False, grid
        grid, later = later, grid
        fill_grid(layout, s, levels[s], taps, later, grid, no_record)
        for j in range(stage.rows * stage.review):
            below, fraction = find_zero(grid[j], stage.columns, scratch)
            layout.boundary[s, j] = layout.centres[s, j] + column_at(stage, below + fraction)
    return True, grid


@part
def is_recorded(stage: Stage, s: int, recorded: Floats) -> bool:
    """Whether stage s has a page of its own, with room for it."""
    return bool(stage.page < recorded.shape[0] and stage.lender == s and not stage.empty)


@kernel
def fill_grid(
    layout: Layout, s: int, level: float, taps: Taps, later: Floats, grid: Floats, recorded: Floats
) -> None:
    """K_s from K_{s+1}, which is in ``later``. ``recorded`` is filled too, if it has rows."""
    _fill_grid(layout, s, level, taps, later, grid, recorded)


@part
def _fill_grid(
    layout: Layout, s: int, level: float, taps: Taps, later: Floats, grid: Floats, recorded: Floats
) -> None:
    """Apart from its kernel, so that no row pays for counting references to the arrays."""
    stage, link, psis = layout.stages[s], layout.link, taps.psis
    _set_points(taps, stage, link)
    set_nodes(taps, stage)
    for j in range(stage.rows):
        row, centre = grid[j], layout.centres[s, j]
        here = psi(centre + layout.offsets[s, j], link)
        for i in range(stage.columns):
            row[i] = level - stage.days * (here * psis[i] if link else here + psis[i])
        if goes_on(layout, s):
            columns = layout.stages[s + 1].columns
            plan(taps, layout, s, layout.rates[s, j], centre, GHOSTS, stage.columns)
            read_lines(taps, stage, later, columns)
            if recorded.size:
                for i in range(GHOSTS, stage.columns):
                    mean, once, twice = gather(taps, i)
                    row[i] += stage.carry * mean
                    recorded[j, i, TILT], recorded[j, i, BEND] = once, 0.5 * (twice - mean)
            else:
                for i in range(GHOSTS, stage.columns):
                    row[i] += stage.carry * gather(taps, i)[0]
        for i in range(GHOSTS):
            row[i] = row[GHOSTS] + psis[i] * (row[GHOSTS + 1] - row[GHOSTS])
        if recorded.size:
            for i in range(stage.columns):
                recorded[j, i, GAIN] = row[i]


@kernel
def follow_backwards(layout: Layout, levels: Floats, recorded: Floats) -> None:
    """Record the value function, for as many stages as fit, under a boundary that is laid out."""
    grid, later, taps = new_grids(layout, recorded.shape[2])
    for s in range(layout.stages.size - 1, 0, -1):
        if not layout.stages[s].empty:
            grid, later = later, grid
            stage = layout.stages[s]
            page = recorded[stage.page] if is_recorded(stage, s, recorded) else np.empty((0, 0, 3))
            fill_grid(layout, s, levels[s], taps, later, grid, page)
    mean, once, twice = first_move(layout, grid, 0.0)
    recorded[0, 0, 0, TILT], recorded[0, 0, 0, BEND] = once, 0.5 * (twice - mean)


@kernel
def first_move(layout: Layout, grid: Floats, a: float) -> tuple[float, float, float]:
    """E[W_1], E[W_1·z] and E[W_1·z²] from (a, 0), given the grid of stage 1."""
    if not goes_on(layout, 0):
        return 0.0, 0.0, 0.0
    stage, columns = layout.stages[0], layout.stages[1].columns
    taps = new_taps(stage.nodes, columns)
    set_nodes(taps, stage)
    plan(taps, layout, 0, 0.0, a, 0, 1)
    read_lines(taps, stage, grid, columns)
    return gather(taps, 0)


@kernel
def lay_out(layout: Layout) -> None:
    """Place every grid's columns, for a boundary that is given."""
    for s in range(layout.stages.size - 1, 0, -1):
        stage = layout.stages[s]
        fires_all = layout.boundary[s, 0] == -math.inf
        stage.empty = fires_all if stage.review else not goes_on(layout, s)
        if not stage.empty:
            place_columns(layout, s, False)


@kernel
def work_forwards(layout: Layout, margins: bool) -> Floats:
    """For each stage and row, the MASS of hires whom firing has left, and their WORK.

    The MARGIN is left at 0 unless asked for, since it takes each move a second time.
    """
    grid, later, taps = new_grids(layout, max(layout.stages["columns"].max(), WIDTH))
    sums = np.zeros((3, *layout.rates.shape))
    grid[0, GHOSTS] = 1.0
    for s in range(layout.stages.size):
        twice = margins and goes_on(layout, s) and layout.stages[s + 1].review != 0
        for stricter in range(twice, -1, -1):
            later[:] = 0.0
            nudge = _NUDGE * layout.stages[s].width * stricter
            _move_on(layout, s, nudge, taps, grid, later, sums)
            for j in range(later.shape[0] * twice):
                for i in range(later.shape[1]):
                    sums[MARGIN, s + 1, j] += later[j, i] * (1 - 2 * stricter)
        if not goes_on(layout, s):
            break
        grid, later = later, grid
    return sums


@part
def _move_on(
    layout: Layout, s: int, nudge: float, taps: Taps, grid: Floats, later: Floats, sums: Floats
) -> None:
    """Sum the masses of stage s, and carry those who are kept, were their a higher by ``nudge``."""
    stage, link, points, psis = layout.stages[s], layout.link, taps.points, taps.psis
    columns = stage.columns if s else GHOSTS + 1
    if s:
        _set_points(taps, stage, link)
    else:
        points[GHOSTS], psis[GHOSTS] = 0.0, psi(0.0, link)
    set_nodes(taps, stage)
    for j in range(stage.rows):
        row, centre = grid[j], layout.centres[s, j]
        for i in range(GHOSTS):
            row[GHOSTS] += (1 - psis[i]) * row[i]
            row[GHOSTS + 1] += psis[i] * row[i]
            row[i] = 0.0
        mass = work = 0.0
        for i in range(GHOSTS, columns):
            mass, work = mass + row[i], work + row[i] * psis[i]
        here = psi(centre + layout.offsets[s, j], link)
        sums[MASS, s, j] = mass
        sums[WORK, s, j] = here * work if link else here * mass + work
        if goes_on(layout, s):
            plan(taps, layout, s, layout.rates[s, j], centre + nudge, GHOSTS, columns)
            scatter(taps, stage, row, GHOSTS, columns, later, layout.stages[s + 1].columns)


@part
def _set_points(taps: Taps, stage: Stage, link: float) -> None:
    """Each column's u and ψ(u).

    A ghost has, in place of ψ, how far it lies in ψ from the lowest computed column to the next.
    """
    points = taps.points
    for i in range(stage.columns):
        points[i] = column_at(stage, i)
    for i in range(GHOSTS, stage.columns):
        taps.psis[i] = psi(points[i], link)
    step = points[GHOSTS + 1] - points[GHOSTS]
    for i in range(GHOSTS):
        gap = points[i] - points[GHOSTS]
        taps.psis[i] = math.expm1(gap) / math.expm1(step) if link else gap / step
