"""Made-up histories from a known scenario, on which to try the estimates."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .beliefs import shape_of
from .hazard import Spells
from .panel import Panel


def draw_histories(
    scenario: Scenario, thresholds: Floats, watched: Ints, rng: np.random.Generator
) -> tuple[Panel, Spells, NDArray[np.bool_]]:
    """Each worker's days until he quits, is fired, or has been ``watched`` for that many days.

    He is fired after day n if his posterior mean is above ``thresholds[n - 1]``, by a manager who
    takes all to learn at one rate. The last result says who was.
    """
    days = np.arange(1, watched.max() + 1)
    shape = (len(watched), len(days))
    ability = rng.normal(0, scenario.prior_variance**0.5, (len(watched), 1))
    deviations = ability + rng.normal(0, scenario.noise_variance**0.5, shape)
    if scenario.learning_rate_variance:
        tie = scenario.learning_correlation
        own = rng.normal(0, (1 - tie**2) ** 0.5, ability.shape)
        scores = tie * ability / (scenario.prior_variance**0.5 or 1.0) + own
        deviations += scores * scenario.learning_rate_variance**0.5 * shape_of(scenario, days * 1.0)
    weight = scenario.posterior_variance(days) / scenario.noise_variance
    fires = scenario.prior_mean + weight * deviations.cumsum(axis=1) > thresholds[: len(days)]
    quits = rng.random(shape) < scenario.hazard(days)
    last = (fires | quits | (days == watched[:, None])).argmax(axis=1)
    worker, day = np.nonzero(days <= last[:, None] + 1)
    values = scenario.prior_mean + scenario.learning(days)[day] + deviations[worker, day]
    ending = np.arange(len(watched)), last
    spells = Spells(np.ones_like(last), last + 1, quits[ending])
    return Panel(worker, day + 1, values), spells, fires[ending] & ~quits[ending]
