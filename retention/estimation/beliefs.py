"""What the employer believes about each worker, now and before each of his days."""

import numpy as np

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .panel import Panel


def posterior(panel: Panel, scenario: Scenario, workers: int) -> tuple[Floats, Floats, Ints]:
    """The mean and variance of each worker's ability, and the days observed behind them."""
    observed = np.bincount(panel.worker, minlength=workers)
    total = np.bincount(panel.worker, _deviations(panel, scenario), minlength=workers)
    variance = scenario.posterior_variance(observed)
    return scenario.prior_mean + variance * total / scenario.noise_variance, variance, observed


def innovations(panel: Panel, scenario: Scenario) -> Floats:
    """Each observation less its forecast from the worker's earlier days, in standard deviations.

    Under the model each is standard normal and independent of all before it, whoever was fired.
    Ordinary residuals are not: those who stay were lucky as well as able.
    """
    deviations = _deviations(panel, scenario)
    variance = scenario.posterior_variance(panel.seen)
    forecast = variance * panel.sums_before(deviations) / scenario.noise_variance
    return (deviations - forecast) / np.sqrt(scenario.noise_variance + variance)


def _deviations(panel: Panel, scenario: Scenario) -> Floats:
    return panel.value - scenario.prior_mean - scenario.learning(panel.day)
