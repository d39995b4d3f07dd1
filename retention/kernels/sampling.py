"""Simulated paths of the posterior mean, eight at a time, with control variates."""

import math

import numpy as np

from ..arrays import Floats, Ints, Records
from .forward import THRESHOLD, cumulative_fates, lay_out_stages
from .frames import (
    Frame,
    Prices,
    break_even_gain,
    cycle_share,
    frame_at,
    restart_cost,
    stay_line,
)
from .jit import kernel, part, stage
from .link import psi, psi_of_lanes
from .simd import (
    WIDTH,
    choose,
    floor,
    load,
    maximum,
    minimum,
    splat,
    store,
    total,
    uniforms,
)
from .simd_math import counting, exp, fill_normals, log
from .strides import Strides, gains_of, totals_by_day
from .value_function import read, stage_at, value_row

# Rows of the running sums by stratum, which are taken about its first value so as not to cancel
_COUNT, _CENTRE, _SUM, _SQUARES = range(4)
_POOL = 32 * WIDTH  # Normal numbers drawn at a time


@kernel
def sample_cost(
    key: int,
    hires: int,
    days: Records,
    prices: Prices,
    paths: Floats,
    strides: Strides,
    recorded: Floats,
    sparse: bool,
    lines: Floats,
    known_at: Floats,
    mean: float,
    guess: float,
    sums: Floats,
    fates: Floats,
) -> tuple[float, float, Floats]:
    """Add a batch of hires to the sums. Returns the cost so far, its standard error and the fates.

    At a policy's true cost, K_0 is just the gain at which a hire breaks even. So by how much it
    falls short at a ``guess`` says how far off that guess is.
    """
    frame = frame_at(prices, restart_cost(prices, guess))
    start, wanted = mean + frame.shift, break_even_gain(prices, guess) / frame.unit
    first = int(prices.probation) + 2
    tenures, stages, bounds = lay_out_stages(days, paths, strides, prices.rate, first)
    gains = gains_of(stages, bounds.shape[1], frame, tenures.size > 0)
    course = stages, tenures, bounds[THRESHOLD], gains
    known = recorded, sparse, lines, known_at, days
    _sample_shortfalls(key, hires, course, known, start, wanted, frame, sums, fates)
    shortfall, shortfall_error, count = _stratified_mean(sums)
    alive = _shares_left(bounds[THRESHOLD], fates)
    if tenures.size:
        alive = totals_by_day(alive, tenures, strides, paths.shape[1])
    worked = _days_worked(alive, days)

    # The shortfall is a hire's. Over their discounted span, it is the position's.
    span = cycle_share(prices, worked)
    correction = frame.unit * shortfall / span
    span_error = math.sqrt(max(days[0].tail_days / worked - 1, 0.0) / count)
    error = math.hypot(frame.unit * shortfall_error / span, correction * span_error)
    rounding = 1e-10 * abs(guess) + prices.rounding / span
    return guess + correction, math.hypot(error, rounding), cumulative_fates(days, alive)


