"""What the days between two reviews are expected to cost, in closed form.

With x = (1, f(k)) and the belief N((a, b), Σ_n), day k costs ψ(a + b·f(k) + λ·x'·Σ_n·x/2 + ...).
A discounted sum of such days is days·ψ(a + offset), where the offset depends on b alone.
"""

import math

import numpy as np

from ...arrays import Floats, Records
from ...kernels.jit import kernel
from ...kernels.simd import WIDTH, load, store
from ...kernels.simd_math import exp
from ...kernels.strides import between

# Row n describes a worker of tenure n, and the day n + 1 that they would work next.
_FIELDS = (
    "shape",  # f(n+1)
    "base",  # μ0 + h(n+1) + λ·σ²/2
    "hazard",  # q(n+1)
    "carry",  # θ·(1 - q(n+1))
)
RATE_DAY = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))


@kernel
def sum_tails(days: Records) -> Floats:
    """For a worker who is never let go: the discounted days to come, and their mean f."""
    tails, stay, shapes = np.empty((2, days.size)), 0.0, 0.0
    for n in range(days.size - 1, -1, -1):
        stay, shapes = 1 + days[n].carry * stay, days[n].shape + days[n].carry * shapes
        tails[0, n], tails[1, n] = stay, shapes / stay
    return tails


@kernel
def sum_days(
    days: Records, covariance: Floats, stages: Records, stops: Floats, rates: Floats, link: float
) -> Floats:
    """Fill in each stage's days, from ``paid_at`` to ``stops``, and return its rows' offsets.

    A stride can start or stop within a day, over which weights and Σ fall in a straight line. A
    geometric series stands for the days after the table, where little weight is left.
    """
    offsets, room = np.zeros(rates.shape), rates.shape[1] + WIDTH
    b, sums = np.zeros(room), np.empty(room)
    for s, stage in enumerate(stages):
        start, stop, first = stage.paid_at, stops[s], days[int(stage.paid_at)]
        aa, ab = between(covariance[0], stage.tenure), between(covariance[1], stage.tenure)
        bb, grows = between(covariance[2], stage.tenure), link != 0 and stop > int(start) + 1
        sums[:] = 0.0
        for j in range(stage.rows):
            b[j] = rates[s, j]
        weight, worked, hazards = 1 / (1 - (start - int(start)) * (1 - first.carry)), 0.0, 0.0
        for n in range(int(start), math.ceil(stop)):
            day, rest = days[n], max(n + 1 - stop, 0.0)
            share = weight * (1 - rest - max(start - n, 0.0))
            if n == days.size - 1:
                share /= 1 - day.carry
            variance = aa + day.shape * (2 * ab + day.shape * bb)
            for j in range(0, stage.rows, WIDTH):
                exponent = load(b, j) * day.shape + (day.base + 0.5 * link * variance)
                term = exp(exponent - first.base) if grows else exponent
                store(sums, j, load(sums, j) + share * term)
            worked, hazards = worked + share, hazards + share * day.hazard
            weight *= day.carry + rest * (1 - day.carry)
            if weight < 1e-200:
                weight = 0.0
                break
        stage.days, stage.hazards = worked, hazards
        stage.carry = weight if stop < days.size else 0.0
        if worked:
            for j in range(stage.rows):
                mean = sums[j] / worked
                offsets[s, j] = first.base + math.log(mean) if grows else mean
    return offsets
