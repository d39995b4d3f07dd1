"""Would the advice have come true? Forecasts from one day of tenure, beside what followed.

A plain mean of the later days would flatter any group in which poor workers were let go, since
their days are missing. So each worker's later days count by what they tell of them, which is the
likelihood's estimate, and holds if they left for nothing but what the log shows.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from retention import MAX_HORIZON, InputError, Scenario
from retention.beliefs import Posterior
from retention.estimation import evidence, totals
from retention.scenario.limits import whole_number
from storage.tables import Floats, Mask
from wording import Note, Option, html_table, in_words

from .cautions import adjustment_notes
from .fit import Fit, design_of
from .overrides import Calibration, Overrides
from .reading.log import Log, LogPaths, naming
from .worker_states import SolvedScenario, WorkerStates, next_review

FOLDS = 10
_DAYS = (5, 20, 60)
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
    """A row for each day and each advice. Figures are in the log's units, for ``ahead`` days on.

    If the model holds, ``actual`` falls between ``forecast_low`` and ``forecast_high`` at least 95%
    of the time. Its own 95% interval comes from the spread between the group's workers.
    """

    groups: pd.DataFrame
    ahead: int
    notes: list[str]

    def _repr_html_(self) -> str:
        title = f"The {self.ahead} days after each day: forecast and actual"
        rows = self.groups.itertuples(index=False)
        return html_table(title, rows, list(self.groups.columns), self.notes)


def backtest_log(
    path: LogPaths,
    scenario: Scenario | Fit | None = None,
    days: int | Iterable[int] | None = None,
    ahead: int = 20,
    **options: Any,
) -> Backtest:
    """Set the forecasts after each of ``days`` beside the next ``ahead`` days. Raises InputError.

    The days are 5, 20 and 60 unless given, or the first review days from those. The options are
    those of ``assess_log``. A tenth of the workers at a time is judged by a fit to the others.
    """
    overrides = Overrides.of(scenario, options)
    terms = (overrides.scenario or Scenario()).replace(**overrides.values)
    chosen, ahead = _review_days(days, terms), _whole("ahead", ahead)
    with naming(path):
        log = overrides.read(path)
        overrides = replace(overrides, model=overrides.model | {"link": log.link})
        design = design_of(log, overrides.reading)
        whole = overrides.calibrate(log, design)
        folds = min(FOLDS, len(log.ids)) if whole.curve else 1
        parts: list[pd.DataFrame] = []
        for fold in range(folds):
            held = np.arange(len(log.ids)) % folds == fold
            try:
                calibration = overrides.calibrate(log, design, ~held) if whole.curve else whole
            except InputError as error:
                lead = "A backtest fits the log less some workers. Then: "
                raise InputError(*(lead + fault for fault in error.faults)) from None
            parts += _outcomes(log, calibration, held, chosen, ahead)
        outcomes = pd.concat(parts) if parts else pd.DataFrame({"day": [], "weight": []})
        followed = sorted(set(outcomes["day"][outcomes["weight"] > 0]))
        if not followed:
            raise InputError(
                Note(
                    f"No worker was seen both by day {in_words(chosen, 'or')} and in the {ahead} "
                    f"days after. The longest tenure is {log.last_tenure.max():,}: see ",
                    Option("days"),
                    ".",
                )
            )
    groups = pd.DataFrame(
        _group(
            day,
            advice,
            outcomes[(outcomes["day"] == day) & (outcomes["marked"] == mark)],
            overrides,
        )
        for day in followed
        for advice, mark in (("review", True), ("keep", False))
    )
    notes = [*log.notes, *(adjustment_notes(whole.curve) if whole.curve else ())]
    notes += overrides.notes(log, whole.scenario)
    if days is not None and (unseen := [day for day in chosen if day not in followed]):
        text = f"No worker can be followed from day {in_words(unseen, 'or')}."
        notes.append(Note(text, code="day_not_followed"))
    if not overrides.needs_fit:
        notes.append(_IN_SAMPLE)
    return Backtest(groups, ahead, [*notes, _STAYERS])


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


def _outcomes(
    log: Log, calibration: Calibration, held: Mask, days: list[int], ahead: int
) -> Iterator[pd.DataFrame]:
    """For each day, a row for each held worker who reached it."""
    s, panel = calibration.scenario, calibration.panel.select(held[calibration.panel.worker])
    solved = SolvedScenario.of(s, days[-1])
    for day in days:
        before = panel.select(panel.day <= day)
        reached = (np.bincount(before.worker, minlength=len(held)) > 0) & (log.last_tenure >= day)
        if not reached.any():
            continue
        states = WorkerStates.of(solved, before, np.full(len(held), day), reached)
        after = panel.select((panel.day > day) & (panel.day <= day + ahead))
        weight, score = _later(states, totals(after, evidence(after, s), len(held))[:, reached])
        window = day + np.arange(1.0, ahead + 1)
        usual = s.prior_mean + s.learning(window).mean()
        forecast = usual + states.belief.forecast(s.shape(window).mean())[0]
        columns = {"day": day, "marked": states.distance > 0, "usual": usual}
        yield pd.DataFrame(columns | {"forecast": forecast, "weight": weight, "score": score})


def _later(states: WorkerStates, sums: Floats) -> tuple[Floats, Floats]:
    """1ᵀV⁻¹1 and 1ᵀV⁻¹r, where r is the later days less their forecasts, and V its covariance."""
    now = Posterior.after(states.sums + sums, states.solved.scenario.prior_covariance)
    w, wr, wf = sums[0], sums[1], sums[2] if len(sums) > 2 else 0.0
    explained = w * w * now.variance + 2 * w * wf * now.covariance + wf * wf * now.rate_variance
    return w - explained, wr - w * now.ability - wf * now.rate


def _group(day: int, advice: str, rows: pd.DataFrame, overrides: Overrides) -> dict[str, Any]:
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
        value, *ends = overrides.measured(np.array([centre, centre - reach, centre + reach]))
        figures |= {name: float(value), f"{name}_low": min(ends), f"{name}_high": max(ends)}
    return {
        "day": day,
        "advice": advice,
        "workers": len(rows),
        "stayed": count,
        **figures,
        "average_hire": float(overrides.measured(np.array(usual))),
        "came_true": "-" if not count else "yes" if abs(miss) <= expected else "no",
    }
