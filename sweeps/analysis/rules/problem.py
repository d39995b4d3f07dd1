"""A decision problem: the scenarios that one rule must serve, and its review days."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention import LINKS, InputError, Priced, Rule, RuleCosts, Scenario, average_cautions
from retention.arrays import Floats
from retention.scenario.limits import MAX_HORIZON, whole_number
from wording import Note, Option, as_key, caution, cautions_among, distinct

from ...study.decision import MOST_REVIEWS
from ...variables import OK
from ..selection import cubes
from ..selection.selection import Selection
from ..selection.solver_check import COST_ACCURACY, SOLVER_CHANGED, costs_agree
from .outcome import Review
from .phrases import days_in_words
from .search import least_mean

DEFAULT_SCENARIOS = 16_384
USUAL_REVIEWS = (5, 20, 60)
_MOST_BY_DEFAULT = 8
# Costs that are closer than the solver's accuracy are a tie.
TIE = COST_ACCURACY
# So many scenarios are read to see whether those in use stand for the rest.
_MOST_SURVEYED = 2**18


class DecisionProblem:
    """A selection's scenarios, each of the same weight. What is costly is worked out once.

    ``standing`` has the measured cut-offs of a rule in force, which the search starts from too.
    """

    def __init__(
        self,
        selection: Selection,
        reviews: Iterable[int] | None = None,
        scenarios: int = DEFAULT_SCENARIOS,
        standing: Mapping[Any, float] | None = None,
    ) -> None:
        if selection.dims([]) != selection.axes or any(
            condition.name in cubes.INNER for condition in selection.conditions
        ):
            raise InputError(
                "A decision is made for whole scenarios: select on no tenure or policy, and on no "
                "result that has a value for each."
            )
        scenarios = whole_number(Option("scenarios"), scenarios, 1)
        self.selection, self.notes, self.study = selection, selection.notes, selection.study
        if reviews is None and self.study.decision:
            reviews = self.study.decision.reviews
        self._reviews = None if reviews is None else _checked(reviews)
        self._standing = standing
        names = ["gittins_index", "policy_cost", "fired_fraction"]
        self.cells = selection.cells(names, most=scenarios, subsample=True)
        self.size = self.cells.sizes["cell"]
        self.optimum: Floats = self.cells.gittins_index.values
        self.per_year: Floats = np.broadcast_to(cubes.per_year(self.cells).values, self.size)
        self.measure, self.currency = self.study.measure, self.study.currency

    def note(self, *parts: str | Option, code: str) -> None:
        """Keep something that the reader of the answer must be told."""
        self.notes.append(Note(*parts, code=code))

    def told(self, *more: str) -> tuple[str, ...]:
        """The notes so far and those that only one answer has, with every caution among them."""
        own = (note for note in self.notes if getattr(note, "code", "") != "failed_cells")
        return distinct([*self.selection.cautions, *self._doubts, *own, *more])

    def stored(self, policy: str) -> Floats:
        """The cube's cost of one of its policies, by scenario."""
        return np.asarray(self.cells.policy_cost.sel(policy=policy).values)

    @cached_property
    def scenarios(self) -> list[Scenario]:
        return cubes.scenarios(self.cells)

    @property
    def link(self) -> str:
        """That of the first scenario. ``costs`` refuses scenarios with more than one."""
        return self.scenarios[0].link

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The study's policies that are the same in every scenario, by name."""
        held = set(self.cells.policy.values.tolist())
        return {name: rule for name, rule in self.study.rules(self.link).items() if name in held}

    @cached_property
    def standing(self) -> Rule | None:
        """The rule in force, if one was given. Its days may be text, as JSON has them."""
        if self._standing is None:
            return None
        if not isinstance(self._standing, Mapping):
            raise InputError(Note(Option("standing"), " must map days to cut-offs: {20: 9.5}."))
        days = (int(d) if isinstance(d, str) and d.isdecimal() else d for d in self._standing)
        return self.measure.rule(dict(zip(days, self._standing.values(), strict=True)), self.link)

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
        return np.arange(self.size) if self.cells.attrs.get("subsampled") else None

    @cached_property
    def costs(self) -> RuleCosts:
        """Prices rules on the review days."""
        scenarios, days = self.scenarios, self._reviews or self._usual_reviews()
        costs = RuleCosts(scenarios, days, self.measure.rule_average(self.link))
        if barred := self.barred(days):
            self.note(
                f"The study's terms do not always allow letting go after {days_in_words(barred)}. "
                "A rule is priced as it stands, so it may cost less than the optimum under those "
                "terms.",
                code="barred_reviews",
            )
        self.notes += {x.code: x for each in reversed(scenarios) for x in each.notes}.values()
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
    def never(self) -> Floats:
        """By scenario, the cost of never screening, priced as the rules are."""
        return self.costs.price(np.full(len(self.costs.days), np.inf)).cost

    @cached_property
    def given(self) -> list[Floats]:
        """The levels of the study's rules and the standing one, where their days are among ours."""
        rules, days = filter(None, [*self.rules.values(), self.standing]), set(self.costs.days)
        return [self.costs.levels(x) for x in rules if x.cutoffs and set(x.cutoffs) <= days]

    @cached_property
    def best_levels(self) -> Floats:
        """Of the rule with the least mean cost. It lets nobody go unless that surely saves."""
        levels = least_mean(self.costs, self.optimum, self.given)
        saving = (self.never - self.costs.price(levels).cost).mean()
        return levels if saving > TIE * abs(self.never).mean() else np.full(levels.size, np.inf)

    def cost_of(self, rule: Rule) -> Floats:
        """By scenario, the cost of a rule on the measure's average, whatever its days."""
        costs = self.costs
        if not set(rule.cutoffs) <= set(costs.days):
            costs = RuleCosts(self.scenarios, list(rule.cutoffs), costs.average)
        return costs.price(costs.levels(rule)).cost

    def reviews_of(self, levels: Floats, priced: Priced) -> tuple[Review, ...]:
        """Each review of a rule, in the units that are measured."""
        link, spreads = self.link, self.costs.averages()[1].min(axis=0)
        cutoffs, beside = (
            self.measure.from_model(LINKS[link].forward(x), link)
            for x in (levels, levels + spreads)
        )
        with np.errstate(invalid="ignore"):
            steps = np.nan_to_num(abs(beside - cutoffs), nan=np.inf, posinf=np.inf)
        reviews = zip(self.costs.days, cutoffs, priced.fired.mean(axis=0), steps, strict=True)
        return tuple(Review(day, *map(float, figures)) for day, *figures in reviews)

    def barred(self, days: Iterable[int]) -> list[int]:
        """Those of the days on which some scenario's terms let nobody be let go."""
        terms = {(s.review_every, s.first_review): s for s in self.scenarios}.values()
        return [day for day in days if not all(s.is_review_day(day) for s in terms)]

    @cached_property
    def _doubts(self) -> tuple[Note, ...]:
        return cautions_among(self._find_doubts())

    def _find_doubts(self) -> Iterator[Note]:
        said = {each.code for each in self.study.cautions}
        for rough in average_cautions(self.scenarios, self.measure):
            if rough.code not in said:
                yield rough.spelt(as_key("measure"))
        if self.cells.attrs.get("subsampled") and self._leaves_out_a_group():
            yield caution(
                f"Some scenarios are far unlike the {self.size:,} that were used. Raise ",
                Option("scenarios"),
                " to take them in.",
                code="unlike_left_out",
                meaning="A few very different scenarios were left out to save time, and the rule "
                "may do badly in them.",
            )

    def _leaves_out_a_group(self) -> bool:
        """Whether an unused scenario's cost is further from those in use than twice their range."""
        whole = self.selection.at({})
        whole.notes = []
        whole = whole.first_draws(_MOST_SURVEYED)
        low, high, read = self.optimum.min(), self.optimum.max(), 0
        reach = 2 * (high - low) + TIE * abs(high)
        for piece in whole.pieces(["gittins_index"]):
            index = piece.gittins_index.where(whole.kept(piece) & (piece.status == OK))
            if ((index < low - reach) | (index > high + reach)).any():
                return True
            if (read := read + index.size) >= _MOST_SURVEYED:
                break
        return False

    def _usual_reviews(self) -> list[int]:
        """The days of a policy of the study's, or else the usual ones, as the terms allow."""
        others, baseline = Note(Option("reviews"), " gives others."), self.selection.baseline
        own = self.study.settings.own
        for policy in sorted(own, key=lambda p: (p.name in self.rules, p.name != baseline)):
            if len(policy.days) <= _MOST_BY_DEFAULT and not self.barred(policy.days):
                said = f"The review days are those of {policy.name}. "
                self.note(said, others, code="default_reviews")
                return list(policy.days)
        periods = [scenario.review_every for scenario in self.scenarios]
        every = common if (common := int(np.lcm.reduce(periods))) <= 250 else max(periods)
        first = max(scenario.first_review for scenario in self.scenarios)
        days = sorted({-(-max(day, first) // every) * every for day in USUAL_REVIEWS})
        self.note(
            f"Reviews are taken to be on {days_in_words(days)}. ", others, code="default_reviews"
        )
        return days


def _checked(reviews: Iterable[int]) -> list[int]:
    given = reviews if isinstance(reviews, Iterable) else [reviews]
    days = sorted({whole_number("A review day", day, 1, MAX_HORIZON) for day in given})
    if not 0 < len(days) <= MOST_REVIEWS:
        raise InputError(
            Note(
                Option("reviews"),
                f" has {len(days)} days, but a rule is sought for 1 to {MOST_REVIEWS}. "
                "A few days, closer together at first, save nearly as much as many.",
            )
        )
    return days
