"""Sobol indices and their intervals from a sample, crossed with a grid or not.

The grid is taken apart exactly, into orthonormal contrasts. Each contrast is a function of the
draws alone, and a polynomial chaos expansion takes that apart in turn.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from retention.arrays import Floats

from .polynomial_chaos import expand

_Z = 1.96
# Set so that the intervals cover about 95% on hard functions, and more on easy ones.
_CHOOSING = 3.0
# What a term that was taken by chance seems to explain, in squared standard errors.
_BY_CHANCE = 12
# The quadrature behind the bases is good to about this.
_FINEST = 1e-4


class Shares:
    """The variance of ``results``, whose last dimension is the draws, by parameter.

    The parameters are the grid's dimensions and then the drawn ones, which have the ``bases``.
    """

    def __init__(self, results: Floats, bases: Sequence[Floats]) -> None:
        *grid, self._draws = results.shape
        contrasts = (results - results.mean()) / results.std()
        for axis, size in enumerate(grid):
            mixed = np.tensordot(helmert(size, full=True) / np.sqrt(size), contrasts, (1, axis))
            contrasts = np.moveaxis(mixed, 0, axis)
        self._fit = fit = expand(bases, contrasts.reshape(-1, self._draws).T)
        self._sizes = [0] * len(grid) + [basis.shape[1] for basis in bases]
        # Which parameters each term has, and which each contrast has.
        self._in_term = np.pad(fit.involves, ((0, 0), (len(grid), 0)))
        places = np.array(list(np.ndindex(*grid)))
        self._in_contrast = np.pad(places > 0, ((0, 0), (0, len(bases))))
        self._order = self._in_term.sum(1)[:, None] + self._in_contrast.sum(1)
        self._parts = np.where(self._order > 0, fit.coefficients**2, 0)
        self._left = fit.left
        self._variance = self._parts.sum() + self._left.sum()
        # The terms were chosen on the same draws, which makes the residuals look smaller.
        self._optimism = 1 + _CHOOSING * len(self._parts) / self._draws
        self.unexplained = float(self._left.sum() / self._variance)

    def first_order(self, i: int) -> tuple[float, float, float]:
        """The index, and the ends of its 95% interval."""
        # A term too weak to be told from chance may be missing, or present by chance.
        slack = 2 * self._sizes[i] * self.unexplained / self._draws
        return self._estimate(self._with(i) & (self._order == 1), np.zeros(1), slack, slack)

    def total_order(self, i: int) -> tuple[float, float, float]:
        """The index, and the ends of its 95% interval.

        A drawn parameter may have any part in what is unexplained, and the interval allows for
        all or none. The index gives it the part that it has in the weaker products found.
        """
        if not self._sizes[i]:
            return self._estimate(self._with(i), self._in_contrast[:, i].astype(float), 0, 0)
        (products,) = np.nonzero(self._in_term.sum(axis=1) > 1)
        weaker = products[
            np.argsort(self._parts[products].sum(axis=1))[: products.size * 2 // 3 + 1]
        ]
        weights = self._parts[weaker].sum(axis=1)
        part = float(np.average(self._in_term[weaker, i], weights=weights)) if weaker.size else 0.5
        chance = _BY_CHANCE * self._in_term[:, i].sum() / self._draws
        below, above = (
            (part + chance) * self.unexplained,
            (self._optimism - part) * self.unexplained,
        )
        return self._estimate(self._with(i), np.array([part]), below, above)

    def second_order(self) -> Floats:
        """What each pair explains together only."""
        pairs = np.full((len(self._sizes),) * 2, np.nan)
        for i, j in combinations(range(len(pairs)), 2):
            both = self._with(i) & self._with(j) & (self._order == 2)
            pairs[i, j] = pairs[j, i] = self._parts[both].sum() / self._variance
        return pairs

    def _with(self, i: int) -> NDArray[np.bool_]:
        return self._in_term[:, [i]] | self._in_contrast[:, i]

    def _estimate(
        self, counted: NDArray[np.bool_], of_left: Floats, below: float, above: float
    ) -> tuple[float, float, float]:
        """The share of some terms and of what is left, with each draw's influence as its error."""
        fit = self._fit
        share = float(self._parts[counted].sum() + (of_left * self._left).sum()) / self._variance
        slopes = 2 * np.where(self._order > 0, counted - share, 0) * fit.coefficients
        influence = (fit.pseudoinverse.T @ slopes) * fit.residuals
        influence += (of_left - share) * (fit.residuals**2 - self._left) / self._draws
        error = (
            _Z * self._optimism * np.linalg.norm(influence.sum(axis=1)) / self._variance + _FINEST
        )
        return share, max(share - error - below, 0.0), min(share + error + above, 1.0)
