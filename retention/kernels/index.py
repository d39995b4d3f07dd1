"""From a backward pass to the index: day 0, and the root of m = c_h + H_0(μ0)."""

import math

import numpy as np

from ..arrays import Floats, Records
from .frames import Prices, break_even_gain, cycle_share, frame_at, restart_cost
from .jit import kernel, part, shared
from .lattice import ABOVE, cut_weights
from .link import below, psi, psi_of_lanes
from .simd import WIDTH, choose, load, splat, total
from .simd_math import counting, exp


@shared
def secant_step(
    m: float, value: float, slope: float, scale: float, rounding: float, accuracy: float
) -> float:
    """The move toward the zero of a concave, falling function, from above. It is 0 at the zero.

    Secants of such a function close in from above and never overshoot. One that does not fall
    shows that what is left is the grid's own error.
    """
    if not slope < 0 or value > -rounding:
        return 0.0
    return 0.0 if value / slope <= accuracy * max(abs(m), scale) else value / slope


@kernel
def find_index(
    days: Records, values: Floats, shape: Floats, prices: Prices, mean: float, m: float, size: float
) -> float:
    """The index, from an m at or above it, where one pass serves every m. NaN if none is found."""
    slope, move, before = -cycle_share(prices, days[0].tail_days), 0.0, 0.0
    for _ in range(100):
        frame = frame_at(prices, restart_cost(prices, m))
        gain = _first_gain(days, values, shape, mean + frame.shift, prices.rate)
        value = break_even_gain(prices, m) - frame.unit * gain
        if move:
            slope = (before - value) / move
        move = secant_step(m, value, slope, size, prices.rounding, 1e-11)
        if not move:
            return m
        m, before = m - move, value
    return np.nan


@kernel
def new_hire_gain(days: Records, values: Floats, shape: Floats, x: float, rate: float) -> float:
    """K_0(x), from U_1 as ``work_backwards`` returns it."""
    return _first_gain(days, values, shape, x, rate)


@part
def _first_gain(days: Records, values: Floats, shape: Floats, x: float, rate: float) -> float:
    """With little noise the first step dwarfs the window, so the line below it is integrated in
    closed form, up to an edge that is cut like a boundary."""
    first, spacing, level, slope, step = shape[0], shape[1], shape[2], shape[3], shape[4]
    expected, size = 0.0, values.size - WIDTH
    if size:
        offset, edge = days[1].offset, first - (ABOVE + 1) * spacing
        mass, moment = below(edge + offset, x + offset, step, rate)
        line = level - slope * psi_of_lanes(first + counting(-WIDTH) * spacing + offset, rate)
        sums = splat(0.0)
        for i in range(-WIDTH, size, WIDTH):
            lanes = load(values, i) if i >= 0 else (1.0 - cut_weights(0.0)) * line
            z = (first + counting(i) * spacing - x) * (1 / step)
            sums += choose(counting(i), splat(size - 1), lanes * exp(-0.5 * z * z), splat(0.0))
        expected = total(sums) * spacing / (step * math.sqrt(2 * math.pi))
        expected += level * mass - slope * moment
    return float(shape[5] - shape[6] * psi(x + days[0].offset, rate) + days[0].carry * expected)
