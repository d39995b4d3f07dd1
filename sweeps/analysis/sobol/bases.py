"""Functions of one drawn parameter that are orthonormal under its distribution, smoothest first."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from retention.arrays import Floats

_DEGREE = 20
# The quadrature is even in the normal score, so that it reaches far into both tails.
_SCORES = np.linspace(-5.5, 5.5, 2**14 + 1)
# A function that the earlier ones give to within this share of its size adds nothing.
_SPANNED = 1e-2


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
        values, weights = values[inside := allowed(values)], weights[inside]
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
        shapes = (score, score**2, x) if long_tails else (x, x**2)
        return np.column_stack([legvander(2 * rank - 1, _DEGREE), *shapes])

    # The span is made orthonormal with the polynomials first, which is stable, and then rotated.
    small = np.asarray(np.linalg.qr(functions(levels) * np.sqrt(weights)[:, None], mode="r"))
    kept = _spanning(small)
    axes, scale = np.linalg.qr(small[:, kept])
    order = [*range(_DEGREE + 1, small.shape[1]), *range(1, _DEGREE + 1)]
    wanted = np.column_stack([(axes.T @ small[:, order])[1:], np.eye(len(kept) - 1)])
    rotation = np.linalg.qr(wanted[:, _spanning(wanted)]).Q
    return np.asarray((functions(drawn)[:, kept] @ np.linalg.inv(scale))[:, 1:] @ rotation)


def _spanning(vectors: Floats) -> list[int]:
    """The columns that add something to those before them."""
    kept: list[int] = []
    for i, vector in enumerate(vectors.T):
        earlier = np.linalg.qr(vectors[:, kept]).Q
        left = vector - earlier @ (earlier.T @ vector)
        if np.linalg.norm(left) > _SPANNED * np.linalg.norm(vector):
            kept.append(i)
    return kept
