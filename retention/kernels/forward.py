"""The forward pass: who is still there after each day, under any thresholds.

It carries the density of x = w - μ0 among hires not yet fired. Quitting is independent of x, so it
is counted afterwards. Workers too far below every later threshold to be fired leave the grid for a
*safe* pool, of which only the size and the sum of ψ are needed.
"""

import math

import numpy as np

from ..arrays import Floats, Records
from .frames import Prices, firing_cost, position_cost
from .jit import kernel, part, stage
from .lattice import (
    ABOVE,
    BELOW,
    DONE,
    REACH,
    SLACK,
    Window,
    choose_spacings,
    cut,
    cut_weights,
    fill,
    least_step_at,
    locate,
    obstacle,
    place,
    reach_of,
    source_of,
    spread,
)
from .link import below, fill_psi, normal_pdf
from .open_loop import day_cost, stay_cost
from .simd import WIDTH, choose, largest, load, maximum, minimum, splat, store, total
from .simd_math import counting, exp, log
from .strides import (
    UPSTREAM,
    Strides,
    between,
    is_daily,
    overshoot,
    plan_strides,
    span,
    stage_table,
    totals_by_day,
)

# Rows of the paths' bounds, each by tenure
THRESHOLD, FLOOR, CEILING = 0, 1, 2


@kernel
def follow_thresholds(
    days: Records, thresholds: Floats, prices: Prices, refine: float, strides: Strides, room: int
) -> tuple[int, Floats, Floats, Floats, Floats]:
    """A status and, by tenure, the paths' bounds, the share not fired, the costs and the fates."""
    paths = _bound_paths(days, thresholds, prices.rate)
    tenures, stages, stage_paths = lay_out_stages(days, paths, strides, prices.rate, 2)
    status, alive, moments = _work_forwards(stages, stage_paths, prices.rate, refine, room)
    if tenures.size:
        alive = totals_by_day(alive, tenures, strides, paths.shape[1])
        moments = totals_by_day(moments, tenures, strides, paths.shape[1])
    for n in range(1, alive.size):  # Rounding must not rehire anybody.
        alive[n] = max(min(alive[n], alive[n - 1]), 0.0)
    costs = _cutoff_costs(days, alive, moments, prices)
    return status, paths, alive, costs, cumulative_fates(days, alive)


@stage
def _bound_paths(days: Records, thresholds: Floats, rate: float) -> Floats:
    """The thresholds on x, and the range of x that workers not yet fired can be in.

    A threshold above that range becomes +inf, and one below it -inf. The result ends with the
    last day on which anybody can be fired.
    """
    paths = np.empty((3, thresholds.size + 1))
    paths[THRESHOLD, 0], paths[FLOOR, 0], paths[CEILING, 0] = math.inf, 0.0, 0.0
    # A small share of workers still matters if keeping them would cost very much.
    dearest = days[0].tail_days
    for n in range(thresholds.size + 1):
        dearest = max(dearest, days[n].cost_weight * days[n].tail_slope)
    depth = math.sqrt(REACH**2 + 2 * math.log(dearest / days[0].tail_days))
    gained, cap, last = 0.0, math.inf, 0
    for n in range(1, thresholds.size + 1):
        gained += days[n - 1].step ** 2
        floor = -depth * math.sqrt(gained)
        ceiling = min(cap, REACH * math.sqrt(gained) + rate * gained)
        threshold = thresholds[n - 1]
        if threshold >= ceiling:
            threshold = math.inf
        elif threshold < floor or not gained:
            threshold = -math.inf
        paths[THRESHOLD, n], paths[FLOOR, n], paths[CEILING, n] = threshold, floor, ceiling
        if threshold < math.inf:
            last = n
            if threshold == -math.inf:
                break
            to_come = days[n].variance
            cap = min(cap, threshold + REACH * math.sqrt(to_come) + rate * to_come)
    return paths if last == thresholds.size else paths[:, : last + 1].copy()


