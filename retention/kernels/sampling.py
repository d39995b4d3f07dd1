"""Simulated hires: the paper's Table 1, and paths of the posterior mean with their noise hedged."""

import math

import numpy as np

from ..arrays import Floats, Ints, Records
from .backward import GUIDE_HEADER, Terms
from .jit import kernel, part
from .link import normal_pdf, psi
from .plans import Prices, day_level, stay_line


@kernel
def table_one(
    random: np.random.Generator,
    hires: int,
    days: Records,
    thresholds: Floats,
    belief: tuple[float, float, float, float],
    prices: Prices,
    leavers: Floats,
) -> tuple[Floats, Floats]:
    """Each hire's discounted cost C and his 1 - θ^T, with ability, noise and quitting all drawn.

    ``belief`` is μ0, σ0², σ² and c. ``leavers`` counts, by tenure, those fired and those who quit.
    A hire who outlasts the table leaves a remainder that no longer carries weight.
    """
    prior_mean, prior_variance, noise_variance, unit_cost = belief
    prior_deviation, noise = math.sqrt(prior_variance), math.sqrt(noise_variance)
    prior_days = noise_variance / prior_variance if prior_variance else math.inf
    costs, spans = np.empty(hires), np.empty(hires)
    for i in range(hires):
        ability = prior_mean + prior_deviation * random.standard_normal()
        patience = random.random()  # He quits once survival falls to this.
        cost, discount, surprise = prices.hiring, 1.0, 0.0
        for n in range(1, days.size):
            observed = ability + noise * random.standard_normal()
            cost += discount * unit_cost * psi(observed + days[n - 1].learning, prices.rate)
            discount *= prices.discount
            surprise += observed - prior_mean
            if days[n].survival <= patience:
                cost += discount * prices.quitting
                leavers[1, n] += 1
                break
            # The posterior mean is μ0 + surprise/(prior_days + n).
            if n <= thresholds.size and surprise > (thresholds[n - 1] - prior_mean) * (
                prior_days + n
            ):
                cost += discount * prices.firing
                leavers[0, n] += 1
                break
        costs[i], spans[i] = cost, 1 - discount
    return costs, spans


@kernel
def stratified_steps(random: np.random.Generator, hires: int, strata: int) -> tuple[Floats, Floats]:
    """Standard normal steps and their likelihood ratios. Hire i falls in stratum i mod ``strata``.

    They are drawn from a logistic curve. Its heavier tails give the outer strata small weights, so
    that no single stratum decides the standard error.
    """
    steps, ratios = np.empty(hires), np.empty(hires)
    stratum = 0
    for i in range(hires):
        u = min(max((stratum + random.random()) / strata, 1e-12), 1 - 1e-12)
        stratum = stratum + 1 if stratum + 1 < strata else 0
        steps[i] = 0.7 * math.log(u / (1 - u))
        ratios[i] = 0.7 * normal_pdf(steps[i]) / (u * (1 - u))
    return steps, ratios


