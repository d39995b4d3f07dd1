"""Profile likelihood in several dimensions: the least deviance, and the ends of the intervals.

The searches run in coordinates in which the deviance near its minimum is a sum of squares. There
the region that a 95% interval admits is nearly a ball, and a few steps reach its farthest points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from scipy.optimize import brentq, minimize

from ..arrays import Floats
from ..errors import InputError

_STEP = 3e-3
_LONGEST_AXIS = 0.5
_ROUND = 0.5  # how far the deviance on a ball may be from a sum of squares, relatively


@dataclass(frozen=True)
class Valley:
    """Where a deviance is least. A step along any column of ``axes`` raises it by about 1."""

    best: Floats
    least: float
    axes: Floats

    @classmethod
    def of(cls, deviance: Callable[[Floats], float], start: Floats, axes: Floats) -> "Valley":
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
        raise InputError("The search for the estimates did not converge. Try a simpler model.")


def farthest(measure: Callable[[Floats], Floats], size: int, slack: float) -> Floats:
    """Rows of parameters, which reach as far each way as that much deviance allows.

    ``measure`` takes a point with ``size`` coordinates, scaled like a valley's axes. It gives the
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
