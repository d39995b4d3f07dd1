"""What it would be worth to know the parameters before choosing a policy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retention import InputError
from retention.arrays import Floats
from wording import Option, distinct, exact, money, share, suggest

from .rules.evpi import gains, given_draw, given_level, standard_error, wins
from .rules.problem import DEFAULT_SCENARIOS, TIE, DecisionProblem
from .rules.search import least_mean_near
from .rules.wording import rule_text
from .selection.conditions import Where, as_list
from .selection.cubes import CASE, SAMPLE, CubeSource
from .selection.selection import Selection

_RECOMMENDED = "recommended"
# A parameter with more values than this gets a rule for its lowest third and one for its highest.
_FEW_LEVELS = 6
# A rule found for some scenarios is a choice if it saves this share of what the best such does.
_WORTH_LISTING, _MOST_FOUND = 0.02, 12

# By name, a choice's cut-offs in words and its cost in each scenario
_Choices = dict[str, tuple[str, Floats]]


@dataclass(frozen=True, eq=False)
class Information:
    """``values`` has a row for ``all`` (the EVPI), then one for each parameter (its EVPPI).

    A ``value`` is a discounted total for one position, and an ``annual_value`` is a year's for all
    the positions. ``policies`` has each choice's mean cost and its chance of being the best.
    """

    values: pd.DataFrame
    policies: pd.DataFrame
    scenarios: int
    currency: str
    notes: tuple[str, ...]

    @property
    def evpi(self) -> float:
        """The expected value of knowing every parameter."""
        return float(self.values["value"].iloc[0])

    @property
    def evppi(self) -> dict[str, float]:
        """The expected value of knowing each parameter alone, the largest first."""
        return dict(self.values[["parameter", "value"]].iloc[1:].to_numpy().tolist())

    @property
    def worth_measuring(self) -> pd.DataFrame:
        """The rows of the parameters whose value stands clear of its error."""
        rows = self.values.iloc[1:]
        return rows[rows["value"] > np.maximum(2 * rows["standard_error"], 0.005 * self.evpi)]

    @property
    def verdict(self) -> str:
        """What to measure next, in a sentence or two."""
        if self.scenarios == 1:
            return "One scenario leaves nothing unknown. Sweep or select several, to cover a doubt."
        if not self.evpi:
            return "Nothing is worth measuring: the same choice is the best in every scenario."
        whole = money(self.values["annual_value"].iloc[0], self.currency)
        if self.worth_measuring.empty:
            return (
                f"No one parameter is clearly worth measuring. Knowing all is worth {whole} a year."
            )
        first = self.worth_measuring.iloc[0]
        name = first["parameter"]
        return (
            f"{'Tell the cases apart' if name == CASE else f'Measure {name} next'}: that is worth "
            f"{money(first['annual_value'], self.currency)} a year, and knowing everything {whole}."
        )

    def shown(self) -> list[tuple[Sequence[str], Sequence[Sequence[str]]]]:
        """The header and the rows of both tables, with no more digits than they deserve."""
        values = [
            (name, money(value), money(error, digits=2), money(annual, self.currency))
            for name, value, error, annual, _ in self.values.to_numpy().tolist()
        ]
        policies = [
            (name, share(chance), money(annual, self.currency), rule)
            for name, chance, _, _, annual, rule in self.policies.to_numpy().tolist()
        ]
        return [
            (("knowing", "value", "standard error", "value a year"), values),
            (("choice", "chance best", "extra cost a year", "day=cut-off"), policies),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything, fit for JSON."""
        tables = {name: getattr(self, name).to_dict("records") for name in ("values", "policies")}
        about = {"scenarios": self.scenarios, "currency": self.currency, "notes": self.notes}
        return {"evpi": self.evpi, "evppi": self.evppi} | tables | about

    def _repr_html_(self) -> str:
        from wording import html_table

        (header, values), (columns, policies) = self.shown()
        choices = html_table("The choices", policies, columns, self.notes)
        return html_table(self.verdict, values, header) + choices


def information(
    source: CubeSource,
    where: Where = None,
    *,
    among: str | Iterable[str] | None = None,
    reviews: Iterable[int] | None = None,
    scenarios: int = DEFAULT_SCENARIOS,
    version: int | str | None = None,
) -> Information:
    """Each choice's chance of being best, and the value of knowing everything or one parameter.

    The choices are ``among`` the cube's policies and "recommended". By default they are never
    screening, the study's fixed rules, the recommended rule on the review days, and the best rules
    for parts of each parameter's range. A selection of more than ``scenarios`` is sampled.
    """
    return information_for(
        DecisionProblem(Selection(source, where, version), reviews, scenarios), among
    )


