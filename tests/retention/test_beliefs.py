"""The belief's update, against a Kalman filter that takes one day at a time."""

import numpy as np
import pytest
from pytest import approx

from retention import Scenario
from retention.beliefs import Posterior, average_behind, covariances, days_of_evidence

NOISE, DAYS = 0.3, np.arange(1.0, 13)
SURPRISES = np.random.default_rng(0).normal(size=DAYS.size)


def filtered(s):
    aa, ab, bb = s.prior_covariance
    mean, spread = np.zeros(2), np.array([[aa, ab], [ab, bb]])
    for f, r in zip(s.shape(DAYS), SURPRISES, strict=True):
        x = np.array([1, f])
        gain = spread @ x / (x @ spread @ x + NOISE)
        mean, spread = mean + gain * (r - x @ mean), spread - np.outer(gain, x @ spread)
    return mean, spread


@pytest.mark.parametrize(("rates", "correlation"), [(0, 0), (0.01, -0.4), (0.01, 1)])
def test_the_sums_give_the_filters_belief(rates, correlation):
    s = Scenario(learning_rate_variance=rates, learning_correlation=correlation)
    (a, b), ((aa, ab), (_, bb)) = filtered(s)
    f, r = s.shape(DAYS), SURPRISES
    sums = np.array([f**0, r, f, f * f, f * r]).sum(axis=1) / NOISE
    assert Posterior.after(sums, s.prior_covariance) == approx((a, aa, b, ab, bb))
    by_day = covariances(s.prior_covariance, s.shape(np.arange(1, 14)), NOISE)
    assert by_day[:, -1] == approx([aa, ab, bb])


def test_one_rate_needs_only_the_average():
    s = Scenario(noise_variance=NOISE)
    (a, _), spread = filtered(s)
    assert s.posterior_variance(12) == approx(spread[0, 0])
    assert SURPRISES.sum() / days_of_evidence(0.1, NOISE, 12) == approx(a)
    assert average_behind(a, 0.1, NOISE, 12) == approx(SURPRISES.mean())
