"""What the reader of a fit must be told. No note quotes a cell, for notes go into cubes."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from retention import PARAMETERS, REPLACED_BY, without
from retention.estimation import FEWEST_DAYS_FOR_SLUMPS, Check, CurveFit, Estimate, is_staggered
from storage.tables import Mask
from wording import Note, Option, brief, caution, distinct, fixed, in_words

from .reading.log import Log
from .reading.options import LogOptions

Text = TypeVar("Text", bound=str)

_OF_TURNOVER = ("guessed_turnover", "no_quits")
_ROUGH_MIX = 0.5  # of a day's own noise


def with_replaced(names: Collection[str]) -> list[str]:
    """Those names, and the estimates that a table for the quit hazard among them stands for."""
    return [*names, *(REPLACED_BY["quit_hazard"] if "quit_hazard" in names else ())]


def unless_given(notes: Iterable[Text], given: Collection[str]) -> list[Text]:
    """The notes that still hold when those parameters are given in place of the fit's."""
    settled = () if without({"quit_probability": 0}, with_replaced(given)) else _OF_TURNOVER
    return [note for note in notes if getattr(note, "code", "") not in settled]


def believing(notes: Iterable[str], given: Collection[str]) -> list[str]:
    """A study's notes. If it gives prior_variance, that is believed, and a rule is given."""
    assumed = "prior_variance" in given
    return [
        Note(x, code="assumed_differences") if assumed and Note(x).code == "alike_workers" else x
        for x in unless_given(notes, given)
    ]


def selection_notes(log: Log, included: Mask) -> Iterator[Note]:
    """Who was left out, or who perhaps should have been."""
    if not included.all():
        yield Note(
            f"Workers who may predate the log were left out of the fit: {(~included).sum():,}.",
            code="earlier_hires_left_out",
        )
    elif late := int((log.first_tenure > 1).sum()):
        note = Note(
            f"The log begins after day 1 for {late:,} of {len(log.ids):,} workers. If poor "
            "workers were let go before that, these flatter prior_mean and shrink prior_variance. ",
            Option("new_hires_only", True),
            " leaves them out.",
            code="earlier_hires",
        )
        meaning = (
            "Most of the workers were hired before the records begin, and may be the better part "
            "of their intake. New hires may be poorer than this expects, and the cut-offs too "
            "strict for them."
        )
        yield caution(note, code=note.code, meaning=meaning) if 2 * late > len(log.ids) else note


def turnover_notes(
    estimates: Mapping[str, Estimate], counts: Mapping[str, int], row_days: int
) -> Iterator[Note]:
    """What the log does not tell of quitting."""
    if "quit_probability" not in estimates:
        default = float(PARAMETERS["quit_probability"].default or 0)
        unit = {1: "days", 7: "weeks"}.get(row_days, "years" if row_days > 360 else "periods")
        yield caution(
            Note("Turnover was not estimated, for no column says who quit (see ", Option("exit")),
            Note(f"). Unless given, quit_probability is the default, {default}."),
            code="guessed_turnover",
            meaning="How long hires stay is a guess, for the records do not say who quit. This "
            f"takes it to be {brief(1 / default)} {unit}. If they leave sooner, the saving is "
            "smaller and the cut-offs should be more lenient.",
        )
    elif not counts["quit"]:
        yield caution(
            "Nobody is marked as having quit, so quit_probability is 0 (see ",
            Option("quit_values"),
            ").",
            code="no_quits",
            meaning="Nobody in the records quit, so this takes every hire to stay for ever. If "
            "people do leave, the saving is smaller and the cut-offs should be more lenient.",
        )


def estimate_notes(estimates: Mapping[str, Estimate], tells_apart: bool) -> Iterator[Note]:
    """What the log tells only weakly of ability and learning."""
    if not tells_apart:
        chance = "long good and bad spells" if "slump_correlation" in estimates else "chance"
        yield caution(
            "The log does not show that workers differ in ability: prior_variance may be 0"
            + ", for its 99% interval reaches that far" * (estimates["prior_variance"].low > 0)
            + ".",
            code="alike_workers",
            meaning="The records cannot tell these workers apart: their differences may be "
            f"{chance} alone. Letting anyone go on these figures may save nothing.",
        )
    if (rates := estimates.get("learning_rate_variance")) and rates.low == 0:
        note = Note(
            "The log does not show that workers learn at different rates: learning_rate_variance "
            "may be 0, and then learning_correlation means nothing.",
            code="alike_rates",
        )
        meaning = "Nor do the records show that some workers learn faster than others."
        yield note if tells_apart else caution(note, code=note.code, meaning=meaning)
    scale = estimates.get("curve_scale")
    if scale and (scale.low == 0 or scale.high == math.inf):
        yield Note(
            "The log sets no limit to curve_scale, so prior_mean and learning_rate mean little "
            "apart from it, and their intervals are too short. Give ",
            Option("curve_scale"),
            ", or use the power curve.",
            code="open_curve_scale",
        )


def model_notes(parameters: Mapping[str, Any]) -> Iterator[Note]:
    """What can be fitted, but not solved."""
    form = parameters["link"], parameters["curve"]
    if parameters.get("learning_rate_variance") and form == ("log", "linear"):
        yield Note(
            "With the log link, the linear curve and individual rates, the cost of keeping a "
            "worker has no limit, so this cannot be solved. Use another ",
            *(Option("curve"), " or ", Option("link"), "."),
            code="unsolvable_model",
        )


