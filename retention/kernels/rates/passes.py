"""The Bellman equation in the plane of ability and rate, backwards and forwards.

K_s(a, b) is the gain from keeping a worker at stage s, against firing him, in units of c:

    K_s(a, b) = level(s) - days(s)·ψ(a + offset(s, b)) + carry(s)·E[W_{s+1}((a, b) + move(s)·z)]
    W_s(a, b) = K_s(a, b) up to the boundary at b, where K_s is zero, and 0 above it

Stage 0 is where the worker stands now. It is a point, and has no sheet.
"""

import math

import numpy as np

from ...arrays import Floats
from ..jit import kernel, part
from ..lanes import WIDTH
from ..lattice import ABOVE, find_zero
from ..link import psi, psi_inverse
from .moves import gather, new_taps, plan, read_lines, scatter, set_nodes
from .sheets import GHOSTS, Layout, column_at, curve_at, squeeze

# A guide holds K_s, and the two Hermite coefficients of W_{s+1} in z.
GAIN, TILT, BEND = 0, 1, 2
# The forward pass gives, for each row, its mass, and the sums of a and of the stage's ψ over it.
MASS, ABILITY, WORK = 0, 1, 2


@kernel
def work_backwards(
    layout: Layout, levels: Floats, optimise: bool, room: int, guide: Floats
) -> tuple[bool, Floats]:
    """Run the recursion from the last stage down to stage 1, and return that stage's sheet.

    It finds the boundary if told to ``optimise``, and otherwise follows one that is laid out.
    ``guide`` is filled for as many stages as it has. False means that a sheet needs more ``room``.
    """
    stages, link = layout.stages, layout.link
    shape = layout.rates.shape[1], room + WIDTH
    sheet, later = np.zeros(shape), np.zeros(shape)
    taps, scratch = new_taps(stages["nodes"].max(), room), np.empty(WIDTH)
    points, psis = np.empty(room), np.empty(room)
    best = 0.0  # K of a worker who costs nothing
    for s in range(stages.size - 1, 0, -1):
        stage, goes_on = stages[s], _goes_on(layout, s)
        if optimise:
            best = levels[s] + stage.carry * best * goes_on
            stage.empty = link and best <= 0 if stage.review else not goes_on
            _start_boundary(layout, s, levels[s])
            _lay_out(layout, s, True)
        if stage.empty:
            continue
        if stage.columns > room:
            return False, sheet
        sheet, later = later, sheet
        for i in range(stage.columns):
            points[i] = column_at(stage, i)
            psis[i] = psi(points[i], link)
        set_nodes(taps, stage)
        for j in range(stage.rows):
            row, centre = sheet[j], layout.centres[s, j]
            here = psi(centre + layout.offsets[s, j], link)
            for i in range(stage.columns):
                row[i] = levels[s] - stage.days * (here * psis[i] if link else here + psis[i])
            if goes_on:
                columns = stages[s + 1].columns
                plan(taps, layout, s, layout.rates[s, j], centre, points[GHOSTS : stage.columns])
                read_lines(taps, stage, later, columns)
                if s < guide.shape[0]:
                    for i in range(GHOSTS, stage.columns):
                        mean, once, twice = gather(taps, i - GHOSTS, columns)
                        row[i] += stage.carry * mean
                        guide[s, j, i, TILT], guide[s, j, i, BEND] = once, 0.5 * (twice - mean)
                else:
                    for i in range(GHOSTS, stage.columns):
                        row[i] += stage.carry * gather(taps, i - GHOSTS, columns)[0]
            for i in range(GHOSTS):
                row[i] = row[GHOSTS] + _lean(points, i, link) * (row[GHOSTS + 1] - row[GHOSTS])
            if optimise and stage.review:
                below, fraction = find_zero(row, stage.columns, scratch)
                layout.boundary[s, j] = centre + column_at(stage, below + fraction)
            if s < guide.shape[0]:
                for i in range(stage.columns):
                    guide[s, j, i, GAIN] = row[i]
    return True, sheet


