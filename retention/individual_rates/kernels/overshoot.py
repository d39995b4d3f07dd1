"""The overshoot of a stride, on each row of its boundary. ``kernels.strides`` has the theory."""

import math

import numpy as np

from ...arrays import Floats, Records
from ...kernels.jit import kernel
from ...kernels.strides import BEND, UPSTREAM, impatience
from .grid import curve_at


@kernel
def overshoots(
    stages: Records, rates: Floats, values: Floats, lengths: Floats, factor: float, optimal: bool
) -> Floats:
    """By how much each review's boundary is below the daily one. ``values`` may be either of them.

    With s the step across the boundary and μ the boundary's rise, that is factor·s + BEND·μ²/2s
    for the stride, less the same for one of its days. ``lengths`` has the k before each review.
    """
    found, earlier = np.zeros(values.shape), 1 - UPSTREAM if optimal else UPSTREAM
    for s in range(1, stages.size):
        before, stage = stages[s - 1], stages[s]
        k_before, k_after = lengths[s], lengths[min(s + 1, stages.size - 1)]
        for j in range(stage.rows if k_after > 1 else 0):
            low, high = max(j - 1, 0), min(j + 1, stage.rows - 1)
            slope = (values[s, low] - values[s, high]) / (rates[s, high] - rates[s, low])
            came = earlier * abs(before.move_a + slope * before.move_b) + 1e-100
            goes = (1 - earlier) * abs(stage.move_a + slope * stage.move_b)
            step, daily = came + goes, came / math.sqrt(k_before) + goes / math.sqrt(k_after)
            k = (step / daily) ** 2
            rise = values[s, j] - curve_at(before, rates[s - 1], values[s - 1], rates[s, j])
            rise /= k_before
            bend = min((k * rise) ** 2 / step, 4 * step) - min(rise**2 / daily, 4 * step)
            found[s, j] = factor * (step - daily) + 0.5 * BEND * bend
            found[s, j] -= optimal * impatience(step, stage.carry, k)
    return found
