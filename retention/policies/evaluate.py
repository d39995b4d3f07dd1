"""``evaluate``: the exact cost of any policy, and the fate of hires under it."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..daily.grids import with_room
from ..daily.prices import prices_of
from ..daily.timeline import day_table
from ..errors import InputError, UnresolvedError
from ..kernels.forward import follow_thresholds
from ..kernels.frames import Prices
from ..scenario.limits import MAX_REFINE, whole_number
from ..scenario.scenario import Scenario
from .evaluation import Evaluation
from .policy import Policy
from .rule import Rule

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


def evaluate(scenario: Scenario, policy: Policy | Rule, *, refine: int = 1) -> Evaluation:
    """Evaluate a policy exactly, by carrying the distribution of the posterior mean forward.

    The policy is followed as it stands, whatever the scenario's review days. ``refine`` makes the
    grid that many times finer, and tightens every truncation with it.
    """
    check_arguments(scenario, policy)
    refine = whole_number("refine", refine, 1, MAX_REFINE)
    if scenario.learning_rate_variance:
        from .rates.evaluation import evaluate_rates
        from .rates.mixture import MixedEvaluation

        try:
            return evaluate_rates(scenario, policy, refine)
        except UnresolvedError:
            if not isinstance(policy, Rule):
                raise
            return MixedEvaluation(scenario, policy, evaluate)
    forward = run_forward(scenario, policy, refine)
    return Evaluation(scenario, forward.costs, forward.fates)


# The last pass is kept, because a simulation usually follows the evaluation of the same policy.
_last: tuple[Scenario, Policy | Rule, int, Forward] | None = None


def run_forward(scenario: Scenario, policy: Policy | Rule, refine: int) -> Forward:
    """The forward pass of a policy."""
    global _last
    if (last := _last) and last[0] is scenario and last[1] is policy and last[2] == refine:
        return last[3]
    s = scenario
    if isinstance(policy, Rule):
        if s.prior_variance < (least := _LEAST_SIGNAL * s.noise_variance):
            s = s.replace(prior_variance=least)
        sums = policy.surprises(s)
        evidence = s.noise_variance / s.prior_variance + np.arange(1.0, sums.size + 1)
        thresholds, origin = sums / evidence, 0.0
    else:
        thresholds, origin = policy.at_rate(s.learning_rate).thresholds, s.prior_mean
    days = day_table(s, thresholds.size)
    forward = forward_on(days, prices_of(s, days), thresholds - origin, refine)
    if not scenario.has_functions:
        _last = scenario, policy, refine, forward
    return forward


def forward_on(days: Records, prices: Prices, thresholds: Floats, refine: int) -> Forward:
    """The forward pass of thresholds on w - μ0, over a table that has their days."""
    found = with_room(partial(follow_thresholds, days, thresholds, prices, float(refine)))
    return Forward(days, prices, *found[1:])


def check_arguments(scenario: object, policy: object) -> None:
    """Refuse what is not a scenario and a policy."""
    if not (isinstance(scenario, Scenario) and isinstance(policy, Policy | Rule)):
        raise InputError(
            f"Expected a Scenario and a Policy or Rule, but got a {type(scenario).__name__} and a "
            f"{type(policy).__name__}. Use solution.policy, Policy(thresholds) or Rule(cutoffs)."
        )