@stage
def lay_out_stages(
    days: Records, paths: Floats, strides: Strides, rate: float, first: int
) -> tuple[Floats, Records, Floats]:
    """The stages' tenures, table and bounds, with each threshold lowered by its overshoot.

    Where nothing strides there are no tenures, and the others are those of the days.
    """
    thresholds = paths[THRESHOLD]
    tenures = plan_strides(days, thresholds, first, strides, rate, True)
    stages, bounds = days, paths
    if tenures.size:
        stages, bounds = stage_table(days, tenures, strides, rate), np.empty((3, tenures.size))
    for j in range(tenures.size):
        u, k = tenures[j], span(tenures, max(j - 1, 0))
        n = math.ceil(u)
        threshold, floor, ceiling = thresholds[n], paths[FLOOR, n], paths[CEILING, n]
        if not is_daily(tenures, j):
            threshold = between(thresholds, u)
            rise = (threshold - between(thresholds, tenures[j - 1])) / k
            threshold -= overshoot(days, stages, u, j, rise, UPSTREAM, strides)
            threshold = max(threshold, floor)
        bounds[THRESHOLD, j], bounds[FLOOR, j], bounds[CEILING, j] = threshold, floor, ceiling
    return tenures, stages, bounds


@part
def _mark_safe(safe: Floats, days: Records, thresholds: Floats, risk: float) -> None:
    """safe[n]: the x below which later firing can change any result by at most ``risk``.

    exp(κ·x - κ²·variance/2) is a martingale for every κ, so a worker at x is fired with a weighted
    chance of at most exp(κ·x)·max_k weight_k·exp(κ²·(v_n - v_k)/2 - κ·threshold_k). The best of
    several κ is taken.
    """
    last = thresholds.size - 1
    for n in range(last + 1):
        dear = days[n].cost_weight * days[n].tail_slope * (1 / days[0].tail_days)
        safe[n] = max(days[n].survival, dear, 1e-300) * (1 / risk)
    for n in range(0, last + 1, WIDTH):
        store(safe, n, log(load(safe, n)))
    weakest, strongest = 2 / math.sqrt(days[1].variance), 6 / days[last].step
    rise = math.log(strongest / weakest) / (2 * WIDTH - 1)
    weak, strong = weakest * exp(rise * counting(0)), weakest * exp(rise * counting(WIDTH))
    low = high = splat(math.inf)  # The safe x under each of the weak and of the strong κ
    for n in range(last, 0, -1):
        half_variance, log_weight = 0.5 * days[n].step ** 2, safe[n]
        low, high = low - weak * half_variance, high - strong * half_variance
        safe[n] = largest(maximum(low, high))
        if math.isfinite(thresholds[n]):
            low = minimum(low, thresholds[n] - log_weight * (1.0 / weak))
            high = minimum(high, thresholds[n] - log_weight * (1.0 / strong))


@stage
def _work_forwards(
    days: Records, paths: Floats, rate: float, refine: float, room: int
) -> tuple[int, Floats, Floats]:
    """Returns a status and, by tenure, the share of hires not fired and their sum of ψ.

    That ψ is taken at x + λ·(v_n - v_0)/2, which makes it a martingale that starts at ψ(0).
    """
    thresholds = paths[THRESHOLD]
    last = thresholds.size - 1
    alive, moments = np.ones(last + 1), np.full(last + 1, rate)
    if thresholds[last] == -math.inf:
        alive[last] = moments[last] = 0.0
        last -= 1
    begin = 1
    while begin <= last and thresholds[begin] == math.inf:
        begin += 1
    if begin > last:
        return DONE, alive, moments

    safe, spacings = np.ones(last + WIDTH), np.empty(last + 1)
    values, padded = np.zeros(2 * room + SLACK), np.zeros(2 * room + SLACK)
    psis, taps, ramp = np.zeros(room + SLACK), np.empty(room + SLACK), np.zeros(2 * WIDTH)
    _mark_safe(safe, days, thresholds[: last + 1], 5e-7 / refine**4)
    least_step = least_step_at(thresholds, 0.0)
    choose_spacings(spacings, days, least_step, rate, refine)

    held, start = Window(0, 0, 1.0), 0  # The density is values[start:].
    safe_share = safe_moment = work = 0.0
    for n in range(begin, last + 1):
        spacing, threshold = spacings[n], thresholds[n]
        offset = 0.5 * rate * (days[n].variance - days[0].variance)
        step = max(days[n - 1].step, least_step)
        reach = reach_of(step, days[n].lateness, rate, refine)
        bottom, top = paths[FLOOR, n], paths[CEILING, n]
        if n == begin:
            bottom = max(bottom, min(safe[n], threshold) - 2 * WIDTH * spacing)
        else:
            bottom = max(bottom, held.first * held.spacing - reach)
            top = min(top, (held.first + held.size) * held.spacing + reach)
            if held.size == 0 or min(threshold, top) < bottom:
                held = Window(0, 0, spacing)
                alive[n], moments[n] = safe_share, safe_moment
                continue
        cuts = n == begin or threshold < top
        window = _window(bottom, threshold if cuts else top, spacing)
        source = window if n == begin else source_of(window, held.spacing, reach)
        status = obstacle(window, source, room, work, refine)
        if status != DONE:
            return status, alive, moments

        if n == begin:
            safe_share, safe_moment = _first_density(values, window, days, n, offset, rate)
        else:
            fill(padded, 0, min(held.first - source.first, source.size), 0.0)
            place(padded, source, values, start, held)
            work += spread(values, window, padded, source, step, taps)
        if cuts:
            j, fraction = locate(threshold, window)
            cut(values, j, fraction)

        fill_psi(psis, window.size, ramp, window.first * spacing + offset, spacing, rate)
        share, moment = _sums(values, psis, window.size)
        alive[n], moments[n] = safe_share + spacing * share, safe_moment + spacing * moment
        start = int(min(max(safe[n] / spacing - window.first, 0.0), window.size))
        share, moment = _sums(values, psis, start)
        safe_share, safe_moment = safe_share + spacing * share, safe_moment + spacing * moment
        held = Window(window.first + start, window.size - start, spacing)
    return DONE, alive, moments


