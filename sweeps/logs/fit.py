"""Fitting the model to a performance log."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from retention import CURVES, LINKS, PARAMETERS, InputError, Scenario
from retention.estimation import (
    Check,
    Diagnostics,
    Estimate,
    HazardFit,
    Joint,
    Panel,
    Spells,
    diagnose,
    fit_curve,
    fit_hazard,
)
from storage.tables import Mask

from .reading.exits import CURRENT, FIRED, QUIT
from .reading.log import Log, naming, read_log
from .reading.options import MODEL, LogOptions, flag


@dataclass(frozen=True)
class Fit:
    """What a log says about the model's parameters. It holds no worker's name.

    ``parameters`` has the model that was fitted and the estimates, under ``Scenario``'s field
    names. ``estimates`` adds the 95% intervals. ``notes`` says what was done with the log, and
    what to beware of. ``aic`` compares fits to the same rows: lower is better.
    """

    parameters: dict[str, Any]
    estimates: dict[str, Estimate]
    checks: list[Check]
    counts: dict[str, int]
    aic: float
    digest: str
    notes: list[str]
    diagnostics: Diagnostics = field(repr=False, compare=False)

    @property
    def scenario(self) -> Scenario:
        """The fitted scenario. What a log cannot tell, such as costs, has its default."""
        return Scenario(**self.parameters)

    def to_dict(self) -> dict[str, Any]:
        """All of the fit, in plain values."""
        bands = self.diagnostics.by_tenure
        return {
            "scenario": self.parameters,
            "estimates": {name: each._asdict() for name, each in self.estimates.items()},
            "counts": self.counts,
            "aic": self.aic,
            "checks": {
                check.name: {
                    "finding": check.finding,
                    "p_value": check.p_value,
                    "passed": check.passed,
                }
                for check in self.checks
            },
            "residuals_by_tenure": {name: values.tolist() for name, values in bands.items()},
            "digest": self.digest,
            "notes": self.notes,
        }


def fit_log(path: str | os.PathLike[str], **options: Any) -> Fit:
    """Estimate a scenario from a log, as in ``fit_log("log.csv", worker=..., performance=...)``.

    The options are those of ``LogOptions``, and ``link``, ``curve``, ``curve_scale`` and
    ``quit_shape``. Raises InputError.
    """
    reading, model = split_options(options)
    with naming(path):
        return fit_read(read_log(path, reading, model["link"]), reading, model)


def compare_models(path: str | os.PathLike[str], **options: Any) -> list[Fit]:
    """Fit each link and curve that can use all the same rows. The least AIC comes first."""
    if given := [flag(name) for name in ("link", "curve") if options.get(name)]:
        raise InputError(f"--compare tries each link and curve. Leave out {' and '.join(given)}.")
    reading, model = split_options(options)
    with naming(path):
        fits, logs = [], {"identity": read_log(path, reading, "identity")}
        sign = -1 if reading.higher_is_better else 1
        if (sign * logs["identity"].panel.value > 0).all():
            logs["log"] = read_log(path, reading, "log")
        for link in LINKS:
            if link in logs and logs[link].unusable_rows == logs["identity"].unusable_rows:
                fits += [
                    fit_read(logs[link], reading, model | {"link": link, "curve": curve})
                    for curve in CURVES
                ]
    return sorted(fits, key=lambda fit: fit.aic)


def split_options(options: Mapping[str, Any]) -> tuple[LogOptions, dict[str, Any]]:
    """Check the options, and part those for reading from those that choose the model."""
    model = {name: options[name] for name in MODEL if options.get(name) is not None}
    faults = [f"{flag(k)} {fault}" for k, v in model.items() if (fault := PARAMETERS[k].fault(v))]
    if "quit_shape" in model and options.get("estimate_quit_shape"):
        faults.append("--estimate-quit-shape cannot go with a given quit_shape. Leave out one.")
    try:
        reading = LogOptions.of({k: v for k, v in options.items() if k not in MODEL})
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(*faults)
    return reading, {name: PARAMETERS[name].default for name in ("link", "curve")} | model


def fit_read(log: Log, options: LogOptions, model: dict[str, Any]) -> Fit:
    """Fit a log that has been read."""
    included = ~log.late if options.new_hires_only else np.ones_like(log.late)
    panel = log.panel
    if not included.all():
        rows = included[panel.worker]
        panel = Panel(panel.worker[rows], panel.day[rows], panel.value[rows])
    curve = fit_curve(panel, model["curve"], model.get("curve_scale"))
    counts = {"workers": len(panel.counts), "days": len(panel.day)}
    hazard = HazardFit({}, [], Joint({}, np.eye(0)))
    if log.exits is not None:
        exits = log.exits[included]
        spells = Spells(log.first_tenure[included], log.last_tenure[included], exits == QUIT)
        shape = None if options.estimate_quit_shape else model.get("quit_shape", 1.0)
        hazard = fit_hazard(spells, shape)
        ways = {"quit": QUIT, "fired": FIRED, "current": CURRENT}
        counts |= {name: int((exits == way).sum()) for name, way in ways.items()}
    estimates = curve.estimates | hazard.estimates
    parameters = model | {name: estimate.value for name, estimate in estimates.items()}
    diagnostics = diagnose(panel, Scenario(**parameters))
    # The Jacobian puts every link's likelihood on the scale of the performance itself.
    sign = -1 if options.higher_is_better else 1
    jacobian = 2 * sign * LINKS[model["link"]].rate * float(panel.value.sum())
    fit = Fit(
        parameters,
        estimates,
        checks=diagnostics.checks + hazard.checks,
        counts=counts | {"unusable_rows": log.unusable_rows},
        aic=curve.deviance + jacobian + 2 * len(curve.estimates),
        digest=log.digest,
        notes=[],
        diagnostics=diagnostics,
    )
    return replace(fit, notes=log.notes + _selection_notes(log, included) + _cautions(fit))


def _selection_notes(log: Log, included: Mask) -> list[str]:
    if not included.all():
        return [f"Workers who may predate the log were left out of the fit: {(~included).sum():,}."]
    if late := int((log.first_tenure > 1).sum()):
        return [
            f"The log begins after day 1 for {late:,} of {len(log.ids):,} workers. If poor "
            "workers were let go before that, these flatter prior_mean and shrink prior_variance. "
            "--new-hires-only leaves them out."
        ]
    return []


def _cautions(fit: Fit) -> list[str]:
    estimates, notes = fit.estimates, []
    if "quit_probability" not in estimates:
        notes.append(
            "Turnover was not estimated, for no column says who quit (see --exit). Unless given, "
            f"quit_probability is the default, {PARAMETERS['quit_probability'].default}."
        )
    elif not fit.counts["quit"]:
        notes.append(
            "Nobody is marked as having quit, so quit_probability is 0 (see --quit-values)."
        )
    if estimates["prior_variance"].low == 0:
        notes.append(
            "The log does not show that workers differ in ability: prior_variance may be 0."
        )
    scale = estimates.get("curve_scale")
    if scale and (scale.low == 0 or scale.high == math.inf):
        notes.append(
            "The log sets no limit to curve_scale, so prior_mean and learning_rate mean little "
            "apart from it, and their intervals are too short. Give --curve-scale, or use the "
            "power curve."
        )
    if estimates["learning_rate"].low > 0:
        notes.append(
            "Performance rises with tenure, and the model reads it as a cost: lower is better. "
            "If it is an output, give --higher-is-better."
        )
    return notes + [check.warning for check in fit.checks if not check.passed]
