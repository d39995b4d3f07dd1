"""The cut-offs with the least mean cost, or the least worst regret. All are levels: g⁻¹ of them."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from retention import Priced, RuleCosts
from retention.arrays import Floats
from wording import Note, Option

from ...errors import RunError

# The search looks about among this many reviews of scenarios, and then settles among all.
_FEW = 288
_CANDIDATES = 20
# Cut-offs are settled to this many deviations of the average, and sought within so many.
_SETTLED, _REACH = 1e-5, 7.0
_MOST_STEPS = 200
_ROUNDING = 1e-11
# Steps in a row that may leave the cost as it was: enough to cross a level's whole range.
_MOST_IDLE = 20
# A review that lets go a smaller share of hires than this is left out of the rule.
_NOBODY = 1e-6


def least_mean(costs: RuleCosts) -> Floats:
    """The levels with the least mean cost. A review that should fire nobody has +inf."""
    few = costs.part(some_of(np.arange(len(costs)), _FEW // len(costs.days)))
    levels, _ = _settle(few, _scan(few, _bounds(few)[1]))
    levels, curvature = _settle(few, _scan(few, levels))
    if len(few) < len(costs):
        levels, _ = _settle(costs, levels, curvature)
    return _tidy(costs, levels)


def least_mean_near(costs: RuleCosts, levels: Floats) -> Floats:
    """As ``least_mean``, but only among a few of the scenarios, and downhill from those levels."""
    few = costs.part(some_of(np.arange(len(costs)), _FEW // len(costs.days)))
    return _tidy(few, _settle(few, levels)[0])


def least_worst(costs: RuleCosts, optimum: Floats, unit: Floats) -> Floats:
    """The levels with the least worst regret, which is (cost - ``optimum``)/``unit``.

    The worst scenarios so far are balanced against each other, until no other is worse.
    """
    low, high, _ = _bounds(costs)

    def regrets(levels: Floats) -> Floats:
        return (costs.price(levels).cost - optimum) / unit

    best = least_mean(costs).clip(low, high)
    least, worst = np.inf, np.array([], np.int64)
    levels, bound = best, -np.inf
    for _ in range(_MOST_STEPS):
        lost = regrets(levels)
        if lost.max() < least:
            best, least = levels, lost.max()
        if least <= bound + 1e-7 * abs(bound) or lost.argmax() in worst:
            return _tidy(costs, best)
        worst = np.union1d(worst, lost.argsort()[-8:])
        levels, bound = _balance(costs.part(worst), optimum[worst], unit[worst], best, (low, high))
    raise _unsettled()


def some_of(positions: NDArray[np.int64], most: int) -> NDArray[np.int64]:
    """At most that many, in order. They are drawn, because a stride could follow a grid's axis."""
    return np.sort(np.random.default_rng(0).permutation(positions)[:most])


def _bounds(costs: RuleCosts) -> tuple[Floats, Floats, Floats]:
    """The levels that fire everybody and nobody, and the usual deviation of the average."""
    mean, deviation = costs.averages()
    low, high = mean - _REACH * deviation, mean + _REACH * deviation
    return low.min(axis=0), high.max(axis=0), np.median(deviation, axis=0)


def _scan(
    costs: RuleCosts, levels: Floats, unit: Floats | None = None, optimum: Floats | float = 0.0
) -> Floats:
    """A start in the right valley: try each review's whole range in turn, the last first.

    The score is the mean cost, or with a ``unit`` the worst regret.
    """
    mean, deviation = costs.averages()
    count = _CANDIDATES * (2 if mean.size < _FEW / 4 else 1)
    met = mean + deviation * np.linspace(-2.5, 4, count)[:, None, None]
    candidates = np.quantile(met, np.linspace(1, 0, count), axis=(0, 1))
    for k in reversed(range(levels.size)):
        trials = np.tile(levels, (count + 1, 1))
        trials[1:, k] = candidates[:, k]
        priced = np.array([costs.price(trial).cost for trial in trials])
        scores = priced.mean(axis=1) if unit is None else ((priced - optimum) / unit).max(axis=1)
        levels = trials[scores.argmin()]
    return np.asarray(levels)


