"""What the user gives of a scenario, and how a log fills in the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from retention import LINKS, PARAMETERS, InputError, Scenario, without
from retention.estimation import CurveFit, Design, Panel, fit_curve
from storage.tables import Floats, Mask
from wording import Note, Option, caution, fixed

from .fit import Fit, Fitted, calendar, eligible, split_options
from .reading.log import Log
from .reading.options import MODEL, LogOptions
from .task_mix import TaskMix

_ESTIMATED = {"prior_mean", "prior_variance", "noise_variance", "learning_rate"}
_NOISE = ("day_variance", "task_variance")


class Calibration(NamedTuple):
    """A scenario, everybody's days as it weighs them, and whatever was fitted to get those."""

    scenario: Scenario
    panel: Panel
    curve: CurveFit | None
    fitted: Fitted | None
    confounded: bool


@dataclass(frozen=True)
class Overrides:
    """Checked options. ``values`` win over ``scenario`` or, without one, over a fit."""

    scenario: Scenario | None
    values: dict[str, Any]
    noise: tuple[float, float] | None
    reading: LogOptions
    model: dict[str, Any]
    basis: TaskMix | None

    @classmethod
    def of(cls, scenario: Scenario | Fit | None, options: Mapping[str, Any]) -> "Overrides":
        """Part the scenario's parameters from the log's options. Raises InputError."""
        basis = options.get("basis")
        if isinstance(scenario, Fit):
            basis, scenario = scenario.basis, scenario.scenario
        if not isinstance(scenario, Scenario | None):
            raise InputError(f"Expected a Scenario or a Fit, but got a {type(scenario).__name__}.")
        values = {k: v for k in PARAMETERS if (v := options.get(k)) is not None}
        known = (scenario or Scenario()).replace(**values)
        others = {k: v for k, v in options.items() if k not in (*PARAMETERS, *_NOISE, "basis")}
        reading, model = split_options(others | {k: v for k, v in values.items() if k in MODEL})
        if scenario and reading.individual_rates and not known.learning_rate_variance:
            raise InputError(
                Note(
                    Option("individual_rates", True),
                    " has no effect beside a scenario in which all learn at one "
                    "rate. Fit that scenario with it, or leave out one of the two.",
                    code="no_effect",
                )
            )
        if basis and (faults := list(basis.faults(reading))):
            raise InputError(*faults)
        basis = basis if basis and basis.adjusts else None
        return cls(scenario, values, _noise(options), reading, model | {"link": known.link}, basis)

    @property
    def needs_fit(self) -> bool:
        """Whether the log must give any of ability, noise and learning."""
        needed = _ESTIMATED | (
            {"learning_rate_variance"} if self.reading.individual_rates else set()
        )
        return self.scenario is None and bool(without(dict.fromkeys(needed), self.values))

    def calibrate(self, log: Log, design: Design, among: Mask | bool = True) -> Calibration:
        """Whatever must be fitted is fitted to the workers ``among`` those."""
        fitted = curve = None
        if self.needs_fit:
            fitted = Fitted.of(log, design, self.reading, self.model, among)
            curve = fitted.curve
            named = len(without(dict.fromkeys(("prior_mean", "learning_rate")), self.values)) < 2
            if fitted.curve.scales and named:
                raise InputError(
                    Note(
                        "With this curve, a given prior_mean or learning_rate has a meaning only "
                        "at a known scale. Give ",
                        Option("curve_scale"),
                        " with it.",
                        code="scale_needed",
                    )
                )
        if self.scenario is None:
            found = fitted.parameters if fitted else calendar(log)
            scenario = Scenario(**without(found, self.values), **self.values)
        else:
            scenario = self.scenario.replace(**self.values)
        if self.basis:
            panel, confounded = self.basis.panel(log, design), self.basis.confounded
        else:
            chosen = eligible(log, self.reading) & among
            curve = curve or self._allowances(design.of_workers(chosen), scenario)
            panel = curve.adjust(design) if curve else design.panel
            effects = curve.adjustment.effects if curve and curve.adjustment else []
            confounded = any(effect.confounded for effect in effects)
        if self.noise and design.volume is not None:
            variance = self.noise[0] + self.noise[1] / design.volume
            panel = replace(panel, weight=scenario.noise_variance / variance)
        return Calibration(scenario, panel, curve, fitted, confounded)

    def measured(self, value: Floats) -> Floats:
        """From the model's scale to the log's own units."""
        sign = -1 if self.reading.higher_is_better else 1
        with np.errstate(over="ignore"):
            return LINKS[self.model["link"]].forward(sign * value)

    def notes(self, log: Log, scenario: Scenario) -> list[str]:
        """What to beware of in a scenario that this log is judged by."""
        notes = list(scenario.notes)
        if log.row_days > 1:
            yearly = 1 - scenario.discount_factor ** (365.25 / log.row_days)
            notes.append(
                Note(
                    f"A row stands for {log.row_days} days, such as a week or a month, and so does "
                    f"each 'day' of tenure, costs and quitting here. The discount comes to "
                    f"{fixed(100 * yearly, 1)}% a year (see ",
                    Option("annual_discount_rate"),
                    " and ",
                    Option("periods_per_year"),
                    ").",
                    code="long_rows",
                )
            )
        if self.reading.adjust_for and not (self.needs_fit or self.basis):
            notes.append(
                Note(
                    "The days were put on this log's own mix of tasks. If the scenario is for "
                    "another mix, everybody looks better or worse than they are. A fit that was "
                    "made with ",
                    Option("adjust_for"),
                    " keeps its mix: give that in place of the scenario.",
                    code="own_task_mix",
                )
            )
        if scenario.hiring_cost == scenario.firing_cost == scenario.vacancy_days == 0:
            notes.append(
                caution(
                    "Replacing a worker was taken to cost nothing, which puts the most workers "
                    "past the boundary. Give your ",
                    Option("hiring_cost"),
                    " and ",
                    Option("unit_cost"),
                    ".",
                    code="free_replacement",
                    meaning="Replacing a worker was taken to cost nothing, so the cut-offs are "
                    "stricter than real costs would make them.",
                )
            )
        return notes

    def _allowances(self, design: Design, scenario: Scenario) -> CurveFit | None:
        """A scenario says nothing of volumes and conditions, so the log is fitted for those."""
        if not (design.uneven or design.lots):
            return None
        curve = "power" if callable(scenario.curve) else scenario.curve
        rates = scenario.learning_rate_variance > 0 and design.panel.shows_rates
        try:
            return fit_curve(design, curve, scenario.curve_scale, rates)
        except InputError as error:
            if self.noise and not design.lots:
                return None
            raise InputError(
                *(
                    "What volumes and conditions do is not in a scenario, and must be fitted. "
                    + fault
                    for fault in error.faults
                )
            ) from None


def _noise(options: Mapping[str, Any]) -> tuple[float, float] | None:
    day, task = (options.get(name) for name in _NOISE)
    if day is None and task is None:
        return None
    check = PARAMETERS["prior_variance"].fault
    if faults := [f"{k} {fault}" for k in _NOISE if (fault := check(options.get(k)))]:
        raise InputError(*faults)
    if not (day or task):
        raise InputError("day_variance and task_variance are both 0, but one must be above 0.")
    return float(day or 0), float(task or 0)
