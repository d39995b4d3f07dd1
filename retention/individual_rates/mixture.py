"""Hires with rates of their own, as a mixture of scenarios with one rate each.

A rule reads only averages, so given their rate, a hire belongs to a scenario with a common rate.
The mixture is the trapezoid rule in z, the rate's distance from its mean in deviations. For a few
review days, its spacing is known in advance. For any rule, it halves until two results agree. A
cost that is smooth in z needs only a few nodes of Gauss and Hermite.

This is the quicker way for a rule with daily reviews. It also serves where the plane's rows cannot
resolve a rule, as when the rate nearly fixes ability.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial.hermite_e import hermegauss, hermevander

from ..arrays import Floats, Ints
from ..common_rate.evaluation import Forward, forward_of_sums
from ..common_rate.reviews import average_chain
from ..errors import InputError
from ..policies.outcomes import Evaluation
from ..policies.rule import Rule
from ..scenario.limits import RATES_ACCURACY
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .calendar import Calendar, prior_of, unresolved

_HALVINGS = 6
_MOST_RATES = 2000
_NODES, _WEIGHTS = hermegauss(11)
_HIGHEST = hermevander(_NODES, 10)[:, 9:] / np.sqrt([math.factorial(9), math.factorial(10)])


def kinds_of_hire(scenario: Scenario, days: Ints) -> Iterator[tuple[Scenario, float]]:
    """Scenarios with one rate each, and their shares, that resolve any rule on those days."""
    s, middle = scenario, _kind(scenario, 0.0)
    deviation, r, step = average_chain(middle, days)
    moves = _rise(s, middle.replace(learning_rate=1).mean_learning(days)) / deviation
    moves[1:] -= r[1:] * moves[:-1]
    spacing = 1.1 / math.sqrt(1 + ((moves / step) ** 2).sum())
    reach = 6 + _tilt(s, s.shape([1, 3 / (1 - s.discount_factor)]))
    if 2 * reach / spacing > _MOST_RATES:
        raise InputError(
            f"learning_rate_variance has {s.learning_rate_variance:g}, which is too much beside "
            "the noise for a rule's cost to be resolved."
        )
    nodes = spacing * np.arange(-math.ceil(reach / spacing), math.ceil(reach / spacing) + 1)
    shares = np.exp(-(nodes**2) / 2)
    for z, share in zip(nodes.tolist(), (shares / shares.sum()).tolist(), strict=True):
        yield _kind(s, z), share


class MixedEvaluation(Evaluation):
    """A rule's evaluation, as a mixture."""

    def __init__(self, scenario: Scenario, rule: Rule) -> None:
        s, self._rule, sums = scenario, rule, rule.surprises(scenario)
        days = np.arange(sums.size + 1)

        def fates(kind: Scenario, forward: Forward) -> Floats:
            found = Evaluation(kind, forward.costs, forward.fates)
            fired, gone = found.fired_by(days), found.quit_by(days)
            return np.array([fired, gone, np.maximum(1 - fired - gone, 0.0)])

        cost, mean_fates = mix(Calendar(s, prior_of(s), 0), sums, RATES_ACCURACY, fates)
        super().__init__(s, np.array([cost]), mean_fates)

    def until(self, day: int) -> Evaluation:
        return MixedEvaluation(self.scenario, self._rule.until(day))


def mixed_cost(calendar: Calendar, sums: Floats, accuracy: float) -> float:
    """The cost of the rule with those ``surprises``, from eleven rates if it is smooth enough in z.

    That is Gauss and Hermite's rule. Its error is at most about a quarter of the two highest
    Hermite coefficients that its nodes show, which is for a cost with a kink.
    """
    forwards = [forward for _, forward in map(_follower(calendar.scenario, sums), _NODES.tolist())]
    costs = np.array([forward.costs[-1] for forward in forwards])
    shares = _WEIGHTS * [forward.span for forward in forwards]
    cost = float(np.average(costs, weights=shares))
    roughness = np.linalg.norm((shares * (costs - cost)) @ _HIGHEST) / shares.sum()
    if roughness <= 8 * accuracy * max(abs(cost), calendar.cost_scale):
        return cost
    return mix(calendar, sums, accuracy)[0]


def mix(
    calendar: Calendar,
    sums: Floats,
    accuracy: float,
    read: Callable[[Scenario, Forward], Floats] = lambda kind, forward: np.empty(0),
) -> tuple[float, Floats]:
    """The cost of the rule with those ``surprises``, and the mean over hires of what is ``read``.

    The result is that of the first mixture whose cost agrees with the one before.
    """
    s = calendar.scenario
    follow = _follower(s, sums)

    def weighed(z: float) -> tuple[Floats, Floats]:
        (kind, forward), density = follow(z), math.exp(-z * z / 2)
        span = density * forward.span
        return np.array([forward.costs[-1] * span, span, density]), density * read(kind, forward)

    # Hires further out than this weigh under a tenth of the accuracy.
    reach = math.ceil(math.sqrt(-2 * math.log(accuracy)) + _tilt(s, calendar.later_shape[:1]))
    totals, readings, known = np.zeros(3), np.zeros(()), math.nan
    nodes = np.arange(-reach, reach + 1.0)
    for halvings in range(_HALVINGS + 1):
        for more, reading in map(weighed, nodes.tolist()):
            totals, readings = totals + more, readings + reading
        cost = float(totals[0] / totals[1])
        if abs(cost - known) <= accuracy * max(abs(cost), calendar.cost_scale):
            return cost, readings / totals[2]
        known, spacing = cost, 0.5**halvings
        nodes = np.arange(spacing / 2 - reach, reach, spacing)
    raise unresolved(s)


def _follower(s: Scenario, sums: Floats) -> Callable[[float], tuple[Scenario, Forward]]:
    """For any z, those hires and the forward pass of the rule with those ``surprises``."""
    rise = _rise(s, s.shape(np.arange(1.0, sums.size + 1))).cumsum()
    return lambda z: (kind := _kind(s, z), forward_of_sums(kind, sums - z * rise, 1))


def _kind(s: Scenario, z: float) -> Scenario:
    """The hires whose rate is z deviations above the mean."""
    return s.replace(
        prior_mean=s.prior_mean + _lean(s) * z,
        prior_variance=s.prior_variance * (1 - s.learning_correlation**2),
        learning_rate=s.learning_rate + math.sqrt(s.learning_rate_variance) * z,
        learning_rate_variance=0,
        learning_correlation=0,
    )


def _lean(s: Scenario) -> float:
    """What one deviation of the rate adds to the mean of A."""
    return s.learning_correlation * math.sqrt(s.prior_variance)


def _rise(s: Scenario, shape: Floats) -> Floats:
    """What it adds to the mean of A + B·shape."""
    return _lean(s) + math.sqrt(s.learning_rate_variance) * shape


def _tilt(s: Scenario, shape: Floats) -> float:
    """How much further z must go with the log link, where slow learners outweigh their number."""
    return LINKS[s.link].rate * float(abs(_rise(s, shape)).max())
