"""Local search: from some levels downhill, to the least mean cost or the least worst regret.

A rule is given as *levels*, its cut-offs on the scale of the link. A level of +inf lets nobody go.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from retention import Priced, RuleCosts
from retention.arrays import Floats

# Cut-offs are settled to this many deviations of the average, and sought within so many.
_SETTLED, _REACH = 1e-5, 7.0
MOST_STEPS = 200
_ROUNDING = 1e-11
# Steps in a row that may leave the cost as it was: enough to cross a scenario's whole range.
_MOST_IDLE = 20


def bounds(costs: RuleCosts) -> tuple[Floats, Floats]:
    """The levels that let go everybody, and nobody, in every scenario."""
    mean, deviation = costs.averages()
    return (mean - _REACH * deviation).min(axis=0), (mean + _REACH * deviation).max(axis=0)


def _deviation_near(costs: RuleCosts, levels: Floats) -> Floats:
    """By review, the deviation of the average in the scenarios whose hires meet that level."""
    mean, deviation = costs.averages()
    distance = np.minimum(abs(levels - mean) / deviation, 30)
    density = np.exp(-(distance**2) / 2) / deviation
    return np.asarray((density * deviation).sum(axis=0) / density.sum(axis=0))


@dataclass(eq=False)
class MeanCost:
    """The mean cost of scenarios with these weights, which add up to 1.

    ``descend`` settles levels to ``tolerance`` deviations. It leaves its last ``curvature``, which
    suits any like set of scenarios, and says in ``settled`` whether it ended within its steps.
    """

    costs: RuleCosts
    weights: Floats
    tolerance: float = _SETTLED
    curvature: Floats | None = None
    settled: bool = True

    def __call__(self, levels: Floats) -> float:
        return float(self.weights @ self.costs.price(levels).cost)

    def descend(self, levels: Floats, curvature: Floats | None = None) -> Floats:
        """Newton's method, downhill only, for the levels at which keeping and letting go tie.

        The cost's own slope would not do: it vanishes wherever a cut-off meets few workers. Where
        next to none reach a review at all, the loss there is rounding, and has no root.
        """
        low, high = bounds(self.costs)
        levels, last, idle, self.settled = levels.clip(low, high), np.inf, 0, True
        priced = self.costs.price(levels, slopes=True)
        for _ in range(MOST_STEPS):
            loss, scale = self._loss(priced), _deviation_near(self.costs, levels)
            if curvature is None:
                curvature = self.curvature = self._curvature(levels, loss, 1e-3 * scale)
            free = np.where(loss > 0, levels > low, levels < high)
            step = _newton_step(curvature * scale, loss, self.weights @ priced.weight * scale, free)
            rounding = _ROUNDING * self.weights @ abs(priced.cost)
            while (size := abs(step).max()) > self.tolerance:
                trial = (levels + step * scale).clip(low, high)
                there = self.costs.price(trial, slopes=True)
                if (saved := self.weights @ (priced.cost - there.cost)) >= -rounding:
                    break
                step, last = step / 3, 0.0
            else:
                return levels
            levels, priced, idle = trial, there, 0 if saved > rounding else idle + 1
            if idle == _MOST_IDLE:
                return levels
            curvature, last = (curvature if size < last / 2 else None), size
        self.settled = False
        return levels

    def _loss(self, priced: Priced) -> Floats:
        """What is lost by keeping a worker at each cut-off, over the scenarios that have one."""
        return np.asarray(
            self.weights @ (priced.weight * priced.loss) / (self.weights @ priced.weight)
        )

    def _curvature(self, levels: Floats, loss: Floats, nudges: Floats) -> Floats:
        nudged = (self.costs.price(trial, slopes=True) for trial in levels + np.diag(nudges))
        return np.asarray(np.array([self._loss(each) - loss for each in nudged]).T / nudges)


def _newton_step(
    curvature: Floats, loss: Floats, weight: Floats, free: NDArray[np.bool_]
) -> Floats:
    """In deviations, and at most one. Where Newton's would climb, each level goes its own way."""
    slopes = curvature.diagonal()
    alone = -loss / np.maximum(np.maximum(slopes, abs(loss)), 1e-300) * free
    together = free & (slopes > abs(loss))
    step, among = alone.copy(), np.ix_(together, together)
    step[together] = -np.linalg.lstsq(curvature[among], loss[together])[0].clip(-1, 1)
    return np.asarray(step if (weight * loss) @ step < 0 else alone)


@dataclass(frozen=True, eq=False)
class WorstRegret:
    """The greatest regret of some scenarios, each of which is (cost - ``optimum``)/``unit``."""

    costs: RuleCosts
    optimum: Floats
    unit: Floats

    def __call__(self, levels: Floats) -> float:
        return float(self.regrets(levels).max())

    def regrets(self, levels: Floats) -> Floats:
        return np.asarray((self.costs.price(levels).cost - self.optimum) / self.unit)

    def part(self, positions: NDArray[np.int64]) -> "WorstRegret":
        """The same for some of the scenarios, given in rising order."""
        return WorstRegret(
            self.costs.part(positions), self.optimum[positions], self.unit[positions]
        )

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        return bounds(self.costs)

    def descend(self, levels: Floats) -> Floats:
        """Sequential quadratic programming, for the least bound that holds every regret."""
        start = levels.clip(*self._bounds)
        scale, worst = _deviation_near(self.costs, start), self(start)
        size = max(abs(worst), 1e-300)

        # The unknowns are the bound, in units of `size`, and each level's move in deviations.
        def room(x: Floats) -> Floats:
            return np.asarray(x[0] - self.regrets(start + x[1:] * scale) / size)

        def room_slopes(x: Floats) -> Floats:
            priced = self.costs.price(start + x[1:] * scale, slopes=True)
            by_level = priced.weight * priced.loss * scale / self.unit[:, None] / size
            return np.column_stack([np.ones(len(self.costs)), -by_level])

        def bound(x: Floats) -> float:
            return float(x[0])

        def bound_slopes(x: Floats) -> Floats:
            return np.eye(1, x.size).ravel()

        low, high = ((end - start) / scale for end in self._bounds)
        result = minimize(
            bound,
            np.append(worst / size, np.zeros(start.size)),
            jac=bound_slopes,
            method="SLSQP",
            bounds=Bounds(np.append(-np.inf, low), np.append(np.inf, high)),
            constraints=NonlinearConstraint(room, 0, np.inf, room_slopes),
            tol=1e-8,
        )
        found = start + result.x[1:] * scale
        return np.asarray(found if self(found) < worst else levels)
