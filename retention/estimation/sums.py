"""The weighted sums through which the general likelihood needs the days.

A day of k tasks has the weight w = 1/(1 - s + s·k0/k), where k0 is the median volume and s is the
share of such a day's noise that its tasks make. Whatever s, w/√k is smooth in ln k, so a polynomial
through a few volumes gives it for all. The days are summed once for each of those, and after that
the cost of a likelihood depends on the number of workers alone.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .design_matrix import Design

_BLOCK = 8192  # days summed at a time


@dataclass(frozen=True)
class Sums:
    """Sums over days of products of the columns m = (1, f, x..., y), at each of the ``volumes``.

    f and y have been standardised, by ``centres`` and ``units``. ``columns`` says which of the
    design's columns are among the x.
    """

    volumes: Floats  # over the median
    median: float
    centres: tuple[float, float]
    units: tuple[float, float]
    columns: NDArray[np.bool_]
    products: Floats  # of m and m
    by_worker: Floats  # of (1, f) and m, for each worker
    counts: Floats  # of 1, for what is smooth without the √k
    measured: Floats  # of the day's figure as measured, less its mean over lots
    within: Floats  # of m and m over lots, about each day's means

    @classmethod
    def of(cls, design: Design, shape: Floats) -> "Sums":
        """``shape[n - 1]`` is f on day n."""
        panel, days = design.panel, design.days
        f, y = shape[panel.day - 1], days.value
        centres, units = (float(f.mean()), float(y.mean())), (float(f.std()), float(y.std()))
        volume = design.volume if design.uneven and design.volume is not None else np.ones(len(y))
        median = float(np.median(volume))
        volumes, size = _nodes(volume / median), days.matrix.shape[1] + 3
        products = np.zeros((len(volumes), size, size))
        by_worker = np.empty((len(volumes), 2, size, len(panel.starts)))
        counts, measured = np.zeros((2, len(volumes)))
        edges = np.append(panel.starts, len(y))
        cuts = np.unique(np.searchsorted(edges, [*range(0, len(y), _BLOCK), len(y)]))
        for first, last in pairwise(cuts):
            rows, starts = slice(edges[first], edges[last]), edges[first:last] - edges[first]
            m = np.empty((size, rows.stop - rows.start))
            m[0], m[2:-1] = 1, days.matrix[rows].toarray().T
            m[1], m[-1] = (f[rows] - centres[0]) / units[0], (y[rows] - centres[1]) / units[1]
            distinct, which = np.unique(volume[rows] / median, return_inverse=True)
            basis = _lagrange(np.log(volumes), np.log(distinct))
            counts += basis @ np.bincount(which)
            for i, weights in enumerate(basis * np.sqrt(distinct / volumes[:, None])):
                weighted = m * weights[which]
                products[i] += weighted @ m.T
                measured[i] += weighted[0] @ (panel.value[rows] - y[rows])
                by_worker[i, 0, :, first:last] = np.add.reduceat(weighted, starts, axis=1)
                by_worker[i, 1, :, first:last] = np.add.reduceat(weighted * m[1], starts, axis=1)
        within = np.zeros((size, size))
        within[2:, 2:] = days.within
        within[-1] /= units[1]
        within[:, -1] /= units[1]
        columns = np.ones(size - 3, dtype=bool)
        sums = products, by_worker, counts, measured, within
        return cls(volumes, median, centres, units, columns, *sums)

    def weights(self, share: float) -> Floats:
        """w at each of the volumes."""
        return 1 / (1 - share + share / self.volumes)

    def keeping(self, wanted: NDArray[np.bool_]) -> "Sums":
        """Only those of the design's columns, less any that the columns before it determine."""
        products = self.products.sum(axis=0) + self.within / self.median
        left, kept = products.copy(), np.array([True, True, *wanted, True])
        for i in range(len(kept) - 1):
            kept[i] &= left[i, i] > 1e-9 * products[i, i]
            if kept[i]:
                left -= np.outer(left[i], left[i] / left[i, i])
        return replace(
            self,
            columns=kept[2:-1],
            products=self.products[:, kept][:, :, kept],
            by_worker=np.ascontiguousarray(self.by_worker[:, :, kept]),
            within=self.within[kept][:, kept],
        )


def _nodes(volume: Floats) -> Floats:
    """Chebyshev's points in ln k, enough for weights good to 1e-6. Or the volumes, if fewer."""
    distinct = np.unique(volume)
    low, high = np.log(distinct[[0, -1]])
    count = math.ceil(6 + 2 * (high - low))
    if len(distinct) <= min(count, 4):
        return distinct
    return np.asarray(np.exp(low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2))


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    """A row for each node: the polynomial that is 1 there and 0 at the others, at the points."""
    basis = np.ones((len(nodes), len(points)))
    for i, node in enumerate(nodes):
        others = np.arange(len(nodes)) != i
        basis[others] *= (points - node) / (nodes[others, None] - node)
    return basis
