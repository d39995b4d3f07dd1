"""Finding what else would be taken for ability: slumps, the calendar and specialists.

Each is tested first, and enters the model only if the log shows it. The tests are strict, so that a
log without any of them gets the plain fit.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from wording import Note, Option

from ..errors import InputError
from ..scenario.scenario import Scenario
from .adjustment import Traits
from .design_matrix import Design
from .diagnostics import STRICT, Check, calendar_check, shows_slumps, specialists_check
from .mixed import Mixed, SlumpSearch
from .panel import Panel
from .periods import MOST_TESTED, UNITS, Periods, calendar_test, is_staggered
from .reml import CurveFit, fit_curve
from .specialists import find_gaps

FEWEST_DAYS_FOR_SLUMPS = 200
_SPLIT = 6.6  # the deviance that a part of the noise which is the day's alone must gain
_MOST_PERIODS, _MOST_PERIODS_BY_WORKERS = 1_100, 5_000_000


def fit_traits(
    design: Design,
    curve: str,
    scale: float | None = None,
    individual_rates: bool = False,
    calendar: str = "auto",
    slumps: str = "auto",
    specialists: str = "auto",
) -> CurveFit:
    """As ``fit_curve``, allowing for each trait that the log shows, unless its option is "none".

    ``calendar`` may also name the periods, which are then allowed for whatever the test says.
    """
    fit = plain = fit_curve(design, curve, scale, individual_rates)
    held, traits, checks = fit.values.get("curve_scale", scale), Traits(), list[Check]()
    panel, scenario, pilot = _pilot(fit, curve, held)
    periods = _named_periods(design.panel, calendar) if calendar in UNITS else None
    if tested := calendar_test(panel, scenario):
        if calendar == "auto" and tested[0] < STRICT:
            periods = _found_periods(design.panel, tested[1])
        check = calendar_check(tested[0], periods.unit if periods else tested[1])
        checks.append(replace(check, allowed_for=periods is not None))
    if periods:
        traits = replace(traits, periods=periods)
        fit = fit_curve(design, curve, held, individual_rates, traits)
        pilot = _pilot(fit, curve, held)[2]
    known = traits
    if isinstance(fit.best, Mixed) and (gaps := find_gaps(fit.best, design, STRICT)):
        if allowed := specialists == "auto" and gaps.mixes.size > 0:
            traits = replace(traits, mixes=gaps.mixes)
        checks.append(replace(specialists_check(gaps.p_value, gaps.t), allowed_for=allowed))
    if pilot and slumps == "auto":
        traits = replace(traits, slumps=pilot)
    if traits is not known or (fit is not plain and plain.scales):
        fit = fit_curve(design, curve, scale, individual_rates, traits)
    return replace(fit, checks=checks)


def _pilot(
    fit: CurveFit, curve: str, scale: float | None
) -> tuple[Panel, Scenario, SlumpSearch | None]:
    """A sample of the adjusted days with its scenario, and where any slumps that it shows lie.

    Learning rates that differ also make days seem correlated, and are no slumps.
    """
    rates, days = "learning_rate_variance" in fit.values, fit.adjust(fit.design)
    rows = days.sample()
    panel, volume = days.select(rows), fit.design.volume
    sample = Design(replace(panel, weight=None), None if volume is None else volume[rows])

    def scenario(fitted: CurveFit) -> Scenario:
        values: dict[str, Any] = {"curve_scale": scale or 1.0} | fitted.parameters
        return Scenario(curve=curve, **values)

    def refit(own_rates: bool, traits: Traits) -> CurveFit:
        return fit_curve(sample, curve, scale, own_rates, traits)

    if len(panel.day) < FEWEST_DAYS_FOR_SLUMPS or not shows_slumps(panel, scenario(fit)):
        return panel, scenario(fit), None
    if not rates and panel.shows_rates:
        own = scenario(refit(True, Traits()))
        if not shows_slumps(panel, own):
            return panel, own, None
    found = refit(rates, Traits(slumps=SlumpSearch(np.array([0.7, 0.7]))))
    if not sample.uneven:
        whole = refit(rates, Traits(slumps=SlumpSearch(np.array([0.5]))))
        found = found if whole.deviance - found.deviance > _SPLIT else whole
    assert isinstance(found.best, Mixed)
    return found.adjust(sample), scenario(found), found.best.slump_search()


def _found_periods(panel: Panel, unit: str) -> Periods | None:
    """A sample chose the length. If the whole log has too many of those, it takes longer ones."""
    each = (Periods.of(panel, longer) for longer in UNITS[UNITS.index(unit) :: -1])
    return next((periods for periods in each if 1 < len(periods.starts) <= MOST_TESTED), None)


def _named_periods(panel: Panel, unit: str) -> Periods:
    """The periods of that length, or a fault if the log cannot give their effects."""
    if panel.date is None:
        reason = "the log has no dates."
    elif not is_staggered(panel):
        reason = "the workers start together, so the calendar cannot be told from learning."
    elif (count := len((periods := Periods.of(panel, unit)).starts)) < 2:
        reason = f"the log has only one {unit} with enough workers in it."
    elif (
        count > min(_MOST_PERIODS, (len(panel.day) - len(panel.counts)) // 2)
        or count * len(panel.counts) > _MOST_PERIODS_BY_WORKERS
    ):
        reason = f"{count:,} periods are too many for this log. Choose longer ones."
    else:
        return periods
    option = Option("calendar", unit)
    raise InputError(Note(option, f" cannot be used: {reason}", code="no_calendar"))
