"""Functions of one drawn parameter that are orthonormal under its distribution, smoothest first."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Floats: TypeAlias = NDArray[np.float64]

_DEGREE = 20
# The quadrature is even in the normal score, so that it reaches far into both tails.
_SCORES = np.linspace(-5.5, 5.5, 2**14 + 1)
# A function that the earlier ones give to within this share of its size adds nothing.
_SPANNED = 1e-5


def basis(
    quantile: Callable[[Floats], NDArray[Any]],
    drawn: NDArray[Any],
    allowed: Callable[[NDArray[Any]], NDArray[np.bool_]] | None = None,
) -> Floats:
    """A column for each function, at the drawn values. The distribution is cut to ``allowed``.

    They span the polynomials in a value's rank. Before these come the value and its square, or,
    for a distribution with long tails, functions that follow a result into them.
    """
    values, weights = quantile(ndtr(_SCORES)), np.exp(-(_SCORES**2) / 2)
    if allowed:
        values, weights = values[kept := allowed(values)], weights[kept]
    if values.dtype.kind not in "iuf":
        labels, values = np.unique(values.astype(object), return_inverse=True)
        drawn = np.searchsorted(labels, drawn)
    levels, level = np.unique(values, return_inverse=True)
    if levels.size == 1:
        return np.empty((drawn.size, 0))
    weights = np.bincount(level, weights) / weights.sum()
    ranks = weights.cumsum() - weights / 2
    long_tails = np.ptp(levels) > 1.3 * np.ptp(np.interp([1e-3, 1 - 1e-3], ranks, levels))
    mean = weights @ levels
    spread = np.sqrt(weights @ (levels - mean) ** 2)

    def functions(value: NDArray[Any]) -> Floats:
        rank, x = np.interp(value, levels, ranks), (value - mean) / spread
        score = ndtri(rank)
        first = (score, score**2, x) if long_tails else (x, x**2)
        return np.column_stack([np.ones(x.size), *first, legvander(2 * rank - 1, _DEGREE)[:, 1:]])

    return functions(drawn) @ _orthonormalising(functions(levels), weights)[:, 1:]


def _orthonormalising(functions: Floats, weights: Floats) -> Floats:
    """Gram and Schmidt's combinations of the columns, less those that add nothing."""
    small = np.linalg.qr(functions * np.sqrt(weights)[:, None], mode="r")
    found = np.empty((functions.shape[1], 0))
    for combination, size in zip(np.eye(len(found)), np.linalg.norm(small, axis=0), strict=True):
        for _ in range(2):  # The second pass removes what rounding left.
            combination = combination - found @ ((small @ found).T @ (small @ combination))
        if (left := np.linalg.norm(small @ combination)) > _SPANNED * size:
            found = np.column_stack([found, combination / left])
    return found
