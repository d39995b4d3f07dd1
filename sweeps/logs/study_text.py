"""Studies that hold a fit's uncertainty: as axes over its intervals, or as joint draws."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from retention import PARAMETERS, InputError, Rule, Scenario, without
from retention.estimation import Estimate
from retention.scenario.limits import whole_number
from storage import replacing, to_json
from wording import AS_FLAG, Note, Option, distinct, in_words, rounded

from .cautions import unless_given
from .fit import Fit

# These trade off against their neighbours, so a grid over them would mostly hold combinations
# that the log rules out.
_SHAPES = ("curve_scale", "quit_shape", "learning_correlation", "design_effect")
_UNTOLD = {"unit_cost": 1, "hiring_cost": 0, "firing_cost": 0, "annual_discount_rate": 0.1}


def across(estimate: Estimate, count: int) -> list[float]:
    """Values from end to end of the interval. An odd count has the estimate among them."""
    if count % 2 == 0:
        values = np.linspace(estimate.low, estimate.high, count)
    else:
        below, above = (np.linspace(estimate.value, end, count // 2 + 1) for end in estimate[1:])
        values = np.append(below, above)
    return sorted({rounded(value, 12) for value in values})


def drawable(fit: Fit) -> list[str]:
    """The estimates that can be drawn. A curve's scale is held: its ridge is too curved."""
    return [name for name in fit.joint.estimates if name in PARAMETERS]


def joint_draws(fit: Fit, names: Iterable[str]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The tables of ``[uncertain]`` for those estimates, and their rank correlations."""
    joint = fit.joint.only(names)
    pairs = combinations(enumerate(joint.estimates), 2)
    ranks = [
        {"between": [a, b], "rank": rank}
        for (i, a), (j, b) in pairs
        if abs(rank := round(6 / math.pi * math.asin(joint.correlation[i, j] / 2), 5)) > 1e-3
    ]
    return {name: _marginal(name, each) for name, each in joint.estimates.items()}, ranks


def _marginal(name: str, estimate: Estimate) -> dict[str, Any]:
    """The estimate is the median, and its interval the central 95%."""
    value, low, high = (rounded(each, 9) for each in estimate)
    points, allows = {0.025: low, 0.5: value, 0.975: high}, PARAMETERS[name].allows
    # Where an interval reaches the end of the parameter's range, the tail stays there.
    points |= {0.001: low} if not allows(math.nextafter(low, -math.inf)) else {}
    points |= {0.999: high} if not allows(math.nextafter(high, math.inf)) else {}
    at, values = zip(*sorted(points.items()), strict=True)
    scale = {"scale": "log"} if low > 0 and not allows(-0.5) else {}
    return {"distribution": "quantiles", "at": list(at), "values": list(values)} | scale


def write_fitted_study(
    fit: Fit,
    path: str | os.PathLike[str],
    overwrite: bool = False,
    *,
    draws: int | None = None,
    scenario: Mapping[str, Any] | None = None,
    present: Mapping[int, float] | None = None,
    positions: float | None = None,
    currency: str | None = None,
    fire_below: Mapping[int, float] | None = None,
) -> None:
    """Write a study file that holds a fit's estimates, their uncertainty, its measure and cautions.

    Its cut-offs are on the plain average, unless the fit was given another.

    Parameters
    ----------
    fit
        What ``fit_log`` returned.
    path, overwrite
        The file to write, and whether one that is there may be replaced.
    draws
        So many draws from the estimates' joint uncertainty. Without it, the study sweeps each
        estimate over itself and the ends of its interval.
    scenario
        Further parameters, such as costs, which win over the fit.
    present
        The rule that savings are against: by day, the average above which a hire is let go.
    fire_below
        The same where higher is better.
    positions, currency
        As in a study's ``[output]``.

    Raises
    ------
    InputError
        If an option is at fault, or the file may not be written.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date", "exit": "status"}
    >>> fit = fit_log("examples/synthetic_log.csv", **columns)
    >>> write_fitted_study(fit, "centre.toml", draws=64, present={20: 9.5})
    >>> Study.load("centre.toml").size
    64
    """
    if Path(path).exists() and not overwrite:
        raise InputError(
            Note(
                f"{path} exists. Choose another name, or give ",
                Option("overwrite", True, flag="force"),
                " to replace it.",
                code="file_exists",
            )
        )
    given = dict(scenario or {})
    fitted = without(fit.parameters, given)
    link = Scenario(**fitted, **given).link
    measure = replace(fit.measure, average=fit.measure.average or "plain")
    measure.given_rule(link, present or None, fire_below or None)
    draws = None if draws is None else whole_number(Option("draws"), draws, 1)
    varied = [name for name in drawable(fit) if name in fitted and (draws or name not in _SHAPES)]
    fixed = {name: value for name, value in fitted.items() if name not in varied} | given
    lines = [f"# Fitted to {fit.counts['workers']:,} workers over {fit.counts['days']:,} days."]
    lines += _table("[measure]", measure.to_dict())
    lines += _table("[scenario]", fixed)
    if untold := without(_UNTOLD, fixed):
        lines += [
            "# A log cannot tell these. unit_cost is the money that one unit of performance costs."
        ]
        lines += [f"# {name} = {value}" for name, value in untold.items()]
    if without({"mean_tenure": 100}, [*fixed, *varied]):
        lines += ["# Turnover was not estimated.", "# mean_tenure = 100"]
    if draws:
        marginals, ranks = joint_draws(fit, varied)
        lines += _table("[uncertain]  # each estimate, and the ends of its 95% interval", marginals)
        lines += _table("[sampling]", {"draws": draws})
        lines += ["correlations = [", *(f"  {_toml(rank)}," for rank in ranks), "]"]
    else:
        axes = {name: across(fit.estimates[name], 3) for name in varied}
        lines += _table("[axes]  # each estimate, between the ends of its 95% interval", axes)
    rules = {"fire_above": present, "fire_below": fire_below}
    rule = {key: Rule(cutoffs).cutoffs for key, cutoffs in rules.items() if cutoffs}
    lines += _table("[policies]", {"present": rule} if rule else {})
    shown = {"compare_with": rule and "present", "currency": currency, "positions": positions}
    lines += _table("[output]", {k: v for k, v in shown.items() if v not in (None, {})})
    if cautions := unless_given(fit.cautions, given):
        lines += ["", "# These doubts about the fit are shown beside every answer of this study."]
    for each in cautions:
        stated = {"code": each.code, "text": _for_any_reader(each), "meaning": each.meaning}
        lines += _table("[[cautions]]", stated)
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _for_any_reader(caution: Note) -> str:
    """A caution's text, for commands that lack its options or give them another meaning."""
    flags = distinct(AS_FLAG(x).split()[0] for x in caution.parts if isinstance(x, Option))
    are = "are options" if len(flags) > 1 else "is an option"
    whose = f" {in_words(flags)} {are} of `retention fit`." if flags else ""
    return caution.spelt(AS_FLAG) + whose


def _table(heading: str, entries: Mapping[str, Any]) -> list[str]:
    return ["", heading, *(f"{k} = {_toml(v)}" for k, v in entries.items())] if entries else []


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    return json.dumps(to_json(value), ensure_ascii=False).replace("\x7f", "\\u007f")
