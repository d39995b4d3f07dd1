"""Placing each current worker against the boundary."""

from collections.abc import Iterator, Mapping
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri

from retention import LINKS, InputError, Scenario
from retention.beliefs import Posterior
from retention.estimation import Panel, evidence, surprise, totals
from storage.tables import Ints, Mask, plain_name
from wording import Note, Option, caution, distinct, joined

from ..fit import Fit
from ..keywords import AdviceKeywords
from ..overrides import Overrides
from ..reading.exits import CURRENT
from ..reading.log import Log, LogPaths, naming
from ..reading.options import LogOptions
from .assessment import ODD_DAY, Assessment, assumptions
from .checked_log import ALIKE, CheckedLog
from .groups import compare_groups, group_notes
from .worker_states import SolvedScenario, WorkerStates

_ODD = 2.5  # standard deviations from what the worker's other days suggest
_MOST_NAMED = 10
_FEWEST_TO_DOUBT = 5  # workers, for it to be strange that all are marked
_WITHIN = Option("active_within")
_EVERYBODY = (
    "Every current worker is marked, so the advice is about the costs or the course of a career, "
    "and not about who is better. Check those before acting."
)


def assess_log(
    path: LogPaths,
    scenario: Scenario | Fit | None = None,
    active_within: int = 30,
    *,
    groups: str | None = None,
    **options: Unpack[AdviceKeywords],
) -> Assessment:
    """Set each current worker's average against the cut-off at which a new hire would cost less.

    Parameters
    ----------
    path
        The log's file, folder or archive, or a list of them.
    scenario
        What to judge by, in place of a fit to this log. A ``Fit`` also brings its measure, and what
        it found of volumes and kinds of task.
    active_within
        Where no column says who has left, a worker is current only with a row within so many days
        of the log's last date.
    groups
        A column of the log or the roster, by whose groups the advice is counted. It takes no part
        in the fit.
    **options
        Those of ``fit_log``, and any of the scenario's parameters, which win over ``scenario`` and
        the fit. So do ``day_variance`` and ``task_variance``, given together.

    Returns
    -------
    Assessment
        A row for each current worker, with the cautions.

    Raises
    ------
    InputError
        If the log or an option is at fault, or nobody is current.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> result = assess_log("examples/synthetic_log.csv", hiring_cost=15, **columns)
    >>> sorted(set(result.workers["advice"]))
    ['keep', 'review']
    """
    overrides = Overrides.of(scenario, options, groups=groups is not None)
    if active_within < 0:
        raise InputError(Note(_WITHIN, f" has {active_within}, but it must be 0 or more."))
    if groups is not None:
        _check_groups(groups, overrides.reading)
    with naming(path):
        checked = CheckedLog.of(log := overrides.read(path, groups=groups), overrides)
        current, notes = _current(log, active_within)
    calibration, doubts = checked.calibration, dict(checked.doubts)
    longest = int(log.last_tenure[current].max())
    solved = SolvedScenario.of(calibration.scenario, longest, checked.screens)
    averages = checked.averages(calibration)
    states = WorkerStates.of(solved, calibration.panel, averages, log.last_tenure, current)
    workers = _place(checked, current, states, overrides.reading)
    odd = _deciding_days(calibration.panel, current, states)
    workers["caution"] = list(_cautions(workers, odd, doubts))
    if odd.any():
        doubts[ODD_DAY] = _odd_day_caution(list(workers["worker"][odd > 0]))
    if states.marked.all() and len(workers) >= _FEWEST_TO_DOUBT:
        notes.append(caution(_EVERYBODY, code="everybody_marked", meaning=_EVERYBODY))
    by_group = None
    if log.groups is not None:
        by_group = compare_groups([log.groups[i] for i in np.flatnonzero(current)], states.marked)
        notes += group_notes(by_group, len(workers))
    order = [name for name in ("review_chance", "distance", "posterior_mean") if name in workers]
    return Assessment(
        workers.sort_values(order, ascending=False, kind="stable").reset_index(drop=True),
        calibration.scenario,
        solved.solution.gittins_index,
        checked.fit,
        list(distinct([*checked.notes, *notes, *doubts.values()])),
        assumptions(calibration.scenario, checked.measure),
        doubts,
        checked.measure,
        by_group,
    )


