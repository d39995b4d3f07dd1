"""The weighted sums through which the general likelihood needs the days.

A day of k tasks has the weight w = 1/(1 - s + s·k0/k), where k0 is the median volume and s is the
share of such a day's noise that its tasks make. Whatever s, w/√k is smooth in ln k, so a polynomial
through a few volumes gives it for all. The days are summed once for each of those, and after that
the cost of a likelihood depends on the number of workers alone.

With slumps the sums are those of the days' innovations, which take a pass over the days for each s
and ρ. A large log makes only a few, and a polynomial through those gives the sums between them.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats, Ints
from .design_matrix import Design
from .slumps import Slumps

_BLOCK = 8192  # days summed at a time
_NODES, _FEW_NODES = (-1.4, -0.8, 0, 0.8, 1.4), (-0.5, 0, 0.5)  # in steps
_REACH = 2.0  # steps from the centre, beyond which nothing is interpolated
_MOST_KEPT = 1_000_000  # elements of the columns


class Weighted(NamedTuple):
    """Sums over days at given weights w, for noise of variance 1."""

    products: Floats  # of m and m
    by_worker: Floats  # of (1, f) and m, for each worker
    log_weight: float  # of ln w


class _Block(NamedTuple):
    """Some workers' days. ``m`` has only the ``used`` columns, for the others are 0 on them all."""

    workers: slice
    rows: slice
    starts: Ints
    used: Ints
    m: Floats

    def add(self, m: Floats, weights: Floats, products: Floats, by_worker: Floats) -> None:
        """Add the sums of the block's own ``m``, or of its innovations."""
        weighted = m * weights
        products[np.ix_(self.used, self.used)] += weighted @ m.T
        for i in (0, 1):
            sums = np.add.reduceat(weighted * m[i], self.starts, axis=1)
            by_worker[i, self.used, self.workers] = sums


@dataclass(frozen=True)
class Columns:
    """The columns m = (1, f, x..., y), of which f and y are standardised, and the volumes."""

    design: Design
    f: Floats
    x: sparse.csr_array

    @cached_property
    def centres(self) -> tuple[float, float]:
        """The means of f and y."""
        return float(self.f.mean()), float(self.design.days.value.mean())

    @cached_property
    def units(self) -> tuple[float, float]:
        """Their standard deviations."""
        return float(self.f.std()), float(self.design.days.value.std())

    @cached_property
    def volume(self) -> Floats:
        """Each day's tasks, or 1 if all have as many."""
        return self.design.tasks if self.design.uneven else np.ones(len(self.f))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of columns and of workers."""
        return self.x.shape[1] + 3, len(self.design.panel.starts)

    def blocks(self) -> Iterator[_Block]:
        """All the days, some whole workers at a time."""
        y, centres, units = self.design.days.value, self.centres, self.units
        edges = np.append(self.design.panel.starts, len(y))
        cuts = np.unique(np.searchsorted(edges, [*range(0, len(y), _BLOCK), len(y)]))
        for first, last in pairwise(cuts):
            rows = slice(edges[first], edges[last])
            x = self.x[rows]
            used = np.flatnonzero(np.bincount(x.indices))
            m = np.empty((len(used) + 3, rows.stop - rows.start))
            m[0], m[2:-1] = 1, x[:, used].toarray().T
            m[1], m[-1] = (self.f[rows] - centres[0]) / units[0], (y[rows] - centres[1]) / units[1]
            used = np.concatenate([[0, 1], used + 2, [self.shape[0] - 1]])
            yield _Block(slice(first, last), rows, edges[first:last] - edges[first], used, m)


@dataclass(frozen=True)
class Sums:
    """Sums over independent days of products of the ``Columns``, at each of the ``volumes``.

    ``columns`` says which of the x are among them.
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
    def of(cls, columns: Columns) -> "Sums":
        """With all of the x."""
        design, (size, workers) = columns.design, columns.shape
        median = float(np.median(columns.volume))
        volumes = _nodes(columns.volume / median)
        products = np.zeros((len(volumes), size, size))
        by_worker = np.zeros((len(volumes), 2, size, workers))
        counts, measured = np.zeros((2, len(volumes)))
        for block in columns.blocks():
            distinct, which = np.unique(columns.volume[block.rows] / median, return_inverse=True)
            basis = _lagrange(np.log(volumes), np.log(distinct))
            counts += basis @ np.bincount(which)
            excess = design.panel.value[block.rows] - design.days.value[block.rows]
            for i, weights in enumerate(basis * np.sqrt(distinct / volumes[:, None])):
                block.add(block.m, weights[which], products[i], by_worker[i])
                measured[i] += weights[which] @ excess
        within = np.zeros((size, size))
        varying = [*range(2, len(design.days.within) + 1), size - 1]
        within[np.ix_(varying, varying)] = design.days.within
        within[-1] /= columns.units[1]
        within[:, -1] /= columns.units[1]
        sums = products, by_worker, counts, measured, within
        return cls(volumes, median, columns.centres, columns.units, np.ones(size - 3, bool), *sums)

    def weights(self, share: float) -> Floats:
        """w at each of the volumes."""
        return 1 / (1 - share + share / self.volumes)

    def at(self, share: float) -> Weighted:
        """The sums where the tasks make that share of the noise."""
        weights = self.weights(share)
        sums = _combine(weights, self.products), _combine(weights, self.by_worker)
        return Weighted(*sums, float(self.counts @ np.log(weights)))

    def keeping(self, wanted: NDArray[np.bool_]) -> "Sums":
        """Only those of the x, less any that the columns before it determine."""
        products = self.products.sum(axis=0) + self.within / self.median
        left, kept = products.copy(), np.array([True, True, *wanted[self.columns], True])
        for i in range(len(kept) - 1):
            kept[i] &= left[i, i] > 1e-9 * products[i, i]
            if kept[i]:
                left -= np.outer(left[i], left[i] / left[i, i])
        columns = self.columns.copy()
        columns[self.columns] = kept[2:-1]
        return replace(
            self,
            columns=columns,
            products=self.products[:, kept][:, :, kept],
            by_worker=np.ascontiguousarray(self.by_worker[:, :, kept]),
            within=self.within[kept][:, kept],
        )


