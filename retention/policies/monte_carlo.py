"""Plain Monte Carlo of a policy's cost, E[C]/(1 - E[θ^(T+v)]) over one hire and the vacancy."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

BATCH = 2**15  # Hires at a time, which bounds the memory


class Estimate(NamedTuple):
    cost: float
    standard_error: float
    fates: Floats


def batches(count: int) -> list[int]:
    """Near-equal sizes, none above BATCH, that add up to ``count``."""
    parts = -(-count // BATCH)
    size, larger = divmod(count, parts)
    return [size + 1] * larger + [size] * (parts - larger)


def ratio_estimate(
    draw: Callable[[np.random.Generator, int], tuple[Floats, Floats]],
    leavers: Floats,
    hires: int,
    seed: int | None,
) -> Estimate:
    """The ratio of two means, with the delta method's standard error.

    ``draw`` gives so many hires' C and 1 - θ^(T+v). It counts in ``leavers``, by tenure, those who
    were let go and those who quit.
    """
    random = np.random.Generator(np.random.SFC64(seed))
    sums, guess = np.zeros(5), math.nan
    for size in batches(hires):
        costs, spans = draw(random, size)
        if math.isnan(guess):  # Sums about a first guess do not cancel.
            guess = float(costs.sum() / spans.sum())
        excess = costs - guess * spans
        products = (excess * excess).sum(), (excess * spans).sum(), (spans * spans).sum()
        sums += excess.sum(), spans.sum(), *products
    shift = sums[0] / sums[1]
    squares = max(sums[2] - 2 * shift * sums[3] + shift**2 * sums[4], 0.0)
    error = math.sqrt(squares * hires / (hires - 1)) / sums[1]
    fired, quits = np.cumsum(leavers, axis=1)
    fates = np.array([fired, quits, hires - fired - quits]) / hires
    return Estimate(float(guess + shift), float(error), fates)
