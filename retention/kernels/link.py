"""The link inside kernels: ψ(x) = exp(x) at rate 1, and ψ(x) = x at rate 0.

Whatever a worker will cost under an open-loop policy is a *line*,
level - slope·ψ(x), in their posterior mean x. So one set of kernels serves both links.
"""

import math

from ..arrays import Floats
from .jit import part
from .simd import WIDTH, choose, load, maximum, splat, store
from .simd_math import exp, log


@part
def psi(x: float, rate: float) -> float:
    return math.exp(x) if rate else x


@part
def psi_of_lanes(x: Floats, rate: float) -> Floats:
    return exp(x) if rate else x


@part
def psi_inverse(value: float, rate: float) -> float:
    """The x at which ψ is ``value``, or -inf if ψ is above it everywhere."""
    if not rate:
        return value
    return math.log(value) if value > 0 else -math.inf


@part
def psi_inverse_of_lanes(values: Floats, rate: float) -> Floats:
    if not rate:
        return values
    return choose(values, splat(0.0), splat(-math.inf), log(maximum(values, splat(1e-307))))


@part
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@part
def normal_pdf(z: float) -> float:
    return math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)


@part
def below(edge: float, mean: float, deviation: float, rate: float) -> tuple[float, float]:
    """P(X < edge) and E[ψ(X); X < edge], for X ~ N(mean, deviation²)."""
    z = (edge - mean) / deviation
    mass = normal_cdf(z)
    if rate:
        return mass, math.exp(mean + 0.5 * deviation**2) * normal_cdf(z - deviation)
    return mass, mean * mass - deviation * normal_pdf(z)


@part
def psi_lanes(ramp: Floats, x: float, spacing: float, rate: float) -> tuple[Floats, Floats, Floats]:
    """ψ at eight grid points from x, and the factor and term that step it to the next eight.

    ``ramp`` has 16 places, in which it keeps ψ at multiples of the last spacing, and that spacing.
    """
    if ramp[WIDTH + 1] != spacing:
        ramp[WIDTH + 1] = spacing
        for i in range(WIDTH + 1):
            ramp[i] = psi(i * spacing, rate)
    if rate:
        return splat(math.exp(x)) * load(ramp, 0), splat(ramp[WIDTH]), splat(0.0)
    return splat(x) + load(ramp, 0), splat(1.0), splat(ramp[WIDTH])


@part
def fill_psi(out: Floats, count: int, ramp: Floats, x: float, spacing: float, rate: float) -> None:
    """ψ at ``count`` grid points from x. Like every loop over lanes, it may write seven more."""
    lanes, factor, term = psi_lanes(ramp, x, spacing, rate)
    for i in range(0, count, WIDTH):
        store(out, i, lanes)
        lanes = lanes * factor + term
