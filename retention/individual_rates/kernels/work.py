"""What the days between two reviews are expected to cost, in closed form.

With x = (1, f(k)) and the belief N((a, b), Σ_n), day k costs ψ(a + b·f(k) + λ·x'·Σ_n·x/2 + ...).
A discounted sum of such days is days·ψ(a + offset), where the offset depends on b alone.
"""

import math

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.jit import kernel

# Row n describes a worker of tenure n, and the day n + 1 that they would work next.
_FIELDS = (
    "shape",  # f(n+1)
    "base",  # μ0 + h(n+1) + λ·σ²/2
    "hazard",  # q(n+1)
    "carry",  # θ·(1 - q(n+1))
    "aa",  # Σ_n
    "ab",
    "bb",
)
RATE_DAY = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))


@kernel
def sum_days(days: Records, stages: Records, stops: Ints, rates: Floats, link: float) -> Floats:
    """Fill in each stage's days, from its own to ``stops``, and return its rows' offsets.

    A geometric series stands for the days after the table, where little weight is left.
    """
    offsets = np.zeros(rates.shape)
    for s, stage in enumerate(stages):
        now, sums = days[stage.day], offsets[s]
        weight, stage.days, stage.hazards = 1.0, 0.0, 0.0
        for n in range(stage.day, stops[s]):
            day = days[n]
            share = weight / (1 - day.carry) if n == days.size - 1 else weight
            variance = now.aa + day.shape * (2 * now.ab + day.shape * now.bb)
            for j in range(stage.rows):
                exponent = day.base + rates[s, j] * day.shape + 0.5 * link * variance
                if link and stops[s] > stage.day + 1:
                    sums[j] += share * math.exp(exponent - now.base)
                else:
                    sums[j] += share * exponent
            stage.days += share
            stage.hazards += share * day.hazard
            weight *= day.carry
            if weight < 1e-200:
                weight = 0.0
                break
        stage.carry = weight if stops[s] < days.size else 0.0
        if stage.days:
            for j in range(stage.rows):
                sums[j] /= stage.days
                if link and stops[s] > stage.day + 1:
                    sums[j] = now.base + math.log(sums[j])
    return offsets
