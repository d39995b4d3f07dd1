"""Bayes' rule for a worker's ability A and learning rate B: the conjugate normal update.

A day with the precision w (one over its noise variance) shows A + B·f, where f is the curve's
shape. With x = (1, f) and r the day's value less an average hire's, any days give

    Σ_n = (Σ_0⁻¹ + Σ w·x·x')⁻¹,    (a, b) = Σ_n·Σ w·x·r

where a and b are the posterior means less the prior's. So a record counts only through five sums:
those of w, w·r, w·f, w·f² and w·f·r. Where all learn at one rate, the first two are enough.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats

# A symmetric 2 by 2 matrix over (A, B) is its entries aa, ab and bb.
Covariance = tuple[float, float, float]
Matrices = tuple[Floats, Floats, Floats]
_Values = TypeVar("_Values", float, Floats)


def variance_after(prior_variance: float, evidence: _Values) -> _Values:
    """With one rate, the variance of A after days whose ``evidence`` is σ0²·Σ w."""
    return prior_variance / (1 + evidence)


def days_of_evidence(prior_variance: float, noise_variance: float, tenure: Floats) -> Floats:
    """s0 + n, where the prior is worth s0 = σ²/σ0² days. With one rate, a = Σ r/(s0 + n)."""
    return min(noise_variance / prior_variance, 1e300) + tenure


def average_behind(
    gap: ArrayLike, prior_variance: ArrayLike, noise_variance: ArrayLike, tenure: ArrayLike
) -> Floats:
    """With one rate, the mean of r over so many days that makes a equal to ``gap``."""
    prior_share = np.divide(noise_variance, np.multiply(prior_variance, tenure))
    return np.asarray(np.multiply(gap, 1 + prior_share))


def update(
    prior: Covariance, precision: Matrices, determinant: Floats | None = None
) -> tuple[Matrices, Floats]:
    """(Σ⁻¹ + P)⁻¹ and |I + P·Σ|, as (Σ + |Σ|·adj P)/|I + P·Σ|, so that Σ may be singular.

    ``determinant`` is |P|, for a caller who has it without cancellation.
    """
    (aa, ab, bb), (w, wf, wff) = prior, precision
    area = max(aa * bb - ab * ab, 0.0)
    if determinant is None:
        determinant = w * wff - wf * wf
    growth = 1 + aa * w + 2 * ab * wf + bb * wff + area * determinant
    return ((aa + area * wff) / growth, (ab - area * wf) / growth, (bb + area * w) / growth), growth


def covariances(prior: Covariance, shape: Floats, noise_variance: float) -> Floats:
    """Σ's three entries before each of a run of equal days, whose f is ``shape``."""
    noise = noise_variance
    lifted = np.append(0.0, shape[:-1] - shape[0])  # Sums about the first day do not cancel.
    count, once, twice = np.arange(float(shape.size)), lifted.cumsum(), (lifted * lifted).cumsum()
    determinant = np.maximum(count * twice - once * once, 0.0) / noise**2
    twice = (twice + shape[0] * (2 * once + count * shape[0])) / noise
    precision = count / noise, (once + count * shape[0]) / noise, twice
    return np.array(update(prior, precision, determinant)[0])


def variance_along(covariance: Covariance | Matrices | Floats, shape: Floats | float) -> Floats:
    """The variance of A + B·shape."""
    aa, ab, bb = covariance
    return np.asarray(aa + shape * (2 * ab + shape * bb))


class Posterior(NamedTuple):
    """Beliefs about A and B. ``ability`` and ``rate`` are the means less an average hire's."""

    ability: Floats
    variance: Floats
    rate: Floats
    covariance: Floats
    rate_variance: Floats

    @classmethod
    def after(cls, sums: Floats, prior: Covariance) -> "Posterior":
        """``sums`` has a row for each of the five sums, or for the first two if bb is 0."""
        if not prior[2]:
            variance = variance_after(prior[0], prior[0] * sums[0])
            none = np.broadcast_to(0.0, variance.shape)
            return cls(variance * sums[1], variance, none, none, none)
        w, wr, wf, wff, wfr = sums
        (aa, ab, bb), _ = update(prior, (w, wf, wff))
        return cls(aa * wr + ab * wfr, aa, ab * wr + bb * wfr, ab, bb)

    def forecast(self, shape: Floats | float) -> tuple[Floats, Floats]:
        """The mean and variance of A + B·shape, less an average hire's."""
        spread = self.variance, self.covariance, self.rate_variance
        return self.ability + self.rate * shape, variance_along(spread, shape)
