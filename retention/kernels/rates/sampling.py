"""Simulated hires with rates of their own: Table 1, and hedged paths of the belief."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Records
from ..jit import kernel, part
from ..link import psi
from .passes import BEND, GAIN, TILT
from .sheets import (
    GHOSTS,
    Layout,
    Stage,
    column_position,
    curve_at,
    read_curve,
    row_position,
    stencil,
)


class Hire(NamedTuple):
    """What Table 1 draws from and pays. Costs are in money."""

    aa: float
    ab: float
    bb: float
    noise_variance: float
    link: float
    discount: float
    unit_cost: float
    hiring: float
    quitting: float
    cover: float
    delay: float


@kernel
def table_one(
    random: np.random.Generator,
    hires: int,
    hire: Hire,
    days: Floats,
    reviews: Ints,
    curves: tuple[Records, Floats, Floats],
    leavers: Floats,
) -> tuple[Floats, Floats]:
    """Each hire's discounted cost C and his 1 - θ^(T+v), with ability, rate, noise and quit drawn.

    Row n of ``days`` has f, μ0 + h, the survival and the firing cost of day n + 1, and ``reviews``
    the number of its boundary, or -1. The filter is its own, and shares nothing with the solver.
    """
    gains, aa, ab, bb = np.empty((reviews.size, 2)), hire.aa, hire.ab, hire.bb
    for n in range(reviews.size):
        pull_a, pull_b = aa + ab * days[n, 0], ab + bb * days[n, 0]
        variance = pull_a + pull_b * days[n, 0] + hire.noise_variance
        gains[n, 0], gains[n, 1] = pull_a / variance, pull_b / variance
        aa, ab, bb = aa - pull_a * gains[n, 0], ab - pull_a * gains[n, 1], bb - pull_b * gains[n, 1]
    lean, noise = hire.ab / hire.bb, math.sqrt(hire.noise_variance)
    rest = math.sqrt(max(hire.aa - lean * hire.ab, 0.0))
    stages, rates, values = curves
    costs, spans = np.empty(hires), np.empty(hires)
    for i in range(hires):
        rate = math.sqrt(hire.bb) * random.standard_normal()
        ability = lean * rate + rest * random.standard_normal()
        patience = random.random()  # He quits once survival falls to this.
        cost, discount, a, b = hire.hiring, 1.0, 0.0, 0.0
        for n in range(reviews.size):
            observed = ability + rate * days[n, 0] + noise * random.standard_normal()
            cost += discount * hire.unit_cost * psi(observed + days[n, 1], hire.link)
            discount *= hire.discount
            surprise = observed - a - b * days[n, 0]
            a, b = a + gains[n, 0] * surprise, b + gains[n, 1] * surprise
            if days[n, 2] <= patience:
                cost += discount * hire.quitting
                leavers[1, n + 1] += 1
                break
            r = reviews[n]
            if r >= 0 and a > curve_at(stages[r], rates[r], values[r], b):
                cost += discount * days[n, 3]
                leavers[0, n + 1] += 1
                break
        costs[i], spans[i] = cost + discount * hire.cover, 1 - discount * hire.delay
    return costs, spans


@kernel
def hedged_gains(
    random: np.random.Generator,
    hires: int,
    layout: Layout,
    levels: Floats,
    guide: Floats,
    alive: Floats,
) -> Floats:
    """For each hire, an unbiased estimate of K_0.

    Only the belief is drawn, and quitting enters as a weight. The guide enters only in two terms
    whose mean is zero whatever it says, as in the first solver: the hedge of each move, and the
    credit for the weight that a path loses or gains when paths are thinned. So a wrong guide adds
    noise, and never bias. ``alive`` gains, by stage, the paths that came and those that were kept.
    """
    gains, owners, beliefs = np.zeros(hires), np.arange(hires), np.zeros((hires, 2))
    count, weight, share, thin_at = hires, 1.0, 1.0, 4
    for s, stage in enumerate(layout.stages):
        rates, guided = layout.rates[s], 0 < s < guide.shape[0]
        chance = 1.0
        if guided and stage.review and stage.day >= thin_at:
            wanted = max(max(2 * hires / stage.day, 48.0) * math.sqrt(weight), 16.0)
            thin_at, chance = stage.day + (stage.day + 1) // 2, min(wanted / count, 1.0)
        came, kept, count = count, 0, 0
        if stage.review and stage.empty:
            alive[s, 0] += came * share
            break
        for i in range(came):
            a, b, owner = beliefs[i, 0], beliefs[i, 1], owners[i]
            offset, gain = layout.offsets[0, 0], 0.0
            tilt, bend = guide[0, 0, 0, TILT] * (s == 0), guide[0, 0, 0, BEND] * (s == 0)
            if s:
                row = row_position(stage, b)
                first, weights = stencil(row, stage.rows)
                if stage.review and a > read_curve(layout.boundary[s], rates, first, weights, b):
                    continue
                offset = read_curve(layout.offsets[s], rates, first, weights, b)
                if guided and not stage.empty:
                    u = a - read_curve(layout.centres[s], rates, first, weights, b)
                    gain, tilt, bend = _guess(stage, guide[s], row, u)
            kept += 1
            if chance < 1:
                stays = random.random() < chance
                gains[owner] += weight * share * gain * (1 - stays / chance)
                if not stays:
                    continue
            z = random.standard_normal()
            hedge = stage.carry * (tilt * z + bend * (z * z - 1))
            today = levels[s] - stage.days * psi(a + offset, layout.link)
            gains[owner] += weight * share / chance * (today - hedge)
            beliefs[count, 0], beliefs[count, 1] = a + stage.move_a * z, b + stage.move_b * z
            owners[count] = owner
            count += 1
        alive[s, 0] += came * share
        alive[s, 1] += kept * share
        weight, share = weight * stage.carry * (weight > 1e-200), share / chance
        if not count:
            break
    return gains


@part
def _guess(stage: Stage, page: Floats, row: float, u: float) -> tuple[float, float, float]:
    """A guide's three values, by straight lines between its four nearest points."""
    row = min(max(row, 0.0), stage.rows - 1.001)
    column = min(max(column_position(stage, u), GHOSTS), stage.columns - 1.001)
    j, i = int(row), int(column)
    up, on = row - j, column - i
    gain = tilt = bend = 0.0
    for dj in range(2):
        for di in range(2):
            weight = (up if dj else 1 - up) * (on if di else 1 - on)
            gain += weight * page[j + dj, i + di, GAIN]
            tilt += weight * page[j + dj, i + di, TILT]
            bend += weight * page[j + dj, i + di, BEND]
    return gain, tilt, bend
