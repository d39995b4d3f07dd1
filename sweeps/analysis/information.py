"""What it would be worth to know the parameters before choosing a policy."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retention import DayTable, Measure
from wording import (
    Note,
    Option,
    caution,
    cautions_among,
    html_notes,
    html_table,
    in_words,
    money,
    share,
)

from .rules.choices import Choices, default_choices, named_choices
from .rules.evpi import beyond_a_tie, gains, given_draw, given_level, standard_error, wins
from .rules.outcome import workers_alike
from .rules.phrases import days_in_words, parameter_words
from .rules.problem import DEFAULT_SCENARIOS, DecisionProblem
from .selection.conditions import Where, as_list
from .selection.cubes import CASE, SAMPLE, CubeSource
from .selection.selection import Selection


@dataclass(frozen=True, eq=False)
class Information:
    """What ``information`` returns: the value of knowing more, and the choices that it bears on.

    Attributes
    ----------
    values
        A row for ``all`` (the EVPI), then one for each parameter (its EVPPI). A ``value`` is a
        discounted total for one position, and an ``annual_value`` is a year's for all positions.
    policies
        Each choice's mean cost, its chance of being the best, and its ``cutoffs``.
    scenarios
        How many scenarios were used.
    currency, measure, link
        What the costs and the cut-offs are in.
    notes
        All that the reader must be told. ``cautions`` has those that bear on the answer.

    Examples
    --------
    >>> worth = information("results/small", among=["present", "never"])
    >>> worth.evpi >= max(worth.evppi.values())
    True
    """

    values: pd.DataFrame
    policies: pd.DataFrame
    scenarios: int
    currency: str
    notes: tuple[str, ...]
    measure: Measure = field(default_factory=Measure)
    link: str = "log"

    @property
    def cautions(self) -> tuple[Note, ...]:
        """The notes that bear on the answer. Each says in its ``meaning`` how."""
        return cautions_among(self.notes)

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
        return self._verdict(str)

    @property
    def advice(self) -> str:
        """The verdict in a manager's words, with no parameter's name."""
        return self._verdict(lambda name: f"the {parameter_words(name)}")

    def _verdict(self, words: Callable[[str], str]) -> str:
        if workers_alike(self.notes):
            return (
                "Find out first whether workers differ, for the records cannot tell them apart. "
                "Until then none of these rules is recommended."
            )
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
        name, amount = first["parameter"], money(first["annual_value"], self.currency)
        action = "Tell the cases apart" if name == CASE else f"Measure {words(name)} next"
        return f"{action}: that is worth {amount} a year, and knowing everything {whole}."

    @property
    def cutoff_words(self) -> str:
        """What the choices' cut-offs apply to."""
        what = self.measure.describe(self.link) + "," * bool(self.measure.adjusted_for)
        side = self.measure.direction
        return f"Each choice lets a hire go if their {what} is {side} the day's cut-off."

    def shown(self, plain: bool = False) -> list[tuple[Sequence[str], Sequence[Sequence[str]]]]:
        """The header and the rows of both tables, with no more digits than they deserve.

        With ``plain``, parameters and choices are named in a manager's words.
        """
        words = (lambda n: "everything" if n == "all" else parameter_words(n)) if plain else str
        values = [
            (words(name), money(value), money(error, digits=2), money(annual, self.currency))
            for name, value, error, annual, _ in self.values.to_numpy().tolist()
        ]
        columns = [
            "description" if plain else "policy",
            "chance_best",
            "annual_increase",
            "cutoffs",
        ]
        policies = [
            (name, share(chance), money(annual, self.currency), rule)
            for name, chance, annual, rule in self.policies[columns].to_numpy().tolist()
        ]
        rule = f"let go {self.measure.direction} (day=cut-off)"
        return [
            (("knowing", "value", "standard error", "value a year"), values),
            (("choice", "chance best", "extra cost a year", rule), policies),
        ]

    def to_dict(self) -> dict[str, Any]:
        """Everything, fit for JSON."""
        return {
            "evpi": self.evpi,
            "evppi": self.evppi,
            "cautions": [each.to_dict() for each in self.cautions],
            **{name: getattr(self, name).to_dict("records") for name in ("values", "policies")},
            "direction": self.measure.direction,
            "average": self.measure.average_under(self.link),
            "measure": self.measure.name,
            "adjusted_for": list(self.measure.adjusted_for),
            "scenarios": self.scenarios,
            "currency": self.currency,
            "notes": self.notes,
        }

    def _repr_html_(self) -> str:
        (header, values), (columns, policies) = self.shown()
        others = [self.cutoff_words, *(note for note in self.notes if note not in self.cautions)]
        return (
            f"<p><b>{escape(self.verdict)}</b></p>"
            + html_notes(self.cautions)
            + html_table("The value of knowing", values, header)
            + html_table("The choices", policies, columns, others)
        )


