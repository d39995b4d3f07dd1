"""Simulated hires with rates of their own: Table 1, and beliefs with control variates."""

import math

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.frames import Prices
from ...kernels.jit import kernel, part
from ...kernels.link import psi
from .grid import (
    GHOSTS,
    Layout,
    Stage,
    column_position,
    curve_on,
    read_curve,
    row_position,
    stencil,
)
from .passes import BEND, GAIN, TILT, is_recorded


@kernel
def sample_careers(
    random: np.random.Generator,
    hires: int,
    prior: tuple[float, float, float],
    design_effect: float,
    prices: Prices,
    days: Floats,
    reviews: Ints,
    curves: tuple[Records, Floats, Floats],
    leavers: Floats,
) -> tuple[Floats, Floats]:
    """Each hire's discounted cost C and 1 - θ^(T+v), with ability, rate, noise and quit drawn.

    Row n of ``days`` has f, μ0 + h, the survival and the firing cost of day n + 1, and ``reviews``
    the stage of its boundary, or -1. The filter is its own, and shares nothing with the solver.
    """
    gains, (aa, ab, bb) = np.empty((reviews.size, 2)), prior
    for n in range(reviews.size):
        pull_a, pull_b = aa + ab * days[n, 0], ab + bb * days[n, 0]
        variance = pull_a + pull_b * days[n, 0] + design_effect * prices.noise_variance
        gains[n, 0], gains[n, 1] = pull_a / variance, pull_b / variance
        aa, ab, bb = aa - pull_a * gains[n, 0], ab - pull_a * gains[n, 1], bb - pull_b * gains[n, 1]
    aa, ab, bb = prior
    lean, noise = ab / bb, math.sqrt(prices.noise_variance)
    belief_noise = math.sqrt(design_effect * prices.noise_variance)
    rest = math.sqrt(max(aa - lean * ab, 0.0))
    stages, rates, values = curves
    costs, spans = np.empty(hires), np.empty(hires)
    for i in range(hires):
        rate = math.sqrt(bb) * random.standard_normal()
        ability = lean * rate + rest * random.standard_normal()
        patience = random.random()  # The hire quits once survival falls to this.
        cost, discount, a, b = prices.hiring, 1.0, 0.0, 0.0
        for n in range(reviews.size):
            z = random.standard_normal()
            observed = ability + rate * days[n, 0] + noise * z
            cost += discount * prices.unit_cost * psi(observed + days[n, 1], prices.rate)
            discount *= prices.discount
            surprise = ability + rate * days[n, 0] + belief_noise * z - a - b * days[n, 0]
            a, b = a + gains[n, 0] * surprise, b + gains[n, 1] * surprise
            if days[n, 2] <= patience:
                cost += discount * prices.quitting
                leavers[1, n + 1] += 1
                break
            r = reviews[n]
            if r >= 0 and a > curve_on(stages, rates, values, r, n + 1.0, b):
                cost += discount * days[n, 3]
                leavers[0, n + 1] += 1
                break
        costs[i], spans[i] = cost + discount * prices.cover, 1 - discount * prices.delay
    return costs, spans


@kernel
def sample_gains(
    random: np.random.Generator,
    hires: int,
    layout: Layout,
    levels: Floats,
    recorded: Floats,
    alive: Floats,
) -> Floats:
    """For each hire, an unbiased estimate of K_0.

    Only the belief is drawn, and quitting enters as a weight. The recorded value function enters
    only in two control variates, as with a common rate: one for each move, and one for the weight
    that a path loses or gains in the roulette. So a wrong one adds noise, and never bias.
    ``alive`` gains, by stage, the paths that came and those that were kept.
    """
    gains, owners, beliefs = np.zeros(hires), np.arange(hires), np.zeros((hires, 2))
    count, weight, share, thin_at = hires, 1.0, 1.0, 4
    for s, stage in enumerate(layout.stages):
        rates = layout.rates[s]
        lender = layout.stages[stage.lender]
        known = s > 0 and is_recorded(lender, stage.lender, recorded)
        chance = 1.0
        if known and stage.review and stage.day >= thin_at:
            wanted = max(max(2 * hires / stage.day, 52.0) * math.sqrt(weight), 16.0)
            thin_at, chance = stage.day + (stage.day + 1) // 2, min(wanted / count, 1.0)
        came, kept, count = count, 0, 0
        if stage.review and stage.empty:
            alive[s, 0] += came * share
            break
        for i in range(came):
            a, b, owner = beliefs[i, 0], beliefs[i, 1], owners[i]
            offset, gain = layout.offsets[0, 0], 0.0
            tilt, bend = recorded[0, 0, 0, TILT] * (s == 0), recorded[0, 0, 0, BEND] * (s == 0)
            if s:
                row = row_position(stage, b)
                first, weights = stencil(row, stage.rows)
                if stage.review and a > read_curve(layout.boundary[s], rates, first, weights, b):
                    continue
                offset = read_curve(layout.offsets[s], rates, first, weights, b)
                if known and not stage.empty:
                    u = a - read_curve(layout.centres[s], rates, first, weights, b)
                    if stage.lender != s:
                        row = row_position(lender, b)
                    gain, tilt, bend = _guess(lender, recorded[stage.page], row, u)
            kept += 1
            if chance < 1:
                stays = random.random() < chance
                gains[owner] += weight * share * gain * (1 - stays / chance)
                if not stays:
                    continue
            z = random.standard_normal()
            control = stage.carry * (tilt * z + bend * (z * z - 1))
            today = levels[s] - stage.days * psi(a + offset, layout.link)
            gains[owner] += weight * share / chance * (today - control)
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
    """The three recorded values, by straight lines between its four nearest points."""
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
