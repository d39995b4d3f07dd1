"""Open-loop policies, which ignore new evidence: keep a worker for set days, or until they quit.

Keeping a worker for one more day, against letting them go now, gains level(n) - ψ(x + offset(n)).
Such a policy adds up those days, so its gain is a line in ψ. With no prior variance the best of
them is optimal. Otherwise they bound the boundary from below and the index from above, and give
the value of workers too good ever to be fired.
"""

import numpy as np

from ..arrays import Floats, Records
from .frames import Frame, Prices, day_level, firing_cost, position_cost, stay_line
from .jit import kernel, part
from .link import psi_inverse_of_lanes
from .simd import WIDTH, load, store

# A run of days: its line, and the carry, growth and drift (both times the carry) to the next run
Run = tuple[float, float, float, float, float]


@kernel
def open_loop_roots(days: Records, last: int, frame: Frame, smooth: bool) -> Floats:
    """For each tenure up to ``last``, the highest x at which some open-loop policy gains.

    That is a largest ratio of running sums. Going backwards, each day joins the days up to the next
    review, and then the runs of days after that for as long as they still gain at its own
    break-even point. With daily reviews that takes linear time. If the days are also ``smooth``,
    in that none is worth less than the one before, then after a probation staying for good is best.
    """
    steady = min(int(frame.probation) + 1, last) if smooth else last
    roots, runs = np.zeros(last + WIDTH), np.empty((steady + 1, 5))
    for n in range(steady + 1, last + 1):
        height, slope = stay_line(days, n, frame)
        roots[n] = height / slope
    count, bound = 0, (0.0, 0.0, 1.0, 1.0, 0.0)
    for n in range(steady, -1, -1):
        day = days[n]
        run = (
            day_level(days, n, frame),
            1.0,
            day.carry,
            day.carry * day.growth,
            day.carry * day.drift,
        )
        if n == steady:
            height, slope = stay_line(days, n, frame)
            run = height, slope, 0.0, 0.0, 0.0
        elif not days[n + 1].review:
            run = _joined(run, bound)
        bound, left = run, count
        while left:
            row = runs[left - 1]
            if (run[2] * row[0] - run[4] * row[1]) * run[1] < run[3] * row[1] * run[0]:
                break
            run = _joined(run, (row[0], row[1], row[2], row[3], row[4]))
            left -= 1
        if day.review:
            row, count = runs[left], left + 1
            row[0], row[1], row[2], row[3], row[4] = run
        roots[n] = run[0] / run[1]
    for n in range(0, last + 1, WIDTH):
        store(roots, n, psi_inverse_of_lanes(load(roots, n), frame.rate))
    for n in range(last + 1):
        roots[n] -= days[n].offset
    return roots[: last + 1]


@part
def _joined(run: Run, later: Run) -> Run:
    height, slope, carry, growth, drift = run
    height, slope = height + (carry * later[0] - drift * later[1]), slope + growth * later[1]
    return height, slope, carry * later[2], growth * later[3], drift * later[3] + carry * later[4]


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
def open_loop_cost(days: Records, last: int, prices: Prices) -> float:
    """The least cost of treating every hire alike, with firing allowed through day ``last``."""
    moment = prices.rate  # ψ(0)
    staying = prices.hiring + stay_cost(days, 0, prices, 1.0, moment)
    best, cost, worked = position_cost(prices, staying, days[0].tail_days), prices.hiring, 0.0
    for n in range(1, last + 1):
        cost += day_cost(days, n - 1, prices, 1.0, moment)
        worked += days[n - 1].weight
        if days[n].review:
            fired = cost + firing_cost(prices, n) * days[n].weight
            best = min(best, position_cost(prices, fired, worked))
    return best
