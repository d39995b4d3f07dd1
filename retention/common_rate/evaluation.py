"""The exact cost of any policy, and the fate of hires under it, from one forward pass."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..beliefs import days_of_evidence
from ..discretisation.grids import with_room
from ..discretisation.prices import prices_of
from ..discretisation.timeline import day_table
from ..kernels.forward import follow_thresholds
from ..kernels.frames import Prices
from ..policies.memo import LastPass
from ..policies.outcomes import Evaluation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.scenario import Scenario

# A rule reacts to noise even where hires do not differ, and the posterior mean must move to show
# it. A prior variance this small beside the noise does that, and changes no result.
_LEAST_SIGNAL = 1e-14


class Forward(NamedTuple):
    """A forward pass, and what it ran on."""

    days: Records
    prices: Prices
    paths: Floats
    alive: Floats
    costs: Floats
    fates: Floats


def evaluate(scenario: Scenario, policy: Policy | Rule, refine: int = 1) -> Evaluation:
    """Carry the distribution of the posterior mean forward, and add up what it costs."""
    forward = run_forward(scenario, policy, refine)
    return Evaluation(scenario, forward.costs, forward.fates)


@LastPass
def run_forward(scenario: Scenario, policy: Policy | Rule, refine: int) -> Forward:
    """The forward pass of a policy."""
    s = scenario
    if isinstance(policy, Rule):
        if s.prior_variance < (least := _LEAST_SIGNAL * s.belief_noise_variance):
            s = s.replace(prior_variance=least)
        sums = policy.surprises(s)
        evidence = days_of_evidence(
            s.prior_variance, s.belief_noise_variance, np.arange(1.0, sums.size + 1)
        )
        thresholds, origin = sums / evidence, 0.0
    else:
        thresholds, origin = policy.at_rate(s.learning_rate).thresholds, s.prior_mean
    days = day_table(s, thresholds.size)
    return forward_on(days, prices_of(s, days), thresholds - origin, refine)


def forward_on(days: Records, prices: Prices, thresholds: Floats, refine: int) -> Forward:
    """The forward pass of thresholds on w - μ0, over a table that has their days."""
    found = with_room(partial(follow_thresholds, days, thresholds, prices, float(refine)))
    return Forward(days, prices, *found[1:])