@stage
def _sample_shortfalls(
    key: int,
    hires: int,
    course: tuple[Records, Floats, Floats, Floats],
    known: tuple[Floats, bool, Floats, Floats, Records],
    start: float,
    wanted_gain: float,
    frame: Frame,
    sums: Floats,
    fates: Floats,
) -> None:
    """Add to ``sums``, for each hire, an unbiased estimate of ``wanted_gain`` - K_0(start).

    Only the posterior mean x is drawn, and quitting enters as a weight. A path earns
    level(n) - ψ(x) each day until it is stopped, and the exact line after the last threshold.

    The value function K_n, as a backward pass recorded it, enters only in two control variates,
    whose mean is zero whatever it says. So a wrong one adds noise, and never bias. The first takes
    back what each step is expected to change: Hermite polynomials of the step, times K_n's
    derivatives. The second credits at K_n the weight that a path loses or gains in the roulette.

    The ``course`` is of days or of stages. ``fates`` gains, for each, the weight of the paths that
    were there and of those let go.
    """
    days, tenures, thresholds, gains = course
    recorded, sparse, lines, known_at, every_day = known
    last, rate, room = thresholds.size - 1, frame.rate, hires + WIDTH
    xs, weights, earned, spare = np.empty(room), np.empty(room), np.empty(room), np.empty(room)
    owners, shortfalls, pool = np.arange(hires), np.empty(hires), np.empty(_POOL)
    drawn, used = _first_steps(xs, weights, hires, sums.shape[1], key), _POOL
    later = wanted_gain - (frame.level - psi(start + days[0].offset, rate))
    for i in range(0, hires, WIDTH):
        store(xs, i, start + days[0].step * load(xs, i))
        store(earned, i, -later * load(weights, i))
    store(weights, hires, splat(0.0))

    count, thin_at, idle, j = hires, 2, 0.0, 0
    # A stride's control variate leaves more noise, so more paths go on.
    plenty, fewest = (1.36, 56.0) if tenures.size else (1.25, 24.0)
    for n in range(1, last + 1):
        day, tenure = days[n], int(tenures[n]) if tenures.size else n
        if known_at.size:  # The backward pass took strides, and other ones than these.
            j, line = stage_at(tenure, known_at, j), stay_line(every_day, tenure, frame)
        else:
            j, line = tenure, (lines[tenure, 0], lines[tenure, 1])
        at = value_row(j, sparse)
        row = recorded[at if at < recorded.shape[0] else 0]
        present, fired = _fire(xs, weights, count, start + thresholds[n])
        fates[n, 0] += present
        fates[n, 1] += fired
        if fired == present:
            break
        if n == last:
            level, steepness = stay_line(days, last, frame)
            for i in range(0, count, WIDTH):
                gain = level - steepness * psi_of_lanes(load(xs, i) + day.offset, rate)
                store(earned, i, load(earned, i) + load(weights, i) * day.weight * gain)
            break
        idle += fired / present
        if idle > 0.2 or tenure >= thin_at:
            count, idle = _pack(xs, weights, earned, owners, count, shortfalls), 0.0
        if tenure >= thin_at:
            thin_at *= 2
            wanted = max(max(plenty * hires / tenure, fewest) * math.sqrt(day.survival), 6.0)
            if count > wanted:
                scale = wanted / _set_claims(spare, xs, weights, count, row)
                for i in range(0, count, WIDTH):  # Russian roulette
                    x, before = load(xs, i), load(weights, i)
                    chance = minimum(load(spare, i) * scale + 1e-300, splat(1.0))
                    after = choose(chance, uniforms(key, drawn + i), splat(0.0), before / chance)
                    value = read(row, x, psi_of_lanes(x + day.offset, rate), line, rate)[0]
                    store(earned, i, load(earned, i) + (before - after) * day.weight * value)
                    store(weights, i, after)
                drawn += count + WIDTH
                count = _pack(xs, weights, earned, owners, count, shortfalls)

        level, length = gains[n, 0], gains[n, 1]
        for i in range(0, count, WIDTH):
            if used == _POOL:
                drawn, used = fill_normals(pool, key, drawn), 0
            x, z = load(xs, i), load(pool, used)
            used += WIDTH
            cost = psi_of_lanes(x + day.offset, rate)
            _, slope, bend = read(row, x, cost, line, rate)
            # The step changes only the later days' part of K_n.
            slope, bend = slope + length * (rate * cost + (1 - rate)), bend + length * rate * cost
            control = day.step * (slope * z + 0.5 * day.step * bend * (z * z - 1.0))
            gain = load(weights, i) * day.weight * (level - length * cost - control)
            store(earned, i, load(earned, i) + gain)
            store(xs, i, x + day.step * z)
    _pack(xs, weights, earned, owners, count, shortfalls)
    _add_up(sums, shortfalls)


