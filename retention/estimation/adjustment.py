"""What a fit learns of volumes and conditions, and the days once those are allowed for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..arrays import Floats
from .design_matrix import Design
from .mixed import Mixed
from .panel import Panel

_CONFOUNDED = 2  # an effect's variance from within workers alone, over its variance
_SKEW_SHOWN = 2.6  # standard errors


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
class Adjustment:
    """How to put a day on a par with the log's typical day, and how far to trust it."""

    coefficients: Floats  # of the design's columns
    level: float
    day_share: float  # of noise_variance; with k tasks, task_share/k is added
    task_share: float
    effects: list[Effect]

    @classmethod
    def of(cls, model: Mixed, design: Design) -> "Adjustment":
        """From a model of that design, at its REML estimates."""
        sums, best = model.sums, model.restricted.best
        fit, (noise, _, share) = model.regress(best), model.variances(best)
        values, errors = _coefficients(model)
        ratio = np.zeros(len(values))
        ratio[sums.columns] = model.variances_within_workers() / (fit.root[2:] ** 2).sum(axis=1)
        if model.contrasts:
            robust = model.robust_variances(design.score_products(np.nan_to_num(values)))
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
        level = fit.level + fit.typical[2:] @ values[sums.columns]
        noise *= fit.mean_weight
        shares = noise * (1 - share), noise * share * sums.median
        return cls(np.nan_to_num(values), float(level), *shares, effects)

    @property
    def skewed(self) -> bool:
        """Whether it allows for the log of a mean of few tasks being low on average."""
        return bool(self.coefficients[-1])

    def apply(self, design: Design) -> Panel:
        """The days with their weights, as they would have been under typical conditions."""
        value = design.days.value - design.days.matrix @ self.coefficients + self.level
        weight = None
        if self.task_share and design.volume is not None:
            weight = 1 / (self.day_share + self.task_share / design.volume)
        return Panel(design.panel.worker, design.panel.day, value, weight)


def shows_skew(model: Mixed, rate: float) -> bool:
    """Whether small lots are off as a log of their mean would be, by about -rate·τ²/2k.

    Any other tie between volume and performance may be the worker's own, and stays theirs.
    """
    value, error = (each[-1] for each in _coefficients(model))
    if math.isnan(value):
        return False
    named = dict(zip(model.names, model.estimates(), strict=True))
    task = named.get("task_variance", 0.0)
    return bool(max(_SKEW_SHOWN * error, task / 5) < -rate * value < task + 2 * error)


def _coefficients(model: Mixed) -> Floats:
    """β and its standard errors, for every column of the design."""
    fit = model.regress(model.restricted.best)
    found = np.full((2, len(model.sums.columns)), np.nan)
    found[:, model.sums.columns] = fit.coefficients[2:], np.linalg.norm(fit.root[2:], axis=1)
    return np.asarray(found * model.sums.units[1])
