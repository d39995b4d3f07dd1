"""Placing each current worker against the boundary."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from retention import LINKS, InputError, Scenario
from retention.beliefs import Posterior
from retention.estimation import Check, Panel, diagnose, evidence, surprise
from storage.tables import Ints, Mask
from wording import Note, Option, distinct, html_table, joined

from .cautions import adjustment_notes
from .fit import Fit, design_of
from .overrides import Calibration, Overrides
from .reading.exits import CURRENT, QUIT
from .reading.log import Log, LogPaths, naming
from .worker_states import SolvedScenario, WorkerStates

ADVICE = (
    "This is a model's advice to a person who decides, not a decision. It assumes that the logged "
    "figure is all that matters and is measured alike for all; that ability is fixed; that all "
    "learn at the same rate; that daily noise is normal and independent; that quitting is "
    "unrelated to ability; and that a new hire can start at once, at the scenario's costs."
)
_ODD = 2.5  # standard deviations from what the worker's other days suggest
_FEWEST_DAYS_TO_CHECK = 30
_MOST_NAMED = 10
_MOST_SHOWN = 20
_WITHIN = Option("active_within")


@dataclass(frozen=True)
class Assessment:
    """A row for each current worker, the farthest or likeliest past the boundary first. ``fit`` is
    None if the scenario was given. ``gittins_index`` is a new hire's, to set a worker's against.
    ``doubts`` explains the words in the column ``caution``."""

    workers: pd.DataFrame
    scenario: Scenario
    gittins_index: float
    fit: Fit | None
    notes: list[str]
    advice: str = ADVICE
    doubts: dict[str, str] = field(default_factory=dict)

    @property
    def brief(self) -> pd.DataFrame:
        """The columns in measured units, with the advice and what stands against it."""
        names = ["worker", "tenure", "days_observed", "average", "cutoff", "advice"]
        names += ["next_review", "review_cutoff", "review_chance"] * ("next_review" in self.workers)
        return self.workers[names + ["caution"] * bool(self.workers["caution"].any())]

    def _repr_html_(self) -> str:
        brief, marked = self.brief, (self.workers["advice"] == "review").sum()
        title = f"{marked:,} of {len(brief):,} current workers are past their cut-off"
        if len(brief) > _MOST_SHOWN:
            title += f" (the first {_MOST_SHOWN} rows of .workers)"
        rows = brief.head(_MOST_SHOWN).itertuples(index=False)
        return html_table(title, rows, list(brief.columns), [*self.notes, self.advice])


def assess_log(
    path: LogPaths,
    scenario: Scenario | Fit | None = None,
    active_within: int = 30,
    **options: Any,
) -> Assessment:
    """Each current worker's average and cut-off, ability and index. Raises InputError.

    The options are those of ``fit_log`` and any of the scenario's parameters. These win over
    ``scenario`` or, without one, over a fit to the log. So do ``day_variance`` and
    ``task_variance``, given together. A ``Fit`` in place of a scenario also brings what it found
    of volumes and kinds of task. Where no column says who has left, a worker is current only with
    a row within ``active_within`` days of the log's last date.
    """
    overrides = Overrides.of(scenario, options)
    if active_within < 0:
        raise InputError(Note(_WITHIN, f" has {active_within}, but it must be 0 or more."))
    with naming(path):
        log = overrides.read(path)
        overrides = replace(overrides, model=overrides.model | {"link": log.link})
        calibration = overrides.calibrate(log, design_of(log, overrides.reading))
        fit = calibration.fitted.describe() if calibration.fitted else None
        current, notes = _current(log, active_within)
    solved = SolvedScenario.of(calibration.scenario, int(log.last_tenure[current].max()))
    states = WorkerStates.of(solved, calibration.panel, log.last_tenure, current)
    workers = _place(log, current, states, overrides)
    reach = ndtri(0.975) * np.sqrt(states.belief.variance + calibration.effect_variance[current])
    workers["posterior_low"], workers["posterior_high"] = states.mean - reach, states.mean + reach
    doubts = _doubts(fit.checks if fit else _checks(log, calibration), calibration)
    odd = _deciding_days(calibration.panel, current, states)
    workers["caution"] = list(_cautions(workers, odd, doubts))
    if odd.any():
        doubts["odd day"] = Note(
            f"One odd day decides the advice for {_named(workers['worker'][odd > 0])}: without "
            "it, the advice would be the opposite. Look at that day of the tenure before acting.",
            code="odd_day",
        )
    if fit is None and calibration.curve:
        notes += adjustment_notes(calibration.curve)
    notes = [
        *(fit or log).notes,
        *notes,
        *overrides.notes(log, calibration.scenario),
        *doubts.values(),
    ]
    order = [name for name in ("review_chance", "distance", "posterior_mean") if name in workers]
    return Assessment(
        workers.sort_values(order, ascending=False, kind="stable").reset_index(drop=True),
        calibration.scenario,
        solved.solution.gittins_index,
        fit,
        list(distinct(notes)),
        _advice(calibration.scenario, overrides),
        doubts,
    )


def _cautions(workers: pd.DataFrame, odd: Ints, doubts: Iterable[str]) -> Iterator[str]:
    """For each worker, a few words on what stands against the advice."""
    for row, day in zip(workers.to_dict("records"), odd, strict=True):
        words = [f"odd day {day}"] if day else []
        if row["advice"] == "review":
            words += doubts
        elif row.get("review_chance", 0) > 0.5:
            words.append(f"likely past on day {row['next_review']}")
        yield ", ".join(words)


def _named(workers: Iterable[str]) -> str:
    names = list(workers)
    more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(map(repr, names[:_MOST_NAMED])) + more


def _current(log: Log, active_within: int) -> tuple[Mask, list[str]]:
    current = np.ones(len(log.ids), dtype=bool) if log.exits is None else log.exits == CURRENT
    idle = 0 * log.last_tenure if log.last_date is None else log.last_date.max() - log.last_date
    notes: list[str] = []
    if log.exits is None:
        who = f"workers with a row in the log's last {active_within} days are"
        who = "every worker is" if log.last_date is None else who
        hint = "" if log.last_date is None else Note(" (see ", _WITHIN, ")")
        unknown = Note("No column says who has left (see ", Option("exit"), f"), so {who}")
        notes = [Note(unknown, " taken as current", hint, ".", code="no_exits")]
        current = idle <= active_within
    elif (gone := current & log.long_gone & (idle > active_within)).any():
        why = f"with no exit but no row in the log's last {active_within} days (see " + Note(
            _WITHIN
        )
        named = _named(log.ids[i] for i in np.flatnonzero(gone))
        notes = [Note("Left out as long gone, ", why, f"): {named}.", code="long_gone_left_out")]
        current &= ~gone
    if not current.any():
        raise InputError(
            joined(" ", ["Every worker has left, so there is nobody to assess.", *notes])
        )
    return current, notes


def _place(log: Log, current: Mask, states: WorkerStates, overrides: Overrides) -> pd.DataFrame:
    s, belief, tenure = states.solved.scenario, states.belief, states.tenure
    mean, reach = states.mean, ndtri(0.975) * np.sqrt(belief.variance)
    lead, doubt = belief.forecast(s.shape(tenure.astype(float) + 1))
    tomorrow = s.prior_mean + s.learning(tenure + 1) + lead
    columns = {
        "worker": [log.ids[i] for i in np.flatnonzero(current)],
        "tenure": tenure,
        "days_observed": np.bincount(log.panel.worker, minlength=len(current))[current],
        "posterior_mean": mean,
        "posterior_low": mean - reach,
        "posterior_high": mean + reach,
        "expected_performance": LINKS[s.link].mean(tomorrow, doubt + s.noise_variance),
        "index": states.solved.index(tenure, belief),
        "boundary": states.boundary,
        "distance": states.distance,
        "advice": np.where(states.distance > 0, "review", "keep"),
        "average": overrides.measured(states.average),
        "cutoff": overrides.measured(states.cutoff),
    }
    if s.learning_rate_variance or overrides.reading.individual_rates:
        columns["posterior_learning_rate"] = s.learning_rate + belief.rate
    if s.review_every > 1 or s.first_review > 1:
        then, chance = states.at_next_review()
        columns["next_review"], columns["review_cutoff"] = (
            then.tenure,
            overrides.measured(then.cutoff),
        )
        columns["review_chance"] = chance
    return pd.DataFrame(columns)


def _deciding_days(panel: Panel, current: Mask, states: WorkerStates) -> Ints:
    """For each current worker, an odd day without which the advice would differ, or else 0."""
    solved, panel = states.solved, panel.select(current[panel.worker])
    who, terms = (np.cumsum(current) - 1)[panel.worker], evidence(panel, solved.scenario)
    others = states.sums[:, who] - terms
    scores = surprise(terms, Posterior.after(others, solved.scenario.prior_covariance))
    odd = np.flatnonzero(np.abs(scores) > _ODD)
    # Of each worker's odd days, the good one and the bad one that weigh most.
    odd = odd[np.argsort(-np.abs(scores[odd]) * terms[0, odd] ** 0.5)]
    odd = odd[np.unique(2 * who[odd] + (scores[odd] > 0), return_index=True)[1]]
    days = np.zeros(len(states.tenure), dtype=np.int64)
    if len(odd):
        without = WorkerStates(solved, states.tenure[who[odd]], others[:, odd], np.zeros(len(odd)))
        odd = odd[(without.distance > 0) != (states.distance[who[odd]] > 0)]
        days[who[odd]] = panel.day[odd]
    return days


def _checks(log: Log, calibration: Calibration) -> list[Check]:
    """A scenario that was given is checked against the log, like one that was fitted."""
    panel = calibration.panel
    if len(panel.day) - len(panel.counts) < _FEWEST_DAYS_TO_CHECK or not np.ptp(panel.value):
        return []
    return diagnose(
        panel, calibration.scenario, None if log.exits is None else log.exits == QUIT
    ).checks


def _doubts(checks: list[Check], calibration: Calibration) -> dict[str, str]:
    doubts = {check.name: check.warning for check in checks if not check.passed}
    if "residuals_by_tenure" in doubts and not calibration.fitted:
        doubts["residuals_by_tenure"] = Note(
            "The scenario that was given misses this log at some tenures, so workers are set "
            "against an average hire who is not theirs. Check the units, or fit this log.",
            code="scenario_misses_log",
        )
    if calibration.confounded:
        doubts["confounded"] = Note(
            "A kind of task cannot be told apart from the workers who do it, so compare a worker "
            "only with others who do the same.",
            code="confounded",
        )
    return doubts


def _advice(scenario: Scenario, overrides: Overrides) -> str:
    """The assumptions, less those that this scenario does not make."""
    text = ADVICE
    if overrides.reading.adjust_for:
        text = text.replace("alike for all;", "alike for all, but for the conditions allowed for;")
    if scenario.learning_rate_variance:
        text = text.replace("all learn at the same rate", "all follow one form of curve")
    if scenario.vacancy_days:
        text = text.replace("at once", f"after {scenario.vacancy_days:g} vacant days")
    return text
