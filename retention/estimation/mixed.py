"""The general model: y = (μ0 + a_i) + (b + b_i)·f + x·β + ε, with (a_i, b_i) ~ N(0, Σ).

With Z = (1, f) and W the days' precisions, a worker's covariance is V = W⁻¹ + Z·Σ·Zᵀ, and

    V⁻¹ = W - W·Z·K·Zᵀ·W,    |V| = |I + P·Σ| / |W|,    P = Zᵀ·W·Z,    K = (Σ⁻¹ + P)⁻¹

So the likelihood needs only ``Sums``. Given the variances, μ0, b and β are a regression. The search
runs over ln σ², Σ's Cholesky factor, and an angle whose squared sine is the tasks' share of the
noise. None of those has a bound, and each variance can be 0. With slumps, the days' innovations
stand for the days, and a last coordinate sets ρ.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from ..arrays import Floats
from ..beliefs import update
from .profile_likelihood import Optimum, farthest
from .slumps import Slumps
from .sums import SlumpSums, Sums, Weighted, slumps_at

_VANISHING = 1e-7


class Variances(NamedTuple):
    """A point of the search, in standardised units. ``noise`` is that of a day of median volume."""

    noise: float
    factor: tuple[float, float, float]  # Σ = L·Lᵀ, with L's elements 11, 21 and 22
    share: float
    correlation: float


class SlumpSearch(NamedTuple):
    """Where to look for slumps, as ``slumps_at`` takes a point, and how far they may be from it."""

    point: Floats
    steps: Floats | None = None


class Regression(NamedTuple):
    """Generalised least squares at given variances. ``root``·``root``ᵀ is the covariance."""

    deviance: float  # -2·ln L, in standardised units
    log_information: float
    coefficients: Floats
    root: Floats
    typical: Floats  # each column's mean by the days' precisions; the periods' at today's level
    mean_weight: float
    level: float  # what the typical day as measured exceeds the mean over its lots by


@dataclass(frozen=True)
class Mixed:
    """The likelihood. The lots' differences have a variance of their own, held at its estimate."""

    sums: Sums
    contrasts: int
    individual_rates: bool
    guess: tuple[float, float]  # σ0² and σ², which set the scale of the search
    near: Optimum | None = None  # a like model's minimum, to start from
    latest: Floats | None = None  # the periods' shares of today's level. They are the last columns.
    slumps: tuple[SlumpSums, SlumpSearch] | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """What ``estimates`` and ``extremes`` give."""
        names = ("prior_mean", "learning_rate", "prior_variance", "noise_variance")
        split = ("day_variance", "task_variance") * self._uneven
        rates = ("learning_rate_variance", "learning_correlation") * self.individual_rates
        slumps = ("slump_correlation", "design_effect") * bool(self.slumps)
        slumps += ("slump_variance",) * (self._split and not self._uneven)
        return names + split + slumps + rates

    @cached_property
    def restricted(self) -> Optimum:
        """The REML minimum."""
        start = self.ordinary
        return Optimum.of(self._restricted_deviance, start.best, start.axes)

    @cached_property
    def ordinary(self) -> Optimum:
        """The minimum of the ordinary deviance."""
        noise = self.slumps[1].point if self.slumps else [0.7] * self._uneven
        start = np.array([0.0, 1.0, *[0.0, 0.3] * self.individual_rates, *noise])
        axes = np.eye(len(start)) / math.sqrt(self.sums.by_worker.shape[-1])
        near = self.near or Optimum(start, math.inf, axes)
        return Optimum.of(lambda point: self.regress(point).deviance, near.best, near.axes)

    def deviance(self) -> float:
        """The least ordinary deviance, in the data's own units."""
        figures = self._days + self.contrasts
        return self.ordinary.least + 2 * figures * math.log(self.sums.units[1])

    def estimates(self) -> Floats:
        """The parameters by REML."""
        best = self.restricted.best
        return self._tidy(self._parameters(best, self.regress(best), np.zeros(2)))

    def extremes(self, slack: float) -> Floats:
        """Rows of the parameters that reach as far as that much REML deviance allows."""
        optimum = self.restricted

        @lru_cache(maxsize=16)
        def regress(steps: tuple[float, ...]) -> tuple[Floats, Regression]:
            point = optimum.best + optimum.axes @ steps
            return point, self.regress(point)

        def measure(steps: Floats) -> Floats:
            (point, fit), moves = regress(tuple(steps[2:])), steps[:2]
            excess = fit.deviance + fit.log_information - optimum.least + moves @ moves
            return np.array([excess, *self._parameters(point, fit, moves)])

        rows = farthest(measure, len(optimum.best) + 2, slack)
        variances = np.array([name.endswith("variance") for name in self.names])
        rows[variances & (rows < 1e-3 * (self.estimates() + 1e-2 * rows.max(axis=0)))] = 0
        if self.individual_rates and not rows[:, [2, -2]].all():  # Any correlation suits a 0.
            anything = np.array([[*self.estimates()[:-1], side] for side in (-1, 1)])
            rows = np.vstack([anything, rows])
        return rows

    def errors(self) -> Floats:
        """Rows of independent errors in μ0, b and σ0², each of one standard deviation."""
        best, none = self.restricted.best, np.zeros(2)
        fit = self.regress(best)
        centre = self._parameters(best, fit, none)
        rows = [self._parameters(best, fit, moves) - centre for moves in np.eye(2)]
        for axis in self.restricted.axes.T:
            up, down = (
                self._parameters(x, self.regress(x), none) for x in (best + axis, best - axis)
            )
            rows.append((up - down) / 2)
        return np.array(rows)[:, :3]

    def variances(self, point: Floats) -> Variances:
        """What a point of the search stands for."""
        ability, noise = (each / self.sums.units[1] ** 2 for each in self.guess)
        unit = math.sqrt(ability + noise / 10)
        l21, l22 = point[2:4] * unit if self.individual_rates else (0.0, 0.0)
        share = math.sin(point[self._noise_from]) ** 2 if self._split else 0.0
        correlation = slumps_at(point[self._noise_from :]).correlation if self.slumps else 0.0
        factor = point[1] * unit, l21, l22
        return Variances(noise * math.exp(point[0]), factor, share, correlation)

    def slump_search(self) -> SlumpSearch:
        """The slumps' best point, with steps of two standard errors."""
        axes = self.ordinary.axes[self._noise_from :]
        return SlumpSearch(
            self.ordinary.best[self._noise_from :], 2 * np.linalg.cholesky(axes @ axes.T)
        )

    def regress(self, point: Floats) -> Regression:
        """The regression at a point of the search."""
        sums, (noise, factor, share, _) = self.sums, self.variances(point)
        products, (one, f), log_weight = self._weighted(point, noise, share)
        (k00, k01, k11), growth = update(_covariance(*factor), (one[0], one[1], f[1]))
        information, deviance = self._within
        left = products + information - (k00 * one + k01 * f) @ one.T
        if self.individual_rates:
            left -= (k01 * one + k11 * f) @ f.T
        upper, failed = dpotrf(left)
        failed = failed or not growth.min() > 0
        root = dtrtri(upper[:-1, :-1])[0]
        deviance += 1e100 if failed else upper[-1, -1] ** 2 + np.log(growth).sum() - log_weight
        weights = sums.weights(share) / noise
        totals = weights @ sums.products[:, 0, :-1]
        typical = totals / totals[0]
        if self.latest is not None:
            latest = self.latest[sums.columns[-len(self.latest) :]]
            typical[len(typical) - len(latest) :] = latest
        return Regression(
            deviance + self._days * math.log(2 * math.pi),
            0.0 if failed else 2 * np.log(upper.diagonal()[:-1]).sum(),
            root @ upper[:-1, -1],
            root,
            typical,
            mean_weight=totals[0] / self._days,
            level=weights @ sums.measured / totals[0],
        )

    def worker_scores(self) -> Floats:
        """1ᵀ·V⁻¹·m for each of the columns m and each worker, at the REML estimates."""
        best = self.restricted.best
        noise, factor, share, _ = self.variances(best)
        one, f = self._weighted(best, noise, share).by_worker
        (k00, k01, k11), _ = update(_covariance(*factor), (one[0], one[1], f[1]))
        return np.asarray(one - one[0] * (k00 * one + k01 * f) - one[1] * (k01 * one + k11 * f))

    def robust_variances(self, score_products: Floats) -> Floats:
        """The variances of β by the sandwich formula, given ``Design.score_products``.

        The log of a lot's mean does not vary just as 1/k, which the likelihood takes it to.
        """
        root, kept = self.regress(self.restricted.best).root, self.sums.columns
        score_products = np.pad(score_products, (0, len(kept) - len(score_products)))
        usual = root[2:] @ root[2:].T
        seen = score_products[np.ix_(kept, kept)] / (self.sums.units[1] * self._lot_variance) ** 2
        return np.asarray((usual + usual @ (seen - self._within[0][2:-1, 2:-1]) @ usual).diagonal())

    def variances_within_workers(self) -> Floats:
        """The variances of β from comparisons within workers alone. Huge if there are none."""
        best = self.restricted.best
        noise, _, share, _ = self.variances(best)
        products, one, _ = self._weighted(best, noise, share)
        whole = (products + self._within[0])[:-1, :-1]
        left = whole - one[0, :-1] / one[0, 0] @ one[0, :-1].T + 1e-10 * whole
        return np.asarray(np.linalg.inv(left).diagonal()[2:])

    @property
    def _uneven(self) -> bool:
        return len(self.sums.volumes) > 1

    @property
    def _split(self) -> bool:
        """Whether the noise has two parts."""
        return len(self.slumps[1].point) > 1 if self.slumps else self._uneven

    @property
    def _noise_from(self) -> int:
        """Where in a point the noise's parts and its correlation begin."""
        return 4 if self.individual_rates else 2

    def _weighted(self, point: Floats, noise: float, share: float) -> Weighted:
        found = self.slumps[0](point[self._noise_from :]) if self.slumps else self.sums.at(share)
        log_weight = found.log_weight - self._days * math.log(noise)
        return Weighted(found.products / noise, found.by_worker / noise, log_weight)

    @cached_property
    def _days(self) -> int:
        return round(float(self.sums.counts.sum()))

    @cached_property
    def _within(self) -> tuple[Floats, float]:
        """What the lots' differences add to the sums of products, and to the deviance."""
        within, variance = self.sums.within, self._lot_variance
        if not self.contrasts:
            return np.zeros_like(within), 0.0
        return within / variance, self.contrasts * math.log(2 * math.pi * variance)

    @cached_property
    def _lot_variance(self) -> float:
        """That of a lot of one task, about its day's mean."""
        within = self.sums.within
        slopes, _, rank, _ = np.linalg.lstsq(within[:-1, :-1], within[:-1, -1], rcond=1e-10)
        residual = max(within[-1, -1] - slopes @ within[:-1, -1], 0.0)
        # One day's worth of the days' own noise keeps a few lucky contrasts from seeming exact.
        guess = self.guess[1] / self.sums.units[1] ** 2 * self.sums.median
        return float(residual + guess) / (max(self.contrasts - int(rank), 0) + 1)

    def _restricted_deviance(self, point: Floats) -> float:
        fit = self.regress(point)
        return fit.deviance + fit.log_information

    def _parameters(self, point: Floats, fit: Regression, moves: Floats) -> Floats:
        """In the data's own units, with the level and the slope moved by so many errors."""
        (f0, y0), (f_unit, y_unit) = self.sums.centres, self.sums.units
        noise, (l11, l21, l22), share, carried = self.variances(point)
        level = fit.typical.copy()
        level[1] = 0
        first, second = level @ fit.root, fit.root[1]
        error = math.sqrt(first @ first)
        shared = first @ second / error
        own = math.sqrt(max(second @ second - shared**2, 0.0))
        rate = (fit.coefficients[1] + shared * moves[0] + own * moves[1]) / f_unit
        mean = level @ fit.coefficients + error * moves[0] - rate * f0
        # The scenario's A is a worker's line at f = 0, and the search's at the mean of f.
        b1, b2 = l21 / f_unit, l22 / f_unit
        a1, a2 = l11 - b1 * f0, -b2 * f0
        ability, rates = a1 * a1 + a2 * a2, b1 * b1 + b2 * b2
        variances = [ability, 1 / fit.mean_weight]
        variances += [noise * (1 - share), noise * share * self.sums.median] * self._uneven
        values = [variance * y_unit**2 for variance in variances]
        if self.slumps:
            slumps = Slumps(carried, noise * (1 - share) * fit.mean_weight)
            values += [carried, max(slumps.design_effect, 1.0)]
            values += [slumps.share * values[1]] * (self._split and not self._uneven)
        correlation = (a1 * b1 + a2 * b2) / (math.sqrt(ability * rates) or 1.0)
        return np.array(
            [
                y0 + fit.level + mean * y_unit,
                rate * y_unit,
                *values,
                *[rates * y_unit**2, min(max(correlation, -1.0), 1.0)] * self.individual_rates,
            ]
        )

    def _tidy(self, values: Floats) -> Floats:
        """A variance that the search left within its rounding of 0 is 0."""
        units = {
            "task_variance": self.sums.median,
            "learning_rate_variance": self.sums.units[0] ** -2,
        }
        for i, name in enumerate(self.names):
            rounding = _VANISHING * values[3] * units.get(name, 1)
            if name.endswith("variance") and values[i] < rounding:
                values[i] = 0.0
        if self.individual_rates and not values[2] * values[-2]:
            values[-1] = 0.0
        return values


def _covariance(l11: float, l21: float, l22: float) -> tuple[float, float, float]:
    return l11 * l11, l11 * l21, l21 * l21 + l22 * l22
