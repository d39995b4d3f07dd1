"""Replaying a rule on the careers that a log shows from their start."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from retention import InputError, Rule, Scenario, evaluate
from storage.tables import Floats, Mask
from wording import Note, Option, counted

from ...overrides import Calibration
from ...reading.exits import FIRED, QUIT
from ...reading.log import Log
from ..averages import Averages
from .careers import NEVER, Careers
from .estimator import Estimator
from .result import Replay

_FEWEST_CAREERS = 5
_ENOUGH_CAREERS = 20  # of known start, to do without those whose start was guessed
_NO_QUITS = Note(
    "No column says who quit (see ",
    Option("exit"),
    "), so the replay takes quitting from the scenario. It cannot allow for whom the firm let go.",
    code="replay_without_exits",
)


def forecast_of(scenario: Scenario, rule: Rule) -> tuple[float, float]:
    """The rule's expected saving against never screening, in per cent, and the share let go."""
    never, followed = evaluate(scenario, Rule({})), evaluate(scenario, rule)
    return 0.0 - 100 * followed.increase_over(never.cost), followed.fired_fraction


def replay_rule(
    log: Log, calibration: Calibration, rule: Rule, forecast: tuple[float, float], shows_quits: bool
) -> tuple[Replay, list[Note]]:
    """The replay at the calibration's costs, with its notes and cautions. Raises InputError."""
    s, reviews = calibration.scenario, np.fromiter(rule.cutoffs, np.int64)
    chosen, notes = _seen_from_the_start(log, int(reviews[0]))
    exits = np.full(len(log.ids), -1) if log.exits is None else log.exits
    careers = Careers(
        calibration.panel,
        calibration.figures,
        Averages.of(log, calibration, rule.average),
        log.last_tenure,
        exits == QUIT if shows_quits else None,
        exits == FIRED,
    ).among(chosen)
    if (size := len(careers.end)) < _FEWEST_CAREERS:
        text = (
            f"The log shows {counted(size, 'career')} from the start, and from before the rule's "
            f"first day, {reviews[0]}. A replay takes at least {_FEWEST_CAREERS}."
        )
        raise InputError(Note(text, code="too_few_careers"))
    estimator = Estimator(careers, (reviews, rule.levels(s.link)), s)
    found, let_go = estimator.outcome(), int((estimator.verdict < NEVER).sum())
    # Long careers carry most of the saving, so each counts as half a degree of freedom.
    reach = float(stdtrit(max(min(let_go, size - let_go) / 2 - 1, 2), 0.975))
    saving, fired = _interval(found.saving_pct, reach), _interval(found.fired_fraction, reach)
    replay = Replay(
        saving_pct=float(found.saving_pct[0]),
        saving_pct_low=saving[0],
        saving_pct_high=saving[1],
        fired_fraction=float(found.fired_fraction[0]),
        fired_fraction_low=max(fired[0], 0.0),
        fired_fraction_high=min(fired[1], 1.0),
        forecast_saving_pct=float(forecast[0]),
        forecast_fired_fraction=float(forecast[1]),
        careers=size,
        model_only_fraction=float(found.model_only_fraction[0]),
        modelled_share=float(found.modelled_share[0]),
    )
    return replay, [*notes, *[_NO_QUITS] * (not shows_quits), *replay.cautions]


def _interval(values: Floats, reach: float) -> list[float]:
    """Efron's BCa interval, from an estimate followed by its resamples.

    ``reach`` is Student's quantile in place of the normal one, which is too short in small samples.
    The skewness that BCa allows for is itself a rough estimate, so it may move an end outwards from
    that of the symmetric interval, and never inwards.
    """
    estimate, resamples = values[0].round(6), values[1:].round(6)
    below = np.sign(estimate - resamples).mean() / 2 + 0.5
    bias, centred = ndtri(np.clip(below, 0.01, 0.99)), resamples - resamples.mean()
    skewness = np.mean(centred**3) / (np.mean(centred**2) ** 1.5 or 1.0)
    ends = bias + np.array([-reach, reach])
    levels = ndtr(bias + ends / (1 - np.clip(skewness / 6, -0.1, 0.1) * ends))
    (low, high), margin = np.quantile(resamples, levels), reach * resamples.std()
    return [float(min(low, estimate - margin)) + 0.0, float(max(high, estimate + margin)) + 0.0]


def _seen_from_the_start(log: Log, first_review: int) -> tuple[Mask, list[Note]]:
    """Whose first days are in the log. The others have no average, and are survivors besides.

    A few days may be missing from anybody's start, as when figures begin after training.
    """
    early = log.first_tenure <= min(first_review, log.first_tenure.min() + first_review // 4)
    guessed = log.late & (log.first_tenure == 1)
    if (sure := early & ~guessed).sum() >= min(_ENOUGH_CAREERS, early.sum() / 2):
        early = sure
    if early.all():
        return early, []
    text = (
        f"The replay leaves out {(~early).sum():,} of {counted(len(early), 'worker')}, whose first "
        "days are not in the log, or may not be."
    )
    return early, [Note(text, code="replay_leaves_out")]