def _mean_loss(priced: Priced) -> Floats:
    """What is lost by keeping a worker at each cut-off, over the scenarios that have him."""
    return np.asarray((priced.weight * priced.loss).sum(axis=0) / priced.weight.sum(axis=0))


def _settle(
    costs: RuleCosts, levels: Floats, curvature: Floats | None = None
) -> tuple[Floats, Floats]:
    """Newton's method, downhill only, for the levels at which keeping and firing tie on average.

    The cost's own slope would not do: it vanishes wherever a cut-off meets few workers. Where next
    to none reach a review at all, the loss there is rounding, and has no root to settle on.
    """
    low, high, scale = _bounds(costs)
    levels, last, idle = levels.clip(low, high), np.inf, 0
    priced = costs.price(levels, slopes=True)
    for _ in range(_MOST_STEPS):
        loss = _mean_loss(priced)
        if curvature is None:
            nudged = (costs.price(trial, slopes=True) for trial in levels + np.diag(1e-3 * scale))
            curvature = np.array([_mean_loss(each) - loss for each in nudged]).T / 1e-3
        free = np.where(loss > 0, levels > low, levels < high)
        step = _newton_step(curvature, loss, priced.weight.sum(axis=0) * scale, free)
        while (size := abs(step).max()) > _SETTLED:
            trial = (levels + step * scale).clip(low, high)
            there = costs.price(trial, slopes=True)
            saved, rounding = (priced.cost - there.cost).mean(), _ROUNDING * abs(priced.cost).mean()
            if saved >= -rounding:
                break
            step, last = step / 3, 0.0
        else:
            return levels, curvature
        levels, priced, idle = trial, there, 0 if saved > rounding else idle + 1
        if idle == _MOST_IDLE:
            return levels, curvature
        curvature, last = (curvature if size < last / 2 else None), size
    raise _unsettled()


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


def _balance(
    costs: RuleCosts, optimum: Floats, unit: Floats, start: Floats, bounds: tuple[Floats, Floats]
) -> tuple[Floats, float]:
    """The least bound on these scenarios' regrets, and its levels, from two starts."""
    scale = _bounds(costs)[2]
    size = max(abs((costs.price(start).cost - optimum) / unit).max(), 1e-300)

    def regrets(levels: Floats) -> Floats:
        return np.asarray((costs.price(levels).cost - optimum) / unit / size)

    def slopes(x: Floats) -> Floats:
        priced = costs.price(x[1:] * scale, slopes=True)
        by_level = priced.weight * priced.loss * scale / unit[:, None] / size
        return np.column_stack([np.ones(len(costs)), -by_level])

    def bound(x: Floats) -> float:
        return float(x[0])

    def bound_slopes(x: Floats) -> Floats:
        return np.eye(1, x.size).ravel()

    below = NonlinearConstraint(lambda x: x[0] - regrets(x[1:] * scale), 0, np.inf, slopes)
    found = [start]
    for levels in (start, _scan(costs, start, unit, optimum).clip(*bounds)):
        result = minimize(
            bound,
            np.append(regrets(levels).max(), levels / scale),
            jac=bound_slopes,
            method="SLSQP",
            bounds=Bounds(
                np.append(-np.inf, bounds[0] / scale), np.append(np.inf, bounds[1] / scale)
            ),
            constraints=below,
            tol=1e-11,
        )
        found.append(result.x[1:] * scale)
    best = min(found, key=lambda levels: regrets(levels).max())
    return best, float(regrets(best).max() * size)


def _tidy(costs: RuleCosts, levels: Floats) -> Floats:
    """Make infinite the levels that fire everybody, or next to nobody in every scenario."""
    levels = np.where(levels <= _bounds(costs)[0], -np.inf, levels)
    return np.where(costs.price(levels).fired.max(axis=0) < _NOBODY, np.inf, levels)


def _unsettled() -> RunError:
    return RunError(
        Note(
            f"The cut-offs did not settle in {_MOST_STEPS} steps. Give fewer review days, or "
            "select scenarios that are more alike with ",
            Option("where"),
            ".",
            code="unsettled",
        )
    )
