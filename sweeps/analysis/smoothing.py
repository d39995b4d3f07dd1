"""The mean of a result given one parameter, estimated from scenarios in which all of them vary."""

from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from retention.arrays import Floats

_DEGREE = 12


def conditional_mean(x: NDArray[Any], y: Floats) -> Floats:
    """E[y | x] at each x, for one column of y or several.

    It is the mean at each level, where x has labels or few values. Else it is a polynomial in x's
    rank, of the degree that best predicts each row from the others.
    """
    levels, level, counts = np.unique(x, return_inverse=True, return_counts=True)
    columns = y.reshape(len(x), -1)
    if levels.dtype.kind not in "iuf" or levels.size <= _DEGREE + 1:
        sums = np.stack([np.bincount(level, column) for column in columns.T], axis=1)
        return (sums / counts[:, None])[level].reshape(y.shape)
    rank = ((counts.cumsum() - counts / 2) / len(x))[level]
    basis = np.linalg.qr(legvander(2 * rank - 1, _DEGREE)).Q
    weights, leverage = basis.T @ columns, (basis**2).cumsum(axis=1)

    def fitted(degree: int) -> Floats:
        return np.asarray(basis[:, : degree + 1] @ weights[: degree + 1])

    def error(degree: int) -> float:
        return float((((columns - fitted(degree)) / (1 - leverage[:, [degree]])) ** 2).sum())

    return fitted(min(range(_DEGREE + 1), key=error)).reshape(y.shape)