def information(
    source: CubeSource,
    where: Where = None,
    *,
    among: str | Iterable[str] | None = None,
    reviews: Iterable[int] | None = None,
    scenarios: int = DEFAULT_SCENARIOS,
    version: int | str | None = None,
) -> Information:
    """Find each choice's chance of being best, and the value of knowing more before choosing.

    Parameters
    ----------
    source, where, version
        A store or an open cube, conditions that select a part of it, and the store's version.
    among
        The choices: any of the cube's policies, and "recommended". By default they are never
        screening, the study's fixed rules, the recommended rule, and the best rules for parts of
        each parameter's range.
    reviews, scenarios
        The review days of those rules and the most scenarios to use, as for ``recommend``.

    Returns
    -------
    Information
        The expected value of perfect information (EVPI), and that of each parameter (EVPPI).

    Examples
    --------
    >>> next(iter(information("results/small").evppi))  # what to measure first
    'hiring_cost'
    """
    return information_for(
        DecisionProblem(Selection(source, where, version), reviews, scenarios), among
    )


def information_for(
    problem: DecisionProblem, among: str | Iterable[str] | None = None
) -> Information:
    """``information`` for a decision problem."""
    parameters = _knowable(problem)
    choices = (
        named_choices(problem, as_list(among)) if among else default_choices(problem, parameters)
    )
    costs = np.column_stack([choice.cost for choice in choices.values()])
    draws, per_year = problem.draws, problem.per_year
    expected = {"all": costs}
    for name, values in parameters.items():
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
    best, extra = wins(costs), beyond_a_tie(costs, costs[:, [costs.mean(axis=0).argmin()]])
    policies = {
        "policy": list(choices),
        "chance_best": best.mean(axis=0),
        "standard_error": [standard_error(column, draws) for column in best.T],
        "mean_cost": costs.mean(axis=0),
        "annual_increase": per_year @ extra / problem.size,
        "fire_above": [choice.fire_above for choice in choices.values()],
        "cutoffs": [choice.cutoffs for choice in choices.values()],
        "description": [choice.words or name for name, choice in choices.items()],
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
        problem.told(*_barred(problem, choices)),
        problem.measure,
        problem.link,
    )


def _barred(problem: DecisionProblem, choices: Choices) -> Iterator[Note]:
    """A caution if any choice lets hires go on a day that the terms forbid."""
    if days := problem.barred(sorted({day for each in choices.values() for day in each.days})):
        names = in_words(name for name, each in choices.items() if set(each.days) & set(days))
        yield caution(
            f"These choices are on barred days: {names}.",
            code="choice_on_barred_days",
            meaning=f"Some rules that were weighed let hires go after {days_in_words(days)}, "
            "which the terms of employment do not always allow. They may look better than any "
            "rule that can be run.",
        )


def _is_drawn(problem: DecisionProblem, name: str) -> bool:
    if SAMPLE in problem.selection.axes:
        return name in problem.selection.carried[SAMPLE]
    return problem.parameters[name].dtype.kind in "iuf"  # Part of a grid is a sample too.


def _knowable(problem: DecisionProblem) -> dict[str, NDArray[Any]]:
    """The case, and the parameters that could become known alone.

    A table of cases ties its parameters together, so that one of them gives the others away, even
    if it changes nothing itself. Only one that the table crosses with all the rest stands alone.
    """
    listed = problem.selection.carried.get(CASE, [])
    table = pd.DataFrame({name: problem.selection.values(name) for name in listed}).astype(str)
    if listed:  # A curve or a hazard that a case gives day by day is no parameter.
        given = {case["name"]: case for case in problem.study.cases}
        table["tables"] = [
            str([x for x in given[name].values() if isinstance(x, DayTable)])
            for name in problem.selection.coords[CASE]
        ]
    table, cases = table.drop_duplicates(), len(table)

    def alone(name: str) -> bool:
        levels, rest = table[name].nunique(), table.drop(columns=name).drop_duplicates()
        return bool(levels < cases and levels * len(rest) == len(table))

    if tied := [name for name in listed if name in problem.parameters and not alone(name)]:
        problem.note(
            f"The cases set {in_words(tied)}, so the value of knowing that is in the row `case`.",
            code="tied_to_cases",
        )
    return {name: values for name, values in problem.parameters.items() if name not in tied}
