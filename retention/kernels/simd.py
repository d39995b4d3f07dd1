"""Eight floats at a time, as one SIMD value inside a kernel.

A day's grid has only some tens of points. On loops so short, LLVM's own vectoriser spends most of
its time in scalar remainders, so the kernels say what to vectorise. LLVM maps eight lanes to
whatever registers the processor has.

Lanes add, subtract, multiply and divide, with each other and with numbers. These plain functions
define the rest, and are what runs with ``NUMBA_DISABLE_JIT=1``. ``simd_code`` compiles them.
"""

import numpy as np

from ..arrays import Floats

WIDTH = 8
GAMMA, MIXERS = 0x9E3779B97F4A7C15, ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1))


def load(array: Floats, start: int) -> Floats:
    """Eight neighbours from a contiguous array."""
    return array[start : start + WIDTH].copy()


def store(array: Floats, start: int, lanes: Floats) -> None:
    """Write eight neighbours into a contiguous array."""
    array[start : start + WIDTH] = lanes


def splat(value: float) -> Floats:
    """One value in every lane."""
    return np.full(WIDTH, value)


def total(lanes: Floats) -> float:
    """The sum of the lanes."""
    return float(lanes.sum())


def largest(lanes: Floats) -> float:
    """The greatest of the lanes."""
    return float(lanes.max())


def first_above(a: Floats, b: Floats) -> int:
    """The first lane in which a > b, or 8."""
    return int(np.append(a > b, True).argmax())


def blur_8(array: Floats, start: int, taps: Floats) -> Floats:
    """Eight neighbours, each plus those 1 to 8 places from it on both sides, times the taps."""
    return _blur(array, start, taps)


def blur_12(array: Floats, start: int, taps: Floats, more: Floats) -> Floats:
    """The same for 1 to 12 places."""
    return _blur(array, start, np.append(taps, more[:4]))


def blur_past(array: Floats, start: int, gap: int, taps: Floats) -> Floats:
    """Only the terms from gap + 1 to gap + 8 places away."""
    return _blur(array, start, np.append(np.zeros(gap), taps)) - load(array, start)


def _blur(array: Floats, start: int, taps: Floats) -> Floats:
    near = array[start - taps.size : start + taps.size + WIDTH]
    return np.convolve(near, np.concatenate([taps[::-1], [1.0], taps]), "valid")


def gather_three(array: Floats, start: int, positions: Floats) -> tuple[Floats, Floats, Floats]:
    """The values at ``start`` plus each position, which is a whole number, and the two after them.

    The array must have a fourth value there too.
    """
    at = start + positions.astype(np.int64)
    return array[at], array[at + 1], array[at + 2]


def choose(a: Floats, b: Floats, then: Floats, otherwise: Floats) -> Floats:
    """``then`` where a ≤ b, and ``otherwise`` elsewhere."""
    return np.where(a <= b, then, otherwise)


def minimum(a: Floats, b: Floats) -> Floats:
    """b where a is NaN, so that a position held between bounds is always safe to gather."""
    return np.where(a < b, a, b)


def maximum(a: Floats, b: Floats) -> Floats:
    """b where a is NaN."""
    return np.where(a > b, a, b)


def floor(lanes: Floats) -> Floats:
    return np.floor(lanes)


def sqrt(lanes: Floats) -> Floats:
    return np.sqrt(lanes)


def power_of_two(lanes: Floats) -> Floats:
    """2^k, for whole k from -1022 to 1023."""
    return np.exp2(lanes)


def exponent(lanes: Floats) -> Floats:
    """The whole part of log2 of positive numbers."""
    return np.frexp(lanes)[1] - 1.0


def uniforms(key: int, drawn: int) -> Floats:
    """The next eight numbers in (0, 1) of a stream of SplitMix64, after so many were drawn."""
    bits = np.uint64(key % 2**64) + np.arange(drawn, drawn + WIDTH, dtype=np.uint64) * np.uint64(
        GAMMA
    )
    for shift, factor in MIXERS:
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return ((bits >> np.uint64(12)) + 0.5) / 2**52
