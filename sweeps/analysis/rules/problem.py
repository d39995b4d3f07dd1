"""A decision problem: the scenarios that one rule must serve, and its review days."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention import InputError, RuleCosts, Scenario
from retention.arrays import Floats
from retention.scenario.limits import whole_number
from wording import Note, Option

from ..selection import cubes
from ..selection.selection import Selection
from ..selection.solver_check import COST_ACCURACY, SOLVER_CHANGED, costs_agree
from .search import least_mean
from .wording import days_in_words

DEFAULT_SCENARIOS = 16_384
USUAL_REVIEWS = (5, 20, 60)
# The search's time grows with the cube of the number of review days.
MOST_REVIEWS, _MOST_BY_DEFAULT = 24, 8
# Costs that are closer than the solver's accuracy are a tie.
TIE = COST_ACCURACY


class DecisionProblem:
    """A selection's scenarios, each of the same weight. What is costly is worked out once."""

    def __init__(
        self,
        selection: Selection,
        reviews: Iterable[int] | None = None,
        scenarios: int = DEFAULT_SCENARIOS,
    ) -> None:
        if selection.dims([]) != selection.axes or any(
            condition.name in cubes.INNER for condition in selection.conditions
        ):
            raise InputError(
                "A decision is made for whole scenarios: select on no tenure or policy, and on no "
                "result that has a value for each."
            )
        scenarios = whole_number(Option("scenarios"), scenarios, 1)
        self._reviews = None if reviews is None else _checked(reviews)
        self.selection, self.notes = selection, selection.notes
        names = ["gittins_index", "policy_cost", "fired_fraction"]
        self.cells = selection.cells(names, most=scenarios, thin=True)
        self.study = selection.study
        own = self.study.policies.items()
        self.rules = {name: policy["fire_above"] for name, policy in own if "fire_above" in policy}
        self.size = self.cells.sizes["cell"]
        self.per_year: Floats = np.broadcast_to(cubes.per_year(self.cells).values, self.size)
        self.currency = self.study.currency
        self.positions = self.study.positions

    def note(self, *parts: str | Option, code: str) -> None:
        """Keep something that the reader of the answer must be told."""
        self.notes.append(Note(*parts, code=code))

    def stored(self, policy: str) -> Floats:
        """The cube's cost of one of its policies, by scenario."""
        return np.asarray(self.cells.policy_cost.sel(policy=policy).values)

    @cached_property
    def parameters(self) -> dict[str, NDArray[Any]]:
        """By scenario, the case and each parameter, as far as they vary."""
        names = [*({cubes.CASE} & set(self.selection.axes)), *self.selection.parameters]
        values = {name: self.cells[name].values for name in names}
        values = {
            k: v if v.dtype.kind in "iuf" else np.array(v.tolist()) for k, v in values.items()
        }
        return {k: v for k, v in values.items() if (v == v).all() and (v != v[0]).any()}

    @cached_property
    def draws(self) -> NDArray[np.intp] | None:
        """For each scenario, which independent draw it belongs to. None if none was drawn."""
        if cubes.SAMPLE in self.selection.axes:
            return np.unique(self.cells[cubes.SAMPLE].values, return_inverse=True)[1]
        return np.arange(self.size) if self.cells.attrs.get("thinned") else None

    @cached_property
    def costs(self) -> RuleCosts:
        """Prices rules on the review days."""
        scenarios = cubes.scenarios(self.cells)
        days = self._reviews or self._usual_reviews(scenarios)
        costs = RuleCosts(scenarios, days)
        allowed = np.all([scenario.is_review_day(days) for scenario in scenarios], axis=0)
        if not allowed.all():
            self.note(
                f"The study's terms do not always allow firing after "
                f"{days_in_words(np.array(days)[~allowed].tolist())}. A rule is priced as it "
                "stands, so it may cost less than the optimum under those terms.",
                code="barred_reviews",
            )
        self.notes += next(filter(None, (scenario.notes for scenario in scenarios)), ())
        if any(scenario.learning_rate_variance for scenario in scenarios):
            self.note(
                "Workers learn at rates of their own here. That is in every cost, but a cut-off on "
                "an average cannot tell who is improving fast, as the optimal policy does.",
                code="individual_rates",
            )
        never = costs.price(np.full(len(days), np.inf)).cost
        if not costs_agree(never, self.stored("never"), scenarios).all():
            self.notes.append(SOLVER_CHANGED)
        return costs

    @cached_property
    def best_levels(self) -> Floats:
        """Of the rule with the least mean cost. It fires nobody unless that surely saves."""
        levels, never = least_mean(self.costs), np.full(len(self.costs.days), np.inf)
        cost, without = (self.costs.price(each).cost for each in (levels, never))
        return levels if (without - cost).mean() > TIE * abs(without).mean() else never

    def _usual_reviews(self, scenarios: list[Scenario]) -> list[int]:
        """The days of a policy of the study's, or else the usual ones, as the terms allow."""
        own = self.study.policies
        others = Note(Option("reviews"), " gives others.")
        ranked = sorted(own, key=lambda n: ("reviews" not in own[n], n != self.selection.baseline))
        for name in ranked:
            days = sorted(map(int, own[name].get("reviews") or own[name].get("fire_above", ())))
            if 0 < len(days) <= _MOST_BY_DEFAULT:
                self.note(f"The review days are those of {name}. ", others, code="default_reviews")
                return days
        every = int(np.lcm.reduce([scenario.review_every for scenario in scenarios]))
        every = every if every <= 250 else max(scenario.review_every for scenario in scenarios)
        first = max(scenario.first_review for scenario in scenarios)
        days = sorted({-(-max(day, first) // every) * every for day in USUAL_REVIEWS})
        self.note(
            f"Reviews are taken to be on {days_in_words(days)}. ", others, code="default_reviews"
        )
        return days


def _checked(reviews: Iterable[int]) -> list[int]:
    days = list(dict.fromkeys(reviews if isinstance(reviews, Iterable) else [reviews]))
    if not 0 < len(days) <= MOST_REVIEWS:
        raise InputError(
            Note(
                Option("reviews"),
                f" has {len(days)} days, but a rule is sought for 1 to {MOST_REVIEWS}. "
                "A few days, closer together at first, save nearly as much as many.",
            )
        )
    return days
