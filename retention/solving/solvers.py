"""The contract of a solver, and the one place that chooses between the two."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Protocol

from ..arrays import Floats, Ints
from ..common_rate import solver as common_rate
from ..common_rate.solution import Solution
from ..discretisation.timeline import Scope
from ..policies.monte_carlo import Estimate
from ..policies.outcomes import Evaluation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.scenario import Scenario


class Optimum(Protocol):
    """A solved scenario, as ``Survey`` reads it. It works out only what it is asked for."""

    gittins_index: float

    def by_tenure(self, tenures: Ints) -> Floats:
        """As ``Survey.by_tenure``, for tenures up to the horizon."""

    def past_horizon(self, tenures: Ints) -> Floats:
        """The same for later tenures, which takes another solve."""

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        """As ``Survey.by_screening``."""

    def estimate(self, hires: int, seed: int) -> Estimate:
        """The optimal policy's cost, by the reduced estimator."""

    def extras(self, tenures: Sequence[int]) -> dict[str, float | Floats]:
        """The results that only this solver has, by name."""


class Solver(Protocol):
    """What the module ``solver`` of either room provides. The arguments have been checked."""

    ACCURACY: float  # Of the index, relative to itself or to the scenario's cost_scale

    def solve(
        self, scenario: Scenario, scope: Scope, method: str, options: Mapping[str, Any]
    ) -> Solution:
        """The best policy, by a method with its own options."""

    def optimum(self, scenario: Scenario, horizon: int) -> Optimum:
        """The best policy, for a cell of a sweep."""

    def evaluate(self, scenario: Scenario, policy: Policy | Rule, refine: int) -> Evaluation:
        """Any policy's exact outcome."""

    def plain_estimate(
        self, scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
    ) -> Estimate:
        """Any policy's cost by plain Monte Carlo."""

    def reduced_estimate(
        self, scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
    ) -> Estimate:
        """The same with control variates, as far as they can be had."""

    def kinds_of_hire(self, scenario: Scenario, days: Ints) -> Iterator[tuple[Scenario, float]]:
        """Scenarios with one rate each, and their shares, that price any rule on those days."""


def solver_for(scenario: Scenario) -> Solver:
    """The solver that answers for a scenario."""
    if scenario.learning_rate_variance:
        from ..individual_rates import solver as individual_rates  # Most runs never load it.

        return individual_rates
    return common_rate
