"""The exact cost of any policy, and the fate of hires under it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..daily.grids import REACH, least_step, with_room
from ..daily.timeline import day_table, prices_of
from ..errors import InputError
from ..kernels.forward import THRESHOLD, bound_paths, cutoff_costs, work_forwards
from ..kernels.plans import Prices
from ..scenario.limits import MAX_REFINE, whole_number
from ..scenario.scenario import Scenario
from .departures import Departures, cumulative_fates
from .policy import Policy
from .rule import Rule


class Evaluation(Departures):
    """A policy's exact ``cost``, and who leaves when."""

    def __init__(self, scenario: Scenario, costs: Floats, fates: Floats) -> None:
        super().__init__(scenario, fates)
        self._costs = costs

    @property
    def cost(self) -> float:
        """The expected discounted cost of filling the position for ever."""
        return float(self._costs[-1])

    def until(self, day: int) -> "Evaluation":
        """The evaluation of ``policy.until(day)``, at no further cost. Day 0 is never screening."""
        end = whole_number("day", day, 0) + 1
        return Evaluation(self.scenario, self._costs[:end], self._fates[:, :end])

    def increase_over(self, cost: float) -> float:
        """How much dearer the policy is than that cost, as a share of the cost's size."""
        excess = self.cost - cost
        return excess / abs(cost) if cost else float(excess and np.copysign(np.inf, excess))

    def __repr__(self) -> str:
        return f"Evaluation(cost={self.cost:.8g}, fired_fraction={self.fired_fraction:.4f})"


class Forward(NamedTuple):
    """A forward pass, and what it ran on."""

    days: Records
    prices: Prices
    paths: Floats
    alive: Floats
    costs: Floats


def evaluate(scenario: Scenario, policy: Policy | Rule, *, refine: int = 1) -> Evaluation:
    """Evaluate a policy exactly, by carrying the distribution of the posterior mean forward.

    ``refine`` makes the grid that many times finer, and tightens every truncation with it.
    """
    policy = as_policy(scenario, policy)
    forward = run_forward(scenario, policy, whole_number("refine", refine, 1, MAX_REFINE))
    return Evaluation(scenario, forward.costs, cumulative_fates(forward.days, forward.alive))


# The last pass is kept, because a simulation usually follows the evaluation of the same policy.
_last: tuple[Scenario, Policy, int, Forward] | None = None


def run_forward(scenario: Scenario, policy: Policy, refine: int) -> Forward:
    """The forward pass of a policy."""
    global _last
    check_arguments(scenario, policy)
    if (last := _last) and last[0] is scenario and last[1] is policy and last[2] == refine:
        return last[3]
    days = day_table(scenario, policy.thresholds.size)
    prices = prices_of(scenario, days)
    paths = bound_paths(days, policy.thresholds, scenario.prior_mean, prices.rate, REACH)
    least = least_step(paths[THRESHOLD], 0.0)
    _, alive, moments = with_room(
        lambda room: work_forwards(days, paths, prices.rate, least, float(refine), room)
    )
    alive = np.maximum(np.minimum.accumulate(alive), 0.0)  # Rounding must not rehire anybody.
    forward = Forward(days, prices, paths, alive, cutoff_costs(days, alive, moments, prices))
    if not scenario.has_functions:
        _last = scenario, policy, refine, forward
    return forward


def as_policy(scenario: Scenario, policy: Policy | Rule) -> Policy:
    """A rule's thresholds on the posterior mean."""
    if not isinstance(policy, Rule):
        return policy
    if not scenario.prior_variance:
        raise InputError("A Rule needs a prior_variance above 0.")
    sums = policy.surprises(scenario)
    weights = scenario.noise_variance / scenario.prior_variance + np.arange(1, sums.size + 1)
    return Policy(scenario.prior_mean + sums / weights)


def check_arguments(scenario: object, policy: object) -> None:
    """Refuse what is not a scenario and a policy."""
    if not (isinstance(scenario, Scenario) and isinstance(policy, Policy)):
        raise InputError(
            f"Expected a Scenario and a Policy, but got a {type(scenario).__name__} and a "
            f"{type(policy).__name__}. Use solution.policy, or Policy(thresholds)."
        )