@part
def _window(bottom: float, top: float, spacing: float) -> Window:
    """The points from bottom to top, with room for a cut at the top."""
    high = math.floor(top / spacing)
    low = min(math.floor(bottom / spacing), high - BELOW)
    return Window(low, high + ABOVE - low + 1, spacing)


@part
def _first_density(
    values: Floats, window: Window, days: Records, n: int, offset: float, rate: float
) -> tuple[float, float]:
    """The normal density up to the first cut. Returns the share and moment below the window."""
    gained = 0.0
    for k in range(n):
        gained += days[k].step ** 2
    deviation = math.sqrt(gained)
    for i in range(window.size):
        values[i] = normal_pdf((window.first + i) * window.spacing / deviation) / deviation
    if window.size < 2 * WIDTH:  # The threshold is at the floor, and there is nobody below it.
        return 0.0, 0.0
    store(values, 0, load(values, 0) * (splat(1.0) - cut_weights(0.0)))
    return below((window.first + BELOW) * window.spacing + offset, offset, deviation, rate)


@part
def _sums(values: Floats, psis: Floats, size: int) -> tuple[float, float]:
    """The sum of the values, and of the values times ψ."""
    shares = moments = splat(0.0)
    whole = size // WIDTH * WIDTH
    for i in range(0, whole, WIDTH):
        shares, moments = shares + load(values, i), moments + load(values, i) * load(psis, i)
    rest = choose(counting(1), splat(size - whole), load(values, whole), splat(0.0))
    return total(shares + rest), total(moments + rest * load(psis, whole))


@stage
def _cutoff_costs(days: Records, alive: Floats, moments: Floats, prices: Prices) -> Floats:
    """For each k, the cost of the policy that fires nobody after day k."""
    costs = np.empty(alive.size)
    cost, worked = prices.hiring, 0.0
    for n in range(alive.size):
        weight = days[n].weight
        if n:
            cost += firing_cost(prices, n) * weight * (alive[n - 1] - alive[n])
        whole = cost + stay_cost(days, n, prices, alive[n], moments[n])
        costs[n] = position_cost(prices, whole, worked + weight * days[n].tail_days * alive[n])
        cost += day_cost(days, n, prices, alive[n], moments[n])
        worked += weight * alive[n]
    return costs


@kernel
def cumulative_fates(days: Records, alive: Floats) -> Floats:
    """By tenure, the hires fired, gone by choice and left, from those whom firing alone leaves."""
    fates = np.empty((3, alive.size))
    fired = quits = 0.0
    for n in range(alive.size):
        if n:
            fired += days[n].survival * (alive[n - 1] - alive[n])
            quits += (days[n - 1].survival - days[n].survival) * alive[n - 1]
        fates[0, n], fates[1, n] = min(fired, 1.0), min(quits, 1.0)
        fates[2, n] = days[n].survival * alive[n]
    return fates
