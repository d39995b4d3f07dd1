"""What the employer believes about each worker, now and before each of their days.

A worker's days tell of ability A and learning rate B only through five sums. With w a day's
precision, f the curve's shape and r the day's value less an average hire's, they are the sums of
w, w·r, w·f, w·f² and w·f·r. Where all learn at one rate, the first two are enough.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..scenario.curves import CURVES
from ..scenario.scenario import Scenario
from .panel import Panel


class Belief(NamedTuple):
    """The posterior of A and B. ``ability`` and ``rate`` are its means less an average hire's."""

    ability: Floats
    variance: Floats
    rate: Floats
    covariance: Floats
    rate_variance: Floats

    @classmethod
    def after(cls, sums: Floats, scenario: Scenario) -> "Belief":
        """``sums`` has the rows of ``evidence``, each summed over the days that were seen."""
        s = scenario
        if not s.learning_rate_variance:
            variance = s.prior_variance / (1 + s.prior_variance * sums[0])
            none = np.broadcast_to(0.0, variance.shape)
            return cls(variance * sums[1], variance, none, none, none)
        w, wr, wf, wff, wfr = sums
        covariance = s.learning_correlation * math.sqrt(s.prior_variance * s.learning_rate_variance)
        prior = s.prior_variance, covariance, s.learning_rate_variance
        (k00, k01, k11), _ = update(prior, (w, wf, wff))
        return cls(k00 * wr + k01 * wfr, k00, k01 * wr + k11 * wfr, k01, k11)

    def forecast(self, shape: Floats | float) -> tuple[Floats, Floats]:
        """The mean and variance of A + B·f, less an average hire's."""
        variance = self.variance + shape * (2 * self.covariance + shape * self.rate_variance)
        return self.ability + self.rate * shape, variance


def update(
    prior: tuple[float, float, float], precision: tuple[Floats, Floats, Floats]
) -> tuple[tuple[Floats, Floats, Floats], Floats]:
    """(Σ⁻¹ + P)⁻¹ and |I + P·Σ|, for any Σ. Each matrix is its elements 11, 12 and 22."""
    (s00, s01, s11), (p00, p01, p11) = prior, precision
    area = max(s00 * s11 - s01 * s01, 0.0)
    growth = 1 + s00 * p00 + 2 * s01 * p01 + s11 * p11 + area * (p00 * p11 - p01 * p01)
    k00, k01, k11 = s00 + area * p11, s01 - area * p01, s11 + area * p00
    return (k00 / growth, k01 / growth, k11 / growth), growth


def shape_of(scenario: Scenario, day: Floats) -> Floats:
    """f(n). A curve that is the user's own function has no rate, and stands for itself."""
    if callable(scenario.curve):
        return scenario.learning(day)
    return CURVES[scenario.curve](day, scenario.curve_scale)


def evidence(panel: Panel, scenario: Scenario) -> Floats:
    """What each day adds to the sums: a row for each sum, and a column for each day."""
    w = panel.weights / scenario.noise_variance
    wr = w * (panel.value - scenario.prior_mean - scenario.learning(panel.day))
    if not scenario.learning_rate_variance:
        return np.array([w, wr])
    f = shape_of(scenario, panel.day.astype(float))
    return np.array([w, wr, w * f, w * f * f, wr * f])


def totals(panel: Panel, terms: Floats, workers: int) -> Floats:
    """Each row of ``terms`` summed over each worker's days, of which there may be none."""
    return np.array([np.bincount(panel.worker, term, workers) for term in terms], float)


def surprise(terms: Floats, belief: Belief) -> Floats:
    """Each day less its forecast under a belief that has not seen it, in standard deviations."""
    mean, variance = belief.ability, belief.variance
    if len(terms) > 2:
        mean, variance = belief.forecast(terms[2] / terms[0])
    return np.asarray((terms[1] / terms[0] - mean) / np.sqrt(1 / terms[0] + variance))


def innovations(panel: Panel, scenario: Scenario) -> Floats:
    """Each day's surprise after the worker's earlier days.

    Under the model each is standard normal and independent of all before it, whoever was let go.
    Ordinary residuals are not: those who stay were lucky as well as able.
    """
    terms = evidence(panel, scenario)
    before = Belief.after(np.array([panel.sums_before(term) for term in terms]), scenario)
    return surprise(terms, before)
