"""Fitting the model to a performance log."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from retention import CURVES, LINKS, PARAMETERS, InputError, Scenario
from retention.estimation import (
    CurveFit,
    Design,
    Estimate,
    HazardFit,
    Joint,
    Lots,
    Spells,
    Traits,
    diagnose,
    fit_curve,
    fit_hazard,
    fit_traits,
)
from storage.tables import Mask
from wording import Note, Option, joined

from .cautions import (
    adjustment_notes,
    direction_notes,
    estimate_notes,
    model_notes,
    selection_notes,
    trait_notes,
    turnover_notes,
)
from .fit_result import Fit as Fit
from .keywords import CompareKeywords, FitKeywords
from .measure import measure_of
from .reading.exits import CURRENT, FIRED, LEFT, QUIT
from .reading.log import Log, LogPaths, naming, read_log
from .reading.options import MODEL, LogOptions
from .task_mix import TaskMix

_NO_HAZARD = HazardFit({}, [], Joint({}, np.eye(0)))


def fit_log(path: LogPaths, **options: Unpack[FitKeywords]) -> Fit:
    """Estimate a scenario from a performance log, by restricted maximum likelihood.

    Only ``worker``, ``performance``, and one of ``tenure`` and ``date`` must be given. Each keyword
    is a flag of ``retention fit``, whose help describes it.

    Parameters
    ----------
    path
        The log's file, folder or archive, or a list of them.
    worker, performance
        The columns of the workers' ids, and of the figure on which they are judged.
    tenure, date
        The column that gives the day: the day of tenure, or else the date.
    hire_date, exit_date, exit, roster
        The columns that say when each worker came and left and why, and a table that holds them.
    quit_values, fired_values, current_values
        More words in the exit column for quitting, for other exits, and for staying.
    measure, higher_is_better, average
        What the figure is called, whether it is an output, and the mean that cut-offs apply to.
    volume, total, row_is_task, same_day
        The column of how many tasks a row stands for, whether its figure is their sum, whether
        each row is one task, and how a worker's rows of one day are joined.
    where, new_hires_only, zeros
        Conditions that rows must meet, whether to fit only workers whose first day is in the log,
        and whether 0 is a "figure" or means "absent".
    adjust_for
        Columns of kinds of task, or of other conditions that the worker does not choose.
    count_days, day_starts, timezone
        Which days add to a tenure, and at what time and in which zone a working day begins.
    date_order, date_format, decimal, duration_unit, encoding
        How dates, numbers, durations and text are written, where the file leaves that open.
    sheet, all_sheets, wide, fill_down
        Which sheets to read, whether the log has a column a day, and whether a blank cell means
        the one above.
    link, curve, curve_scale
        The model. The link is the log unless it is given, or the log's zeros are figures.
    quit_shape, estimate_quit_shape
        The shape of the quit hazard, or whether to estimate it.
    individual_rates
        Whether to fit a learning rate for each worker.
    specialists, calendar, slumps
        Each is allowed for where the log shows it, unless its option is "none".

    Returns
    -------
    Fit
        The estimates with their intervals, the checks and the cautions.

    Raises
    ------
    InputError
        If the log or an option is at fault.

    Examples
    --------
    >>> fit = fit_log(
    ...     "examples/synthetic_log.csv", worker="agent", performance="minutes", date="date"
    ... )
    >>> round(fit.estimates["learning_rate"].value, 2)
    -0.12
    """
    reading, model = split_options(options)
    with naming(path):
        return fit_read(read_log(path, reading, model.get("link")), reading, model)


def compare_models(path: LogPaths, **options: Unpack[CompareKeywords]) -> list[Fit]:
    """Fit each link and curve that can use all the same rows. The least AIC comes first.

    Each is also fitted with individual rates, and is listed with them too if that does better.

    Parameters
    ----------
    path, **options
        Those of ``fit_log``, but for ``link`` and ``curve``.

    Returns
    -------
    list of Fit
        The best first.

    Raises
    ------
    InputError
        If the log or an option is at fault.

    Examples
    --------
    >>> columns = {"worker": "agent", "performance": "minutes", "date": "date"}
    >>> best, *others = compare_models("examples/synthetic_log.csv", **columns, curve_scale=5)
    >>> best.parameters["link"]
    'log'
    """
    if given := [Option(name) for name in ("link", "curve") if options.get(name)]:
        raise InputError(
            Note("A comparison tries each link and curve. Leave out ", joined(" and ", given), ".")
        )
    reading, model = split_options(options)
    with naming(path):
        fits, logs = [], {"identity": read_log(path, reading, "identity")}
        sign = -1 if reading.higher_is_better else 1
        if (sign * logs["identity"].panel.value > 0).all():
            logs["log"] = read_log(path, reading, "log")
        for link, log in logs.items():
            if log.unusable_rows != logs["identity"].unusable_rows:
                continue
            design, average = design_of(log, reading), reading.average if link == "log" else None
            rates = design.of_workers(eligible(log, reading)).panel.shows_rates
            for curve in CURVES:
                chosen = model | {"link": link, "curve": curve}
                common, *individual = (
                    Fitted.of(
                        log, design, replace(reading, individual_rates=own, average=average), chosen
                    )
                    for own in (False, True)[: 1 + rates]
                )
                fits.append(common.describe())
                fits += [each.describe() for each in individual if each.aic < common.aic]
    return sorted(fits, key=lambda fit: fit.aic)


def split_options(
    options: Mapping[str, Any], groups: bool = False
) -> tuple[LogOptions, dict[str, Any]]:
    """Check the options, and part those for reading from those that choose the model.

    The model has a link only if one was given, for otherwise the log decides.
    """
    model = {name: options[name] for name in MODEL if options.get(name) is not None}
    faults = [
        Note(Option(k), " ", fault) for k, v in model.items() if (fault := PARAMETERS[k].fault(v))
    ]
    if "quit_shape" in model and options.get("estimate_quit_shape"):
        faults.append(
            Note(
                Option("estimate_quit_shape", True),
                " cannot go with a given quit_shape. Leave out one.",
            )
        )
    try:
        reading = LogOptions.of({k: v for k, v in options.items() if k not in MODEL}, groups=groups)
    except InputError as error:
        faults += error.faults
    if faults:
        raise InputError(*faults)
    return reading, {"curve": PARAMETERS["curve"].default} | model


def fit_read(log: Log, options: LogOptions, model: dict[str, Any]) -> Fit:
    """Fit a log that has been read."""
    return Fitted.of(log, design_of(log, options), options, model).describe()


def design_of(log: Log, options: LogOptions) -> Design:
    """The log's days, in the form that is fitted."""
    rate = LINKS[log.link].rate * (-1 if options.higher_is_better else 1)
    tasks, lots = log.tasks, None
    if tasks is not None and tasks.conditions:
        lots = Lots.of(tasks.day, tasks.value, tasks.volume, tasks.conditions, rate)
    return Design(replace(log.panel, date=log.dates), log.volumes, lots, rate)


