"""exp, log and random numbers on lanes. The C library's take one value at a time."""

import math

import numpy as np

from ..arrays import Floats
from .jit import part
from .simd import (
    WIDTH,
    choose,
    exponent,
    floor,
    load,
    maximum,
    minimum,
    power_of_two,
    splat,
    sqrt,
    store,
    uniforms,
)

_RAMP = np.arange(float(WIDTH))
_LN2 = math.log(2)
_LN2_HEAD = math.floor(_LN2 * 2**32) / 2**32  # Its multiples are exact.
_LN2_TAIL = 1.9082149292705877e-10

# Twelve terms of Taylor series: in x for the first, and in x² for the others
_EXPM1 = tuple(1 / math.factorial(k + 1) for k in range(12))
_ATANH = tuple(1 / (2 * k + 1) for k in range(12))
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(12))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(12))


@part
def counting(start: float) -> Floats:
    """start, start + 1, ..., start + 7."""
    return load(_RAMP, 0) + start


@part
def _series(c: tuple[float, ...], x: Floats) -> Floats:
    """By Estrin's scheme, whose sums run side by side."""
    xx = x * x
    low = c[0] + c[1] * x + xx * (c[2] + c[3] * x)
    middle = c[4] + c[5] * x + xx * (c[6] + c[7] * x)
    high = c[8] + c[9] * x + xx * (c[10] + c[11] * x)
    return low + (xx * xx) * (middle + (xx * xx) * high)


@part
def exp(x: Floats) -> Floats:
    """To rounding. It is 0 below -700, and stops growing at 700."""
    held = minimum(maximum(x, splat(-700.0)), splat(700.0))
    twos = floor(held * (1 / _LN2) + 0.5)
    rest = held - twos * _LN2_HEAD - twos * _LN2_TAIL
    value = (1.0 + rest * _series(_EXPM1, rest)) * power_of_two(twos)
    return choose(x, splat(-700.0), splat(0.0), value)


@part
def log(x: Floats) -> Floats:
    """To rounding, for positive x that is neither huge nor subnormal."""
    twos = exponent(x * math.sqrt(2.0))
    near_one = x * power_of_two(0.0 - twos)
    s = (near_one - 1.0) / (near_one + 1.0)
    return twos * _LN2 + 2.0 * s * _series(_ATANH, s * s)


@part
def fill_normals(out: Floats, key: int, drawn: int) -> int:
    """Standard normal numbers by Box and Muller, 16 at a time. Returns the new count of draws."""
    for i in range(0, out.size, 2 * WIDTH):
        radius = sqrt(-2.0 * log(uniforms(key, drawn + i)))
        half = (uniforms(key, drawn + i + WIDTH) - 0.5) * math.pi  # of the angle
        sine, cosine = half * _series(_SIN, half * half), _series(_COS, half * half)
        store(out, i, radius * (cosine * cosine - sine * sine))
        store(out, i + WIDTH, radius * 2.0 * sine * cosine)
    return drawn + out.size
