"""The report's opening: the rule, its saving a year, how sure that is, and what to measure next."""

import math
from typing import Any

from retention import PARAMETERS, InputError
from wording import AS_FLAG, distinct, money, share

from ..analysis.information import Information, information_for
from ..analysis.recommend import recommendation
from ..analysis.rules.problem import DecisionProblem
from ..analysis.rules.recommendation import Recommendation
from ..errors import RunError
from ..pictures.labels import label, sentence
from ..pictures.recommendation import plot_savings
from .findings import Finding
from .gallery import embedded


def decision(problem: DecisionProblem) -> dict[str, Any]:
    """What the template shows, or the ``refusal`` that says why this cube has no rule."""
    try:
        found, worth = recommendation(problem), information_for(problem)
    except (InputError, RunError) as error:
        return {"refusal": error.spelt(AS_FLAG), "notes": list(distinct(problem.notes))}
    content = {
        "recommendation": found,
        "information": worth,
        "rule": [pair for pair in found.fire_above.items() if math.isfinite(pair[1])],
        "cards": _saving(found) + ([_next(worth)] if found.scenarios > 1 else []),
        "worth": _bars(worth),
        "notes": list(worth.notes),
    }
    if found.saving_words and found.scenarios > 1:
        content["savings"] = embedded(plot_savings(found), "The saving a year, by scenario")
    return content


def _saving(found: Recommendation) -> list[Finding]:
    if not found.saving_words:
        return []
    amount = money(abs(found.annual_saving), found.currency)
    change = "saved a year" if found.annual_saving >= 0 else "lost a year"
    if found.scenarios == 1:
        return [Finding(amount, change, f"{found.saving_words} {found.chance_words}")]
    sure = Finding(
        share(found.chance_better),
        "chance of doing better, among these scenarios",
        # A line that ended on the minus of -£5 would turn a loss into a saving.
        found.chance_words.replace(" -", " -\N{WORD JOINER}"),
    )
    return [Finding(amount, change, found.saving_words), sure]


def _next(worth: Information) -> Finding:
    if worth.worth_measuring.empty:
        return Finding("Nothing", "stands out to measure next", worth.verdict)
    first = worth.worth_measuring.iloc[0]
    name, amount = first["parameter"], money(first["annual_value"], worth.currency)
    meaning = f"{sentence(PARAMETERS[name].description)}. " if name in PARAMETERS else ""
    return Finding(
        label(name), "is what to measure next", f"{meaning}Knowing it is worth {amount} a year."
    )


def _bars(worth: Information) -> list[tuple[str, str, int]]:
    """Each row's name, its value a year in words, and the width of its bar in per cent."""
    rows = worth.values[["parameter", "annual_value", "annual_standard_error"]].to_numpy().tolist()
    most = max(value for _, value, _ in rows) or 1.0
    return [
        (
            "Everything" if name == "all" else label(name),
            money(value, worth.currency) + (f" ± {money(error, digits=2)}" if error > 0 else ""),
            round(100 * value / most),
        )
        for name, value, error in rows
    ]
