"""What a fit learns of volumes, conditions and traits, and the days once those are allowed for."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtri, stdtrit

from ..arrays import Floats
from ..beliefs import Posterior
from ..scenario.scenario import Scenario
from .design_matrix import Design
from .forecasts import evidence, totals
from .mixed import Mixed, SlumpSearch
from .panel import Panel
from .periods import Periods
from .slumps import Slumps

_CONFOUNDED = 2  # an effect's variance from within workers alone, over its variance
_SKEW_SHOWN = 2.6  # standard errors
_ERRORS = 8  # the principal components of the offsets' errors that are kept


class Effect(NamedTuple):
    """What a condition adds to g⁻¹(Z), with its 95% interval. It is NaN if the log cannot tell.

    That is for a ``level`` of the column ``against`` its commonest, or else for a number's rising
    by 1. ``confounded`` says that it rests mostly on comparing one worker with another.
    """

    column: str
    level: str | None
    against: str | None
    value: float
    low: float
    high: float
    confounded: bool

    @property
    def label(self) -> str:
        """Its name in a table."""
        return self.column if self.level is None else f"{self.column}={self.level}"


@dataclass(frozen=True)
class Traits:
    """What a model allows for beyond its design. ``mixes`` is as in ``Gaps``."""

    periods: Periods | None = None
    mixes: Floats | None = None
    slumps: SlumpSearch | None = None

    @property
    def any(self) -> bool:
        """Whether there is any."""
        return bool(self.periods or self.slumps) or self.mixes is not None

    def matrix(self, design: Design) -> sparse.csr_array:
        """The design's columns, then the workers' own mixes, and then the periods."""
        parts = [design.days.matrix]
        if self.mixes is not None:
            parts.append(sparse.csr_array((design.own_mix @ self.mixes)[design.panel.worker]))
        if self.periods:
            parts.append(self.periods.matrix(design.panel))
        return sparse.csr_array(sparse.hstack(parts, format="csr"))


@dataclass(frozen=True)
class Offsets:
    """What a worker's own mix of tasks and the calendar add to a day.

    Along each array's last axis the estimate comes first. The others are independent errors of the
    estimates, each of one standard deviation.
    """

    constant: Floats
    gaps: Floats  # for each term
    periods: Periods | None
    shifts: Floats  # for each period, against today's level
    last_date: int  # Later days are at today's level.
    mix_noise: float = 0.0  # the variance that chance in one day's mix puts into an offset

    @classmethod
    def of(cls, model: Mixed, design: Design, traits: Traits) -> "Offsets":
        """From a model with those traits."""
        sums, terms = model.sums, len(design.terms)
        fit = model.regress(model.restricted.best)
        own = sums.at(0.0).by_worker[0]
        errors = ((own[2:-1] / own[0]).T - fit.typical[2:]) @ fit.root[2:]
        main = np.linalg.eigh(errors.T @ errors)[1][:, : -_ERRORS - 1 : -1]
        values = np.zeros((len(sums.columns), 1 + main.shape[1]))
        values[sums.columns] = np.column_stack([fit.coefficients[2:], fit.root[2:] @ main])
        values *= sums.units[1]
        values[: terms + 1, 0] = values[terms] = 0  # ``Adjustment`` has those.
        mixes = np.zeros((terms, 0)) if traits.mixes is None else traits.mixes
        gaps, shifts = np.split(values[terms + 1 :], [mixes.shape[1]])
        today = np.zeros(values.shape[1]) if model.latest is None else model.latest @ shifts
        constant = today - fit.typical[2:] @ values[sums.columns]
        last_date = 0 if design.panel.date is None else int(design.panel.date.max())
        gaps = values[:terms] + mixes @ gaps
        noise = _mix_noise(design, gaps[:, 0]) if mixes.size else 0.0
        return cls(constant, gaps, traits.periods, shifts - today, last_date, noise)

    def by_day(self, design: Design, which: int = 0) -> Floats:
        """Each day's offset, or one of its errors."""
        panel = design.panel
        offset = np.full(len(panel.day), self.constant[which])
        if design.terms:
            offset += (design.own_mix @ self.gaps[:, which])[panel.worker]
        if self.periods and panel.date is not None:
            shifts = self.shifts[self.periods.place(panel.date), which]
            offset += np.where(panel.date > self.last_date, 0, shifts)
        return offset


