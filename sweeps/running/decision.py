"""A version's decision: its recommendation, and whether that replaces the standing rule.

The standing rule is the last one that was announced. Each version prices that same rule anew, so
a small drift in the cut-offs is no news, and yet drifts add up.
"""

from dataclasses import replace
from typing import Any

import xarray

from retention import InputError
from wording import AS_FLAG, Note, Option, as_key, in_words, joined

from ..analysis.recommend import recommendation
from ..analysis.rules.problem import TIE, DecisionProblem
from ..analysis.rules.recommendation import Recommendation
from ..analysis.selection.selection import Selection
from ..errors import RunError
from .history import Location, history

Document = dict[str, Any]


def decide(cube: xarray.Dataset, store: Location, tolerance: float) -> Document:
    """The ``decision`` attribute of a cube that is about to be published in the store.

    The search is not told of the standing rule, so it finds what ``recommend`` and the report do.
    """
    try:
        problem = DecisionProblem(Selection(cube))
        found = recommendation(problem)
    except InputError as error:
        kept = "The cells are kept, but nothing is published, as [decision] has no answer: "
        raise RunError(Note(kept, joined("\n", error.faults))) from error
    notes = (x if x in problem.study.notes else Note(x).spelt(_from_a_sweep) for x in found.notes)
    found = replace(found, notes=tuple(notes))
    own = {
        "version": cube.attrs["version"],
        "rule": _in_words(found),
        "cutoffs": found.cutoffs,
        "judged_by": _judged_by(found),
        "loss_pct": 0.0,
    }
    old = next((each["standing"] for each in reversed(history(store)) if each["standing"]), None)
    old = old and old | _loss(old, problem, found)
    stands = old and old["loss_pct"] is not None and old["loss_pct"] <= tolerance
    return {
        "recommendation": found.to_dict(),
        "rule": own["rule"],
        "advice": _advice(found),
        "tolerance": tolerance,
        "standing": old if stands else own,
        "replaced": None if stands else old,
    }


def _from_a_sweep(option: Option) -> str:
    """A sweep has none of the options that a recommendation advises, so say where they are."""
    if option.name == "reviews":
        return as_key("decision")(option)
    return f"`retention recommend {AS_FLAG(option)}`"


def _loss(old: Document, problem: DecisionProblem, found: Recommendation) -> Document:
    """What the standing rule loses, in per cent of the cost, or else why it cannot be run."""
    cutoffs = {int(day): cutoff for day, cutoff in old["cutoffs"].items()}
    if cutoffs and found.withheld:
        return {"loss_pct": None, "why": "the records cannot tell workers apart"}
    if cutoffs and old["judged_by"] != _judged_by(found):
        return {"loss_pct": None, "why": "hires are now judged by another measure"}
    if cutoffs.keys() - {review.day for review in found.reviews}:
        return {"loss_pct": None, "why": "the review days have changed"}
    try:
        cost = problem.cost_of(found.measure.rule(cutoffs, found.link))
    except InputError:
        return {"loss_pct": None, "why": "the figures can no longer reach its cut-offs"}
    loss = replace(found, standing_cost=float(cost.mean())).standing_loss_pct or 0.0
    return {"loss_pct": loss if abs(loss) > 100 * TIE else 0.0}


def _judged_by(found: Recommendation) -> str:
    """What a cut-off means. Two rules can be compared only if this is the same."""
    return f"{found.measure.describe(found.link)}, {found.direction}"


def _advice(found: Recommendation) -> str:
    """The answer for somebody who reads nothing else, and so with its doubts."""
    cutoffs = [f"{text} after day {day}" for day, text, _ in found.rows if day in found.cutoffs]
    sentences = [
        found.verdict,
        f"The cut-offs are {in_words(cutoffs)}." if cutoffs else "",
        found.average_words if cutoffs else "",
        found.saving_words,
        found.chance_words,
        *(f"Caution: {each.meaning or each}" for each in found.cautions),
    ]
    return " ".join(filter(None, sentences))


def _in_words(found: Recommendation) -> str:
    reviews = [
        f"{'anything' if text == 'everybody' else f'{found.direction} {text}'} after day {day}"
        for day, text, _ in found.rows
        if day in found.cutoffs
    ]
    if not reviews:
        return "let nobody go"
    average = found.measure.describe(found.link) + "," * bool(found.measure.adjusted_for)
    return f"let a hire go if their {average} is {in_words(reviews, 'or')}"