def _check_groups(groups: object, reading: LogOptions) -> None:
    option = Option("groups")
    if not isinstance(groups, str) or not groups.strip():
        raise InputError(Note(option, f" has {groups!r}, but it must be a column's name."))
    fitted = {"worker": [reading.worker], "performance": [reading.performance]}
    for name, columns in (fitted | {"adjust_for": list(reading.adjust_for)}).items():
        if plain_name(groups) in map(plain_name, columns):
            same = Note(option, " names a column of ", Option(name))
            reason = ", but the groups that are compared must take no part in the fit."
            raise InputError(Note(same, reason, code="groups_in_fit"))


def _cautions(workers: pd.DataFrame, odd: Ints, doubts: Mapping[str, str]) -> Iterator[str]:
    """For each worker, a few words on what stands against the advice."""
    for row, day in zip(workers.to_dict("records"), odd, strict=True):
        words = [f"{ODD_DAY} {day}"] if day else []
        if ALIKE in doubts:
            words.append(ALIKE)
        elif row["advice"] == "review":
            words += doubts
        elif row.get("review_chance", 0) > 0.5:
            words.append(f"likely past on day {row['next_review']}")
        yield ", ".join(words)


def _odd_day_caution(workers: list[str]) -> Note:
    rest = "without it, the advice would be the opposite. Look at that day of the tenure first."
    return caution(
        f"One odd day decides the advice for {_named(workers)}: {rest}",
        code="odd_day",
        meaning=f"Where the list names an odd day, that one day decides the advice: {rest}",
    )


def _named(workers: list[str]) -> str:
    more = f" and {len(workers) - _MOST_NAMED:,} more" * (len(workers) > _MOST_NAMED)
    return ", ".join(map(repr, workers[:_MOST_NAMED])) + more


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
        why = Note(f"with no exit but no row in the log's last {active_within} days (see ", _WITHIN)
        named = _named([log.ids[i] for i in np.flatnonzero(gone)])
        notes = [Note("Left out as long gone, ", why, f"): {named}.", code="long_gone_left_out")]
        current &= ~gone
    if not current.any():
        raise InputError(
            joined(" ", ["Every worker has left, so there is nobody to assess.", *notes])
        )
    return current, notes


def _place(
    checked: CheckedLog, current: Mask, states: WorkerStates, reading: LogOptions
) -> pd.DataFrame:
    log, s, belief, tenure = checked.log, states.solved.scenario, states.belief, states.tenure
    variance = belief.variance + checked.calibration.effect_variance[current]
    mean, reach = states.mean, ndtri(0.975) * np.sqrt(variance)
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
        "advice": np.where(states.marked, "review", "keep"),
        "average": checked.measured(states.average),
        "cutoff": checked.measured(states.cutoff),
    }
    if s.learning_rate_variance or reading.individual_rates:
        columns["posterior_learning_rate"] = s.learning_rate + belief.rate
    if s.review_every > 1 or s.first_review > 1:
        then, chance = states.at_next_review()
        columns["next_review"] = then.tenure
        columns["review_cutoff"], columns["review_chance"] = checked.measured(then.cutoff), chance
    return pd.DataFrame(columns)


def _deciding_days(panel: Panel, current: Mask, states: WorkerStates) -> Ints:
    """For each current worker, an odd day without which the advice would differ, or else 0."""
    s, panel = states.solved.scenario, panel.select(current[panel.worker])
    who, terms = (np.cumsum(current) - 1)[panel.worker], evidence(panel, s)
    scores = surprise(terms, Posterior.after(states.sums[:, who] - terms, s.prior_covariance))
    by_weight = np.argsort(-np.abs(scores) * terms[0] ** 0.5)
    days = np.zeros(len(states.tenure), dtype=np.int64)
    for sign in (-1, 1):  # Of each worker's odd days, the good one and the bad one that weigh most
        odd = by_weight[sign * scores[by_weight] > _ODD]
        workers, first = np.unique(who[odd], return_index=True)
        if not len(workers):
            continue
        others = panel.select(~np.isin(np.arange(len(who)), odd[first]))
        sums = totals(others, evidence(others, s), len(current))[:, current]
        flips = states.select(workers, sums).marked != states.marked[workers]
        days[workers[flips]] = panel.day[odd[first][flips]]
    return days