def eligible(log: Log, options: LogOptions) -> Mask:
    """The workers who may be fitted."""
    return ~log.late if options.new_hires_only else np.ones_like(log.late)


def discounting(log: Log) -> dict[str, float]:
    """What keeps the default discount a yearly one where a row is a week or a month."""
    if log.row_days == 1:
        return {}
    return {"annual_discount_rate": 0.1, "periods_per_year": round(365.25 / log.row_days)}


@dataclass(frozen=True)
class Fitted:
    """The estimates from some of a log's workers, before any interval or check."""

    log: Log
    options: LogOptions
    included: Mask
    model: dict[str, Any]
    curve: CurveFit
    hazard: HazardFit

    @classmethod
    def of(
        cls,
        log: Log,
        design: Design,
        options: LogOptions,
        model: dict[str, Any],
        among: Mask | bool = True,
        traits: Traits | None = None,
    ) -> "Fitted":
        """Fit the eligible workers ``among`` those, with the ``traits`` or else any they show."""
        included, hazard = eligible(log, options) & among, _NO_HAZARD
        if included.sum() < 2 <= np.sum(among & np.ones_like(included)):
            raise InputError(
                Note(
                    Option("new_hires_only", True),
                    f" leaves {included.sum()} of {len(included):,} workers, for the others may "
                    "predate the log. It takes at least 2. Leave it out, or give hire dates.",
                    code="too_little_data",
                )
            )
        scale, rates = model.get("curve_scale"), options.individual_rates
        what = design.of_workers(included), model["curve"], scale, rates
        sought = options.calendar, options.slumps, options.specialists
        curve = fit_curve(*what, traits) if traits else fit_traits(*what, *sought)
        if log.exits is not None and options.exit is not None:
            quit = log.exits[included] == QUIT
            spells = Spells(log.first_tenure[included], log.last_tenure[included], quit)
            shape = None if options.estimate_quit_shape else model.get("quit_shape", 1.0)
            hazard = fit_hazard(spells, shape)
        return cls(log, options, included, model, curve, hazard)

    @property
    def parameters(self) -> dict[str, Any]:
        """The model and the estimates, as a scenario takes them."""
        quitting = {name: each.value for name, each in self.hazard.estimates.items()}
        model = {"link": self.log.link} | self.model
        return model | self.curve.parameters | quitting | discounting(self.log)

    @property
    def aic(self) -> float:
        """The Jacobian puts every link's likelihood on the scale of the performance itself."""
        design = self.curve.design
        jacobian = 2 * design.rate * float((design.lots or design.panel).value.sum())
        return self.curve.deviance + jacobian + 2 * self.curve.size

    def describe(self) -> Fit:
        """With intervals, checks and notes."""
        log, curve, hazard, design = self.log, self.curve, self.hazard, self.curve.design
        quit = None if log.exits is None else log.exits == QUIT
        measure = measure_of(self.options, log)
        days = replace(curve.adjust(design), date=None)  # The fit has checked the calendar.
        diagnostics = diagnose(days, Scenario(**self.parameters), quit)
        estimates, checks = curve.estimates, diagnostics.checks + hazard.checks + curve.checks
        if design.volume is not None and not design.uneven:
            noise = estimates["noise_variance"]
            estimates = estimates | {
                "day_variance": noise._replace(low=0.0),
                "task_variance": Estimate(0.0, 0.0, noise.high * float(design.volume[0])),
            }
        estimates, counts = estimates | hazard.estimates, self._counts()
        notes: list[str] = [
            *log.notes,
            *selection_notes(log, self.included),
            *turnover_notes(estimates, counts, log.row_days),
            *estimate_notes(estimates, curve.tells_apart),
            *adjustment_notes(curve),
            *trait_notes(curve, self.options, checks),
            *direction_notes(estimates, self.options.higher_is_better),
            *model_notes(self.parameters),
            *(check.warning for check in checks if not check.passed),
        ]
        return Fit(
            self.parameters,
            estimates,
            checks,
            counts,
            aic=self.aic,
            digest=log.digest,
            notes=notes,
            diagnostics=diagnostics,
            effects=curve.adjustment.effects if curve.adjustment else [],
            joint=curve.joint.beside(hazard.joint),
            basis=TaskMix.of(curve, log, self.options),
            measure=measure,
            extent={"rows": log.rows_read, "last_date": log.last_read},
            file_names=tuple(log.file_names),
        )

    def _counts(self) -> dict[str, int]:
        log, design = self.log, self.curve.design
        counts = {"workers": len(design.panel.counts), "days": len(design.panel.day)}
        if design.volume is not None:
            counts["tasks"] = round(design.volume.sum())
        if log.exits is not None:
            ways = {"quit": QUIT, "fired": FIRED} if self.hazard.estimates else {}
            ways |= {"left": LEFT} if LEFT in log.exits else {}
            ways["current"] = CURRENT
            counts |= {k: int((log.exits[self.included] == way).sum()) for k, way in ways.items()}
        return counts | {"unusable_rows": log.unusable_rows}
