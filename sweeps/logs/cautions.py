"""What the reader of a fit must be told. No note quotes a cell, for notes go into cubes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from retention import PARAMETERS
from retention.estimation import CurveFit, Estimate
from storage.tables import Mask

from .reading.log import Log


def selection_notes(log: Log, included: Mask) -> list[str]:
    """Who was left out, or who perhaps should have been."""
    if not included.all():
        return [f"Workers who may predate the log were left out of the fit: {(~included).sum():,}."]
    if late := int((log.first_tenure > 1).sum()):
        return [
            f"The log begins after day 1 for {late:,} of {len(log.ids):,} workers. If poor "
            "workers were let go before that, these flatter prior_mean and shrink prior_variance. "
            "--new-hires-only leaves them out."
        ]
    return []


def cautions(curve: CurveFit, estimates: dict[str, Estimate], counts: dict[str, int]) -> list[str]:
    """What the log could not tell, or tells only weakly."""
    return [*_turnover(estimates, counts), *_abilities(estimates), *adjustment_notes(curve)]


def model_notes(parameters: Mapping[str, Any]) -> Iterator[str]:
    """What can be fitted, but not solved."""
    form = parameters["link"], parameters["curve"]
    if parameters.get("learning_rate_variance") and form == ("log", "linear"):
        yield (
            "With the log link, the linear curve and individual rates, the cost of keeping a "
            "worker has no limit, so this cannot be solved. Use another --curve or --link."
        )


def adjustment_notes(curve: CurveFit) -> Iterator[str]:
    """What was made of volumes and conditions."""
    design, adjustment = curve.design, curve.adjustment
    if design.volume is not None and not design.uneven:
        yield "Every day has the same volume, so day_variance cannot be told from task_variance."
    if adjustment is None:
        return
    if adjustment.skewed:
        yield (
            "The log of a mean of few tasks is low on average, and this log shows it. That was "
            "allowed for, so that those who do few tasks are measured like the rest."
        )
    if design.lots and not adjustment.effects:
        yield "--adjust-for changes nothing, for all rows are of one kind."
    for column in dict.fromkeys(effect.column for effect in adjustment.effects):
        effects = [effect for effect in adjustment.effects if effect.column == column]
        unknown = sum(math.isnan(effect.value) for effect in effects)
        weak = sum(effect.confounded for effect in effects)
        if unknown:
            yield (
                f"{_share(unknown, len(effects), column)} cannot be estimated: the tenure or the "
                "other conditions already determine it, or it does not vary."
            )
        if weak:
            yield (
                f"{_share(weak, len(effects), column)} cannot be told apart from the workers who "
                "do it, for they seldom or never change. It is confounded: the fit takes them to "
                "be average hires, so if they are better or worse, their advice is wrong."
            )


def _share(some: int, every: int, column: str) -> str:
    return f"The effect of {f'{some} of the kinds in ' * (every > 1)}{column!r}"


def _turnover(estimates: dict[str, Estimate], counts: dict[str, int]) -> Iterator[str]:
    if "quit_probability" not in estimates:
        yield (
            "Turnover was not estimated, for no column says who quit (see --exit). Unless given, "
            f"quit_probability is the default, {PARAMETERS['quit_probability'].default}."
        )
    elif not counts["quit"]:
        yield "Nobody is marked as having quit, so quit_probability is 0 (see --quit-values)."


def _abilities(estimates: dict[str, Estimate]) -> Iterator[str]:
    if estimates["prior_variance"].low == 0:
        yield "The log does not show that workers differ in ability: prior_variance may be 0."
    if (rates := estimates.get("learning_rate_variance")) and rates.low == 0:
        yield (
            "The log does not show that workers learn at different rates: learning_rate_variance "
            "may be 0, and then learning_correlation means nothing."
        )
    scale = estimates.get("curve_scale")
    if scale and (scale.low == 0 or scale.high == math.inf):
        yield (
            "The log sets no limit to curve_scale, so prior_mean and learning_rate mean little "
            "apart from it, and their intervals are too short. Give --curve-scale, or use the "
            "power curve."
        )


def direction_notes(estimates: dict[str, Estimate], higher_is_better: bool) -> list[str]:
    """Workers who get worse with tenure are likelier to have been read the wrong way round."""
    if estimates["learning_rate"].low <= 0:
        return []
    if higher_is_better:
        return [
            "Performance falls with tenure, and was read as an output: higher is better. If it is "
            "a cost, such as a time, leave out --higher-is-better."
        ]
    return [
        "Performance rises with tenure, and the model reads it as a cost: lower is better. "
        "If it is an output, give --higher-is-better."
    ]
