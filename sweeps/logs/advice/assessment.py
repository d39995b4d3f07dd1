"""What ``assess_log`` returns, and its words, which the command, notebooks and lists share."""

import os
from dataclasses import dataclass, field

import pandas as pd

from retention import Measure, Scenario
from wording import (
    AS_KEYWORD,
    Note,
    Spelling,
    brief,
    cautions_among,
    counted,
    html_notes,
    html_table,
)

from ..fit import Fit
from .checked_log import ALIKE
from .groups import beside_totals
from .staff_list import StaffList, cell_text

ODD_DAY = "odd day"
_AT_REVIEW = ["next_review", "review_cutoff", "review_chance"]
_MOST_SHOWN = 20


def assumptions(scenario: Scenario, measure: Measure) -> str:
    """What advice by that scenario takes for granted."""
    conditions = ", but for the conditions allowed for" if measure.adjusted_for else ""
    own_rates, vacancy = scenario.learning_rate_variance, scenario.vacancy_days
    learning = "follow one form of curve" if own_rates else "learn at the same rate"
    noise = " and independent" if scenario.design_effect == 1 else ", and good and bad runs pass"
    start = f"after {brief(vacancy)} vacant days" if vacancy else "at once"
    return (
        "This is a model's advice to a person who decides, not a decision. It assumes that the "
        f"logged figure is all that matters and is measured alike for all{conditions}; that "
        f"ability is fixed; that all {learning}; that daily noise is normal{noise}; that quitting "
        f"is unrelated to ability; and that a new hire can start {start}, at the scenario's costs."
    )


