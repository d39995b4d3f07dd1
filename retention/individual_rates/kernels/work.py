"""What the days between two reviews are expected to cost, in closed form.

With x = (1, f(k)) and the belief N((a, b), Σ_n), day k costs ψ(a + b·f(k) + λ·x'·Σ_n·x/2 + ...).
A discounted sum of such days is days·ψ(a + offset), where the offset depends on b alone.
"""

import math

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.simd import WIDTH, load, store
from ...kernels.simd_math import exp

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
    offsets, room = np.zeros(rates.shape), rates.shape[1] + WIDTH
    b, sums = np.zeros(room), np.empty(room)
    for s, stage in enumerate(stages):
        now, grows = days[stage.day], link != 0 and stops[s] > stage.day + 1
        sums[:] = 0.0
        for j in range(stage.rows):
            b[j] = rates[s, j]
        weight, stage.days, stage.hazards = 1.0, 0.0, 0.0
        for n in range(stage.day, stops[s]):
            day = days[n]
            share = weight / (1 - day.carry) if n == days.size - 1 else weight
            variance = now.aa + day.shape * (2 * now.ab + day.shape * now.bb)
            for j in range(0, stage.rows, WIDTH):
                exponent = load(b, j) * day.shape + (day.base + 0.5 * link * variance)
                term = exp(exponent - now.base) if grows else exponent
                store(sums, j, load(sums, j) + share * term)
            stage.days += share
            stage.hazards += share * day.hazard
            weight *= day.carry
            if weight < 1e-200:
                weight = 0.0
                break
        stage.carry = weight if stops[s] < days.size else 0.0
        if stage.days:
            for j in range(stage.rows):
                mean = sums[j] / stage.days
                offsets[s, j] = now.base + math.log(mean) if grows else mean
    return offsets
