"""What the kernels need to know of each day, and how many days matter."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel, part
from .lane_math import exp, log
from .lanes import WIDTH, load, maximum, splat, store, total
from .lattice import lateness

# Row n describes a worker of tenure n, and the day n + 1 that he would work next.
_FIELDS = (
    "learning",  # h(n+1)
    "hazard",  # q(n+1)
    "carry",  # θ·(1 - q(n+1)): what tomorrow weighs today
    "variance",  # of the belief about his ability
    "step",  # deviation of the posterior mean's next move
    "offset",  # the next day's expected performance is ψ(w + offset), up to a constant factor
    "growth",  # tomorrow's ψ is expected to be growth·ψ + drift
    "drift",
    "survival",  # P(he has not quit)
    "weight",  # θ^n·survival
    "cost_weight",  # weight·exp(λ·(h(n+1) - h(1)))
    "review",  # 1 if he may be fired now, and else 0
    "lateness",  # Late days take a coarser grid.
    # If he is never fired:
    "tail_days",  # his discounted days to come
    "tail_hazard",  # those days, each times its quit hazard
    "tail_slope",  # his discounted performance to come is tail_slope·ψ + tail_drift
    "tail_drift",
)
DAY = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))

# Rows of a series: h(n), q(n) and exp(λ·(h(n+1) - h(n))) for n = 1, 2, ..., and some spare places
LEARNING, HAZARD, GROWTH = range(3)
_SPARE = WIDTH + 1
FADED = 1e-9  # Sums over days stop when the rest weighs this little.


class Belief(NamedTuple):
    """The belief about ability has ``variance`` through tenure ``start``, and then narrows."""

    variance: float
    noise_variance: float
    start: float


@kernel
def make_series(shape: Floats, learning_rate: float, hazard: Floats, rate: float) -> Floats:
    """The series of a curve h = learning_rate·shape, one day shorter than the shape.

    A hazard of one value is constant.
    """
    length = shape.size - 1
    series = np.empty((3, length + _SPARE))
    learning, hazards, growth = series[LEARNING], series[HAZARD], series[GROWTH]
    for n in range(length + 1):
        learning[n] = learning_rate * shape[n]
    store(learning, length + 1, splat(0.0))
    for n in range(0, length, WIDTH):
        store(growth, n, exp(rate * (load(learning, n + 1) - load(learning, n))))
        store(hazards, n, splat(hazard[0]))
    if hazard.size > 1:
        for n in range(length):
            hazards[n] = hazard[n]
    return series


@part
def _flushed(weight: float) -> float:
    """Zero for a weight so small that arithmetic on it would turn subnormal, and slow."""
    return 0.0 if weight < 1e-250 else weight


@kernel
def tabulate(days: Records, series: Floats, discount: float, belief: Belief, rate: float) -> bool:
    """Fill the table from a longer series. False if a sum overflows.

    After the series ends, where little weight is left, a geometric series stands for the rest.
    """
    learning, hazard, growth = series[LEARNING], series[HAZARD], series[GROWTH][:-_SPARE]
    end = growth.size - 1
    carry = discount * (1 - hazard[end])
    tail_days = 1 / (1 - carry)
    tail_hazard = hazard[end] * tail_days
    tail_slope = 1 / (1 - carry * min(growth[end], 1.0))
    tail_drift = (1 - rate) * (learning[end + 1] - learning[end]) * carry * tail_days**2
    for n in range(end, -1, -1):
        carry = discount * (1 - hazard[n])
        drift = (1 - rate) * (learning[n + 1] - learning[n])
        tail_drift = carry * tail_drift + carry * drift * tail_slope
        tail_slope = 1 + carry * growth[n] * tail_slope
        tail_hazard = hazard[n] + carry * tail_hazard
        tail_days = 1 + carry * tail_days
        if n < days.size:
            day = days[n]
            day.learning, day.hazard, day.carry = learning[n], hazard[n], carry
            day.growth, day.drift = growth[n], drift
            day.tail_days, day.tail_hazard = tail_days, tail_hazard
            day.tail_slope, day.tail_drift = tail_slope, tail_drift
    survival = weight = cost_weight = 1.0
    for n in range(days.size):
        day = days[n]
        day.variance = _variance(n, belief)
        day.step = day.variance / math.sqrt(day.variance + belief.noise_variance)
        day.review, day.lateness = 1.0, lateness(max(n - belief.start, 0.0))
        day.offset = day.learning + 0.5 * rate * day.variance
        day.survival, day.weight, day.cost_weight = survival, weight, cost_weight
        survival = _flushed(survival * (1 - day.hazard))
        weight = _flushed(weight * day.carry)
        cost_weight = _flushed(cost_weight * (day.carry * day.growth))
    return bool(tail_slope + abs(tail_drift) < 1e100)


@part
def _variance(tenure: float, belief: Belief) -> float:
    # Less noise would change nothing, or underflow.
    evidence = belief.variance / max(belief.noise_variance, 1e-60 * belief.variance)
    return belief.variance / (1 + max(tenure - belief.start, 0.0) * evidence)


@kernel
def weightless_day(series: Floats, discount: float, start: int, share: float) -> int:
    """See ``_fade_day``."""
    return _fade_day(series, discount, start, share)


@part
def _fade_day(series: Floats, discount: float, start: int, share: float) -> int:
    """The day after which all the rest weighs under ``share`` of any day up to ``start``.

    Days weigh by their discounted chance of being worked, and also by their cost.
    Returns -1 if the series ends first.
    """
    hazard, growth = series[HAZARD], series[GROWTH][:-_SPARE]
    weight, cost_weight, faded = 1.0, 1.0, start
    for n in range(min(start, growth.size)):
        cost_weight = max(cost_weight * (discount * (1 - hazard[n]) * growth[n]), 1.0)
    for n in range(start, growth.size):
        if not (weight < share and cost_weight < share):
            faded = n + 1
        elif weight + cost_weight < 1e-200:
            break
        carry = discount * (1 - hazard[n])
        weight, cost_weight = weight * carry, cost_weight * (carry * growth[n])
    return faded if faded < growth.size else -1


@part
def _fades(series: Floats, discount: float, start: int, share: float) -> bool:
    """Whether ``_fade_day`` would find a day, for workers who never get worse."""
    hazard = series[HAZARD][:-_SPARE]
    whole = start + max(hazard.size - 1 - start, 0) // WIDTH * WIDTH
    weights = splat(1.0)
    for n in range(start, whole, WIDTH):
        weights = maximum(weights * (discount * (1.0 - load(hazard, n))), splat(1e-30))
    weight = math.exp(total(log(weights)))
    for n in range(whole, hazard.size - 1):
        weight *= discount * (1 - hazard[n])
    return weight < share


@kernel
def solver_days(
    series: Floats,
    discount: float,
    belief: Belief,
    rate: float,
    surpluses: tuple[float, float],
    horizon: int,
    review_every: int,
    longest: int,
    tolerance: float,
) -> tuple[int, int, bool]:
    """The last day on which firing matters, the day from which to work backwards, and whether a
    day can be worth less than the one before. The second is -1 if the series is too short.

    ``surpluses`` are c_f - c_q in the probation and after it.
    """
    learning, hazard = series[LEARNING], series[HAZARD][:-_SPARE]
    worsens, least, most = False, min(surpluses), max(surpluses)
    for n in range(hazard.size):
        worsens |= learning[n + 1] > learning[n]
    for n in range(hazard.size - 1 if least or most else 0):
        rise = hazard[n + 1] - hazard[n]
        worsens |= (least * rise < 0) | (most * rise < 0)
    policy_days, last = _last_days(
        hazard, discount, belief, rate, horizon, longest, tolerance, worsens
    )
    if last < 0:
        return -1, -1, worsens
    policy_days, last = _next_review(policy_days, review_every), _next_review(last, review_every)
    if worsens:  # Never firing is no stand-in for the later days, so the pass runs to the end.
        faded = _fade_day(series, discount, horizon, FADED * tolerance)
        weightless = _next_review(
            _fade_day(series, discount, 0, 10 * FADED * tolerance), review_every
        )
        outlast = policy_days >= longest  # Then the last thresholds still fire people.
        start = max(policy_days, weightless) if outlast else policy_days
        last, policy_days = (
            _fade_day(series, discount, start, 1e-3 * tolerance),
            max(policy_days, weightless),
        )
        enough = min(last, faded) >= 0
        last = _next_review(max(last, faded), review_every)
    else:
        enough = _fades(series, discount, horizon, FADED * tolerance)
        enough &= _fades(series, discount, last, 1e-3 * tolerance)
    return policy_days, last if enough and last < hazard.size else -1, worsens


@part
def _next_review(day: int, review_every: int) -> int:
    return -(-day // review_every) * review_every


@part
def _last_days(
    hazard: Floats,
    discount: float,
    belief: Belief,
    rate: float,
    horizon: int,
    longest: int,
    tolerance: float,
    worsens: bool,
) -> tuple[int, int]:
    """The last day on which firing matters, and the day from which to work backwards.

    Let u be the deviation that the posterior mean has still to move while a worker stays. Only
    those within about u of the boundary can yet be fired, and each then saves about u. A worsening
    curve can sweep up the others too. Likewise, ignoring what is learnt after a day moves that
    day's boundary by under u, and an earlier day's by that much times the later day's weight.
    Returns -1 for days that lie beyond the series.

    After day ``longest``, firing matters only while it changes the cost. A policy that ends there
    decides how many are ever fired, so that end belongs to the scenario: no ``tolerance`` moves it.
    """
    deviation = math.sqrt(belief.variance)
    unit = 1.0 if rate else deviation
    survival, weight, days_so_far, since, policy_days = 1.0, 1.0, 0.0, 1.0, -1
    for n in range(hazard.size):
        carry = discount * (1 - hazard[n])
        if n == horizon:
            since = 1 - carry
        if n >= horizon:
            variance, fired = _variance(n, belief), 0.0
            spread = math.sqrt(max(belief.variance - variance, 1e-300))
            if policy_days < 0:
                ever = variance - _variance(n + 1 / max(hazard[n], 1e-300), belief)
                fired = survival * (10.0 if worsens else min(0.4 * math.sqrt(ever) / spread, 1.0))
            if fired <= 1.5e-4 * tolerance or n >= longest:
                stay = 1 / (1 - carry)
                to_come = variance - _variance(n + stay, belief)
                if policy_days < 0:
                    saved = weight * stay / days_so_far * to_come / spread
                    if fired <= 1.5e-4 * tolerance and saved <= 1e-6 * tolerance * unit:
                        policy_days = n
                    elif n >= longest and saved <= 1e-6 * unit:
                        policy_days = n
                        since = 100 / stay  # Workers are still there, so its end must be right too.
                shift = since * stay * math.sqrt(to_come)
                if policy_days >= 0 and shift <= 8e-4 * tolerance * deviation:
                    return policy_days, n
            since *= carry
        days_so_far += weight
        survival, weight = _flushed(survival * (1 - hazard[n])), _flushed(weight * carry)
    return -1, -1
