"""What the kernels need to know of each day."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel, part
from .lattice import lateness
from .simd import WIDTH, load, maximum, splat, sqrt, store
from .simd_math import counting, exp

# Row n describes a worker of tenure n, and the day n + 1 that they would work next.
_FIELDS = (
    "learning",  # h(n+1)
    "hazard",  # q(n+1)
    "carry",  # θ·(1 - q(n+1)): what tomorrow weighs today
    "variance",  # of the belief about ability
    "step",  # deviation of the posterior mean's next move
    "offset",  # the next day's expected performance is ψ(w + offset), up to a constant factor
    "growth",  # tomorrow's ψ is expected to be growth·ψ + drift
    "drift",
    "survival",  # P(the worker has not quit)
    "weight",  # θ^n·survival
    "cost_weight",  # weight·exp(λ·(h(n+1) - h(1)))
    "review",  # 1 if the worker may be let go now, and else 0
    "lateness",  # Late days take a coarser grid.
    # For a worker who is never let go:
    "tail_days",  # the discounted days to come
    "tail_hazard",  # those days, each times its quit hazard
    "tail_slope",  # the discounted performance to come is tail_slope·ψ + tail_drift
    "tail_drift",
)
DAY = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))

# Rows of a series: h(n), q(n) and exp(λ·(h(n+1) - h(n))) for n = 1, 2, ..., and some spare places
LEARNING, HAZARD, GROWTH = range(3)
SPARE = WIDTH + 1


class Variances(NamedTuple):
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
    series = np.empty((3, length + SPARE))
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
def flushed(weight: float) -> float:
    """Zero for a weight so small that arithmetic on it would turn subnormal, and slow."""
    return 0.0 if weight < 1e-250 else weight


@kernel
def tabulate(
    days: Records, series: Floats, discount: float, belief: Variances, rate: float
) -> bool:
    """Fill the table from a longer series. False if a sum overflows.

    After the series ends, where little weight is left, a geometric series stands for the rest.
    """
    learning, hazard, growth = series[LEARNING], series[HAZARD], series[GROWTH][:-SPARE]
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
    ahead = np.empty((3, WIDTH))  # Divisions are slow, so they are made for eight days at once.
    for n in range(days.size):
        if n % WIDTH == 0:
            seen = maximum(counting(n - belief.start), splat(0.0))
            variance = belief.variance / (1.0 + seen * _evidence(belief))
            store(ahead[0], 0, variance)
            store(ahead[1], 0, variance / sqrt(variance + belief.noise_variance))
            store(ahead[2], 0, lateness(seen))
        day, lane = days[n], n % WIDTH
        day.variance, day.step, day.lateness = ahead[0, lane], ahead[1, lane], ahead[2, lane]
        day.review = 1.0
        day.offset = day.learning + 0.5 * rate * day.variance
        day.survival, day.weight, day.cost_weight = survival, weight, cost_weight
        survival = flushed(survival * (1 - day.hazard))
        weight = flushed(weight * day.carry)
        cost_weight = flushed(cost_weight * (day.carry * day.growth))
    return bool(tail_slope + abs(tail_drift) < 1e100)


@part
def variance_at(tenure: float, belief: Variances) -> float:
    return belief.variance / (1 + max(tenure - belief.start, 0.0) * _evidence(belief))


@part
def _evidence(belief: Variances) -> float:
    """What a day tells, beside the prior. Less noise would change nothing, or underflow."""
    return belief.variance / max(belief.noise_variance, 1e-60 * belief.variance)
