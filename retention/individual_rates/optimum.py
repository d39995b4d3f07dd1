"""The optimal policy, on the first grid that agrees with the one before it."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Ints
from ..discretisation.timeline import Scope
from ..scenario.limits import RATES_ACCURACY
from ..scenario.scenario import Scenario
from .calendar import SLACK, Belief, finenesses, prior_of, solver_calendar, unresolved
from .policy import Curves, RatePolicy, Solved
from .problem import Problem

_BOUNDARY_ACCURACY = 3e-3  # Of σ0


def optimum(scenario: Scenario, scope: Scope) -> tuple[float, RatePolicy, Problem]:
    """The index, its policy, and the problem on the grid that gave them.

    The coarsest grid looks no further than the index needs, and hands on a guess at it.
    """
    horizon = max([scope.horizon, *(scope.reviews or ())])
    calendar, last = solver_calendar(scenario, prior_of(scenario), horizon)
    allowed = review_days(scenario, scope, 0, last)
    coarsest, *finer = finenesses(allowed)
    rough = Problem(calendar, allowed, None, coarsest * scope.refine)
    known, slope = rough.index(rough.first_review_cost())
    before, widest = _curves(rough), rough.layout.stages["columns"].max() / coarsest
    # Where the boundary bends within a deviation of the rate, errors fall slowly at first.
    bends = (before.stages["row_width"][:1] < math.sqrt(scenario.learning_rate_variance)).any()
    accuracy = RATES_ACCURACY * (1 if bends else SLACK)
    for fineness in finer:
        # The last grid's columns, in proportion, and a margin
        columns = math.ceil(widest * fineness) + 4 if scope.records else 0
        problem = Problem(calendar, allowed, horizon, fineness * scope.refine, columns)
        index, slope = problem.index(known, slope)
        curves, size = _curves(problem), max(abs(index), calendar.cost_scale)
        if abs(index - known) <= accuracy * size and _agree(scenario, before, curves):
            return index, RatePolicy(curves, Solved(scenario, index, fineness)), problem
        known, before, widest = index, curves, problem.layout.stages["columns"].max() / fineness
    raise unresolved(scenario)


def problem_from(scenario: Scenario, scope: Scope, belief: Belief) -> Problem:
    """The problem of one worker who is already there."""
    calendar, last = solver_calendar(scenario, belief, belief.tenure)
    allowed = review_days(scenario, scope, belief.tenure, last) - belief.tenure
    return Problem(calendar, allowed, None, scope.refine)


def review_days(scenario: Scenario, scope: Scope, after: int, last: int) -> Ints:
    """The days in between on which a worker may be let go."""
    days = np.arange(after + 1, last + 1)
    return days[may_fire(scenario, scope, days)]


def may_fire(scenario: Scenario, scope: Scope, days: Ints) -> NDArray[np.bool_]:
    """Whether the terms and the question allow firing after those days."""
    allowed = scenario.is_review_day(days)
    if scope.screen_until is not None:
        allowed = allowed & (days <= scope.screen_until)
    return allowed if scope.reviews is None else allowed & np.isin(days, scope.reviews)


def _curves(problem: Problem) -> Curves:
    layout, belief = problem.layout, problem.calendar.belief
    reviews = np.flatnonzero(layout.stages["review"])
    stages, values = layout.stages[reviews], layout.boundary[reviews] + problem.shift
    origin = belief.ability, belief.rate
    return Curves(stages["day"].copy(), origin, stages, layout.rates[reviews], values)


def _agree(scenario: Scenario, coarse: Curves, fine: Curves) -> bool:
    """Whether two grids give the same boundary on the first reviews, where it bends the most."""
    s, first = scenario, np.arange(min(coarse.days.size, fine.days.size, 2))
    first = first[coarse.days[first] == fine.days[first]]
    b = np.tile(math.sqrt(s.learning_rate_variance) * np.linspace(-2, 2, 33), (first.size, 1))
    ours, theirs = fine.read(first, b), coarse.read(first, b)
    finite = np.isfinite(ours) & np.isfinite(theirs)
    # Where abilities hardly differ, the rates set the scale.
    size = max(math.sqrt(s.prior_variance), 0.01 * np.ptp(ours[finite]) if finite.any() else 0.0)
    return bool((np.abs(ours[finite] - theirs[finite]) <= 2 * _BOUNDARY_ACCURACY * size).all())
