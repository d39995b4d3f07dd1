"""The choices that knowledge would decide between: the cube's policies, and rules found for it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from retention import InputError
from retention.arrays import Floats
from wording import brief, cutoff_text, exact, suggest

from .outcome import finite_cutoff, workers_alike
from .phrases import end_words, scale_words
from .problem import TIE, DecisionProblem
from .search import least_mean_near

_RECOMMENDED = "recommended"
# A parameter with more values than this gets a rule for its lowest third and one for its highest.
_FEW_LEVELS = 6
# A rule found for some scenarios is a choice if it saves this share of what the best such does.
_WORTH_LISTING, _MOST_FOUND = 0.02, 12


class Choice(NamedTuple):
    """Its cost in each scenario, and its cut-offs as text: measured, and on the model's scale.

    ``words`` names it for a manager, if its own name would not do. ``days`` are a fixed rule's.
    """

    cost: Floats
    cutoffs: str
    fire_above: str
    words: str = ""
    days: tuple[int, ...] = ()


Choices = dict[str, Choice]


def _rule_text(cutoffs: Mapping[int, float], link: str, spreads: Mapping[int, float] | None) -> str:
    """As ``solve --fire-above`` takes it. A rule that was given, and not found, is given whole."""
    finite = {day: finite_cutoff(cutoff, link) for day, cutoff in cutoffs.items()}
    return " ".join(
        f"{day}={cutoff_text(x, spreads[day]) if spreads else exact(x)}"
        for day, x in finite.items()
    )


def _fixed_rules(problem: DecisionProblem) -> Choices:
    """Never screening, and the study's rules, which are the same in every scenario."""
    choices, link = (
        {"never": Choice(problem.stored("never"), "", "", "never screening")},
        problem.link,
    )
    for name, rule in problem.rules.items():
        measured = problem.measure.cutoffs(rule, link, problem.scenarios[0])
        # A cut-off that was converted from the model's scale has no digits of the user's to keep.
        typed = problem.measure.keyword in problem.study.policies[name]
        text = _rule_text(measured, link, None if typed else dict.fromkeys(measured, math.inf))
        on_model = _rule_text(rule.cutoffs, link, None)
        choices[name] = Choice(problem.stored(name), text, on_model, days=tuple(measured))
    return choices


def _found(problem: DecisionProblem, levels: Floats, words: str = "") -> Choice:
    rule, priced, link = problem.costs.rule(levels), problem.costs.price(levels), problem.link
    reviews = [r for r in problem.reviews_of(levels, priced) if r.day in rule.cutoffs]
    text = _rule_text({r.day: r.cutoff for r in reviews}, link, {r.day: r.spread for r in reviews})
    on_model = _rule_text(rule.cutoffs, link, None) if problem.measure.higher_is_better else text
    return Choice(priced.cost, text, on_model, words, tuple(rule.cutoffs))


def named_choices(problem: DecisionProblem, among: list[str]) -> Choices:
    """The cube's policies of those names, and "recommended"."""
    stored = list(map(str, problem.cells.policy.values))
    # A study may hold an earlier recommendation under the same name.
    taken = _RECOMMENDED in map(str.lower, stored)
    new = f"{_RECOMMENDED} (new)" if taken else _RECOMMENDED
    known = {label.lower(): label for label in (new, *stored)} | {label: label for label in stored}
    words = [w for text in among for w in ([text] if text.lower() in known else text.split(","))]
    if unknown := [word for word in words if word.lower() not in known]:
        labels = [new, *stored]
        raise InputError(*(f"{w} is not a policy. {suggest(w, labels)}" for w in unknown))
    names = list(dict.fromkeys(known.get(word) or known[word.lower()] for word in words))
    if len(names) < 2:
        raise InputError("Information has a value only where there is a choice. Give two policies.")
    if taken and new not in names and _RECOMMENDED in map(str.lower, names):
        problem.note(
            f"{_RECOMMENDED} is the study's own policy of that name. For the rule that would be "
            f'recommended now, name "{new}".',
            code="own_recommended",
        )
    fixed, choices = _fixed_rules(problem), {}
    for name in names:
        if name not in stored:
            choices[name] = _found(problem, problem.best_levels)
        else:
            tuned = Choice(problem.stored(name), "by scenario", "by scenario")
            choices[name] = fixed.get(name, tuned)
    if knowing := [name for name in names if name in stored and name not in fixed]:
        problem.note(
            f"{', '.join(knowing)}: solved for each scenario, as if its parameters were known "
            "already. So these values leave out what knowing them adds to such a policy.",
            code="clairvoyant_choice",
        )
    return choices


def default_choices(problem: DecisionProblem, parameters: dict[str, NDArray[Any]]) -> Choices:
    """The fixed rules, the recommended one, and the best for parts of each parameter's range."""
    choices, best = _fixed_rules(problem), problem.best_levels
    usual = _found(problem, best)
    label = "best if workers differ" if workers_alike(problem.told()) else _RECOMMENDED
    found: Choices = {label: usual} if usual.cutoffs else {}
    tailored = []
    for name, words, chosen in _parts(parameters):
        part = problem.costs.part(np.flatnonzero(chosen))
        choice = _found(problem, least_mean_near(part, problem.optimum[chosen], best), words)
        tailored.append(((usual.cost - choice.cost) @ chosen / problem.size, name, choice))
    tailored.sort(key=lambda each: -each[0])
    for saving, name, choice in tailored[:_MOST_FOUND]:
        enough = max(_WORTH_LISTING * tailored[0][0], 0.01 * TIE * abs(usual.cost).mean())
        listed = (each.cutoffs for each in (choices | found).values())
        if saving > enough and choice.cutoffs not in listed:
            found[name] = choice
    # A study may hold an earlier recommendation under the same name.
    return choices | {f"{k} (new)" if k in choices else k: v for k, v in found.items()}


def _parts(parameters: dict[str, NDArray[Any]]) -> Iterator[tuple[str, str, NDArray[np.bool_]]]:
    """Sets of scenarios that knowing one parameter could single out, each with two names."""
    for name, values in parameters.items():
        levels: Any = np.unique(values)
        words = f"best where the {scale_words(name)} is"
        if values.dtype.kind not in "iuf" or levels.size <= _FEW_LEVELS:
            levels = levels[: 8 * _FEW_LEVELS].tolist()
            short = brief if len(set(map(brief, levels))) == len(levels) else exact
            for level in levels:
                yield f"for {name}={exact(level, 6)}", f"{words} {short(level)}", values == level
        else:
            low, high = np.quantile(values, [1 / 3, 2 / 3])
            yield f"for low {name}", f"best where {end_words(name)[0]}", values <= low
            yield f"for high {name}", f"best where {end_words(name)[1]}", values >= high
