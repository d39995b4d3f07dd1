"""The exact cost of any policy, and the fate of hires under it, from one forward pass."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..beliefs import days_of_evidence
from ..discretisation.grids import DAILY, STRIDES, with_room
from ..discretisation.prices import prices_of
from ..discretisation.timeline import day_table
from ..kernels.forward import follow_thresholds
from ..kernels.frames import Prices, cycle_share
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

    @property
    def span(self) -> float:
        """1 - E[θ^(T+v)] of a hire. The position's cost is a hire's own over this."""
        last = self.alive.size - 1
        present = self.days["weight"][: last + 1] * self.alive
        worked = present[:-1].sum() + present[-1] * self.days["tail_days"][last]
        return cycle_share(self.prices, float(worked))


def evaluate(scenario: Scenario, policy: Policy | Rule, refine: int = 1) -> Evaluation:
    """Carry the distribution of the posterior mean forward, and add up what it costs."""
    forward = run_forward(scenario, policy, refine)
    return Evaluation(scenario, forward.costs, forward.fates)


@LastPass
def run_forward(scenario: Scenario, policy: Policy | Rule, refine: int) -> Forward:
    """The forward pass of a policy."""
    s = scenario
    if isinstance(policy, Rule):
        return forward_of_sums(s, policy.surprises(s), refine)
    thresholds = policy.at_rate(s.learning_rate).thresholds
    days = day_table(s, thresholds.size)
    return forward_on(days, prices_of(s, days), thresholds - s.prior_mean, refine)


def forward_of_sums(scenario: Scenario, sums: Floats, refine: int) -> Forward:
    """The forward pass of a rule, from its ``surprises``."""
    s, noise = scenario, scenario.belief_noise_variance
    if s.prior_variance < _LEAST_SIGNAL * noise:
        s = s.replace(prior_variance=_LEAST_SIGNAL * noise)
    evidence = days_of_evidence(s.prior_variance, noise, np.arange(1.0, sums.size + 1))
    days = day_table(s, sums.size)
    return forward_on(days, prices_of(s, days), sums / evidence, refine)


def forward_on(days: Records, prices: Prices, thresholds: Floats, refine: int) -> Forward:
    """The forward pass of thresholds on w - μ0, over a table that has their days."""
    strides = STRIDES if refine == 1 else DAILY
    found = with_room(partial(follow_thresholds, days, thresholds, prices, float(refine), strides))
    return Forward(days, prices, *found[1:])