# The sums at a point of the search for slumps, which ``slumps_at`` explains
SlumpSums = Callable[[Floats], Weighted]


def slumps_at(point: Floats) -> Slumps:
    """The last coordinate sets ρ. One before it is an angle, whose squared sine is s."""
    return Slumps(0.98 * math.tanh(point[-1]), math.cos(point[0]) ** 2 if len(point) > 1 else 1.0)


def exact_sums(columns: Columns) -> SlumpSums:
    """Each takes a pass over the days."""
    (size, workers), day = columns.shape, columns.design.panel.day
    small = np.median(columns.volume) / columns.volume
    kept = list(columns.blocks()) if size * len(day) < _MOST_KEPT else None

    def at(point: Floats) -> Weighted:
        slumps, log_weight = slumps_at(point), 0.0
        products, by_worker = np.zeros((size, size)), np.zeros((2, size, workers))
        for block in kept or columns.blocks():
            whole = slumps.share + (1 - slumps.share) * small[block.rows]
            m, left = slumps.innovations(block.m, day[block.rows], block.starts, whole)
            block.add(m, 1 / left, products, by_worker)
            log_weight -= float(np.log(left).sum())
        return Weighted(products, by_worker, log_weight)

    return at


def interpolated_sums(columns: Columns, centre: Floats, steps: Floats) -> SlumpSums:
    """A polynomial through a grid about a point, good to about a column of ``steps`` from it.

    The sums are taken relative to the weights' geometric mean, for then they change least. The
    largest logs have the narrowest intervals, and a quadratic serves them.
    """
    exact, days = exact_sums(columns), len(columns.f)
    nodes = np.array(_FEW_NODES if columns.shape[0] * days > _MOST_KEPT else _NODES)
    grid = (exact(centre + steps @ x) for x in product(nodes, repeat=len(centre)))
    products, by_worker, logs = map(np.array, zip(*grid, strict=True))
    products *= np.exp(-logs / days)[:, None, None]
    by_worker *= np.exp(-logs / days)[:, None, None, None]
    to_steps = np.linalg.inv(steps)

    def at(point: Floats) -> Weighted:
        x = to_steps @ (point - centre)
        beyond = max(float(np.linalg.norm(x)) / _REACH, 1.0)
        weights = reduce(np.kron, _lagrange(nodes, x / beyond).T)
        log_weight = float(weights @ logs)
        weights = weights * math.exp(log_weight / days)
        log_weight -= 100 * (beyond - 1)  # No search may go on where the polynomial says nothing.
        return Weighted(_combine(weights, products), _combine(weights, by_worker), log_weight)

    return at


def _combine(weights: Floats, sums: Floats) -> Floats:
    return (weights @ sums.reshape(len(weights), -1)).reshape(sums.shape[1:])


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
