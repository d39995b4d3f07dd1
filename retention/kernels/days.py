"""What the kernels need to know of each day, and how many days matter."""

import math

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel, part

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
    # If he is never fired:
    "tail_days",  # his discounted days to come
    "tail_hazard",  # those days, each times its quit hazard
    "tail_slope",  # his discounted performance to come is tail_slope·ψ + tail_drift
    "tail_drift",
)
DAY = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))


@part
def _flushed(weight: float) -> float:
    """Zero for a weight so small that arithmetic on it would turn subnormal, and slow."""
    return 0.0 if weight < 1e-250 else weight


@kernel
def tabulate(
    days: Records,
    learning: Floats,
    hazard: Floats,
    growth: Floats,
    discount: float,
    prior_variance: float,
    noise_variance: float,
    rate: float,
) -> bool:
    """Fill the table from longer series of h, q and growth. False if a sum overflows.

    After the series end, where little weight is left, a geometric series stands for the rest.
    """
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
        day.variance = _variance(n, prior_variance, noise_variance)
        day.step = day.variance / math.sqrt(day.variance + noise_variance)
        day.offset = day.learning + 0.5 * rate * day.variance
        day.survival, day.weight, day.cost_weight = survival, weight, cost_weight
        survival = _flushed(survival * (1 - day.hazard))
        weight = _flushed(weight * day.carry)
        cost_weight = _flushed(cost_weight * (day.carry * day.growth))
    return bool(tail_slope + abs(tail_drift) < 1e100)


@part
def _variance(tenure: float, prior_variance: float, noise_variance: float) -> float:
    noise = max(noise_variance, 1e-60 * prior_variance)  # Less would change nothing, or underflow.
    return prior_variance / (1 + tenure * prior_variance / noise)


@kernel
def fade_day(hazard: Floats, growth: Floats, discount: float, start: int, share: float) -> int:
    """The day after which all the rest weighs under ``share`` of any day up to ``start``.

    Days weigh by their discounted chance of being worked, and also by their cost.
    Returns -1 if the series end first.
    """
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


@kernel
def last_days(
    hazard: Floats,
    discount: float,
    prior_variance: float,
    noise_variance: float,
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
    unit = 1.0 if rate else math.sqrt(prior_variance)
    survival, weight, days_so_far, since, policy_days = 1.0, 1.0, 0.0, 1.0, -1
    for n in range(hazard.size):
        carry = discount * (1 - hazard[n])
        if n >= horizon:
            variance = _variance(n, prior_variance, noise_variance)
            stay = 1 / (1 - carry)
            to_come = variance - _variance(n + stay, prior_variance, noise_variance)
            if n == horizon:
                since = 1 / stay
            if policy_days < 0:
                spread = math.sqrt(max(prior_variance - variance, 1e-300))
                career = n + 1 / max(hazard[n], 1e-300)
                ever = variance - _variance(career, prior_variance, noise_variance)
                fired = survival * (10.0 if worsens else min(0.4 * math.sqrt(ever) / spread, 1.0))
                saved = weight * stay / days_so_far * to_come / spread
                if fired <= 1.5e-4 * tolerance and saved <= 1e-6 * tolerance * unit:
                    policy_days = n
                elif n >= longest and saved <= 1e-6 * unit:
                    policy_days = n
                    since = 100 / stay  # Workers are still there, so its end must be right too.
            shift = since * stay * math.sqrt(to_come)
            if policy_days >= 0 and shift <= 8e-4 * tolerance * math.sqrt(prior_variance):
                return policy_days, n
            since *= carry
        days_so_far += weight
        survival, weight = _flushed(survival * (1 - hazard[n])), _flushed(weight * carry)
    return -1, -1
