"""What is allowed in a study, but may not be what its writer expects, and its cautions."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from retention import InputError, Measure, Scenario, average_cautions, rule_cautions
from wording import Note, as_key, caution, in_words

from .faults import Faults, one_line, text_fault
from .settings import Settings

_MOST_SCENARIOS = 2048
_CAUTION_KEYS = ("code", "text", "meaning")
_MOST_CAUTIONS, _LONGEST_CAUTION = 100, 2000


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


def fit_cautions(fit: Mapping[str, Any]) -> Iterator[Note]:
    """The cautions of a fit's provenance. Earlier releases recorded only its checks."""
    yield from map(Note.from_dict, fit.get("cautions", ()))
    if "measure" in fit:
        return
    for name, check in fit.get("checks", {}).items():
        if not check["passed"]:
            yield caution(
                f"The fit failed its check of {name.replace('_', ' ')}: {check['finding']}.",
                code=f"failed_{name}",
                meaning=f"The log departs from the model in its {name.replace('_', ' ')}, so "
                "treat the rule and its saving as rough.",
            )
    if "log" in fit:
        yield caution(
            "This version was made before stores recorded what is measured, so its cut-offs are "
            "on the model's scale: 1/x or -x if higher is better. Sweep the study again.",
            code="measure_not_recorded",
            meaning="These results do not record what is measured. If higher figures are better, "
            "the cut-offs are not in the log's units, and must not be applied as they stand.",
        )


def read_cautions(written: object, faults: Faults) -> tuple[Note, ...]:
    """``[[cautions]]``: each has a ``text``, and may have a ``code`` and a ``meaning``."""
    if not isinstance(written, list) or len(written) > _MOST_CAUTIONS:
        faults.append(
            f"cautions must be a list of at most {_MOST_CAUTIONS} tables. Start each with a "
            "[[cautions]] line, in double brackets."
        )
        return ()
    found = []
    for number, entry in enumerate(written, 1):
        key, table = f"cautions[{number}]", entry if isinstance(entry, Mapping) else {"text": entry}
        given = {"text": ""} | faults.known(key, table, _CAUTION_KEYS)
        wrong = {name: text_fault(text, _LONGEST_CAUTION) for name, text in given.items()}
        faults += [f"{key}.{name} {fault}" for name, fault in wrong.items() if fault]
        given = {"code": "stated", "meaning": given["text"]} | given
        code, text, meaning = (one_line(given[name]) for name in _CAUTION_KEYS)
        found.append(caution(text, code=code, meaning=meaning))
    return tuple(found)


def caution_table(stated: Any) -> Any:
    """A caution as ``[[cautions]]`` has it."""
    if not isinstance(stated, Note):
        return stated
    table = {"code": stated.code, "text": str(stated), "meaning": stated.meaning}
    return {key: text for key, text in table.items() if text}


def _scenarios(probes: Iterable[dict[str, Any]]) -> Iterator[Scenario]:
    for values in probes:
        with suppress(InputError):
            yield Scenario(**values)