@dataclass(frozen=True)
class Assessment:
    """Each current worker's average beside a cut-off, with the advice and what stands against it.

    Attributes
    ----------
    workers
        A row for each current worker, the farthest or likeliest past the cut-off first.
    scenario
        The scenario that they were judged by.
    gittins_index
        A new hire's index, to set a worker's against.
    fit
        The fit to the log, or None if the scenario was given.
    notes
        All that the reader must be told. ``cautions`` has those that bear on the advice.
    advice
        What the advice assumes.
    doubts
        What each word in the column ``caution`` stands for.
    measure
        What the averages and cut-offs are of, and which way is better.
    groups
        A row for each group, if a column of groups was named.

    Examples
    --------
    >>> from sweeps import assess_log
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> result = assess_log("examples/synthetic_log.csv", hiring_cost=15, **columns)
    >>> list(result.brief.columns[:6])
    ['worker', 'tenure', 'days_observed', 'average', 'cutoff', 'advice']
    """

    workers: pd.DataFrame
    scenario: Scenario
    gittins_index: float
    fit: Fit | None
    notes: list[str]
    advice: str = assumptions(Scenario(), Measure())
    doubts: dict[str, str] = field(default_factory=dict)
    measure: Measure = field(default_factory=Measure)
    groups: pd.DataFrame | None = None

    @property
    def brief(self) -> pd.DataFrame:
        """The columns in measured units, with the advice and what stands against it."""
        names = ["worker", "tenure", "days_observed", "average", "cutoff", "advice"]
        names += _AT_REVIEW * ("next_review" in self.workers)
        return self.workers[names + ["caution"] * bool(self.workers["caution"].any())]

    @property
    def shown(self) -> pd.DataFrame:
        """``brief``, with blanks where there is no cut-off today, or no review to wait for."""
        rows = self.brief.copy()
        for name in rows.columns.intersection(["cutoff", "review_cutoff"]):
            rows[name] = rows[name].mask(self.measure.keeps_all(rows[name], self.scenario.link))
        if "next_review" in rows:
            rows[_AT_REVIEW] = rows[_AT_REVIEW].astype(object)
            rows.loc[rows["next_review"] == rows["tenure"], _AT_REVIEW] = None
        return rows

    @property
    def cautions(self) -> tuple[Note, ...]:
        """The notes that bear on the advice."""
        return cautions_among([*self.doubts.values(), *self.notes])

    @property
    def tells_apart(self) -> bool:
        """Whether the workers can be told apart. If not, nobody is marked or has a cut-off."""
        return ALIKE not in self.doubts

    @property
    def measured(self) -> str:
        """What the averages and cut-offs are, such as "average crates an hour"."""
        return self.measure.describe(self.scenario.link)

    @property
    def headline(self) -> str:
        """How many are marked, and on what ground."""
        count = f"{self._marked:,} of {counted(len(self.workers), 'current worker')}"
        verb = "is" if 1 in (self._marked, len(self.workers)) else "are"
        if not self.tells_apart:
            return f"{count} {verb} marked for review: the log cannot tell workers apart."
        return (
            f"{count} {verb} marked for review, for an average so "
            f"far that is {self.measure.direction} their own cut-off."
        )

    @property
    def sentences(self) -> list[str]:
        """What is measured, and who waits for a review."""
        better = "higher" if self.measure.higher_is_better else "lower"
        said = [f"The measure is the {self.measured}, and {better} is better."]
        if "next_review" in self.workers and self.tells_apart:
            waiting = self.workers[self.workers["next_review"] > self.workers["tenure"]]
            said.append(
                f"Today is no review day for {len(waiting):,}, of whom "
                f"{(waiting['review_chance'] > 0.5).sum():,} will probably be past the cut-off at "
                "their next review, if they stay."
            )
        return said

    def save(self, path: str | os.PathLike[str], *, spelling: Spelling = AS_KEYWORD) -> None:
        """Write a list to hand on, with the cautions and what each column means.

        Parameters
        ----------
        path
            A file whose name ends in .xlsx, .csv or .html.
        spelling
            How the notes write the options that they name.
        """
        cautions, groups, workers = self.cautions, self._groups, self.shown
        columns = [*workers.columns, *(() if groups is None else groups.columns)]
        meanings = self._meanings()
        legend = {name: meanings[name] for name in columns}
        legend |= {f"caution: {word}": _meaning(text) for word, text in self.doubts.items()}
        notes = [Note(note).spelt(spelling) for note in self.notes if note not in cautions]
        StaffList(
            [self.headline, *self.sentences, self._costs],
            [_meaning(note) for note in cautions],
            workers,
            groups,
            legend,
            [self.advice, *notes],
        ).write(path)

    @property
    def _marked(self) -> int:
        return int((self.workers["advice"] == "review").sum())

    @property
    def _groups(self) -> pd.DataFrame | None:
        """The groups, for a form that also has the totals."""
        groups = self.groups
        return None if groups is None else beside_totals(groups, len(self.workers), self._marked)

    @property
    def _costs(self) -> str:
        s = self.scenario
        return (
            "A mark says that the model expects a new hire to cost less in the long run, if hiring "
            f"costs {brief(s.hiring_cost)} and letting go costs {brief(s.firing_cost)}. It is "
            "advice to a person who decides, and not a decision."
        )

    def _meanings(self) -> dict[str, str]:
        worse = self.measure.direction
        return {
            "worker": "The worker's id, as the log has it.",
            "tenure": "The worker's day of tenure at their last row in the log.",
            "days_observed": "How many of those days have a usable figure.",
            "average": f"The worker's {self.measured}, over all those days.",
            "cutoff": f"The average {worse} which the advice is review. Each worker has their own: "
            "it allows for their tenure, and is more lenient the less is known of them. Where "
            "there is none, no average would change today's advice.",
            "advice": "Review says that a manager should look at the case, and keep that the "
            "figures give no reason to.",
            "next_review": "The next day after which the worker may be let go, if not today.",
            "review_cutoff": "The cut-off on that day.",
            "review_chance": f"The chance of an average {worse} it then, if the worker stays.",
            "caution": "What stands against this worker's advice.",
            "group": "A group of five or more current workers. Smaller groups are not shown apart: "
            "they share one row, if need be with the smallest of the rest.",
            "workers": "How many it has.",
            "marked": "How many of them have the advice review.",
            "keep_rate": "The share of them who are not marked.",
            "ratio": "That share over the first group's. Under 0.8 fails the four-fifths test.",
            "p_value": "How often chance alone would put a group this far from the first one.",
        }

    def _repr_html_(self) -> str:
        shown, cautions = self.shown.head(_MOST_SHOWN), self.cautions
        title = " ".join([self.headline, *self.sentences])
        if len(self.workers) > _MOST_SHOWN:
            title += f" These are the first {_MOST_SHOWN} rows of .workers."
        notes = [*(note for note in self.notes if note not in cautions), self.advice]
        page = html_notes(cautions) + html_table(title, _cells(shown), list(shown.columns), notes)
        if (groups := self._groups) is not None:
            page += html_table("Who bears it", _cells(groups), list(groups.columns))
        return page


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    return [list(map(cell_text, rows.columns, row)) for row in rows.itertuples(index=False)]


def _meaning(note: str) -> str:
    return Note(note).meaning or note
