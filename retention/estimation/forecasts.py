"""What each day tells of its worker, and how far it is from what their earlier days forecast."""

import numpy as np

from ..arrays import Floats
from ..beliefs import Posterior
from ..scenario.scenario import Scenario
from .panel import Panel


def evidence(panel: Panel, scenario: Scenario) -> Floats:
    """What each day adds to the sums of ``Posterior``: a row for each, and a column a day.

    With slumps a day adds only what is new in it, given that worker's earlier days in the panel.
    """
    columns = [np.broadcast_to(1.0, panel.day.shape), residuals(panel, scenario)]
    if scenario.learning_rate_variance:
        columns.append(scenario.shape(panel.day))
    (one, r, *shape), weight = panel.independent(columns)
    w = weight / scenario.noise_variance
    terms = [w * one * one, w * one * r]
    return np.array(terms + [term for f in shape for term in (w * one * f, w * f * f, w * r * f)])


def residuals(panel: Panel, scenario: Scenario) -> Floats:
    """Each day less an average hire's."""
    return panel.value - scenario.prior_mean - scenario.learning(panel.day)


def totals(panel: Panel, terms: Floats, workers: int) -> Floats:
    """Each row of ``terms`` summed over each worker's days, of which there may be none."""
    return np.array([np.bincount(panel.worker, term, workers) for term in terms], float)


def surprise(terms: Floats, belief: Posterior) -> Floats:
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
    before = np.array([panel.sums_before(term) for term in terms])
    return surprise(terms, Posterior.after(before, scenario.prior_covariance))
