"""The report's opening: the rule, its cautions, its saving a year, and what to measure next.

A manager reads this, so it names no option and no parameter as a study writes it.
"""

from typing import Any

from retention import InputError
from wording import AS_FLAG, cautions_among, money, per_cent, share

from ..analysis.information import Information, information_for
from ..analysis.recommend import recommendation
from ..analysis.rules.phrases import parameter_words
from ..analysis.rules.problem import DecisionProblem
from ..analysis.rules.recommendation import Recommendation
from ..errors import RunError
from ..pictures.labels import sentence
from ..pictures.recommendation import plot_savings
from .findings import Finding
from .gallery import embedded


def decision(problem: DecisionProblem) -> dict[str, Any]:
    """What the template shows, or the ``refusal`` that says why this cube has no rule."""
    try:
        found, worth = recommendation(problem), information_for(problem)
    except (InputError, RunError) as error:
        notes = problem.told()
        return {"refusal": error.spelt(AS_FLAG), "notes": notes, "cautions": cautions_among(notes)}
    content = {
        "recommendation": found,
        "information": worth,
        "rule": [(day, found.cutoffs[day]) for day, text, _ in found.rows if not text.isalpha()],
        "cautions": found.cautions,
        "cards": [*_saving(found), *_history(found), *([_next(worth)] * (found.scenarios > 1))],
        "worth": _bars(worth),
        "notes": (*found.notes, *worth.notes),
    }
    if found.saving_words and (found.chance_better or found.chance_worse) and found.scenarios > 1:
        content["savings"] = embedded(plot_savings(found), "The saving a year, by scenario")
    return content


def _saving(found: Recommendation) -> list[Finding]:
    if not found.saving_words:
        return []
    amount = money(abs(found.annual_saving), found.currency)
    change = "saved a year" if found.annual_saving >= 0 else "lost a year"
    change += ", if the model holds" * bool(found.cautions)
    if found.scenarios == 1:
        return [Finding(amount, change, f"{found.saving_words} {found.chance_words}")]
    sure = Finding(share(found.chance_better), "is how often it does better", found.chance_words)
    if found.overstates_chance:
        sure = Finding("Not known", "is how sure that is", found.chance_words)
    return [Finding(amount, change, found.saving_words), sure]


def _history(found: Recommendation) -> list[Finding]:
    """The replay on the firm's own log, beside the promise."""
    if not (replay := found.replay):
        return []
    detail = " ".join(found.replay_words)
    if replay.verdict == "inconclusive":
        return [Finding("Unclear", "is what the firm's own history shows", detail)]
    figure = f"{per_cent(abs(replay.saving_pct))} {'saved' if replay.saving_pct >= 0 else 'lost'}"
    headline = "is what the firm's own history shows, against never screening"
    return [Finding(figure, headline, detail)]


def _next(worth: Information) -> Finding:
    if worth.worth_measuring.empty:
        return Finding("Nothing", "stands out to measure next", worth.advice)
    name = worth.worth_measuring.iloc[0]["parameter"]
    return Finding(sentence(parameter_words(name)), "is what to find out next", worth.advice)


def _bars(worth: Information) -> list[tuple[str, str, int]]:
    """Each row's name, its value a year in words, and the width of its bar in per cent."""
    rows = worth.values[["parameter", "annual_value", "annual_standard_error"]].to_numpy().tolist()
    most = max(value for _, value, _ in rows) or 1.0
    return [
        (
            "Everything" if name == "all" else sentence(parameter_words(name)),
            money(value, worth.currency) + (f" ± {money(error, digits=2)}" if error > 0 else ""),
            round(100 * value / most),
        )
        for name, value, error in rows
    ]
