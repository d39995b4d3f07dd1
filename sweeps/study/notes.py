"""What is allowed in a study, but may not be what its writer expects."""

import itertools
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from retention import InputError, Measure, Scenario, average_cautions, rule_cautions
from wording import Note, as_key, in_words

from .marginal import Marginal
from .settings import Settings

_MOST_SCENARIOS = 2048
_TYPICAL = 32  # scenarios, in which rules are tried


def review_notes(settings: Settings, every: Sequence[int], first: Sequence[int]) -> Iterator[Note]:
    """Policies with days that some of those values of ``review_every`` and ``first_review`` bar."""
    latest = max(first)
    for policy in settings.own:
        barred = (day for day in policy.days if day < latest or any(day % n for n in every))
        if day := next(barred, None):
            yield Note(
                f"policies.{policy.name} has day {day}, which review_every or first_review bars in "
                "some or all scenarios. ",
                "A rule is priced as it stands, so it may cost less than the optimal policy."
                if policy.cutoffs
                else "There it lets a hire go only on those of its days that are allowed.",
                code="barred_day",
                about=f"policies.{policy.name}",
            )


def scale_notes(policies: Mapping[str, Any], measure: Measure, link: str) -> Iterator[Note]:
    """Rules that are not on the raw figures: on the model's scale, or on adjusted ones."""
    for name, entry in policies.items():
        if "fire_above" in entry and (note := measure.fire_above_note(link)):
            yield note.spelt(as_key(f"policies.{name}"))
        if measure.adjusted_for and "reviews" not in entry:
            yield Note(
                f"policies.{name} is priced on figures adjusted for "
                f"{in_words(measure.adjusted_for)}. If the firm applies it to raw figures, it "
                "lets go other hires, and another share of them, than is shown.",
                code="rule_on_adjusted_figures",
                about=f"policies.{name}",
            )


def scenario_notes(probes: Iterable[dict[str, Any]]) -> Iterator[str]:
    """The model's own notes, for the first of those scenarios that has any."""
    for scenario in _scenarios(itertools.islice(probes, _MOST_SCENARIOS)):
        if notes := scenario.notes:
            yield from ("In one or more scenarios, " + note for note in notes)
            return


def units_cautions(
    settings: Settings, measure: Measure, probes: Iterable[dict[str, Any]]
) -> Iterator[Note]:
    """Rules that would let go nobody or everybody in those scenarios, or are priced roughly."""
    scenarios = list(_scenarios(probes)) if any(own.cutoffs for own in settings.own) else []
    if any(own.measure.average for own in settings.own):
        yield from (x.spelt(as_key("measure")) for x in average_cautions(scenarios, measure))
    for own, link in itertools.product(settings.own, sorted({s.link for s in scenarios})):
        with suppress(InputError):  # The sweep says what is wrong with such a scenario.
            if rule := own.rule_under(link):
                alike = [scenario for scenario in scenarios if scenario.link == link]
                found = rule_cautions(rule, alike, measure, f"The policy “{own.name}”")
                key = f"policies.{own.name}"
                scale = None if own.measure.higher_is_better else measure.fire_above_note(link)
                why = (" ", scale.spelt(as_key(key))) if scale else ()
                yield from (Note(note, *why, about=key) for note in found)


def typical_labels(
    listed: Mapping[str, Sequence[Any]], marginals: Mapping[str, Marginal]
) -> Iterator[dict[str, Any]]:
    """The labels of a few scenarios. They are not draws, whose generator is slow to load."""
    spread = random.Random(0)
    drawn = {
        name: marginal.quantile([spread.random() for _ in range(_TYPICAL)]).tolist()
        for name, marginal in marginals.items()
    }
    for i in range(_TYPICAL):
        labels = {name: spread.choice(along) for name, along in listed.items()}
        yield labels | {name: values[i] for name, values in drawn.items()}


def _scenarios(probes: Iterable[dict[str, Any]]) -> Iterator[Scenario]:
    for values in probes:
        with suppress(InputError):
            yield Scenario(**values)
