"""What ``recommend`` returns, and its words, which the command, the report and notebooks share."""

import json
import math
import re
from dataclasses import dataclass, field, fields
from html import escape
from typing import Any, NamedTuple

from retention import LINKS, Rule
from retention.arrays import Floats
from wording import cutoff_text, money, per_cent, share

from .regions import Region
from .wording import condition_words, days_in_words, policy_words

# A saving under this many per cent of the cost is within what any model gets wrong.
_SLIGHT = 0.1
# A mean with a relative standard error above this is given with that error.
_ROUGH = 0.05


class Review(NamedTuple):
    """A review day, its cut-off, and the mean share of hires let go at it.

    ``spread`` is about one deviation of hires' averages there, in measured units.
    """

    day: int
    cutoff: float
    fired: float
    spread: float


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """A rule for all the scenarios, which weigh the same. It is empty if none is worth having.

    ``mean_cost``, ``saving`` and ``worst_regret`` are discounted totals for one position. What is
    annual is for all the positions: ``annual_savings`` has each scenario's, and 95% of them lie
    from ``annual_saving_low`` to ``annual_saving_high``. Savings and chances are against
    ``compare_with``, and regret is against each scenario's own optimum.
    """

    rule: Rule
    reviews: tuple[Review, ...]
    link: str
    criterion: str
    scenarios: int
    mean_cost: float
    compare_with: str
    baseline_fired_fraction: float
    saving: float
    saving_pct: float
    annual_saving: float
    annual_saving_se: float
    annual_saving_low: float
    annual_saving_high: float
    chance_better: float
    chance_worse: float
    not_better_where: tuple[Region, ...]
    mean_regret_pct: float
    worst_regret_pct: float
    worst_regret: float
    currency: str
    positions: float
    notes: tuple[str, ...]
    annual_savings: Floats = field(repr=False, compare=False)

    @property
    def fire_above(self) -> dict[int, float]:
        """The cut-offs by day. A review that should let nobody go has none."""
        return dict(self.rule.cutoffs)

    @property
    def fired_fraction(self) -> float:
        """The mean share of hires who are let go."""
        return sum(review.fired for review in self.reviews)

    def to_dict(self) -> dict[str, Any]:
        """Everything but each scenario's saving, fit for JSON."""
        plain = {f.name: getattr(self, f.name) for f in fields(self) if f.repr and f.name != "rule"}
        return (
            {"fire_above": self.fire_above}
            | plain
            | {
                "reviews": [review.day for review in self.reviews],
                "fired": {review.day: review.fired for review in self.reviews},
                "fired_fraction": self.fired_fraction,
                "not_better_where": [region._asdict() for region in self.not_better_where],
            }
        )

    def to_toml(self, name: str = "recommended") -> str:
        """The rule as a study file's ``[policies]`` entry."""
        key = (
            name
            if re.fullmatch(r"[\w-]+", name, re.ASCII)
            else json.dumps(name, ensure_ascii=False)
        )
        firing = [review for review in self.reviews if review.cutoff < math.inf]
        if not firing:
            return f"# {self.verdict}"
        # A study's cut-offs are finite, and under the log link above 0.
        everybody = 1e-300 if self.link == "log" else -1e300
        cutoffs = ", ".join(
            f"{r.day} = {cutoff_text(r.cutoff, r.spread) if r.cutoff > everybody else everybody}"
            for r in firing
        )
        return f"[policies]\n{key} = {{ fire_above = {{ {cutoffs} }} }}"

    @property
    def verdict(self) -> str:
        """What to do, in a sentence."""
        days = days_in_words([review.day for review in self.reviews])
        if not self.rule.cutoffs:
            measure = "costs less on average" if self.criterion == "mean" else "is safer"
            return f"No rule on {days} is worth having: none {measure} than never screening."
        if self.criterion == "mean" and self.saving <= 0:
            return f"No rule on {days} beats {policy_words(self.compare_with)}. This comes closest."
        return "Let a hire go if his average so far is above the day's cut-off."

    @property
    def rows(self) -> list[tuple[int, str, str]]:
        """Each review's day, cut-off and share of hires let go, as they are shown."""
        ends = {math.inf: "nobody", 0.0 if self.link == "log" else -math.inf: "everybody"}
        return [
            (
                day,
                ends.get(cutoff) or cutoff_text(cutoff, spread),
                share(fired * (cutoff < math.inf)),
            )
            for day, cutoff, fired, spread in (self.reviews if self.rule.cutoffs else ())
        ]

    @property
    def average_words(self) -> str:
        kind = LINKS[self.link].average
        return f"His average is the {kind} of all his days so far, in the units that are measured."

    @property
    def saving_words(self) -> str:
        """What following the advice saves. Empty if it is the very policy compared with."""
        if not self.rule.cutoffs and self.compare_with == "never":
            return ""
        subject = "it" if self.rule.cutoffs else "never screening"
        amount = money(abs(self.annual_saving), self.currency)
        change = f"saves {amount}" if self.annual_saving >= 0 else f"costs {amount} more"
        who = "one position" if self.positions == 1 else f"{self.positions:,g} positions"
        text = (
            f"Against {policy_words(self.compare_with)}, {subject} {change} a year for {who}, "
            f"or {per_cent(abs(self.saving_pct))} of the cost."
        )
        if 0 < self.saving_pct < _SLIGHT:
            text += " That is hardly worth the trouble."
        elif self.annual_saving_se > _ROUGH * abs(self.annual_saving):
            error = money(self.annual_saving_se, self.currency, 2)
            text += f" That mean has a standard error of up to {error}; more draws would lower it."
        return text

    @property
    def chance_words(self) -> str:
        """How sure the saving is."""
        if not self.saving_words:
            return ""
        if self.scenarios == 1:
            return "That is for one scenario, so it says nothing of how sure the saving is."
        low, high = (
            money(x, self.currency) for x in (self.annual_saving_low, self.annual_saving_high)
        )
        most = "In 95% of them the saving is" if self.scenarios >= 40 else "The saving is"
        worse = f", and worse in {share(self.chance_worse)}" if self.chance_worse else ""
        return (
            f"It does better in {share(self.chance_better)} of the {self.scenarios:,} scenarios"
            f"{worse}. {most} from {low} to {high} a year."
        )

    @property
    def firing_words(self) -> str:
        """How many are let go in all, beside the policy compared with."""
        shares = {"the rule": self.fired_fraction} if self.rule.cutoffs else {}
        if self.compare_with != "never":
            shares[policy_words(self.compare_with)] = self.baseline_fired_fraction
        said = [f"{who} lets go {share(part)} of hires" for who, part in shares.items()]
        return f"In all, {', where '.join(said)}." if said else ""

    @property
    def region_words(self) -> list[str]:
        """Where it does not do better."""
        if not self.saving_words or self.chance_better in (0, 1):
            return []
        said = [
            f"Where {' and '.join(map(condition_words, region.conditions))}, it does no better in "
            f"{region.failing:,} of {region.scenarios:,} scenarios."
            for region in self.not_better_where
        ] or ["The scenarios in which it does no better are too few or too scattered to place."]
        if len(said) > 1:
            said[-1] += " These ranges can overlap."
        return said

    @property
    def regret_words(self) -> str:
        """What is given up for one simple rule."""
        if not (self.worst_regret_pct > 0 and self.mean_regret_pct >= 0):
            return ""
        if self.scenarios == 1:
            return f"It costs {per_cent(self.worst_regret_pct)} more than the optimal policy."
        text = (
            f"It costs {per_cent(self.mean_regret_pct)} more than each scenario's own optimum on "
            f"average, and {per_cent(self.worst_regret_pct)} more at worst."
        )
        if self.criterion == "regret":
            text += " It is chosen for its worst case, so another rule may cost less on average."
        return text

    @property
    def sentences(self) -> list[str]:
        """All that there is to say under the rule."""
        average = self.average_words if self.rule.cutoffs else ""
        said = [average, self.saving_words, self.chance_words, self.firing_words]
        return list(filter(None, [*said, *self.region_words, self.regret_words]))

    def _repr_html_(self) -> str:
        from wording import html_notes, html_table

        header = ("after day", "let go above", "share of hires") if self.rows else ()
        said = "".join(f"<p>{escape(sentence)}</p>" for sentence in self.sentences)
        return html_table(self.verdict, self.rows, header) + said + html_notes(self.notes)