@dataclass(frozen=True)
class Adjustment:
    """How to put a day on a par with the log's typical day, and how far to trust it."""

    coefficients: Floats  # of the design's columns
    level: float
    day_share: float  # of noise_variance; with k tasks, task_share/k is added
    task_share: float
    effects: list[Effect]
    offsets: Offsets | None = None
    slumps: Slumps | None = None
    errors: Floats | None = None  # as from ``Mixed.errors``, where there are traits

    @classmethod
    def of(cls, model: Mixed, design: Design, traits: Traits) -> "Adjustment":
        """From a model of that design, at its REML estimates."""
        sums, best = model.sums, model.restricted.best
        fit, (noise, _, share, correlation) = model.regress(best), model.variances(best)
        values, errors = _coefficients(model)
        own = np.nan_to_num(values[: len(design.terms) + 1])
        ratio = np.zeros(len(values))
        ratio[sums.columns] = model.variances_within_workers() / (fit.root[2:] ** 2).sum(axis=1)
        if model.contrasts:
            robust = model.robust_variances(design.score_products(own))
            errors[sums.columns] = np.fmax(
                errors[sums.columns], np.abs(robust) ** 0.5 * sums.units[1]
            )
        between = stdtrit(max(len(design.panel.counts) - 2, 1), 0.975)
        reach = errors * np.where(ratio > _CONFOUNDED, between, ndtri(0.975))
        effects = []
        for term, value, half, much in zip(design.terms, values, reach, ratio, strict=False):
            value, half = float(value / term.unit), float(half / term.unit)
            confounded = bool(much > _CONFOUNDED)
            effects.append(Effect(*term[:3], value, value - half, value + half, confounded))
        kept = own[sums.columns[: len(own)]]
        level = fit.level + fit.typical[2 : 2 + len(kept)] @ kept
        noise *= fit.mean_weight
        day, task = float(noise * (1 - share)), float(noise * share * sums.median)
        offsets = None
        if traits.periods or traits.mixes is not None:
            offsets = Offsets.of(model, design, traits)
        slumps = Slumps(correlation, day) if traits.slumps else None
        doubts = model.errors() if traits.any else None
        shares = (day, task) if design.uneven else (1.0, 0.0)
        return cls(own, float(level), *shares, effects, offsets, slumps, doubts)

    @property
    def skewed(self) -> bool:
        """Whether it allows for the log of a mean of few tasks being low on average."""
        return bool(self.coefficients[-1])

    def apply(self, design: Design) -> Panel:
        """The days with their weights, as they would have been under today's typical conditions."""
        value = design.days.value - design.days.matrix @ self.coefficients + self.level
        if self.offsets:
            value -= self.offsets.by_day(design)
        weight = None
        if self.task_share and design.volume is not None:
            weight = 1 / (self.day_share + self.task_share / design.volume)
        return replace(design.panel, value=value, weight=weight, slumps=self.slumps)

    def figures(self, design: Design) -> Floats:
        """The same, but with each day the plain mean of its tasks, however few they are."""
        value = design.figures(self.coefficients[:-1])
        value = value - self.offsets.by_day(design) if self.offsets else value
        if not design.terms:
            return value
        panel = self.apply(design)
        return np.asarray(value + np.average(panel.value - value, weights=panel.weights))

    def effect_variance(self, design: Design, scenario: Scenario, workers: int) -> Floats:
        """What the doubt in the estimates adds to the variance of each worker's posterior mean.

        Traits are known far less well than the plain model, so this is 0 without them. The error
        in σ0² counts twice, as in Prasad and Rao's mean squared error of a best linear predictor.
        With specialists, a record also shows the worker's usual mix of tasks only roughly.
        """
        variance, panel = np.zeros(workers), self.apply(design)
        days = np.maximum(np.bincount(panel.worker, minlength=workers), 1)
        if offsets := self.offsets:
            for which in range(1, len(offsets.constant)):
                error = np.bincount(panel.worker, offsets.by_day(design, which), workers) / days
                variance += error**2
        if self.errors is None or not isinstance(scenario.curve, str):
            return variance

        def means(level: float, rate: float, spread: float) -> Floats:
            s = scenario.replace(
                prior_mean=scenario.prior_mean + level,
                learning_rate=scenario.learning_rate + rate,
                prior_variance=max(scenario.prior_variance + spread, 0),
            )
            sums = totals(panel, evidence(panel, s), workers)
            return s.prior_mean + Posterior.after(sums, s.prior_covariance).ability

        centre = means(0, 0, 0)
        if offsets and offsets.mix_noise:
            credibility = 1 - (means(1, 0, 0) - centre)
            variance += credibility**2 * offsets.mix_noise * _concentration(design, workers)
        for level, rate, spread in self.errors:
            variance += (means(level, rate, spread) - centre) ** 2 * (2 if spread else 1)
        return variance


def shows_skew(model: Mixed, design: Design) -> bool:
    """Whether small lots are off as a log of their mean would be, by about -rate·τ²/2k.

    Any other tie between volume and performance may be the worker's own, and stays theirs.
    """
    value, error = _coefficients(model)[:, len(design.terms)]
    if math.isnan(value):
        return False
    named = dict(zip(model.names, model.estimates(), strict=True))
    task = named.get("task_variance", 0.0)
    return bool(max(_SKEW_SHOWN * error, task / 5) < -design.rate * value < task + 2 * error)


def _mix_noise(design: Design, gaps: Floats) -> float:
    """The variance of a day's mix about the worker's own, at those gaps, pooled over workers."""
    worker, tasks = design.panel.worker, design.tasks
    off = design.days.matrix[:, :-1] @ gaps - (design.own_mix @ gaps)[worker]
    free = tasks @ (1 - _concentration(design)[worker])
    return float(tasks @ off**2 / free) if free > 0 else 0.0


def _concentration(design: Design, workers: int = 0) -> Floats:
    """Each worker's sum of their days' squared shares of their tasks: 1/n for n equal days."""
    worker, tasks = design.panel.worker, design.tasks
    shares = tasks / np.bincount(worker, tasks)[worker]
    return np.bincount(worker, shares**2, workers).astype(float)


def _coefficients(model: Mixed) -> Floats:
    """β and its standard errors, for each of the x."""
    fit = model.regress(model.restricted.best)
    found = np.full((2, len(model.sums.columns)), np.nan)
    found[:, model.sums.columns] = fit.coefficients[2:], np.linalg.norm(fit.root[2:], axis=1)
    return np.asarray(found * model.sums.units[1])
