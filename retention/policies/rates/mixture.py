"""A rule's evaluation as that of a mixture of scenarios with one rate each.

A rule reads only averages, so given his rate, a hire belongs to a scenario of the first solver.
This is slower than a pass in the plane. It serves where the plane's rows cannot resolve a rule, as
when the rate nearly fixes ability.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Floats
from ...daily.rates.calendar import Calendar, prior_of, unresolved
from ...scenario.limits import RATES_ACCURACY
from ...scenario.scenario import Scenario
from ..evaluation import Evaluation
from ..rule import Rule

_HALVINGS = 6

Evaluate = Callable[[Scenario, Rule], Evaluation]


class MixedEvaluation(Evaluation):
    """By the trapezoid rule in the rate, whose spacing halves until two results agree.

    ``evaluate`` is the first solver's.
    """

    def __init__(self, scenario: Scenario, rule: Rule, evaluate: Evaluate) -> None:
        s, self._rule, self._evaluate = scenario, rule, evaluate
        weighed = partial(_weighed, s, rule, evaluate)
        calendar = Calendar(s, prior_of(s), 0)
        # With the log link, the slow learners weigh more than their number.
        tilt = abs(_lean(s) + math.sqrt(s.learning_rate_variance) * calendar.later_shape[0])
        reach, spacing = math.ceil(6 + calendar.link * tilt), 1.0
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
        return MixedEvaluation(self.scenario, self._rule.until(day), self._evaluate)


def _lean(s: Scenario) -> float:
    return s.learning_correlation * math.sqrt(s.prior_variance)


def _weighed(s: Scenario, rule: Rule, evaluate: Evaluate, z: float) -> Floats:
    """By day, for hires whose rate is z deviations high, and times their density: a hire's cost,
    his span 1 - θ^(T+v), the shares fired, gone by choice and left, and 1."""
    one = s.replace(
        prior_mean=s.prior_mean + _lean(s) * z,
        prior_variance=s.prior_variance * (1 - s.learning_correlation**2),
        learning_rate=s.learning_rate + math.sqrt(s.learning_rate_variance) * z,
        learning_rate_variance=0,
        learning_correlation=0,
    )
    found, days = evaluate(one, rule), np.arange(max(rule.cutoffs, default=0) + 1)
    # A position's cost is a hire's over his span, so a dearer hire shows the span.
    more = abs(found.cost) + s.unit_cost
    dearer = evaluate(one.replace(hiring_cost=s.hiring_cost + more), rule).cost
    span, fired, gone = more / (dearer - found.cost), found.fired_by(days), found.quit_by(days)
    rows = found.cost * span, span, fired, gone, np.maximum(1 - fired - gone, 0.0), 1.0
    return np.asarray(math.exp(-z * z / 2) * np.array(np.broadcast_arrays(*rows)))