def information_for(
    problem: DecisionProblem, among: str | Iterable[str] | None = None
) -> Information:
    """``information`` for a decision problem."""
    choices = _named(problem, as_list(among)) if among else _by_default(problem)
    costs = np.column_stack([cost for _, cost in choices.values()])
    draws, per_year = problem.draws, problem.per_year
    expected = {"all": costs}
    for name, values in problem.parameters.items():
        if draws is not None and _is_drawn(problem, name):
            expected[name] = given_draw(values, costs, draws)
        else:
            expected[name] = given_level(values, costs)
    rows: list[tuple[Any, ...]] = []
    for name, means in expected.items():
        gain = gains(costs, means)
        figures = ((max(g.mean(), 0.0), standard_error(g, draws)) for g in (gain, gain * per_year))
        rows.append((name, *(figure for pair in figures for figure in pair)))
    rows[1:] = sorted(rows[1:], key=lambda row: -row[1])
    columns = ["parameter", "value", "standard_error", "annual_value", "annual_standard_error"]
    best, extra = wins(costs), costs - costs[:, [costs.mean(axis=0).argmin()]]
    policies = {
        "policy": list(choices),
        "chance_best": best.mean(axis=0),
        "standard_error": [standard_error(column, draws) for column in best.T],
        "mean_cost": costs.mean(axis=0),
        "annual_increase": per_year @ extra / problem.size,
        "fire_above": [rule for rule, _ in choices.values()],
    }
    if gridded := [name for name in problem.parameters if name in problem.selection.axes]:
        problem.note(
            f"Every value of {', '.join(gridded)} is taken to be as likely as another. Where you "
            "know the value, or can choose it, select it with ",
            Option("where"),
            ".",
            code="equal_weights",
        )
    return Information(
        pd.DataFrame(rows, columns=columns),
        pd.DataFrame(policies).sort_values("mean_cost", kind="stable", ignore_index=True),
        problem.size,
        problem.currency,
        distinct(problem.notes),
    )


def _is_drawn(problem: DecisionProblem, name: str) -> bool:
    if SAMPLE in problem.selection.axes:
        return name in problem.selection.carried[SAMPLE]
    return problem.parameters[name].dtype.kind in "iuf"  # A thinned grid is a sample too.


def _fixed_rules(problem: DecisionProblem) -> _Choices:
    """Never screening, and the study's rules, which are the same in every scenario."""
    named = {name: rule_text(rule) for name, rule in problem.rules.items()}
    return {name: (text, problem.stored(name)) for name, text in ({"never": ""} | named).items()}


def _found(problem: DecisionProblem, levels: Floats) -> tuple[str, Floats]:
    return rule_text(problem.costs.rule(levels).cutoffs), problem.costs.price(levels).cost


def _named(problem: DecisionProblem, among: list[str]) -> _Choices:
    labels = [_RECOMMENDED, *map(str, problem.cells.policy.values)]
    known = {label.lower(): label for label in labels}
    words = [w for text in among for w in ([text] if text.lower() in known else text.split(","))]
    if unknown := [word for word in words if word.lower() not in known]:
        raise InputError(*(f"{w} is not a policy. {suggest(w, known.values())}" for w in unknown))
    names = list(dict.fromkeys(known[word.lower()] for word in words))
    if len(names) < 2:
        raise InputError("Information has a value only where there is a choice. Give two policies.")
    fixed, choices = _fixed_rules(problem), {}
    for name in names:
        if name in labels[1:]:
            choices[name] = fixed.get(name) or ("by scenario", problem.stored(name))
        else:
            choices[name] = _found(problem, problem.best_levels)
    if tuned := [name for name in names if name in labels[1:] and name not in fixed]:
        problem.note(
            f"{', '.join(tuned)}: solved for each scenario, as if its parameters were known "
            "already. So these values leave out what knowing them adds to such a policy.",
            code="clairvoyant_choice",
        )
    return choices


def _by_default(problem: DecisionProblem) -> _Choices:
    choices, best = _fixed_rules(problem), problem.best_levels
    found: _Choices = {_RECOMMENDED: _found(problem, best)} if (best < np.inf).any() else {}
    usual = problem.costs.price(best).cost
    tailored = []
    for name, chosen in _parts(problem):
        levels = least_mean_near(problem.costs.part(np.flatnonzero(chosen)), best)
        choice = _found(problem, levels)
        tailored.append(((usual - choice[1]) @ chosen / problem.size, name, choice))
    tailored.sort(key=lambda each: -each[0])
    for saving, name, choice in tailored[:_MOST_FOUND]:
        enough = max(_WORTH_LISTING * tailored[0][0], 0.01 * TIE * abs(usual).mean())
        if saving > enough and all(choice[0] != rule for rule, _ in (choices | found).values()):
            found[name] = choice
    # A study may hold an earlier recommendation under the same name.
    return choices | {f"{k} (new)" if k in choices else k: v for k, v in found.items()}


def _parts(problem: DecisionProblem) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """Sets of scenarios that knowing one parameter could single out, each with a name."""
    for name, values in problem.parameters.items():
        levels = np.unique(values)
        if values.dtype.kind not in "iuf" or levels.size <= _FEW_LEVELS:
            for level in levels[: 8 * _FEW_LEVELS].tolist():
                yield f"for {name}={exact(level, 6)}", values == level
        else:
            low, high = np.quantile(values, [1 / 3, 2 / 3])
            yield f"for low {name}", values <= low
            yield f"for high {name}", values >= high
