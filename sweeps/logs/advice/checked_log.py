"""A log with the scenario that judges it, and all that stands against that scenario."""

from dataclasses import dataclass, replace

import numpy as np

from retention import LINKS, Measure, Scenario
from retention.estimation import Check, Design, diagnose
from storage.tables import Floats
from wording import Note, caution, distinct

from ..cautions import unless_given
from ..fit import Fit, design_of
from ..overrides import Calibration, Overrides
from ..reading.exits import QUIT
from ..reading.log import Log
from .averages import Averages

ALIKE = "alike"
_FEWEST_DAYS_TO_CHECK = 30
_ALIKE = "The log cannot tell workers apart: their differences may be chance alone."
_NOBODY = Note("Workers cannot be told apart, so the advice marks nobody.", code="nobody_marked")
_MISSES = (
    "The scenario that was given misses this log at some tenures, so workers are set against an "
    "average hire who is not theirs."
)
_CONFOUNDED = (
    "A kind of task cannot be told apart from the workers who do it, so compare a worker only with "
    "others who do the same."
)


@dataclass(frozen=True)
class CheckedLog:
    """``fit`` is None if the scenario was given. ``doubts`` has a caution for each short word that
    stands beside a worker's advice, and ``notes`` has all else that the reader must be told."""

    log: Log
    design: Design
    calibration: Calibration
    fit: Fit | None
    doubts: dict[str, str]
    notes: list[str]

    @classmethod
    def of(cls, log: Log, overrides: Overrides) -> "CheckedLog":
        """Fit what was not given. A scenario that was given is checked like one that was fitted."""
        design = design_of(log, overrides.reading)
        calibration = overrides.calibrate(log, design)
        scenario, fitted = calibration.scenario, calibration.fitted
        fit = fitted.describe() if fitted else None
        notes = unless_given((fit or log).notes, overrides.values)
        notes += [*calibration.notes, *calibration.cautions]
        notes += overrides.notes(log, scenario)
        doubts = _doubts(fit.checks if fit else _checks(log, calibration), calibration)
        if _alike(scenario, notes, overrides):
            own = caution(_ALIKE, code="alike_workers", meaning=_ALIKE)
            doubts = {ALIKE: next((x for x in notes if Note(x).code == own.code), own)} | doubts
            notes.append(_NOBODY)
        return cls(log, design, calibration, fit, doubts, list(distinct(notes)))

    @property
    def measure(self) -> Measure:
        """What the log's figures are. Past days are put at today's level, if that has moved."""
        measure, curve = self.calibration.measure, self.calibration.curve
        codes = {Note(note).code for note in self.calibration.cautions}
        if (curve and curve.traits.periods) or "calendar_allowed" in codes:
            return replace(measure, adjusted_for=(*measure.adjusted_for, "the calendar"))
        return measure

    @property
    def screens(self) -> bool:
        """Whether workers can be told apart, without which nobody is marked."""
        return ALIKE not in self.doubts

    def averages(self, calibration: Calibration) -> Averages:
        """The days' parts in the measure's average, as a calibration of this log has them."""
        average = self.measure.rule_average(calibration.scenario.link)
        return Averages.of(self.log, calibration, average)

    def measured(self, level: Floats) -> Floats:
        """An average or a cut-off, from the model's scale to the log's own units."""
        link = self.calibration.scenario.link
        with np.errstate(over="ignore"):
            return np.asarray(self.measure.from_model(LINKS[link].forward(level), link))


def _alike(scenario: Scenario, notes: list[str], overrides: Overrides) -> bool:
    """A prior variance that the user gave is believed, unless it is 0."""
    if not (scenario.prior_variance or scenario.learning_rate_variance):
        return True
    codes = {Note(note).code for note in notes}
    rates_alike = "alike_rates" in codes or overrides.saved.rates_alike
    rates_differ = scenario.learning_rate_variance > 0 and not rates_alike
    return "alike_workers" in codes and not (rates_differ or "prior_variance" in overrides.values)


def _checks(log: Log, calibration: Calibration) -> list[Check]:
    panel = calibration.panel
    if len(panel.day) - len(panel.counts) < _FEWEST_DAYS_TO_CHECK or not np.ptp(panel.value):
        return []
    quit = None if log.exits is None else log.exits == QUIT
    return diagnose(panel, calibration.scenario, quit).checks


def _doubts(checks: list[Check], calibration: Calibration) -> dict[str, str]:
    doubts: dict[str, str] = {check.name: check.warning for check in checks if not check.passed}
    if "residuals_by_tenure" in doubts and not calibration.fitted:
        text = Note(_MISSES, " Check the units, or fit this log.")
        doubts["residuals_by_tenure"] = caution(text, code="scenario_misses_log", meaning=_MISSES)
    if calibration.confounded:
        doubts["confounded"] = caution(_CONFOUNDED, code="compare_alike", meaning=_CONFOUNDED)
    return doubts