def adjustment_notes(curve: CurveFit) -> Iterator[Note]:
    """What was made of volumes and conditions."""
    design, adjustment = curve.design, curve.adjustment
    if design.volume is not None and not design.uneven:
        yield Note(
            "Every day has the same volume, so day_variance cannot be told from task_variance.",
            code="even_volumes",
        )
    if adjustment is None:
        return
    if adjustment.skewed:
        yield Note(
            "The log of a mean of few tasks is low on average, and this log shows it. That was "
            "allowed for, so that those who do few tasks are measured like the rest.",
            code="few_tasks",
        )
    if design.lots and not adjustment.effects:
        yield Note(
            Option("adjust_for"), " changes nothing, for all rows are of one kind.", code="one_kind"
        )
    for column in dict.fromkeys(effect.column for effect in adjustment.effects):
        effects = [effect for effect in adjustment.effects if effect.column == column]
        if unknown := sum(math.isnan(effect.value) for effect in effects):
            yield Note(
                f"{_effect_of(unknown, len(effects), column)} cannot be estimated: the tenure or "
                "the other conditions already determine it, or it does not vary.",
                code="unknown_effect",
            )
        if weak := sum(effect.confounded for effect in effects):
            yield caution(
                f"{_effect_of(weak, len(effects), column)} cannot be told apart from the workers "
                "who do it, for they seldom or never change. It is confounded: the fit takes them "
                "to be average hires, so if they are better or worse, their advice is wrong.",
                code="confounded",
                meaning="Some kinds of work are always done by the same people, so the records "
                "cannot say whether the work is harder or the people are slower. Compare a worker "
                "only with others who do the same.",
            )


def trait_notes(
    curve: CurveFit, options: LogOptions, checks: Iterable[Check] = ()
) -> Iterator[Note]:
    """What was made of specialists, the calendar and slumps."""
    traits, panel, adjustment = curve.traits, curve.design.panel, curve.adjustment
    if traits.mixes is not None:
        used = np.abs(traits.mixes).sum(axis=1) > 0
        columns = distinct(
            repr(x.column) for x, y in zip(curve.design.terms, used, strict=True) if y
        )
        yield caution(
            f"There are specialists: {in_words(columns)} has another effect between workers than "
            "within them. So each worker is compared with those who do the same mix of tasks (see ",
            Option("specialists"),
            ").",
            code="specialists_allowed",
            meaning="Specialists' work differs from what others do under the same name, so each "
            "worker is compared with those who do the same work. The cut-offs are for those "
            "adjusted figures, and must not be applied to raw ones. If a whole group really is "
            "poorer, this keeps it.",
        )
    offsets = adjustment.offsets if adjustment else None
    if offsets and offsets.mix_noise > _ROUGH_MIX * curve.values["noise_variance"]:
        yield caution(
            "A worker's mix of tasks changes much from day to day, so a record shows only roughly "
            "who is a specialist. Workers' intervals allow for that, but prior_variance and the "
            "cut-offs do not. If a column has each worker's role or team, add it to ",
            Option("adjust_for"),
            ".",
            code="rough_mix",
            meaning="Who does the same work was judged from the tasks that each happened to get. "
            "A sound worker can be put past a cut-off by that chance, above all early on, and the "
            "saving is overstated.",
        )
    if traits.periods and offsets:
        span = float(np.ptp(offsets.shifts[:, 0]))
        size = (
            f"{brief(100 * math.expm1(min(span, 700)), 2)}%"
            if curve.design.rate
            else brief(span, 2)
        )
        yield caution(
            f"The calendar was allowed for by {traits.periods.unit}: everybody's level is {size} "
            "higher at its highest than at its lowest. Estimates and cut-offs are at the level "
            "of the log's latest days (see ",
            Option("calendar"),
            ").",
            code="calendar_allowed",
            meaning="Everybody's figures have moved together over time. That was allowed for, and "
            "the cut-offs are at the level of the latest records. If the general level moves "
            "again, they must be worked out again.",
        )
    elif options.calendar == "auto" and panel.date is not None and not is_staggered(panel):
        yield Note(
            "The workers start together, so whatever moved everybody over the calendar cannot be "
            "told from the learning curve, and is part of it.",
            code="calendar_unknown",
        )
    if traits.slumps:
        found = curve.values
        yield Note(
            "There are slumps: a good or bad spell carries over from one day to the next, with a "
            f"correlation of {fixed(found['slump_correlation'], 2)}. That was allowed for, so "
            "prior_variance is lasting ability alone, and it takes about "
            f"{brief(found['design_effect'], 2)} days to tell as much as one independent day (see ",
            Option("slumps"),
            ").",
            code="slumps_allowed",
        )
    elif (
        options.slumps == "auto"
        and len(panel.day) < FEWEST_DAYS_FOR_SLUMPS
        and any(check.name == "autocorrelation" and not check.passed for check in checks)
    ):
        yield Note(
            f"The log is too short to tell slumps from ability, which takes "
            f"{FEWEST_DAYS_FOR_SLUMPS} days worked in all.",
            code="slumps_unknown",
        )


def _effect_of(some: int, every: int, column: str) -> str:
    return f"The effect of {f'{some} of the kinds in ' * (every > 1)}{column!r}"


def direction_notes(estimates: Mapping[str, Estimate], higher_is_better: bool) -> Iterator[Note]:
    """Workers who get worse with tenure are likelier to have been read the wrong way round."""
    if estimates["learning_rate"].low <= 0:
        return
    text = (
        "Performance falls with tenure, and was read as an output: higher is better. If it is a "
        "cost, such as a time, leave out "
        if higher_is_better
        else "Performance rises with tenure, and the model reads it as a cost: lower is better. "
        "If it is an output, give "
    )
    yield caution(
        text,
        Option("higher_is_better", True),
        ".",
        code="direction",
        meaning=f"This takes a {'higher' if higher_is_better else 'lower'} figure to be better, "
        "and then workers get worse with experience. If it is the other way round, the rule lets "
        "the best workers go.",
    )