@part
def _first_steps(steps: Floats, ratios: Floats, hires: int, strata: int, key: int) -> int:
    """Standard normal steps and their likelihood ratios. Hire i falls in stratum i mod ``strata``.

    They are drawn from a logistic curve. Its heavier tails give the outer strata small weights, so
    that no single stratum decides the standard error. Returns the count of draws.
    """
    for i in range(0, hires, WIDTH):
        stratum = counting(i) - strata * floor(counting(i + 0.5) * (1 / strata))
        u = (stratum + uniforms(key, i)) * (1 / strata)
        u = minimum(maximum(u, splat(1e-12)), splat(1 - 1e-12))
        step = 0.7 * log(u / (1.0 - u))
        store(steps, i, step)
        store(ratios, i, 0.7 / math.sqrt(2 * math.pi) * exp(-0.5 * step * step) / (u * (1.0 - u)))
    return hires + WIDTH


@part
def _fire(xs: Floats, weights: Floats, count: int, threshold: float) -> tuple[float, float]:
    """Take the weight off the paths above the threshold. Returns what was there, and what went."""
    present = fired = splat(0.0)
    for i in range(0, count, WIDTH):
        x, weight = load(xs, i), load(weights, i)
        kept = choose(x, splat(threshold), weight, splat(0.0))
        present, fired = present + weight, fired + (weight - kept)
        store(weights, i, kept)
    return total(present), total(fired)


@part
def _pack(
    xs: Floats, weights: Floats, earned: Floats, owners: Ints, count: int, shortfalls: Floats
) -> int:
    """Settle each path's account and drop those without weight, with no branch to guess."""
    kept = 0
    for i in range(count):
        weight = weights[i]
        shortfalls[owners[i]] = -earned[i]
        xs[kept], weights[kept], earned[kept], owners[kept] = xs[i], weight, earned[i], owners[i]
        kept += weight > 0
    store(weights, kept, splat(0.0))  # The last lanes overshoot.
    store(xs, kept, splat(xs[0]))
    return kept


@part
def _set_claims(claims: Floats, xs: Floats, weights: Floats, count: int, row: Floats) -> float:
    """Each path's claim to be followed, which is greatest near the boundary. Returns their sum."""
    width, whole = max(row[1] * row[2], 1e-300), splat(0.0)
    for i in range(0, count, WIDTH):
        depth = maximum(row[0] + width - load(xs, i), splat(0.0)) * (1 / width if row[2] else 0.0)
        depth = minimum(depth, splat(1.0))
        store(claims, i, load(weights, i) / (1.0 + 8.0 * depth * depth))
        whole += load(claims, i)
    return total(whole)


@part
def _add_up(sums: Floats, values: Floats) -> None:
    strata = sums.shape[1]
    for first in range(0, values.size, strata):
        for j in range(min(strata, values.size - first)):
            if not sums[_COUNT, j]:
                sums[_CENTRE, j] = values[first + j]
            gap = values[first + j] - sums[_CENTRE, j]
            sums[_COUNT, j] += 1
            sums[_SUM, j] += gap
            sums[_SQUARES, j] += gap * gap


@part
def _stratified_mean(sums: Floats) -> tuple[float, float, float]:
    """The mean, its standard error, and the count of values."""
    mean = variance = whole = 0.0
    strata = sums.shape[1]
    for j in range(strata):
        count, first = sums[_COUNT, j], sums[_SUM, j]
        mean += sums[_CENTRE, j] + first / count
        variance += max(sums[_SQUARES, j] - first**2 / count, 0.0) / (count - 1) / count
        whole += count
    return mean / strata, math.sqrt(variance) / strata, whole


@stage
def _shares_left(thresholds: Floats, fates: Floats) -> Floats:
    """Thinned paths give each review's rate of letting go, and those rates the share left."""
    alive, left = np.empty(thresholds.size), 1.0
    for n in range(alive.size):
        left *= 1 - fates[n, 1] / max(fates[n, 0], 1e-300)
        alive[n] = 0.0 if thresholds[n] == -math.inf else left
    return alive


@part
def _days_worked(alive: Floats, days: Records) -> float:
    """A hire's discounted days."""
    last, worked = alive.size - 1, 0.0
    for n in range(last + 1):
        alive[n] = max(min(alive[n], alive[max(n - 1, 0)]), 0.0)  # Parabolas may overshoot.
        worked += days[n].weight * alive[n] * (days[n].tail_days if n == last else 1.0)
    return worked
