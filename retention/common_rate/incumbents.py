"""Workers who are already there: their boundary at a variance of their own, and their index.

A belief of variance v holds s = σ²/v days' worth of evidence, and gains one a day. So one backward
pass answers for all workers with the same s - n, which is s0 where every day is alike. Many workers
are interpolated in ln s between such passes, which lie the closer together the smaller s is.
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..discretisation.timeline import Scope
from ..kernels.frames import money_level, restart_cost
from ..scenario.scenario import Scenario
from .problem import Problem

_NODES = np.arange(-1.0, 3.0)  # Of the cubic, in spacings from the pass just below a worker
_SPACING = 0.2  # Of s, at most


def ties_at(problem: Problem, index: float, days: Ints, variances: Floats | None) -> Floats:
    """The posterior means at which keeping and letting go would tie, were that day a review day.

    ``days`` and ``variances`` are flat. NaN on day 0 and after the last review.
    """
    s, restart = problem.scenario, restart_cost(problem.prices, index)
    found = np.full(days.size, math.nan)
    if not (asked := (days > 0) & (days <= problem.passes.last)).any():
        return found
    if variances is None:
        found[asked] = problem.ties(restart)[days[asked]]
        return found
    if (certain := asked & (variances < 1e-100 * s.belief_noise_variance)).any():
        found[certain] = _from(s, problem.scope, 0, 0.0).ties(restart)[days[certain]]
    if (asked := asked & ~certain).any():
        found[asked] = _interpolated(problem, restart, days[asked], variances[asked])
    return found


def indices(
    problem: Problem, index: float, means: Floats, days: Ints, variances: Floats | None
) -> Floats:
    """For each worker, the index of a new hire at which keeping them and letting them go tie."""
    s, prices = problem.scenario, problem.prices
    restart = restart_cost(prices, index)
    gaps = means - ties_at(problem, index, days, variances)
    shifts = np.isfinite(gaps)  # Whether a change in m' only shifts what lies ahead of them
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        if not prices.rate:
            rise = s.unit_cost * gaps
        else:
            rise = money_level(prices, restart, s.probation_days + 1) * np.expm1(gaps)
            shifts &= problem.one_pass | ((days > s.probation_days) & (not prices.hazard_range))
        rise /= 1 - s.discount_factor
        for i in np.flatnonzero(~shifts):
            day = int(days[i])
            own = problem if variances is None else _from(s, problem.scope, day, variances[i])
            rise[i] = own.tie_cost(float(means[i]), day) - restart
        return np.asarray(index + rise / prices.delay)


def _from(scenario: Scenario, scope: Scope, tenure: int, variance: float) -> Problem:
    """The problem of a worker whose belief has that variance at that tenure."""
    scope = scope._replace(start=tenure, horizon=max(scope.horizon, tenure + 1))
    return Problem(scenario.replace(prior_variance=variance), scope)


def _interpolated(problem: Problem, restart: float, days: Ints, variances: Floats) -> Floats:
    s, rate = problem.scenario, problem.prices.rate
    evidence = (s.belief_noise_variance / variances)[:, None]
    usual = days[:, None] + (
        s.belief_noise_variance / s.prior_variance if s.prior_variance else 0.0
    )
    spacing = 2.0 ** np.floor(np.log2(_SPACING * evidence))
    leads = (np.floor((evidence - usual) / spacing) + _NODES) * spacing
    if np.unique(leads).size >= np.unique(own := np.round(evidence - usual, 11)).size:
        leads, nodes = own, evidence  # So few workers are quicker solved one by one.
    elif not ((nodes := usual + leads) > evidence / 2).all():  # Lost to rounding
        leads, nodes = np.arange(days.size)[:, None], evidence

    ties = np.empty(leads.shape)
    for lead in np.unique(leads):
        worker, node = np.nonzero(leads == lead)
        first = days[worker].argmin()
        variance = s.belief_noise_variance / nodes[worker[first], node[first]]
        scope = problem.scope._replace(horizon=int(days[worker].max()))
        ties[worker, node] = _from(s, scope, int(days[worker[first]]), variance).ties(restart)[
            days[worker]
        ]
    if ties.shape[1] == 1:
        return ties[:, 0]
    # Under the log link, the variance alone raises the expected cost. That part is known.
    smooth, at = ties + rate * s.belief_noise_variance / nodes / 2, np.log(nodes / evidence)
    found = -rate * variances / 2
    with np.errstate(invalid="ignore"):
        for k in range(_NODES.size):
            others = np.delete(at, k, axis=1)
            found = found + smooth[:, k] * (others / (others - at[:, [k]])).prod(axis=1)
    return np.where(np.isfinite(ties).all(axis=1), found, ties[:, 1])
