"""Made-up histories from a known scenario, on which to try the estimates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..scenario.scenario import Scenario
from .hazard import Spells
from .panel import Panel


def draw_histories(
    scenario: Scenario, thresholds: Floats, watched: Ints, rng: np.random.Generator
) -> tuple[Panel, Spells, NDArray[np.bool_]]:
    """Each worker's days until they quit, are let go, or have been ``watched`` for that many days.

    A worker is let go after day n if their posterior mean is above ``thresholds[n - 1]``, by a
    manager who takes all to learn at one rate. The last result says who was.
    """
    days = np.arange(1, watched.max() + 1)
    shape = (len(watched), len(days))
    _, deviations = _draw_days(scenario, shape, rng)
    weight = scenario.posterior_variance(days) / scenario.noise_variance
    fires = scenario.prior_mean + weight * deviations.cumsum(axis=1) > thresholds[: len(days)]
    quits = rng.random(shape) < scenario.hazard(days)
    last = (fires | quits | (days == watched[:, None])).argmax(axis=1)
    worker, day = np.nonzero(days <= last[:, None] + 1)
    values = scenario.prior_mean + scenario.learning(days)[day] + deviations[worker, day]
    ending = np.arange(len(watched)), last
    spells = Spells(np.ones_like(last), last + 1, quits[ending])
    return Panel(worker, day + 1, values), spells, fires[ending] & ~quits[ending]


class Calls(NamedTuple):
    """One element for each call, and then one for each worker. ``value`` is the call's length."""

    worker: Ints
    day: Ints
    long: NDArray[np.bool_]
    value: Floats
    ability: Floats
    spells: Spells
    fired: NDArray[np.bool_]


def draw_calls(
    scenario: Scenario,
    review: tuple[int, float],
    watched: Ints,
    pace: Floats,
    mix: Floats,
    rng: np.random.Generator,
    effect: float = 0.8,
    spread: float = 0.7,
) -> Calls:
    """Histories call by call, under the log link, with the scenario's noise as the day's own.

    A worker takes about ``pace`` calls a day, and their share ``mix`` of them are longer by
    e^``effect``. A call's log varies by ``spread``, about the day's mean length. At the ``review``
    day a worker is let go if the geometric mean of their days' mean lengths is above its cut-off.
    """
    days = np.arange(1, watched.max() + 1)
    shape = (len(watched), len(days))
    ability, deviations = _draw_days(scenario, shape, rng)
    quits = rng.random(shape) < scenario.hazard(days)
    last = (quits | (days == watched[:, None])).argmax(axis=1) + 1
    volume = (1 + rng.poisson((pace[:, None] - 1) * rng.gamma(4, 1 / 4, shape))) * (
        days <= last[:, None]
    )
    place = np.repeat(np.arange(volume.size), volume.ravel())
    worker, day = np.divmod(place, len(days))
    long = rng.random(len(place)) < mix[worker]
    means = (scenario.prior_mean + scenario.learning(days) + deviations).ravel()
    value = np.exp(means[place] + effect * long + rng.normal(-(spread**2) / 2, spread, len(place)))
    quit, (when, cutoff) = quits[np.arange(len(last)), last - 1], review
    fired = last >= when + quit
    sums = np.bincount(place, value, volume.size).reshape(shape)
    fired[fired] = np.log(sums[fired, :when] / volume[fired, :when]).mean(axis=1) > np.log(cutoff)
    last[fired] = when
    kept, spells = day < last[worker], Spells(np.ones_like(last), last, quit & ~fired)
    calls = worker[kept], day[kept] + 1, long[kept], value[kept]
    return Calls(*calls, scenario.prior_mean + ability, spells, fired)


def _draw_days(
    scenario: Scenario, shape: tuple[int, int], rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each worker's ability and each of their days, less an average hire's."""
    ability = rng.normal(0, scenario.prior_variance**0.5, (shape[0], 1))
    deviations = ability + rng.normal(0, scenario.noise_variance**0.5, shape)
    if scenario.learning_rate_variance:
        tie, curve = scenario.learning_correlation, scenario.shape(np.arange(1.0, shape[1] + 1))
        own = rng.normal(0, (1 - tie**2) ** 0.5, ability.shape)
        scores = tie * ability / (scenario.prior_variance**0.5 or 1.0) + own
        deviations += scores * scenario.learning_rate_variance**0.5 * curve
    return ability[:, 0], deviations
