"""Writing a fit as a study file, which needs the log no more."""

import json
import math
import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from retention import DayTable, InputError, Rule, Scenario, without
from retention.scenario.limits import whole_number
from storage import replacing, to_json
from wording import AS_FLAG, Note, Option, cautions_among, distinct, in_words

from ..logs.cautions import believing, with_replaced
from ..logs.fit import Fit
from .cautions import caution_table
from .checks import read_parts
from .fit_uncertainty import across, drawable, joint_draws

# These trade off against their neighbours, so a grid over them would mostly hold combinations
# that the log rules out.
_SHAPES = ("curve_scale", "quit_shape", "learning_correlation", "design_effect")
_UNTOLD = {"unit_cost": 1, "hiring_cost": 0, "firing_cost": 0, "annual_discount_rate": 0.1}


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

    Its cut-offs are on the plain average, unless the fit was given another. It does not name the
    log, so a rule that it recommends is replayed only if it is given to ``backtest_log``.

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
    fitted = without(fit.parameters, with_replaced(given))
    link = Scenario(**fitted, **given).link
    measure = replace(fit.measure, average=fit.measure.average or "plain")
    measure.given_rule(link, present or None, fire_below or None)
    draws = None if draws is None else whole_number(Option("draws"), draws, 1)
    varied = [name for name in drawable(fit) if name in fitted and (draws or name not in _SHAPES)]
    fixed = {name: value for name, value in fitted.items() if name not in varied} | given
    lines = [f"# Fitted to {fit.counts['workers']:,} workers over {fit.counts['days']:,} days."]
    lines += [
        "# With no [fit] table, this study cannot replay a rule on the log. Give the rule that it",
        "# recommends to `retention backtest`.",
    ]
    lines += _table("[measure]", measure.to_dict())
    lines += _table("[scenario]", fixed)
    if untold := without(_UNTOLD, fixed):
        lines += [
            "# A log cannot tell these. unit_cost is the money that one unit of performance costs."
        ]
        lines += [f"# {name} = {value}" for name, value in untold.items()]
    if without({"mean_tenure": 100}, with_replaced([*fixed, *varied])):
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
    if cautions := cautions_among(believing(fit.cautions, given)):
        lines += ["", "# These doubts about the fit are shown beside every answer of this study."]
    for each in cautions:
        said = _numbered(_for_any_reader(each), fit.file_names)
        lines += _table("[[cautions]]", caution_table(each) | {"text": said})
    text = "\n".join(lines) + "\n"
    try:
        read_parts(tomllib.loads(text))
    except InputError as error:
        raise InputError(*(f"{path} was not written: " + fault for fault in error.faults)) from None
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _for_any_reader(caution: Note) -> str:
    """A caution's text, for commands that lack its options or give them another meaning."""
    flags = distinct(AS_FLAG(x).split()[0] for x in caution.parts if isinstance(x, Option))
    are = "are options" if len(flags) > 1 else "is an option"
    whose = f" {in_words(flags)} {are} of `retention fit`." if flags else ""
    return caution.spelt(AS_FLAG) + whose


def _numbered(text: str, files: Sequence[str]) -> str:
    """With each file called by its place among those read, for its name may be a worker's."""
    places = {name: f"file {place:,}" for place, name in enumerate(files, 1) if name in text}
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    return re.sub(rf"(?<!\S)({names})(?!\w)", lambda x: places[x[0]], text) if places else text


def _table(heading: str, entries: Mapping[str, Any]) -> list[str]:
    return ["", heading, *(f"{k} = {_toml(v)}" for k, v in entries.items())] if entries else []


def _toml(value: Any) -> str:
    if isinstance(value, DayTable):
        value = value.to_dict()
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{key} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(to_json(value), ensure_ascii=False).replace("\x7f", "\\u007f")
