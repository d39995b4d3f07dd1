"""The paper's backward recursion on a trinomial tree (section 3.2), for one value of m."""

import numpy as np

from ..arrays import Floats, Records
from .frames import Prices, firing_cost
from .jit import kernel, part
from .simd import WIDTH, load, splat, store


@kernel
def recurse(
    days: Records,
    psis: Floats,
    today: Floats,
    spacing: float,
    kappa: int,
    prices: Prices,
    restart: float,
    crossings: Floats,
) -> Floats:
    """H_0 at each grid point, where day n + 1 at point i costs today[n, 0]·psis[i] + today[n, 1].

    If ``crossings`` has a place for each tenure, it receives the point, as a fraction, at which
    H_n rises through m' + c_f(n).
    """
    size, last = psis.size, days.size - 1
    here, there = np.zeros(size + 3 * WIDTH), np.zeros(size + 3 * WIDTH)
    quit_cost = prices.discount * (restart + prices.quitting)
    for n in range(last, -1, -1):
        day, retire = days[n], restart + firing_cost(prices, n)
        if n == last:  # The terminal condition: the worker stays until they quit.
            slope, carry = day.tail_slope * today[n, 0], 0.0
            level = day.tail_slope * today[n, 1] + day.tail_hazard * quit_cost
            level += prices.scale * day.tail_drift
        else:
            slope, level, carry = today[n, 0], today[n, 1] + day.hazard * quit_cost, day.carry
            p_up = day.step**2 / (2 * kappa * spacing**2)
            for left in range(kappa, 0, -2):
                _two_steps(there, here, size, p_up, p_up if left > 1 else 0.0)
                here, there = there, here
        values = here[WIDTH : WIDTH + size]
        for i in range(size):
            values[i] = slope * psis[i] + level + carry * values[i]
        if crossings.size:
            crossings[n] = _crossing(values, retire)
        if n and day.review:
            for i in range(size):
                values[i] = min(values[i], retire)
    return here[WIDTH : WIDTH + size].copy()


@part
def _two_steps(out: Floats, values: Floats, size: int, p: float, r: float) -> None:
    """Trinomial steps with p and then r to go up, in one sweep of memory. The ends reflect."""
    for k in range(2):
        values[WIDTH - 1 - k], values[WIDTH + size + k] = (
            values[WIDTH + k],
            values[WIDTH + size - 1 - k],
        )
    one, two = p + r - 4 * p * r, p * r
    stay = splat(1 - 2 * one - 2 * two)
    for i in range(WIDTH, WIDTH + size, WIDTH):
        near = splat(one) * (load(values, i - 1) + load(values, i + 1))
        far = splat(two) * (load(values, i - 2) + load(values, i + 2))
        store(out, i, stay * load(values, i) + near + far)


@part
def _crossing(values: Floats, retire: float) -> float:
    if values[0] >= retire:
        return -np.inf
    for i in range(1, values.size):
        if values[i] >= retire:
            return float(i - (values[i] - retire) / (values[i] - values[i - 1]))
    return np.inf
