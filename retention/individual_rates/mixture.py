"""Hires with rates of their own, as a mixture of scenarios with one rate each.

A rule reads only averages, so given their rate, a hire belongs to a scenario with a common rate.
The mixture is the trapezoid rule in z, the rate's distance from its mean in deviations. For a few
review days, its spacing is known in advance. For any rule, it halves until two results agree. That
is slower than a pass in the plane, and serves where the plane's rows cannot resolve a rule, as when
the rate nearly fixes ability.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from ..arrays import Floats, Ints
from ..common_rate.evaluation import evaluate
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


def kinds_of_hire(scenario: Scenario, days: Ints) -> Iterator[tuple[Scenario, float]]:
    """Scenarios with one rate each, and their shares, that resolve any rule on those days."""
    s, middle = scenario, _kind(scenario, 0.0)
    deviation, r, step = average_chain(middle, days)
    moves = _rise(s, middle.replace(learning_rate=1).mean_learning(days)) / deviation
    moves[1:] -= r[1:] * moves[:-1]
    spacing = 1.1 / math.sqrt(1 + ((moves / step) ** 2).sum())
    reach = _reach(s, s.shape([1, 3 / (1 - s.discount_factor)]))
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
    """A rule's evaluation, on the first mixture that agrees with the one before."""

    def __init__(self, scenario: Scenario, rule: Rule) -> None:
        s, self._rule = scenario, rule
        weighed, calendar = partial(_weighed, s, rule), Calendar(s, prior_of(s), 0)
        reach, spacing = math.ceil(_reach(s, calendar.later_shape[:1])), 1.0
        sums = np.sum([weighed(z) for z in range(-reach, reach + 1)], axis=0)
        for _ in range(_HALVINGS):
            known, middles = sums, np.arange(spacing / 2 - reach, reach, spacing)
            sums, spacing = sums + sum(map(weighed, middles)), spacing / 2
            cost, size = sums[0, 0] / sums[1, 0], calendar.cost_scale
            if abs(cost - known[0, 0] / known[1, 0]) <= RATES_ACCURACY * max(abs(cost), size):
                super().__init__(s, np.array([cost]), sums[2:5] / sums[5])
                return
        raise unresolved(s)

    def until(self, day: int) -> Evaluation:
        return MixedEvaluation(self.scenario, self._rule.until(day))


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


def _reach(s: Scenario, shape: Floats) -> float:
    """How far z must go. With the log link, the slow learners weigh more than their number."""
    return 6 + LINKS[s.link].rate * float(abs(_rise(s, shape)).max())


def _weighed(s: Scenario, rule: Rule, z: float) -> Floats:
    """By day, for hires of that z and times their density: a hire's cost, the span 1 - θ^(T+v),
    the shares let go, gone by choice and left, and 1."""
    one = _kind(s, z)
    found, days = evaluate(one, rule), np.arange(max(rule.cutoffs, default=0) + 1)
    # A position's cost is a hire's over their span, so a dearer hire shows the span.
    more = abs(found.cost) + s.unit_cost
    dearer = evaluate(one.replace(hiring_cost=s.hiring_cost + more), rule).cost
    span, fired, gone = more / (dearer - found.cost), found.fired_by(days), found.quit_by(days)
    rows = found.cost * span, span, fired, gone, np.maximum(1 - fired - gone, 0.0), 1.0
    return np.asarray(math.exp(-z * z / 2) * np.array(np.broadcast_arrays(*rows)))
