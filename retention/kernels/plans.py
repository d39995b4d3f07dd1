"""Plans that ignore new evidence: keep him for a set number of days, or until he quits.

Keeping a worker for one more day, against firing him now, gains level(n) - ψ(x + offset(n)).
A plan adds up such days, so its gain is a line in ψ. With no prior variance the best plan is the
optimal policy. Otherwise plans bound the boundary from below and the index from above, and give
the value of workers too good ever to be fired.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel, part
from .link import psi_inverse


class Prices(NamedTuple):
    """A scenario's costs. A first day costs scale·(ψ(0) + base) on average."""

    scale: float
    base: float
    hiring: float
    firing: float
    quitting: float
    discount: float
    rate: float


@part
def day_level(days: Records, n: int, level: float, tilt: float) -> float:
    """What one more day is worth before its cost. It tilts as the quit hazard changes."""
    return float(level + tilt * (days[n].hazard - days[0].hazard))


@part
def stay_line(days: Records, n: int, level: float, tilt: float) -> tuple[float, float]:
    """The gain from keeping a worker until he quits: its level and slope."""
    day = days[n]
    hazards = day.tail_hazard - days[0].hazard * day.tail_days
    return level * day.tail_days + tilt * hazards - day.tail_drift, day.tail_slope


@kernel
def best_plans(days: Records, last: int, level: float, tilt: float, rate: float) -> Floats:
    """For each tenure up to ``last``, the highest x at which some plan gains.

    That is a largest ratio of running sums. Going backwards, each day joins the runs of days
    after it for as long as they still gain at its own break-even point, which takes linear time.
    A run is its line, and the carry, growth and drift (both times the carry) to the next run.
    """
    roots, runs = np.empty(last + 1), np.empty((last + 1, 5))
    count = 0
    for n in range(last, -1, -1):
        day = days[n]
        height, slope = day_level(days, n, level, tilt), 1.0
        carry, growth, drift = day.carry, day.carry * day.growth, day.carry * day.drift
        if n == last:
            height, slope = stay_line(days, n, level, tilt)
            carry = growth = drift = 0.0
        while count:
            run = runs[count - 1]
            more_height, more_slope = carry * run[0] - drift * run[1], growth * run[1]
            if more_height * slope < more_slope * height:
                break
            height, slope = height + more_height, slope + more_slope
            carry, growth, drift = carry * run[2], growth * run[3], drift * run[3] + carry * run[4]
            count -= 1
        run = runs[count]
        run[0], run[1], run[2], run[3], run[4] = height, slope, carry, growth, drift
        count += 1
        roots[n] = psi_inverse(height / slope, rate) - day.offset
    return roots


@part
def day_cost(days: Records, n: int, prices: Prices, alive: float, moment: float) -> float:
    """Day n + 1 and a quit after it, for a share ``alive`` of hires whose ψ sums to ``moment``."""
    day = days[n]
    plain = (1 - prices.rate) * (prices.base + day.learning - days[0].learning)
    work = day.cost_weight * moment + day.weight * plain * alive
    quits = day.weight * prices.discount * day.hazard * alive
    return float(prices.scale * work + prices.quitting * quits)


@part
def stay_cost(days: Records, n: int, prices: Prices, alive: float, moment: float) -> float:
    """As ``day_cost``, for every day from n + 1 until they quit."""
    day = days[n]
    plain = (1 - prices.rate) * (prices.base + day.learning - days[0].learning)
    work = day.cost_weight * day.tail_slope * moment
    work += day.weight * (plain * day.tail_days + day.tail_drift) * alive
    quits = day.weight * prices.discount * day.tail_hazard * alive
    return float(prices.scale * work + prices.quitting * quits)


@kernel
def best_plan_cost(days: Records, last: int, prices: Prices) -> float:
    """The least cost of treating every hire alike, with firing allowed through day ``last``."""
    moment = prices.rate  # ψ(0)
    best = (prices.hiring + stay_cost(days, 0, prices, 1.0, moment)) / days[0].tail_days
    cost, worked = prices.hiring, 0.0
    for n in range(last):
        cost += day_cost(days, n, prices, 1.0, moment)
        worked += days[n].weight
        best = min(best, (cost + prices.firing * days[n + 1].weight) / worked)
    return float(best / (1 - prices.discount))
