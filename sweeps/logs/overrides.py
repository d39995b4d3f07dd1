"""What the user gives of a scenario, and how a log fills in the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from retention import PARAMETERS, InputError, Measure, Scenario, without
from retention.estimation import (
    UNITS,
    Adjustment,
    CurveFit,
    Design,
    Panel,
    Traits,
    fit_curve,
    fit_traits,
)
from storage.tables import Floats, Mask
from wording import Note, Option, caution, fixed

from .cautions import adjustment_notes, trait_notes, unless_given
from .fit import Fit, Fitted, discounting, eligible, split_options
from .measure import measure_of
from .reading.log import Log, LogPaths, read_log
from .reading.options import MODEL, LogOptions
from .task_mix import TaskMix

_ESTIMATED = {"prior_mean", "prior_variance", "noise_variance", "learning_rate"}
_NOISE = ("day_variance", "task_variance")


class Saved(NamedTuple):
    """What a fit brings beside its scenario. One of an earlier release has only a ``basis``."""

    basis: TaskMix | None = None
    measure: Measure | None = None
    cautions: tuple[Note, ...] = ()
    rates_alike: bool = False  # whether its log did not show that learning rates differ

    @classmethod
    def from_dict(cls, fit: Mapping[str, Any]) -> "Saved":
        """From what ``Fit.to_dict`` gave."""
        return cls(
            TaskMix.from_dict(fit["basis"]) if fit.get("basis") else None,
            Measure.from_dict(fit["measure"]) if fit.get("measure") else None,
            tuple(Note.from_dict(each) for each in fit.get("cautions", ())),
            fit.get("estimates", {}).get("learning_rate_variance", {}).get("low") == 0,
        )


class Calibration(NamedTuple):
    """A scenario, everybody's days as it weighs them, and whatever was fitted to get those.

    ``figures`` has the panel's days as adjusted plain means of their tasks, on the model's scale.
    ``effect_variance`` has what the doubt in the adjustment adds to each worker's interval.
    ``cautions`` are those of a fit that was given, and ``notes`` say what was allowed for.
    """

    scenario: Scenario
    panel: Panel
    curve: CurveFit | None
    fitted: Fitted | None
    confounded: bool
    measure: Measure
    figures: Floats
    effect_variance: Floats
    cautions: tuple[Note, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True)
class Overrides:
    """Checked options. ``values`` win over ``scenario`` or, without one, over a fit."""

    scenario: Scenario | None
    values: dict[str, Any]
    noise: tuple[float, float] | None
    reading: LogOptions
    model: dict[str, Any]
    saved: Saved

    @classmethod
    def of(
        cls, scenario: Scenario | Fit | None, options: Mapping[str, Any], groups: bool = False
    ) -> "Overrides":
        """Part the scenario's parameters from the log's options. Raises InputError."""
        saved = options.get("saved") or Saved(options.get("basis"))
        if isinstance(scenario, Fit):
            alike = any(Note(note).code == "alike_rates" for note in scenario.notes)
            saved = Saved(scenario.basis, scenario.measure, scenario.cautions, alike)
            scenario = scenario.scenario
        if not isinstance(scenario, Scenario | None):
            raise InputError(f"Expected a Scenario or a Fit, but got a {type(scenario).__name__}.")
        values = {k: v for k in PARAMETERS if (v := options.get(k)) is not None}
        known = (scenario or Scenario()).replace(**values)
        ours = (*PARAMETERS, *_NOISE, "basis", "saved")
        others = {k: v for k, v in options.items() if k not in ours}
        reading, model = split_options(
            others | {k: v for k, v in values.items() if k in MODEL}, groups
        )
        if scenario and reading.individual_rates and not known.learning_rate_variance:
            raise InputError(
                Note(
                    Option("individual_rates", True),
                    " has no effect beside a scenario in which all learn at one "
                    "rate. Fit that scenario with it, or leave out one of the two.",
                    code="no_effect",
                )
            )
        if saved.basis and (faults := list(saved.basis.faults(reading))):
            raise InputError(*faults)
        if scenario or without(dict.fromkeys(_ESTIMATED), values).keys() != _ESTIMATED:
            model["link"] = known.link  # What was given is on that link's scale.
        return cls(scenario, values, _noise(options), reading, model, saved)

    def read(self, paths: LogPaths, groups: str | None = None, folder: Path = Path()) -> Log:
        """The log, for the link that was given or else for the one that suits it."""
        return read_log(paths, self.reading, self.model.get("link"), folder, groups)

    @property
    def basis(self) -> TaskMix | None:
        """How a fit that was given measures a log, if it allowed for anything."""
        return self.saved.basis if self.saved.basis and self.saved.basis.adjusts else None

    @property
    def needs_fit(self) -> bool:
        """Whether the log must give any of ability, noise and learning."""
        needed = _ESTIMATED | (
            {"learning_rate_variance"} if self.reading.individual_rates else set()
        )
        return self.scenario is None and bool(without(dict.fromkeys(needed), self.values))

    def calibrate(
        self, log: Log, design: Design, among: Mask | bool = True, traits: Traits | None = None
    ) -> Calibration:
        """Whatever must be fitted is fitted to the workers ``among`` those.

        ``traits`` are those that a fit to the whole log found, which need not be sought again.
        """
        fitted = self._fitted(log, design, among, traits) if self.needs_fit else None
        if self.scenario is None:
            found = fitted.parameters if fitted else discounting(log)
            scenario = Scenario(**without(found, self.values), **self.values)
        else:
            scenario = self.scenario.replace(**self.values)
        curve = fitted.curve if fitted else None
        if self.basis:
            adjustment: Adjustment | None = self.basis.adjustment(log, design)
        else:
            chosen = eligible(log, self.reading) & among
            curve = curve or self._allowances(design.of_workers(chosen), scenario, traits)
            adjustment = curve.adjustment if curve else None
        confounded = bool(self.basis and self.basis.confounded)
        panel, figures, doubt = design.panel, design.panel.value, np.zeros(len(log.ids))
        if adjustment:
            panel, figures = adjustment.apply(design), adjustment.figures(design)
            doubt = adjustment.effect_variance(design, scenario, len(log.ids))
            confounded |= any(effect.confounded for effect in adjustment.effects)
        notes = (*adjustment_notes(curve), *trait_notes(curve, self.reading)) if curve else ()
        cautions = tuple(unless_given(self.saved.cautions, self.values))
        panel, measure = self._weighed(panel, design, scenario), self._measure(log)
        return Calibration(
            scenario, panel, curve, fitted, confounded, measure, figures, doubt, cautions, notes
        )

    def notes(self, log: Log, scenario: Scenario) -> list[Note]:
        """What to beware of in a scenario that this log is judged by."""
        notes = list(scenario.notes)
        if log.row_days > 1:
            yearly = 1 - scenario.discount_factor ** (365.25 / log.row_days)
            notes.append(
                Note(
                    f"A row stands for {log.row_days} days, and so does each 'day' of tenure, "
                    "costs and quitting here. The discount comes to "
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

    def _fitted(
        self, log: Log, design: Design, among: Mask | bool, traits: Traits | None
    ) -> Fitted:
        fitted = Fitted.of(log, design, self.reading, self.model, among, traits)
        named = len(without(dict.fromkeys(("prior_mean", "learning_rate")), self.values)) < 2
        if fitted.curve.scales and named:
            raise InputError(
                Note(
                    "With this curve, a given prior_mean or learning_rate has a meaning only at a "
                    "known scale. Give ",
                    Option("curve_scale"),
                    " with it.",
                    code="scale_needed",
                )
            )
        return fitted

    def _measure(self, log: Log) -> Measure:
        """The options win over what a given fit called its figures."""
        reading = self.reading
        if saved := self.saved.measure:
            name, average = reading.measure or saved.name, reading.average or saved.average
            reading = replace(reading, measure=name, average=average)
        return measure_of(reading, log)

    def _weighed(self, panel: Panel, design: Design, scenario: Scenario) -> Panel:
        """With the weights that follow from what was given of the noise."""
        if self.noise and design.volume is not None:
            variance = self.noise[0] + self.noise[1] / design.volume
            panel = replace(panel, weight=scenario.noise_variance / variance)
        if panel.slumps is None and scenario.design_effect != 1:
            panel = replace(panel, weight=panel.weights / scenario.design_effect)
        return panel

    def _allowances(
        self, design: Design, scenario: Scenario, traits: Traits | None
    ) -> CurveFit | None:
        """A scenario says nothing of volumes, conditions and traits, so the log must give those.

        A fit that was given has looked for a calendar and for slumps already.
        """
        options = self.reading
        sought = ("none", "none") if self.saved.basis else (options.calendar, options.slumps)
        curve = scenario.curve if isinstance(scenario.curve, str) else "power"
        rates = scenario.learning_rate_variance > 0 and design.panel.shows_rates
        what = design, curve, scenario.curve_scale, rates
        try:
            found = (
                fit_curve(*what, traits)
                if traits
                else fit_traits(*what, *sought, options.specialists)
            )
        except InputError as error:
            if options.calendar in UNITS:
                raise
            if not (design.lots or (design.uneven and not self.noise)):
                return None
            why = "What volumes and conditions do is not in a scenario, and must be fitted. "
            raise InputError(*(why + fault for fault in error.faults)) from None
        return found if found.adjustment else None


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
