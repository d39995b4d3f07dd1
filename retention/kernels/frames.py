"""How money and ability map into a backward pass, for any cost of starting over m'.

Against firing now, one more day gains level(n) - c·E[Z], where

    level(n) = (1 - θ)·m' + c_f(n) - θ·q(n+1)·c_q - θ·(1 - q(n+1))·c_f(n+1)

With the identity link a change in m' shifts the whole problem along w. With the log link it scales
it, which is a shift too, provided that the level is the same every day. So only the log link needs
more than one pass, and only with a probation, or with c_f ≠ c_q *and* a hazard that changes.
μ0, c_h and the vacancy never enter a pass.
"""

import math
from typing import NamedTuple

from ..arrays import Records
from .jit import part, shared


class Prices(NamedTuple):
    """A scenario's costs. A first day costs scale·(ψ(0) + base) on average."""

    scale: float
    base: float
    hiring: float
    firing: float
    quitting: float
    discount: float
    rate: float
    probation: float  # Firing is free through this tenure; -1 if it never is.
    cover: float  # What a vacancy costs
    delay: float  # θ^v
    vacant: float  # 1 - θ^v
    unit_cost: float
    noise_variance: float
    first_hazard: float
    hazard_range: float  # 0 if the hazard is constant, or moves no level
    rounding: float  # A hire's gain is a difference of large sums, so it is known only this well.


class Frame(NamedTuple):
    """K in money is ``unit`` times the K of a pass with these levels, at x = w + shift."""

    unit: float
    shift: float
    level: float  # of the first day
    tilt: float  # What a rise in the quit hazard adds to it
    due: float  # The cost of firing that starts after the probation
    probation: float
    rate: float


@shared
def firing_cost(prices: Prices, n: int) -> float:
    """c_f(n)."""
    return prices.firing if n > prices.probation else 0.0


@shared
def restart_cost(prices: Prices, m: float) -> float:
    """m': a vacancy, and then a new hire whose index is m."""
    return prices.cover + prices.delay * m


@shared
def break_even_gain(prices: Prices, m: float) -> float:
    """The K_0 at which a new hire's index is m, from m = c_h + H_0."""
    return prices.hiring + firing_cost(prices, 0) + (prices.cover - prices.vacant * m)


@shared
def cycle_share(prices: Prices, worked: float) -> float:
    """1 - E[θ^(T+v)], for a hire who works that many discounted days."""
    return prices.vacant + prices.delay * (1 - prices.discount) * worked


@shared
def position_cost(prices: Prices, hire_cost: float, worked: float) -> float:
    """The cost of one hire after another, each with that cost and those discounted days."""
    cover = prices.cover * (1 - (1 - prices.discount) * worked)
    return (hire_cost + cover) / cycle_share(prices, worked)


@shared
def money_level(prices: Prices, restart: float, n: int) -> float:
    """level(n) under the first day's hazard, on any day but the probation's last."""
    firing = firing_cost(prices, n)
    surplus = prices.discount * (firing - prices.quitting)
    return (1 - prices.discount) * (restart + firing) + surplus * prices.first_hazard


@shared
def frame_at(prices: Prices, restart: float) -> Frame:
    """The frame in which starting over costs that much."""
    level, first = money_level(prices, restart, 0), firing_cost(prices, 0)
    tilt = prices.discount * (first - prices.quitting) if prices.hazard_range else 0.0
    due = prices.firing - first
    if prices.rate:
        unit = abs(level) + abs(tilt) * prices.hazard_range + due or 1.0
        shift = math.log(prices.unit_cost / unit) + prices.noise_variance / 2
    else:
        unit, shift, level = prices.unit_cost, -level / prices.unit_cost, 0.0
    return Frame(unit, shift, level / unit, tilt / unit, due / unit, prices.probation, prices.rate)


@part
def day_level(days: Records, n: int, frame: Frame) -> float:
    """level(n): what one more day is worth before its cost."""
    level = frame.level + frame.tilt * (days[n].hazard - days[0].hazard)
    if frame.due and n >= frame.probation:
        level += frame.due * ((n > frame.probation) - days[n].carry)
    return float(level)


@part
def stay_line(days: Records, n: int, frame: Frame) -> tuple[float, float]:
    """The gain from keeping a worker until they quit: its level and slope."""
    day = days[n]
    hazards = day.tail_hazard - days[0].hazard * day.tail_days
    level = frame.level * day.tail_days + frame.tilt * hazards - day.tail_drift
    return level + frame.due * (n > frame.probation), day.tail_slope
