"""Would the advice have come true? Forecasts from one day of tenure, beside what followed.

A plain mean of the later days would flatter any group in which poor workers were let go, since
their days are missing. So each worker's later days count by what they tell of them, which is the
likelihood's estimate, and holds if they left for nothing but what the log shows.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from retention import MAX_HORIZON, InputError, Measure, Rule, Scenario, rule_cautions
from retention.beliefs import Posterior
from retention.estimation import evidence, totals
from retention.scenario.limits import whole_number
from storage.tables import Floats, Mask
from wording import Note, Option, caution, cautions_among, distinct, html_table, in_words

from ..fit import Fit
from ..keywords import AdviceKeywords
from ..overrides import Calibration, Overrides
from ..reading.log import LogPaths, naming
from .checked_log import CheckedLog
from .replay.replay import forecast_of, replay_rule
from .replay.result import Replay
from .worker_states import SolvedScenario, WorkerStates, next_review

FOLDS = 10
_DAYS = (5, 20, 60)
_COLUMNS = [
    *("day", "advice", "workers", "stayed", "forecast", "forecast_low", "forecast_high"),
    *("actual", "actual_low", "actual_high", "average_hire", "came_true"),
]
_STAYERS = Note(
    "A backtest can only see those who stayed. Whoever quit or was let go has no later days, and "
    "if the reason is not in the log, those who stayed flatter their group.",
    code="only_stayers",
)
_IN_SAMPLE = Note(
    "The scenario was given. If it was fitted to this log, it has seen the workers that it judges, "
    "and the forecasts look better than they are.",
    code="in_sample",
)


@dataclass(frozen=True)
class Backtest:
    """Forecasts beside what workers went on to do, and the replay of a rule if one was given.

    Attributes
    ----------
    groups
        A row for each day and each advice, with a typical worker's average over the days after it.
        If the model holds, ``actual`` falls between ``forecast_low`` and ``forecast_high`` at least
        95% of the time. Its own 95% interval comes from the spread between the group's workers.
    ahead
        How many days those are.
    notes
        All that the reader must be told. ``cautions`` has those that bear on the result.
    measure
        What the figures are of, and which way is better.
    link
        The scenario's link, which settles the measure's average if none was chosen.
    cutoffs
        The rule by day, in the measure's units. It is empty if none was given.
    replay
        What that rule would have done to the log's careers, or None.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> result = backtest_log("examples/synthetic_log.csv", days=5, hiring_cost=15, **columns)
    >>> list(result.groups["advice"])
    ['review', 'keep']
    """

    groups: pd.DataFrame
    ahead: int
    notes: list[str]
    measure: Measure = field(default_factory=Measure)
    link: str = "log"
    cutoffs: dict[int, float] = field(default_factory=dict)
    replay: Replay | None = None

    @property
    def cautions(self) -> tuple[Note, ...]:
        """The notes that bear on the result, and first those of the replay."""
        return cautions_among([*(self.replay.cautions if self.replay else ()), *self.notes])

    @property
    def measured(self) -> str:
        """What the figures and cut-offs are, such as "average crates an hour"."""
        return self.measure.describe(self.link)

    def _repr_html_(self) -> str:
        title = f"The {self.measured} of the {self.ahead} days after each day: forecast and actual"
        rows, cautions = self.groups.itertuples(index=False), self.cautions
        notes = [*cautions, *(note for note in self.notes if note not in cautions)]
        replay = self.replay._repr_html_() if self.replay else ""
        return replay + html_table(title, rows, list(self.groups.columns), notes)


def backtest_log(
    path: LogPaths,
    scenario: Scenario | Fit | None = None,
    days: int | Iterable[int] | None = None,
    ahead: int = 20,
    *,
    fire_above: Mapping[int, float] | None = None,
    fire_below: Mapping[int, float] | None = None,
    **options: Unpack[AdviceKeywords],
) -> Backtest:
    """Set the model's forecasts beside what followed, and replay a rule on the log's careers.

    A tenth of the workers at a time is judged by a fit to the others. A rule is followed as it
    stands, and its forecast comes from the fit to all.

    Parameters
    ----------
    path
        The log's file, folder or archive, or a list of them.
    scenario
        What to judge by, in place of a fit, as for ``assess_log``.
    days
        The days of tenure on which to forecast. They are 5, 20 and 60 unless given, or the first
        review days from those.
    ahead
        For how many days to follow the workers after each.
    fire_above
        A rule to replay: by day, the average above which a hire is let go.
    fire_below
        The same where higher is better.
    **options
        Those of ``assess_log``.

    Returns
    -------
    Backtest
        Its ``replay`` is None unless a rule was given.

    Raises
    ------
    InputError
        If the log or an option is at fault, or too few workers can be followed.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> log, costs = "examples/synthetic_log.csv", {"unit_cost": 20, "hiring_cost": 300}
    >>> backtest_log(log, fire_above={10: 10}, **columns, **costs).replay.saving_pct > 0
    True
    """
    overrides = Overrides.of(scenario, options)
    terms = (overrides.scenario or Scenario()).replace(**overrides.values)
    chosen, ahead = _review_days(days, terms), _whole("ahead", ahead)
    with naming(path):
        checked = CheckedLog.of(overrides.read(path), overrides)
    s, measure, replay = checked.calibration.scenario, checked.measure, None
    rule = measure.given_rule(s.link, fire_above=fire_above, fire_below=fire_below)
    if rule is not None and not rule.cutoffs:
        raise InputError(Note(Option(measure.keyword), " is empty. Give a day and its cut-off."))
    notes = [*checked.notes, *checked.doubts.values()]
    with naming(path):
        if rule is not None:
            shows_quits = overrides.reading.exit is not None
            forecast = forecast_of(s, rule)
            replay, said = replay_rule(
                checked.log, checked.calibration, rule, forecast, shows_quits
            )
            notes += [*_rule_notes(rule, s, measure, fire_above is not None), *said]
        groups = _groups(checked, overrides, chosen, ahead)
        if groups.empty and rule is None:
            longest = f"The longest tenure is {checked.log.last_tenure.max():,}: see "
            seen = f"both by day {in_words(chosen, 'or')} and in the {ahead} days after. "
            raise InputError(Note("No worker was seen ", seen, longest, Option("days"), "."))
    unseen = sorted(set(chosen) - set(groups["day"]))
    if unseen and (days is not None or groups.empty):
        text = f"No worker can be followed from day {in_words(unseen, 'or')}."
        notes.append(Note(text, code="day_not_followed"))
    if not overrides.needs_fit:
        notes.append(_IN_SAMPLE)
    cutoffs = {} if rule is None else measure.cutoffs(rule, s.link, scenario=s)
    return Backtest(
        groups, ahead, list(distinct([*notes, _STAYERS])), measure, s.link, cutoffs, replay
    )


def _rule_notes(rule: Rule, scenario: Scenario, measure: Measure, above: bool) -> list[Note]:
    """Where the rule may not be what its author meant."""
    notes = list(rule_cautions(rule, [scenario], measure))
    if above and (note := measure.fire_above_note(scenario.link)):
        notes.append(note)
    if barred := [day for day in rule.cutoffs if not scenario.is_review_day(day)]:
        text = (
            f"The terms of employment let nobody go after day {in_words(barred, 'or')}, yet the "
            "rule was replayed as it stands."
        )
        notes.append(caution(text, code="barred_day", meaning=text))
    return notes


def _whole(name: str, value: Any) -> int:
    return whole_number(Option(name), value, 1, MAX_HORIZON)


def _review_days(days: int | Iterable[int] | None, terms: Scenario) -> list[int]:
    if days is None:
        return np.unique(next_review(terms, np.array(_DAYS))).tolist()  # type: ignore[no-any-return]
    chosen = sorted(
        {_whole("days", day) for day in (days if isinstance(days, Iterable) else [days])}
    )
    if faults := [
        Note(
            Option("days"),
            f" has {day}, after which the terms let nobody go. The next review is on day "
            f"{next_review(terms, np.array(day))}.",
        )
        for day in chosen
        if not terms.is_review_day(day)
    ]:
        raise InputError(*faults)
    if not chosen:
        raise InputError(Note(Option("days"), " is empty. Give a day of tenure."))
    return chosen


def _groups(checked: CheckedLog, overrides: Overrides, days: list[int], ahead: int) -> pd.DataFrame:
    """The rows of ``Backtest.groups``, for the days from which somebody can be followed."""
    log, whole = checked.log, checked.calibration
    folds = min(FOLDS, len(log.ids)) if whole.curve else 1
    parts: list[pd.DataFrame] = []
    for fold in range(folds):
        held = np.arange(len(log.ids)) % folds == fold
        calibration = whole
        try:
            if whole.curve:
                calibration = overrides.calibrate(log, checked.design, ~held, whole.curve.traits)
        except InputError as error:
            lead = "A backtest fits the log less some workers. Then: "
            raise InputError(*(lead + fault for fault in error.faults)) from None
        parts += _outcomes(checked, calibration, held, days, ahead)
    outcomes = pd.concat(parts) if parts else pd.DataFrame({"day": [], "weight": []})
    rows = [
        _group(
            day, advice, outcomes[(outcomes["day"] == day) & (outcomes["marked"] == mark)], checked
        )
        for day in sorted(set(outcomes["day"][outcomes["weight"] > 0]))
        for advice, mark in (("review", True), ("keep", False))
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _outcomes(
    checked: CheckedLog, calibration: Calibration, held: Mask, days: list[int], ahead: int
) -> Iterator[pd.DataFrame]:
    """For each day, a row for each held worker who reached it."""
    s, own = calibration.scenario, held[calibration.panel.worker]
    panel, averages = calibration.panel.select(own), checked.averages(calibration).select(own)
    solved, terms = SolvedScenario.of(s, days[-1], checked.screens), evidence(panel, s)
    for day in days:
        before = panel.day <= day
        seen = np.bincount(panel.worker[before], minlength=len(held)) > 0
        if not (reached := seen & (checked.log.last_tenure >= day)).any():
            continue
        so_far = panel.select(before), averages.select(before)
        states = WorkerStates.of(solved, *so_far, np.full(len(held), day), reached)
        after = ~before & (panel.day <= day + ahead)
        weight, score = _later(states, totals(panel, terms * after, len(held))[:, reached])
        window, belief = (states.tenure, states.tenure + ahead), states.belief
        usual, forecast = (
            averages.level(averages.to_come(s, window, k * belief.ability, k * belief.rate))
            for k in (0, 1)
        )
        columns = {"day": day, "marked": states.marked, "usual": usual}
        yield pd.DataFrame(columns | {"forecast": forecast, "weight": weight, "score": score})


def _later(states: WorkerStates, sums: Floats) -> tuple[Floats, Floats]:
    """1ᵀV⁻¹1 and 1ᵀV⁻¹r, where r is the later days less their forecasts, and V its covariance."""
    now = Posterior.after(states.sums + sums, states.solved.scenario.prior_covariance)
    w, wr, wf = sums[0], sums[1], sums[2] if len(sums) > 2 else 0.0
    explained = w * w * now.variance + 2 * w * wf * now.covariance + wf * wf * now.rate_variance
    return w - explained, wr - w * now.ability - wf * now.rate


def _group(day: int, advice: str, rows: pd.DataFrame, checked: CheckedLog) -> dict[str, Any]:
    seen = rows[rows["weight"] > 0]
    forecast = miss = usual = expected = observed = np.nan
    if (count := len(seen)) > 0:
        weight, total = seen["weight"].to_numpy(), seen["weight"].sum()
        forecast, usual = (weight @ seen[name].to_numpy() / total for name in ("forecast", "usual"))
        miss, expected = seen["score"].sum() / total, ndtri(0.975) / total**0.5
    if count > 1:
        spread = np.sum((seen["score"].to_numpy() - weight * miss) ** 2) * count / (count - 1)
        observed = stdtrit(count - 1, 0.975) * spread**0.5 / total
    figures: dict[str, float] = {}
    for name, centre, reach in (
        ("forecast", forecast, expected),
        ("actual", forecast + miss, observed),
    ):
        value, *ends = checked.measured(np.array([centre, centre - reach, centre + reach]))
        figures |= {name: float(value), f"{name}_low": min(ends), f"{name}_high": max(ends)}
    return {
        "day": day,
        "advice": advice,
        "workers": len(rows),
        "stayed": count,
        **figures,
        "average_hire": float(checked.measured(np.array(usual))),
        "came_true": "-" if not count else "yes" if abs(miss) <= expected else "no",
    }
