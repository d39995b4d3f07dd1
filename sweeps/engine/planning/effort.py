"""What cells take to compute: a guess that is the same on every machine, so that chunks are too."""

import math
from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from retention import LONGEST_CAREER

from ...study.settings import Settings
from ...study.study import RATE_VARIANCE, SAMPLE, Study
from .parts import OPTIMUM, Part, only

_HIRES_A_SOLVE = 12_000
_GAIN_FROM_STRIDES = 4


@dataclass(frozen=True)
class Effort:
    """A cell's seconds at each place on one dimension, or if ``axis`` is None, at any place.

    Cells differ a hundredfold where only some have individual learning rates.
    """

    seconds: NDArray[np.float64]
    axis: int | None = None

    @classmethod
    def of(cls, study: Study) -> Self:
        """The guess for a study's cells."""
        settings = study.settings
        solves = _policy_solves(settings)
        days = settings.horizon + _career(study)
        if max(study.possible("review_every")) == 1:
            days /= _GAIN_FROM_STRIDES
        common = (1.5e-4 + 1.4e-7 * days) * (1 + solves) + 5e-8 * settings.hires
        if not study.individual_rates:
            return cls(np.array([common]))
        days /= math.sqrt(min(study.possible("review_every")))
        curve = 3 if "linear" in study.possible("curve") else 1
        individual = (0.015 + 3.3e-5 * days) * curve * (1 + solves / 4) + 5e-7 * settings.hires
        seconds = np.where(study.possible(RATE_VARIANCE), individual, common)
        along = study.varied.get(RATE_VARIANCE, SAMPLE)
        if along == SAMPLE or seconds.min() == seconds.max():  # Any run of draws is a fair mix.
            return cls(seconds.mean(keepdims=True))
        return cls(seconds, list(study.dimensions).index(along))

    def cells_within(self, seconds: float) -> int:
        """How many cells take no longer than that, wherever they start, if ``axis`` is fastest."""
        sums, count = np.append(0, self.seconds.cumsum()), self.seconds.size
        if sums[-1] <= seconds:
            return count * int(seconds / sums[-1])
        return bisect_right(range(1, count), seconds, key=lambda n: (sums[n:] - sums[:-n]).max())

    def total(self, cells: NDArray[np.bool_], region: tuple[slice, ...]) -> float:
        """The seconds of the chosen cells of a region."""
        if self.axis is None:
            return float(self.seconds[0] * np.count_nonzero(cells))
        return float((np.moveaxis(cells, self.axis, -1) * self.seconds[region[self.axis]]).sum())


def share_of(settings: Settings, parts: Collection[Part]) -> float:
    """Roughly the share of a cell's time that those parts take, if they are computed alone."""

    def solves(some: Settings, optimum: bool) -> float:
        return (optimum or bool(some.hires)) + _policy_solves(some) + some.hires / _HIRES_A_SOLVE

    return solves(only(settings, parts), OPTIMUM in parts) / solves(settings, True)


def _policy_solves(settings: Settings) -> float:
    return sum(0.3 if policy.cutoffs else 1.0 for policy in settings.own)


def _career(study: Study) -> float:
    """Roughly the days until hardly a hire is left, in the scenario where that takes longest."""
    shape = max(min(study.possible("quit_shape")), 0.1)
    if tenures := [mean for mean in study.possible("mean_tenure") if mean]:
        scale = max(tenures) / math.gamma(1 + 1 / shape)
    else:
        scale = max(min(study.possible("quit_probability")), 1e-9) ** (-1 / shape)
    return float(min(scale * 16 ** (1 / shape), LONGEST_CAREER))
