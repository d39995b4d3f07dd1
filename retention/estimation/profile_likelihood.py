"""Profile likelihood: the least deviance, -2·ln L, and the 95% intervals about it.

A parameter's interval is the range that it takes over all points whose deviance is within ``SLACK``
of the least. That uses the likelihood as observed. Expected information would be wrong here,
because who stays in the log depends on how they did.

In several dimensions the searches run in coordinates in which the deviance near its minimum is a
sum of squares. There the admitted region is nearly a ball, and a few steps reach its edge.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import chdtri

from wording import Note

from ..arrays import Floats
from ..errors import InputError

SLACK = float(chdtri(1, 0.05))
_STEP = 3e-3
_LONGEST_AXIS = 0.5
_ROUND = 0.5  # how far the deviance on a ball may be from a sum of squares, relatively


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
class Joint:
    """Estimates with their intervals, and the correlations of their normal scores, in order.

    Where one parameter is at an end of its interval, and the others are at their best, each of
    those has moved towards an end of its own by their correlation. That is exact for a normal
    distribution, and needs no derivative, so it also serves where a variance is 0.
    """

    estimates: dict[str, Estimate]
    correlation: Floats

    @classmethod
    def of(cls, names: Sequence[str], values: Floats, extremes: Floats) -> "Joint":
        """``extremes`` has admitted points as rows, among them the ends of every interval."""
        moves = np.vstack([values, extremes]) - values
        reach = np.where(moves > 0, moves.max(axis=0), -moves.min(axis=0))
        scores = np.divide(moves, reach, out=np.zeros_like(moves), where=reach > 0)
        traces = scores[scores.argmax(axis=0)] - scores[scores.argmin(axis=0)]
        traces /= np.maximum(traces.diagonal(), 1)[:, None]
        np.fill_diagonal(traces, 1)
        sizes, axes = np.linalg.eigh((traces + traces.T) / 2)
        definite = axes * np.maximum(sizes, 0.01) @ axes.T
        spread = np.sqrt(definite.diagonal())
        return cls(spanning(names, values, extremes), definite / np.outer(spread, spread))

    def beside(self, other: "Joint") -> "Joint":
        """These estimates and others that are independent of them."""
        both = np.asarray(block_diag(self.correlation, other.correlation), float)
        return Joint(self.estimates | other.estimates, both)

    def only(self, names: Iterable[str]) -> "Joint":
        """Some of the estimates."""
        kept = {name: self.estimates[name] for name in names}
        places = [list(self.estimates).index(name) for name in kept]
        return Joint(kept, self.correlation[np.ix_(places, places)])


def spanning(names: Sequence[str], values: Floats, extremes: Floats) -> dict[str, Estimate]:
    """Each value, with the range of its column of ``extremes`` as its interval."""
    return {name: Estimate.spanning(values[i], extremes[:, i]) for i, name in enumerate(names)}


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


@dataclass(frozen=True)
class Optimum:
    """Where a deviance is least. A step along any column of ``axes`` raises it by about 1."""

    best: Floats
    least: float
    axes: Floats

    @classmethod
    def of(cls, deviance: Callable[[Floats], float], start: Floats, axes: Floats) -> "Optimum":
        """Newton's method, from a guess at the point and the axes. Coordinates are of order 1."""
        point, value = start, deviance(start)
        for _ in range(200):
            slope, curvature = _derivatives(deviance, point, value, axes * _STEP)
            inverse = np.linalg.inv(axes * _STEP)
            sizes, directions = np.linalg.eigh(inverse.T @ curvature @ inverse / 2)
            axes = directions / np.sqrt(np.maximum(np.abs(sizes), _LONGEST_AXIS**-2))
            along = directions.T @ inverse.T @ slope
            moves = -along / 2 / np.maximum(np.abs(sizes), 1e-6)
            # A variance of 0 is always level ground, even where it is not the best.
            moves -= np.where(sizes < -1e-3, np.copysign(0.1, along), 0)
            step = directions @ moves.clip(-1, 1)
            while not (lower := deviance(point + step)) < value and np.abs(step).max() > 1e-7:
                step /= 3
            if not lower < value:
                return cls(point, value, axes)
            point, value, gain = point + step, lower, value - lower
            if gain < 1e-7:
                return cls(point, value, axes)
        raise InputError(
            Note(
                "The search for the estimates did not converge. Try a simpler model.",
                code="not_converged",
            )
        )


