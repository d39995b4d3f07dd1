"""Slumps: noise that carries over from one day to the next, as a first-order autoregression.

A day's noise is a slump, whose correlation over k days of tenure is ρ^k, and a part that is the
day's alone, such as its tasks'. Each day less ρ^k times the day before has a tridiagonal covariance
matrix. Its factors L·D·Lᵀ give each day's innovation, as the Kalman filter would: what is new in
that day, given the worker's earlier ones. Innovations are independent, so all else stays as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf, dtbtrs

from ..arrays import Floats, Ints

DESIGN_DAYS = 5  # the run of days whose mean the design effect is that of


class Slumps(NamedTuple):
    """ρ, and the slumps' variance as a share of the noise of a day of weight 1."""

    correlation: float
    share: float = 1.0

    @property
    def design_effect(self) -> float:
        """The variance of a few days' mean, over what it would be if they were independent."""
        lags = np.arange(1, DESIGN_DAYS)
        return float(1 + 2 * self.share * (1 - lags / DESIGN_DAYS) @ self.correlation**lags)

    def innovations(
        self, columns: Floats, day: Ints, starts: Ints, variance: Floats
    ) -> tuple[Floats, Floats]:
        """Each row of ``columns`` less its forecast from the earlier days, and the variances left.

        Workers' days begin at ``starts``. ``variance`` is that of each day's whole noise.
        """
        gaps = np.diff(day, prepend=0)
        gaps[starts] = 0
        carried = (self.correlation ** np.arange(gaps.max(initial=0) + 1.0))[gaps]
        carried[starts] = 0
        new = columns.copy()
        new[:, 1:] -= carried[1:] * columns[:, :-1]
        own = np.maximum(variance - self.share, 0)
        left = self.share * (1 - carried**2) + own
        if len(day) < 2 or own.max() < 1e-12:
            return new, left
        left[1:] += carried[1:] ** 2 * own[:-1]
        left, below, _ = dpttrf(left, -carried[1:] * own[:-1])
        bands = np.ones((2, len(day)), order="F")
        bands[1, :-1] = below
        return dtbtrs(bands, new.T, uplo="L", diag="U", overwrite_b=True)[0].T, left
