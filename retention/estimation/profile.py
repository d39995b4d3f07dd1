"""Profile likelihood in one dimension: its minimum, and the values that a 95% interval admits.

A parameter's interval is the range that it takes over all points whose deviance, -2·ln L, is within
``SLACK`` of the least. That uses the likelihood as observed. Expected information would be wrong
here, because who stays in the log depends on how they did.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import chdtri

from ..arrays import Floats

SLACK = float(chdtri(1, 0.05))


class Estimate(NamedTuple):
    """An estimate and its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def spanning(cls, value: float, admitted: Floats) -> "Estimate":
        """The estimate, with the range of the admitted values as its interval."""
        return cls(
            float(value), float(min(value, admitted.min())), float(max(value, admitted.max()))
        )


@dataclass(frozen=True)
class Profile:
    """A deviance along one coordinate, scanned on a grid, and its minimum."""

    deviance: Callable[[float], float]
    grid: Floats
    scanned: Floats
    best: float
    least: float

    @classmethod
    def of(
        cls, deviance: Callable[[float], float], low: float, high: float, points: int = 25
    ) -> "Profile":
        """Scan from low to high, then refine the best point, which may be either end."""
        grid = np.linspace(low, high, points)
        scanned = np.array([deviance(x) for x in grid])
        i = int(scanned.argmin())
        around = grid[max(i - 1, 0)], grid[min(i + 1, points - 1)]
        found = minimize_scalar(deviance, bounds=around, method="bounded", options={"xatol": 1e-8})
        if found.fun < scanned[i] and low + 1e-6 < found.x < high - 1e-6:
            return cls(deviance, grid, scanned, float(found.x), float(found.fun))
        return cls(deviance, grid, scanned, float(grid[i]), float(scanned[i]))

    def ends(self, slack: float = SLACK) -> Floats:
        """The outermost points whose deviance is within ``slack`` of the least."""
        level = self.least + slack
        inside = np.append(self.grid[self.scanned <= level], self.best)

        def crossing(inner: float, outer: Floats) -> float:
            if not outer.size:
                return inner
            return float(brentq(lambda x: self.deviance(x) - level, inner, outer[0], xtol=1e-10))

        low, high = inside.min(), inside.max()
        below, above = self.grid[self.grid < low][::-1], self.grid[self.grid > high]
        return np.array([crossing(low, below), crossing(high, above)])

    def admitted(self, points: int, slack: float = SLACK) -> list[tuple[float, float]]:
        """Points across the interval, each with the slack that it leaves to other parameters."""
        low, high = self.ends(slack)
        across = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, points))) / 2
        left = [(x, self.least + slack - self.deviance(x)) for x in (self.best, *across)]
        return [(float(x), max(rest, 0.0)) for x, rest in left if rest > -1e-3]