def farthest(measure: Callable[[Floats], Floats], size: int, slack: float) -> Floats:
    """Rows of parameters, which reach as far each way as that much deviance allows.

    ``measure`` takes a point with ``size`` coordinates, scaled like an optimum's axes. It gives the
    deviance above the least, which is at the origin, and then the parameters.
    """
    radius = slack**0.5

    @cache
    def at(point: tuple[float, ...]) -> Floats:
        return measure(np.array(point))

    def slopes(point: Floats) -> Floats:
        moved = [at(tuple(point + step)) for step in np.eye(size) * 1e-4]
        return (np.array(moved) - at(tuple(point))).T / 1e-4

    def inside(point: Floats) -> Floats:
        if at(tuple(point))[0] <= slack + 1e-3:
            return point
        return point * brentq(lambda t: at(tuple(t * point))[0] - slack, 0, 1, xtol=1e-4)

    def search(which: int, side: float, unit: float, start: Floats) -> Floats:
        limit = {
            "type": "ineq",
            "fun": lambda x: (slack - at(tuple(x))[0]) / radius,
            "jac": lambda x: -slopes(x)[0] / radius,
        }
        found = minimize(  # type: ignore[call-overload]
            lambda x: -side * at(tuple(x))[which] / unit,
            start,
            jac=lambda x: -side * slopes(x)[which] / unit,
            method="SLSQP",
            bounds=[(-40, 40)] * size,
            constraints=limit,
            options={"ftol": 1e-4, "maxiter": 50},
        )
        return inside(found.x)

    centre = at((0.0,) * size)
    if slack < 1e-3:
        return centre[None, 1:]
    probes = radius * np.vstack([np.eye(size), -np.eye(size)])
    moves = np.array([at(tuple(probe)) for probe in probes]) - centre
    ball = (np.abs(moves[:, 0] / slack - 1) < _ROUND).all()
    moves /= np.sqrt(np.maximum(moves[:, :1] / slack, 1))
    goals, reached = [], []
    for which in range(1, len(centre)):
        trend = (moves[:size, which] - moves[size:, which]) / 2
        length = float(np.linalg.norm(trend))
        unit = max(length, np.abs(moves[:, which]).max())
        for side in (-1.0, 1.0) if unit else ():
            goals.append((which, side, unit / slack))
            starts = [side * radius * trend / length] if length > unit / 2 else []
            if not (starts and ball):
                starts += [probes[(side * moves[:, which]).argmax()]]
            reached += [search(*goals[-1], start) for start in starts]
    # A small log's region can have several corners. Go on from the best that any search found,
    # and from a little aside: the deviance is even about a variance of 0, so none would leave it.
    for which, side, unit in () if ball else goals:
        best = max(reached, key=lambda point: side * at(tuple(point))[which])
        reached.append(search(which, side, unit, 0.9 * best + 0.3))
    return np.array([at(tuple(point)) for point in reached])[:, 1:]


def _derivatives(
    function: Callable[[Floats], float], point: Floats, value: float, steps: Floats
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian by differences, in units of the columns of ``steps``."""
    steps = steps.T
    up, down = (np.array([function(point + side * step) for step in steps]) for side in (1, -1))
    curvature = np.diag(up + down - 2 * value)
    for i, j in combinations(range(len(point)), 2):
        both = function(point + steps[i] + steps[j])
        curvature[i, j] = curvature[j, i] = both - up[i] - up[j] + value
    return (up - down) / 2, curvature
