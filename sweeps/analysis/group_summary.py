"""Summaries of a result in groups, which can be made of pieces of a cube and then pooled.

Counts, sums, sums of squares and extremes pool exactly. For quantiles, each group keeps its
distinct values with their counts. If those outgrow their room, the values are rounded to fewer
binary digits, so that more of them coincide. That bounds a quantile's relative error, as in
DDSketch, and the outcome does not depend on how the cube was cut.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from retention.arrays import Floats

Ints = NDArray[np.intp]

STATISTICS = ("mean", "median", "min", "max", "std", "count")
# The most distinct values of one result that are kept for its quantiles, and the least for a group.
MOST_KEPT, _LEAST_A_GROUP = 1_000_000, 32
ALL_BITS = 52
_SIGN = np.uint64(1 << 63)


class _Values(NamedTuple):
    """Each group's distinct values in order, how often each came, and the binary digits kept."""

    group: NDArray[Any]
    value: Floats
    times: Ints
    bits: int = ALL_BITS

    def tidied(self, groups: int) -> "_Values":
        """In order, with the repeats joined, and cut toward zero to as many digits as have room."""
        order = self.value.argsort()
        small = self.group.astype(np.min_scalar_type(groups))  # NumPy sorts these much faster.
        order = order[small[order].argsort(kind="stable")]
        group, digits = small[order], self.value[order].view(np.uint64)
        # Neighbours become one value once every binary digit in which they differ is dropped.
        apart = np.full(digits.size, _SIGN)
        np.bitwise_xor(digits[1:], digits[:-1], out=apart[1:], where=group[1:] == group[:-1])
        dropped, spare = ALL_BITS - self.bits, digits.size - max(MOST_KEPT, _LEAST_A_GROUP * groups)
        if spare > 0:
            needed = int(np.partition(apart, spare - 1)[spare - 1]).bit_length()
            dropped = max(dropped, min(needed, ALL_BITS))
        (starts,) = np.nonzero(apart >> dropped)
        value = (digits[starts] >> dropped << dropped).view(float)
        times = np.add.reduceat(self.times[order], starts)
        return _Values(group[starts], value, times, ALL_BITS - dropped)

    def quantile(self, level: float, sizes: Ints) -> Floats:
        """For each group, by linear interpolation between the nearest ranks, as in pandas."""
        found, (filled,) = np.full(sizes.size, np.nan), np.nonzero(sizes)
        rank, before = level * (sizes[filled] - 1), (sizes.cumsum() - sizes)[filled]
        low, high = (
            self.value[np.searchsorted(self.times.cumsum(), before + nearest(rank), "right")]
            for nearest in (np.floor, np.ceil)
        )
        with np.errstate(invalid="ignore"):
            mixed = low * (1 - rank % 1) + high * (rank % 1)
        found[filled] = np.where(low == high, low, mixed)
        return found


@dataclass(frozen=True)
class GroupSummary:
    """One result's figures for each group. What no statistic needs is None."""

    count: Ints
    total: Floats
    squares: Floats | None = None  # about the group's mean
    extremes: tuple[Floats, Floats] | None = None
    values: _Values | None = None

    @classmethod
    def of(cls, values: Floats, group: Ints, size: int, statistics: Sequence[str]) -> Self:
        """Of the values that are not missing, each in one of ``size`` groups."""
        if not (known := values == values).all():
            values, group = values[known], group[known]
        summary = cls(np.bincount(group, minlength=size), _sums(group, values, size))
        if "std" in statistics:
            squares = _sums(group, (values - summary.mean[group]) ** 2, size)
            summary = replace(summary, squares=squares)
        if {"min", "max"} & set(statistics):
            summary = replace(summary, extremes=_extremes(values, values, group, size))
        if any(quantile_level(statistic) is not None for statistic in statistics):
            each = _Values(group, values + 0.0, np.broadcast_to(np.intp(1), values.shape))
            summary = replace(summary, values=each.tidied(size))
        return summary

    @classmethod
    def pooled(cls, parts: Sequence[Self], groups: Sequence[Ints], size: int) -> Self:
        """Of several summaries together. ``groups`` has the new number of each one's groups."""
        group, count = np.concatenate(groups), np.concatenate([part.count for part in parts])
        total = _sums(group, np.concatenate([part.total for part in parts]), size)
        summary = cls(_sums(group, count, size).astype(np.intp), total)
        if squares := [part.squares for part in parts if part.squares is not None]:
            apart = np.concatenate([part.mean for part in parts]) - summary.mean[group]
            added = np.concatenate(squares) + np.where(count > 0, count * apart**2, 0)
            summary = replace(summary, squares=_sums(group, added, size))
        if ends := [part.extremes for part in parts if part.extremes]:
            lows, highs = np.concatenate(ends, axis=1)
            summary = replace(summary, extremes=_extremes(lows, highs, group, size))
        if kept := [part.values for part in parts if part.values]:
            values = _Values(
                np.concatenate([new[each.group] for new, each in zip(groups, kept, strict=True)]),
                np.concatenate([each.value for each in kept]),
                np.concatenate([each.times for each in kept]),
                min(each.bits for each in kept),
            )
            summary = replace(summary, values=values.tidied(size))
        return summary

    @property
    def mean(self) -> Floats:
        return np.asarray(self.total / self.count)

    def statistic(self, name: str) -> NDArray[Any]:
        if self.values and (level := quantile_level(name)) is not None:
            return self.values.quantile(level, self.count)
        if self.extremes and name in ("min", "max"):
            return self.extremes[name == "max"]
        if self.squares is not None and name == "std":
            return np.sqrt(np.where(self.count > 1, self.squares / (self.count - 1), np.nan))
        return self.count if name == "count" else self.mean


def _sums(group: Ints, values: NDArray[Any], size: int) -> Floats:
    return np.bincount(group, values, size).astype(float, copy=False)


def _extremes(lows: Floats, highs: Floats, group: Ints, size: int) -> tuple[Floats, Floats]:
    least, most = np.full((2, size), np.nan)
    np.fmin.at(least, group, lows)
    np.fmax.at(most, group, highs)
    return least, most


def quantile_level(statistic: str) -> float | None:
    """The level of a quantile, from its name."""
    if statistic == "median":
        return 0.5
    found = re.fullmatch(r"q(100|\d\d?(?:\.\d+)?)", statistic)
    return float(found[1]) / 100 if found else None
