"""What ``recommend`` returns, and its words, which the command, the report and notebooks share."""

import json
import re
from dataclasses import dataclass
from html import escape
from itertools import chain, count

from wording import (
    AS_FLAG,
    AS_KEYWORD,
    Note,
    Option,
    Spelling,
    counted,
    cutoff_text,
    html_notes,
    html_table,
    in_words,
    joined,
    money,
    paragraphs,
    per_cent,
    share,
)

from .outcome import Outcome, workers_alike
from .phrases import (
    caution_lines,
    condition_words,
    days_in_words,
    policy_words,
)

# A saving under this many per cent of the cost is within what any model gets wrong.
_SLIGHT = 0.1
# A mean with a relative standard error above this is given with that error.
_ROUGH = 0.05
_SURE = 0.95
# What the headline says of a replay that does not confirm the forecast. Its cautions say more.
_HISTORY = {
    "short": "History does not bear out the forecast saving.",
    "exceeded": "History disagrees with the forecast, and shows a larger saving.",
    "inconclusive": "History does not confirm the saving.",
}


@dataclass(frozen=True, kw_only=True)
class Recommendation(Outcome):
    """A rule for all the scenarios, which weigh the same. It is empty if none was worth having.

    ``print`` gives it as the command does. Savings and chances are against ``compare_with``, and
    regret is against each scenario's own optimum.

    Attributes
    ----------
    cutoffs, direction, average, measure
        The rule as it is applied: a hire is let go if that ``average`` of the ``measure`` is on
        that side of the day's cut-off.
    rule
        The same on the model's scale, for ``evaluate`` and ``simulate``.
    cautions, notes
        What bears on the answer, and all that there is to tell.
    mean_cost, saving, worst_regret
        Discounted totals for one position.
    annual_saving, annual_savings
        A year's for all the positions: the mean, and each scenario's. 95% of them lie from
        ``annual_saving_low`` to ``annual_saving_high``.
    better_policy
        A rule of the study's own that does better, on other review days, or None.
    standing_cost
        The mean cost of the standing rule, if one was given.
    replay
        What the rule would have done to the careers in the study's log, if it has one.
    study_policies
        The names in the study's ``[policies]``.

    Examples
    --------
    >>> found = run("examples/small.toml", "results/small").recommendation
    >>> found.average, found.direction, found.compare_with
    ('geometric', 'above', 'never')
    """

    # The rule

    @property
    def withheld(self) -> bool:
        """Whether the log cannot tell workers apart, so that no rule is given."""
        return workers_alike(self.notes)

    @property
    def verdict(self) -> str:
        """What to do, and whether anything stands against it, in a sentence or two."""
        if self.withheld:
            return f"{self.finding} Let nobody go on this figure."
        doubts = _HISTORY.get(self.replay.verdict, "") if self.replay else ""
        if self.cautions:
            several = counted(len(self.cautions), "caution") if self.cautions[1:] else "caution"
            doubts += f" Read the {several} before acting."
        return f"{self.finding} {doubts.strip()}".strip()

    @property
    def finding(self) -> str:
        """The verdict's first sentence, which claims no more than the search has shown."""
        if self.withheld:
            return "No rule is recommended, because the records cannot tell workers apart."
        days = days_in_words([review.day for review in self.reviews])
        beats = "beats" if self.criterion == "mean" else "is safer than"
        if not self.rule.cutoffs and self.better_policy:
            return (
                f"No rule was found on {days} that {beats} never screening, but "
                f"{policy_words(self.better_policy)} does better, on its own review days."
            )
        if not self.rule.cutoffs:
            better = "costs less on average" if self.criterion == "mean" else "is safer"
            return (
                f"No rule on {days} is worth having, as far as the search could find: "
                f"none that it tried {better} than never screening."
            )
        if self.better_policy or (self.criterion == "mean" and self.saving <= 0):
            other = policy_words(self.better_policy or self.compare_with)
            return f"No rule that was found on {days} {beats} {other}. This comes closest."
        if self.cautions:
            return f"If the model holds, {self.instruction[0].lower()}{self.instruction[1:]}"
        return self.instruction

    @property
    def instruction(self) -> str:
        """How the rule is applied."""
        what = self.measure.describe(self.link) + "," * bool(self.measure.adjusted_for)
        what += "" if self.measure.name or self.measure.adjusted_for else " so far"
        return f"Let a hire go if their {what} is {self.direction} the day's cut-off."

    @property
    def header(self) -> tuple[str, str, str]:
        """The headings of ``rows``."""
        return "after day", f"let go {self.direction}", "share of hires"

    @property
    def rows(self) -> list[tuple[int, str, str]]:
        """Each review's day, cut-off and share of hires let go, as they are shown."""
        rows = []
        for day, cutoff, fired, spread in self.reviews if self.rule.cutoffs else ():
            if day not in self.rule.cutoffs:
                rows.append((day, "nobody", share(0)))
            elif self.measure.keeps_none(cutoff, self.link):
                rows.append((day, "everybody", share(fired)))
            else:
                rows.append((day, cutoff_text(cutoff, spread), share(fired)))
        return rows

    @property
    def _typed(self) -> dict[int, str]:
        """The cut-offs as they are shown, and as numbers where they are shown as words."""
        shown = {day: text for day, text, _ in self.rows if text != "everybody"}
        return {day: shown.get(day) or repr(cutoff) for day, cutoff in self.cutoffs.items()}

    @property
    def options(self) -> Note:
        """The rule as the options of ``solve`` and ``backtest``. Empty if there is no rule."""
        if not self.rule.cutoffs:
            return Note()
        cutoffs = " ".join(f"{day}={text}" for day, text in self._typed.items())
        keyword = self.measure.keyword
        words = f"{AS_FLAG(Option(keyword))} {cutoffs}"  # In a command, each cut-off is a word.
        options = [Option(keyword, cutoffs, flag=words), Option("average", self.average)]
        return joined(
            " ", options + [Option("higher_is_better", True)] * (self.direction == "below")
        )

    @property
    def average_words(self) -> str:
        """What the cut-offs apply to."""
        what = self.measure.name or "the figure that is measured"
        text = (
            f"The cut-offs apply to the plain average of {what} over all of a hire's days so far."
        )
        if self.average == "geometric":
            text = text.replace("plain average", "geometric mean", 1)
            text += " That is lower than the plain average that a dashboard shows."
        if self.measure.adjusted_for:
            text += (
                f" Each day's figure is first adjusted for {in_words(self.measure.adjusted_for)}, "
                "so do not apply them to raw figures."
            )
        return text

    # What it does

    @property
    def saving_words(self) -> str:
        """What following the advice saves. Empty if it is the very policy compared with."""
        if self.withheld or (not self.rule.cutoffs and self.compare_with == "never"):
            return ""
        subject = "it" if self.rule.cutoffs else "never screening"
        amount, gain = money(abs(self.annual_saving), self.currency), self.annual_saving >= 0
        if not (self.saving or self.annual_saving):
            return f"Against {policy_words(self.compare_with)}, {subject} saves nothing."
        change = f"saves {amount}" if gain else f"costs {amount} more"
        if self.cautions:
            change = "is forecast to " + (f"save {amount}" if gain else f"cost {amount} more")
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
    def overstates_chance(self) -> bool:
        """Whether ``chance_better`` would read as near certainty, although there are cautions."""
        return bool(self.cautions) and self.chance_better >= _SURE

    @property
    def chance_words(self) -> str:
        """How sure the saving is."""
        if not self.saving_words:
            return ""
        if self.scenarios == 1:
            return "That is for one scenario, so it says nothing of how sure the saving is."
        if not (self.chance_better or self.chance_worse):
            return f"The two cost the same in each of the {self.scenarios:,} scenarios."
        low, high = (
            money(x, self.currency) for x in (self.annual_saving_low, self.annual_saving_high)
        )
        most = "In 95% of them the saving is" if self.scenarios >= 40 else "The saving is"
        spread = f"{most} from {low} to {high} a year."
        if self.overstates_chance:
            return (
                f"How sure that is cannot be told: the {self.scenarios:,} scenarios leave out the "
                f"doubts in the cautions. {spread}"
            )
        worse = f", and worse in {share(self.chance_worse)}" if self.chance_worse else ""
        doubts = " The scenarios leave out the doubts in the cautions." if self.cautions else ""
        return (
            f"It does better in {share(self.chance_better)} of the {self.scenarios:,} scenarios"
            f"{worse}.{doubts} {spread}"
        )

    @property
    def replay_words(self) -> list[str]:
        """What the firm's own history says of the rule."""
        return list(self.replay.sentences) if self.replay else []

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
            f"Where {' and '.join(condition_words(c, self.currency) for c in region.conditions)}, "
            f"it does no better in {region.failing:,} of {counted(region.scenarios, 'scenario')}."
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
        subject = "It" if self.rule.cutoffs else "Never screening"
        if self.scenarios == 1:
            return (
                f"{subject} costs {per_cent(self.worst_regret_pct)} more than the optimal policy."
            )
        text = (
            f"{subject} costs {per_cent(self.mean_regret_pct)} more than each scenario's own "
            f"optimum on average, and {per_cent(self.worst_regret_pct)} more at worst."
        )
        if self.criterion == "regret":
            text += " It is chosen for its worst case, so another rule may cost less on average."
        return text

    @property
    def sentences(self) -> list[str]:
        """All that there is to say under the rule."""
        if self.withheld:
            return []  # Each figure would rest on differences that the log does not show.
        average = self.average_words if self.rule.cutoffs else ""
        promise = [average, self.saving_words, self.chance_words, *self.replay_words]
        rest = [self.firing_words, *self.region_words, self.regret_words]
        return list(filter(None, promise + rest))

    # Whole forms

    def text(self, spelling: Spelling = AS_KEYWORD) -> str:
        """The verdict, the cautions, the rule and its sentences, as plain text.

        ``spelling`` is how the cautions name options.
        """
        lines = [self.header, *self.rows] if self.rows else []
        widths = [max(len(str(cell)) for cell in column) for column in zip(*lines, strict=True)]
        table = ["  ".join(map(str.rjust, map(str, line), widths)) for line in lines]
        blocks = [self.verdict], [*caution_lines(self.cautions, spelling)], table, self.sentences
        return "\n\n".join(map(paragraphs, filter(None, blocks)))

    def __str__(self) -> str:
        return self.text()

    @property
    def unused_name(self) -> str:
        """A name for ``to_toml`` that none of the study's policies has."""
        taken = set(map(str.lower, self.study_policies))
        names = chain(["recommended"], (f"recommended_{number}" for number in count(2)))
        return next(name for name in names if name not in taken)

    def to_toml(self, name: str = "recommended", spelling: Spelling = AS_KEYWORD) -> str:
        """The rule as a study file's ``[policies]`` entry, with its meaning and cautions above."""
        said = [self.verdict, *caution_lines(self.cautions, spelling)]
        if self.rule.cutoffs:
            said.append(self.average_words)
            if self.study_policies:
                said.append("The study has [policies] already, so add only the last line to that.")
        lines = [paragraphs(said, "# ")]
        if self.rule.cutoffs:
            bare = re.fullmatch(r"[\w-]+", name, re.ASCII)
            key = name if bare else json.dumps(name, ensure_ascii=False)
            cutoffs = ", ".join(f"{day} = {text}" for day, text in self._typed.items())
            lines += ["[policies]", f"{key} = {{ {self.measure.keyword} = {{ {cutoffs} }} }}"]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        cautions = html_notes(self.cautions)
        table = html_table("The rule", self.rows, self.header) if self.rows else ""
        said = "".join(f"<p>{escape(sentence)}</p>" for sentence in self.sentences)
        others = html_notes(note for note in self.notes if note not in self.cautions)
        return f"<p><b>{escape(self.verdict)}</b></p>{cautions}{table}{said}{others}"