@kernel
def first_move(layout: Layout, sheet: Floats, a: float) -> tuple[float, float, float]:
    """E[W_1], E[W_1·z] and E[W_1·z²] from (a, 0), given the sheet of stage 1."""
    if not _goes_on(layout, 0):
        return 0.0, 0.0, 0.0
    stage, columns = layout.stages[0], layout.stages[1].columns
    taps = new_taps(stage.nodes, columns)
    set_nodes(taps, stage)
    plan(taps, layout, 0, 0.0, a, np.zeros(1))
    read_lines(taps, stage, sheet, columns)
    return gather(taps, 0, columns)


@kernel
def lay_out(layout: Layout) -> None:
    """Place every sheet's columns, for a boundary that is given."""
    for s in range(layout.stages.size - 1, 0, -1):
        stage = layout.stages[s]
        fires_all = layout.boundary[s, 0] == -math.inf
        stage.empty = fires_all if stage.review else not _goes_on(layout, s)
        _lay_out(layout, s, False)


@kernel
def work_forwards(layout: Layout) -> Floats:
    """For each stage and row, the MASS of hires whom firing has left, their ABILITY and WORK."""
    stages, link, room = layout.stages, layout.link, max(layout.stages["columns"].max(), WIDTH)
    shape = layout.rates.shape[1], room + WIDTH
    sheet, later = np.zeros(shape), np.zeros(shape)
    taps, points, psis = new_taps(stages["nodes"].max(), room), np.zeros(room), np.empty(room)
    sums = np.zeros((3, stages.size, shape[0]))
    sheet[0, GHOSTS] = 1.0
    for s, stage in enumerate(stages):
        goes_on = _goes_on(layout, s)
        rows, columns = (stage.rows, stage.columns) if s else (1, GHOSTS + 1)
        for i in range(columns):
            points[i] = column_at(stage, i) if s else 0.0
            psis[i] = psi(points[i], link)
        set_nodes(taps, stage)
        later[:] = 0.0
        for j in range(rows):
            row, centre = sheet[j], layout.centres[s, j]
            for i in range(GHOSTS if s else 0):
                lean = _lean(points, i, link)
                row[GHOSTS] += (1 - lean) * row[i]
                row[GHOSTS + 1] += lean * row[i]
            mass = moment = work = 0.0
            for i in range(GHOSTS, columns):
                mass, moment, work = mass + row[i], moment + row[i] * points[i], work + row[i] * psis[i]
            here = psi(centre + layout.offsets[s, j], link)
            sums[MASS, s, j], sums[ABILITY, s, j] = mass, moment + mass * centre
            sums[WORK, s, j] = here * work if link else here * mass + work
            if goes_on:
                plan(taps, layout, s, layout.rates[s, j], centre, points[GHOSTS:columns])
                scatter(taps, stage, row[GHOSTS:columns], later, stages[s + 1].columns)
        if not goes_on:
            break
        sheet, later = later, sheet
    return sums


@part
def _goes_on(layout: Layout, s: int) -> bool:
    """Whether anybody is kept at the next stage."""
    return s + 1 < layout.stages.size and not layout.stages[s + 1].empty


@part
def _lean(points: Floats, i: int, link: float) -> float:
    """How far a ghost lies, in ψ, from the lowest computed column toward the next."""
    gap, step = points[i] - points[GHOSTS], points[GHOSTS + 1] - points[GHOSTS]
    return math.expm1(gap) / math.expm1(step) if link else float(gap / step)


@part
def _start_boundary(layout: Layout, s: int, level: float) -> None:
    """The boundary if nothing came after this stage, which bounds the true one from below."""
    stage = layout.stages[s]
    if stage.review:
        root = -math.inf if stage.empty else psi_inverse(level / stage.days, layout.link)
        for j in range(stage.rows):
            layout.boundary[s, j] = root - layout.offsets[s, j]


@kernel
def _lay_out(layout: Layout, s: int, rising: bool) -> None:
    """Centre a sheet on the next boundary, and give it columns that cover its own.

    If that is still ``rising`` from a lower bound, it can end anywhere within reach of the next.
    """
    stage, goes_on = layout.stages[s], _goes_on(layout, s)
    if stage.empty:
        return
    centres, edges = layout.centres[s], layout.boundary[s]
    low, high = 0.0, stage.reach if rising or not stage.review else 0.0
    for j in range(stage.rows):
        if goes_on:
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
