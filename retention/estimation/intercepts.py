"""The random-intercept model for one regressor: y = μ0 + b·x + a_i + ε.

With γ = σ0²/σ², a worker's m observations have covariance σ²·(I + γ·11ᵀ). Deviations from their
means carry weight 1, and the means carry weight m/(1 + m·γ). So the likelihood needs the data only
through sums of squares, pooled over the workers who share an m. Given γ all else is closed-form,
which leaves a search in one dimension that costs the same for any number of rows.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .panel import Panel
from .profile_likelihood import Profile

_LARGEST_LOG_RATIO = 36.0


class Regression(NamedTuple):
    """Generalised least squares at one γ. Multiplied by σ², ``spreads`` is a covariance matrix."""

    ratio: float
    coefficients: Floats  # μ0 and b
    spreads: Floats
    residual: float  # the weighted sum of squares
    log_volume: float  # ln |V/σ²|
    log_information: float  # ln |Xᵀ(V/σ²)⁻¹X|


@dataclass(frozen=True)
class Intercepts:
    """The sufficient statistics, and the likelihood that they give."""

    names = ("prior_mean", "learning_rate", "prior_variance", "noise_variance")

    rows: int
    centre: tuple[float, float]  # the grand means of x and y
    within: Floats  # xx, xy and yy, about each worker's means
    sizes: Floats  # each distinct m
    between: Floats  # for each m, sums over its workers' centred means: 1, x, y, xx, xy and yy

    @classmethod
    def of(cls, panel: Panel, shape: Floats) -> "Intercepts":
        """``shape[n - 1]`` is x on day n."""
        regressor = shape[panel.day - 1]
        x, y = panel.means(regressor), panel.means(panel.value)
        dx, dy = regressor - np.repeat(x, panel.counts), panel.value - np.repeat(y, panel.counts)
        within = np.array([np.sum(dx * dx), np.sum(dx * dy), np.sum(dy * dy)])
        centre = float(x.mean()), float(y.mean())
        x, y = x - centre[0], y - centre[1]
        sizes = np.flatnonzero(np.bincount(panel.counts))
        terms = (np.ones_like(x), x, y, x * x, x * y, y * y)
        between = np.array([np.bincount(panel.counts, term)[sizes] for term in terms], float)
        return cls(len(dx), centre, within, sizes.astype(float), between)

    def regress(self, position: float) -> Regression:
        """The regression at a point of the search, which runs over ln(1 + γ·largest m)."""
        ratio = math.expm1(position) / self.sizes[-1]
        weights = self.sizes / (1 + self.sizes * ratio)
        total, x, y, xx, xy, yy = (self.between * weights).sum(axis=1)
        xx += self.within[0] - x * x / total
        xy += self.within[1] - x * y / total
        yy += self.within[2] - y * y / total
        slope, mean_x, mean_y = xy / xx, self.centre[0] + x / total, self.centre[1] + y / total
        return Regression(
            ratio,
            coefficients=np.array([mean_y - slope * mean_x, slope]),
            spreads=np.array([[xx / total + mean_x**2, -mean_x], [-mean_x, 1]]) / xx,
            residual=max(yy - slope * xy, np.finfo(float).tiny),
            log_volume=float(np.sum(self.between[0] * np.log1p(self.sizes * ratio))),
            log_information=math.log(total * xx),
        )

    def profile(self, restricted: bool) -> Profile:
        """-2·ln L along γ, with μ0, b and σ² at their best. ``restricted`` gives REML."""
        freedom = self.rows - 2 * restricted

        def deviance(position: float) -> float:
            fit = self.regress(position)
            noise = freedom * (1 + math.log(2 * math.pi * fit.residual / freedom))
            return noise + fit.log_volume + restricted * fit.log_information

        return Profile.of(deviance, 0.0, _LARGEST_LOG_RATIO)

    def deviance(self) -> float:
        """The least ordinary deviance."""
        return self.profile(restricted=False).least

    def estimates(self) -> Floats:
        """μ0, b, σ0² and σ² by REML."""
        fit = self.regress(self.profile(restricted=True).best)
        noise = fit.residual / (self.rows - 2)
        return np.array([*fit.coefficients, fit.ratio * noise, noise])

    def extremes(self, slack: float) -> Floats:
        """Rows of μ0, b, σ0² and σ² that reach as far as that much REML deviance allows."""
        freedom = self.rows - 2
        reached = []
        for position, rest in self.profile(restricted=True).admitted(101, slack):
            fit, excess = self.regress(position), rest / freedom
            variances = np.array([fit.ratio, 1.0]) * (fit.residual / freedom)
            moves = fit.spreads * np.sqrt(
                fit.residual * math.expm1(excess) / fit.spreads.diagonal()[:, None]
            )
            rows = np.empty((6, 4))
            rows[:, :2], rows[:4, 2:] = fit.coefficients, variances * math.exp(excess)
            rows[:2, :2] += moves
            rows[2:4, :2] -= moves
            rows[4:, 2:] = [variances * _variance_factor(excess, side) for side in (-1, 1)]
            reached.append(rows)
        return np.vstack(reached)


def _variance_factor(excess: float, side: int) -> float:
    """The r on that side of 1 with ln r + 1/r - 1 = excess, by Newton's method on -ln r."""
    if excess < 1e-20:
        return 1.0
    z = -side * math.sqrt(2 * excess)
    for _ in range(8):  # the excess is below 2, where five steps reach rounding
        z -= (math.expm1(z) - z - excess) / math.expm1(z)
    return math.exp(-z)
