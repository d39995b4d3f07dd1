"""How well the model fits, judged by the errors of its one-day-ahead forecasts.

Each test sums those errors with weights that were known the day before. Such a sum has mean 0
under any rule for firing that looks only at the past, so firing raises no false alarm. The tests
take no credit for the fitted parameters, which makes them slightly slow to raise a true one.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from ..arrays import Floats
from ..scenario.curves import CURVES
from ..scenario.scenario import Scenario
from .beliefs import innovations
from .panel import Panel

_ALARM = 0.01
_BANDS = 14
_QUANTILES = 199


@dataclass(frozen=True)
class Check:
    """One test of an assumption: what was measured, and what it means if the test fails."""

    name: str
    finding: str
    p_value: float
    warning: str

    @property
    def passed(self) -> bool:
        """False if the model would give a result this extreme less than 1% of the time."""
        return self.p_value >= _ALARM


@dataclass(frozen=True)
class Diagnostics:
    """The tests, and the summaries of the forecast errors that a picture needs."""

    checks: list[Check]
    by_tenure: dict[str, Floats]  # for bands of tenure: tenure, days, mean, spread, observed, ...
    quantiles: tuple[Floats, Floats]  # the normal distribution's, and the errors'
    autocorrelation: dict[str, Floats]  # lag, value, standard_error


def diagnose(panel: Panel, scenario: Scenario) -> Diagnostics:
    """Test the curve, normality, independence between days, and the common learning rate."""
    errors = innovations(panel, scenario)
    bands, lags = _by_tenure(panel, scenario, errors), _autocorrelation(panel, errors)
    checks = [
        _curve_check(bands),
        _normality_check(errors),
        _independence_check(lags),
        _common_rate_check(panel, scenario, errors),
    ]
    points = min(len(errors), _QUANTILES)
    levels = (np.arange(points) + 0.5) / points
    quantiles = ndtri(levels), np.quantile(errors, levels, method="hazen")
    return Diagnostics(checks, bands, quantiles, lags)


def _by_tenure(panel: Panel, scenario: Scenario, errors: Floats) -> dict[str, Floats]:
    edges = np.geomspace(panel.day.min(), panel.day.max() + 1, _BANDS + 1)
    band = np.searchsorted(edges[1:-1], panel.day, side="right")
    days = np.bincount(band)

    def mean(values: Floats) -> Floats:
        return np.bincount(band, values)[days > 0] / days[days > 0]

    return {
        "tenure": mean(panel.day.astype(float)),
        "days": days[days > 0].astype(float),
        "mean_error": mean(errors),
        "rms_error": np.sqrt(mean(errors**2)),
        "observed": mean(panel.value),
        "fitted": scenario.prior_mean + mean(scenario.learning(panel.day)),
    }


def _autocorrelation(panel: Panel, errors: Floats) -> dict[str, Floats]:
    """The regression of each error on the same worker's error some observations before."""
    rows = []
    for lag in range(1, min(int(panel.counts.max()), 11)):
        earlier = np.where(panel.seen[lag:] >= lag, errors[:-lag], 0.0)
        size = max(float(np.sum(earlier**2)), 1e-300)
        rows.append((lag, np.sum(earlier * errors[lag:]) / size, size**-0.5))
    return dict(zip(("lag", "value", "standard_error"), np.array(rows).T, strict=True))


def _curve_check(bands: dict[str, Floats]) -> Check:
    scores = bands["days"] * bands["mean_error"] ** 2
    worst = scores.argmax()
    return Check(
        "residuals_by_tenure",
        f"most off near day {bands['tenure'][worst]:.0f}, by {bands['mean_error'][worst]:+.2f} sd",
        float(chdtrc(len(scores), scores.sum())),
        "The learning curve misses the data at some tenures. Try another --curve.",
    )


def _normality_check(errors: Floats) -> Check:
    """Jarque and Bera's test."""
    standard = (errors - errors.mean()) / errors.std()
    squares = standard**2
    skewness, kurtosis = np.mean(squares * standard), np.mean(squares**2) - 3
    return Check(
        "normality",
        f"skewness {skewness:.2f}, excess kurtosis {kurtosis:.2f}",
        float(chdtrc(2, len(errors) * (skewness**2 / 6 + kurtosis**2 / 24))),
        "The daily noise is not normal, so one odd day moves a belief too far. "
        "Look for faulty rows, or try the other --link.",
    )


def _independence_check(lags: dict[str, Floats]) -> Check:
    value = lags["value"][0]
    return Check(
        "autocorrelation",
        f"{value:.3f} from one day to the next",
        float(2 * ndtr(-abs(value) / lags["standard_error"][0])),
        "A worker's days are not independent, so the model misjudges how much each one tells.",
    )


def _common_rate_check(panel: Panel, scenario: Scenario, errors: Floats) -> Check:
    """Does the trend in a worker's errors so far predict his next one, as his own rate would?"""
    shape = CURVES[str(scenario.curve)](panel.day.astype(float), scenario.curve_scale)
    shape = shape - shape.mean()
    gain = (panel.seen * shape - panel.sums_before(shape)) / (panel.seen + 1)
    weights = np.where(panel.seen >= 2, gain * panel.sums_before(gain * errors), 0.0)
    size = math.sqrt(np.sum(weights**2))
    z = float(np.sum(weights * errors) / size) if size else 0.0
    return Check(
        "common_learning_rate",
        f"z = {z:.2f} for workers' own trends" if size else "untested: nobody has three days",
        float(ndtr(-z)) if size else 1.0,
        "Learning rates seem to differ between workers. The model gives all the same rate, "
        "so it judges a slow starter who learns fast too harshly.",
    )