@kernel
def hedged_gains(
    random: np.random.Generator,
    first_steps: Floats,
    ratios: Floats,
    days: Records,
    thresholds: Floats,
    guide: Floats,
    lines: Floats,
    start: float,
    terms: Terms,
    fates: Floats,
) -> Floats:
    """For each hire, an unbiased estimate of what days 2, 3, ... add to K_0(start).

    Only the posterior mean x is drawn, and quitting enters as a weight. A path earns
    level(n) - ψ(x) each day until he is fired, and the exact line after the last threshold.

    The guide, a guess at K_n, enters only in two terms whose mean is zero whatever it says. So a
    wrong guide adds noise, and never bias. The *hedge* takes back what each step is expected to
    change: Hermite polynomials of the step, times K_n's derivatives. And when paths are thinned,
    the weight that each loses or gains is credited at K_n.

    Days past the guide's end use its row 0, which is empty. ``fates`` gains, by tenure, the
    weight of the paths that were there and of those fired.
    """
    hires, last, rate = first_steps.size, thresholds.size - 1, terms.rate
    xs = start + days[0].step * first_steps
    gains, weights = np.zeros(hires), ratios.copy()
    owners, draws = np.arange(hires), np.empty(hires)
    count, thin_at = hires, 2
    for n in range(1, last + 1):
        day, row, line = days[n], guide[n if n < guide.shape[0] else 0], (lines[n, 0], lines[n, 1])
        count = _fire(xs, weights, owners, count, thresholds[n], fates[n])
        if n == last or count == 0:
            level, slope = stay_line(days, last, terms.level, terms.tilt)
            for i in range(count):
                gain = level - slope * psi(xs[i] + day.offset, rate)
                gains[owners[i]] += weights[i] * day.weight * gain
            break
        if n == thin_at:
            thin_at *= 2
            wanted = max(max(1.25 * hires / n, 24.0) * math.sqrt(day.survival), 6.0)
            if count > wanted:
                _set_chances(draws, xs, weights, count, wanted, row)
                kept = 0
                for i in range(count):
                    value = _guess(row, xs[i], psi(xs[i] + day.offset, rate), line, rate)[0]
                    weight = weights[i] / draws[i] * (random.random() < draws[i])
                    gains[owners[i]] += (weights[i] - weight) * day.weight * value
                    xs[kept], weights[kept], owners[kept] = xs[i], weight, owners[i]
                    kept += weight > 0
                count = kept

        for i in range(count):
            draws[i] = random.standard_normal()
        level = day_level(days, n, terms.level, terms.tilt)
        for i in range(count):
            cost, z = psi(xs[i] + day.offset, rate), draws[i]
            _, slope, bend = _guess(row, xs[i], cost, line, rate)
            # The step changes only the later days' part of K_n.
            slope, bend = slope + (cost if rate else 1.0), bend + rate * cost
            hedge = day.step * (slope * z + 0.5 * day.step * bend * (z * z - 1))
            gains[owners[i]] += weights[i] * day.weight * (level - cost - hedge)
            xs[i] += day.step * z
    return gains


@part
def _fire(
    xs: Floats, weights: Floats, owners: Ints, count: int, threshold: float, fate: Floats
) -> int:
    """Drop the paths above the threshold, without a branch that the processor must guess."""
    kept, present, fired = 0, 0.0, 0.0
    for i in range(count):
        stays = xs[i] <= threshold
        present += weights[i]
        fired += weights[i] * (not stays)
        xs[kept], weights[kept], owners[kept] = xs[i], weights[i], owners[i]
        kept += stays
    fate[0] += present
    fate[1] += fired
    return kept


@part
def _guess(
    row: Floats, x: float, cost: float, line: tuple[float, float], rate: float
) -> tuple[float, float, float]:
    """K_n(x) and its first two derivatives: a parabola through the guide, or the line below it."""
    density = 1 / row[1]
    position = (x - row[0]) * density
    if row[2] < 3 or position < 0:
        return line[0] - line[1] * cost, -line[1] * (cost if rate else 1.0), -line[1] * rate * cost
    nearest = min(max(int(position + 0.5), 1), int(row[2]) - 2)
    i = GUIDE_HEADER + nearest
    a, slope = position - nearest, 0.5 * (row[i + 1] - row[i - 1])
    bend = row[i + 1] - 2 * row[i] + row[i - 1]
    return row[i] + a * (slope + 0.5 * a * bend), (slope + a * bend) * density, bend * density**2


@part
def _set_chances(
    chances: Floats, xs: Floats, weights: Floats, count: int, wanted: float, row: Floats
) -> None:
    """Chances in a Russian roulette that leaves about ``wanted`` paths, most near the boundary."""
    width, whole = max(row[1] * row[2], 1e-300), 0.0
    for i in range(count):
        depth = min(max(row[0] + width - xs[i], 0.0) / width, 1.0) if row[2] else 0.0
        chances[i] = weights[i] / (1 + 8 * depth * depth)
        whole += chances[i]
    for i in range(count):
        chances[i] = min(chances[i] * wanted / whole, 1.0)
