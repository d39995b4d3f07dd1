"""A study's ``[fit]`` table: fixed values, relative axes and joint draws from a performance log.

What leaves this module goes into cubes and to a Prefect server, so none of it quotes the log.
"""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from retention import PARAMETERS, InputError, without
from storage import to_json
from wording import Note, as_key, cautions_among

from ..logs.cautions import believing, with_replaced
from ..logs.fit import Fit, fit_read, split_options
from ..logs.reading.log import naming, read_log
from ..logs.reading.options import MODEL
from .axes import MAX_VALUES, RELATIVE, expand, read_axis
from .faults import whole_fault
from .fit_uncertainty import across, drawable, joint_draws
from .uncertain import FROM_FIT

_OF_MEASURE = {"name": "measure", "higher_is_better": "higher_is_better", "average": "average"}


def apply_fit(document: dict[str, Any], file: Path | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The ordinary study that this one stands for, and the fit's provenance.

    A parameter that the study fixes, sweeps or draws itself, under any spelling, is not filled in.
    Raises InputError, listing every fault.
    """
    keys = ("fit", "scenario", "axes", "uncertain", "sampling")
    table, fixed, axes, uncertain, sampling = (document.get(key, {}) for key in keys)
    if not isinstance(table, Mapping):
        raise InputError("fit must be a table. Put its keys under one [fit] line.")
    uncertain = dict(uncertain)
    wanted = uncertain.pop(FROM_FIT, False)
    relative = {k: v for k, v in axes.items() if isinstance(v, Mapping) and set(v) & set(RELATIVE)}
    cases = {name for case in document.get("cases", ()) for name in case}
    faults = _model_faults(fixed, {"axes": axes, "uncertain": uncertain, "cases": cases})
    faults += [fault for name, axis in relative.items() for fault in _axis_faults(name, axis)]
    measure = document.get("measure", {})
    # What the study says elsewhere, and the fit must follow: each option, with that key and value
    said = {name: (f"scenario.{name}", fixed[name]) for name in MODEL if name in fixed}
    said |= {name: (f"measure.{k}", measure[k]) for k, name in _OF_MEASURE.items() if k in measure}
    faults += [
        f"fit.{name} and {key} differ. Give only one."
        for name, (key, value) in said.items()
        if table.get(name, value) != value
    ]
    options = {name: value for name, (_, value) in said.items() if not isinstance(value, Mapping)}
    options, folder = options | dict(table), file.parent if file else Path()
    fit = _fit(dict(options), folder, faults)
    fitted = without(fit.parameters, with_replaced((*fixed, *axes, *uncertain)))
    free = [name for name in without(fitted, with_replaced(cases)) if name in drawable(fit)]
    drawn = free if wanted is True else list(dict.fromkeys(wanted or ()))
    faults = [fault for name in relative if (fault := _estimate_fault(name, axes[name], fit))]
    faults += [
        f"uncertain.{FROM_FIT} has {name}, but the estimates that can be drawn, and that the study "
        f"does not give itself, are: {', '.join(free) or 'none'}."
        for name in drawn
        if name not in free
    ]
    if faults:
        raise InputError(*faults)
    resolved = {key: value for key, value in document.items() if key != "fit"}
    resolved["scenario"] = without(fitted, drawn) | fixed
    resolved["axes"] = axes | {name: _absolute(name, axis, fit) for name, axis in relative.items()}
    marginals, ranks = joint_draws(fit, drawn)
    resolved["uncertain"] = uncertain | marginals
    if ranks and isinstance(own := sampling.get("correlations", []), list):
        resolved["sampling"] = sampling | {"correlations": own + ranks}
    resolved["measure"] = fit.measure.to_dict() | measure
    given = {*fixed, *axes, *uncertain} - set(relative)  # A relative axis still rests on the fit.
    notes = list(map(_keyed, believing(fit.notes, given)))
    provenance = {"log": table["log"]} | fit.to_dict() | {"notes": list(map(str, notes))}
    provenance["cautions"] = [note.to_dict() for note in cautions_among(notes)]
    provenance["source"] = _source(file, options)
    del provenance["residuals_by_tenure"]  # a late band of tenure may be one person's
    del provenance["effects"], provenance["basis"]  # and so may a kind of task
    return resolved, {key: to_json(value) for key, value in provenance.items()}


def _fit(options: dict[str, Any], folder: Path, faults: list[str]) -> Fit:
    """Read the log only if neither the options nor the rest of the study have faults."""
    log = options.pop("log", None)
    logs = log if isinstance(log, list) else [log]
    if not logs or not all(isinstance(each, str) and each.strip() for each in logs):
        faults.append(
            'fit.log must give the path from the study file to the log, as "log.csv", or a list.'
        )
    try:
        reading, model = split_options(options)
        if not faults:
            with naming([f"fit.log {logs[0]}", *logs[1:]], discreet=True):
                read = read_log(logs, reading, model.get("link"), folder, discreet=True)
                return fit_read(read, reading, model)
    except InputError as error:
        faults += map(_keyed, error.faults)
    raise InputError(*faults)


def _source(file: Path | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """What a replay needs to read the log again, but for ``where``, which may name a worker.

    The study's path starts at the working folder, or outside that has only its own folder.
    """
    here, path = Path.cwd().resolve(), file and file.parent.resolve() / file.name
    name = (
        path
        and path.relative_to(here if path.is_relative_to(here) else path.parent.parent).as_posix()
    )
    return {"study": name, "options": {k: v for k, v in options.items() if k != "where"}}


def _keyed(message: str) -> str:
    """The message with each option spelt as its key."""
    return Note(message).spelt(as_key("fit"))


def _model_faults(fixed: Mapping[str, Any], varied: Mapping[str, Collection[str]]) -> list[str]:
    faults = []
    if isinstance(fixed.get("curve"), Mapping):
        faults.append(
            "scenario.curve cannot be a table with [fit], which estimates ability and the curve "
            "together. Name a curve, or write the estimates under [scenario]."
        )
    return faults + [
        f"{key}.{name} cannot be swept with [fit], whose estimates hold for one {name} only."
        for key, names in varied.items()
        for name in ("link", "curve")
        if name in names
    ]


def _axis_faults(name: str, axis: Mapping[str, Any]) -> list[str]:
    if len(axis) > 1:
        return [
            f"axes.{name} is relative to the fit, so it takes one key: interval, times or plus."
        ]
    ((key, written),) = axis.items()
    if key == "interval":
        fault = whole_fault(written, 2, MAX_VALUES)
        return [f"axes.{name}.interval {fault}"] if fault else []
    try:
        _steps(written)
    except InputError as error:
        return [f"axes.{name}.{key} {fault}" for fault in error.faults]
    return []


def _steps(written: object) -> tuple[float, ...]:
    """The factors or the offsets. Like a prior mean, each may be any finite number."""
    return expand(read_axis(written), PARAMETERS["prior_mean"].fault)


def _estimate_fault(name: str, axis: Mapping[str, Any], fit: Fit) -> str | None:
    if name not in fit.estimates:
        return (
            f"axes.{name} is relative to the fit, which estimates only "
            f"{', '.join(each for each in fit.estimates if each in PARAMETERS)}. "
            "Sweep one of those, or give absolute values."
        )
    if (
        "interval" in axis
        and name == "curve_scale"
        and not all(0 < x < math.inf for x in fit.estimates[name])
    ):
        return (
            f"axes.{name} spans an interval to which the log sets no limit. Give absolute values."
        )
    return None


def _absolute(name: str, axis: Mapping[str, Any], fit: Fit) -> list[float]:
    ((key, written),) = axis.items()
    estimate = fit.estimates[name]
    if key == "interval":
        return across(estimate, int(written))
    if key == "times":
        return sorted({estimate.value * step for step in _steps(written)})  # 0 gives one value
    return [estimate.value + step for step in _steps(written)]
