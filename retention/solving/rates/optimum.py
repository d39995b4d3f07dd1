"""The optimal policy, on the first grid that agrees with the one before it."""

import numpy as np
from numpy.typing import NDArray

from ...arrays import Ints
from ...daily.rates.calendar import (
    COST_ACCURACY,
    FINENESS,
    Belief,
    prior_of,
    solver_calendar,
    unresolved,
)
from ...daily.timeline import Scope
from ...policies.rates.policy import Curves, RatePolicy, Solved
from ...scenario.scenario import Scenario
from .problem import Problem


def optimum(scenario: Scenario, scope: Scope) -> tuple[float, RatePolicy]:
    """The index and its policy.

    The coarsest grid looks no further than the index needs, and hands on a guess at it.
    """
    prior = prior_of(scenario)
    horizon = max([scope.horizon, *(scope.reviews or ())])
    calendar, last = solver_calendar(scenario, prior, horizon)
    allowed = review_days(scenario, scope, 0, last)
    rough = Problem(calendar, allowed, 1, FINENESS[0] * scope.refine)
    known, slope = rough.index(rough.first_review_cost())
    for fineness in FINENESS[1:]:
        problem = Problem(calendar, allowed, horizon, fineness * scope.refine)
        index, slope = problem.index(known, slope)
        # The error falls so fast with the grid that most of a difference is the coarser one's.
        if abs(index - known) <= 2 * COST_ACCURACY * max(abs(index), calendar.cost_scale):
            return index, RatePolicy(_curves(problem), Solved(scenario, index, fineness))
        known = index
    raise unresolved(scenario)


def problem_from(scenario: Scenario, scope: Scope, belief: Belief) -> Problem:
    """The problem of one worker who is already there."""
    calendar, last = solver_calendar(scenario, belief, belief.tenure)
    allowed = review_days(scenario, scope, belief.tenure, last) - belief.tenure
    return Problem(calendar, allowed, 0, scope.refine)


def review_days(scenario: Scenario, scope: Scope, after: int, last: int) -> Ints:
    """The days in between on which a worker may be fired."""
    days = np.arange(after + 1, last + 1)
    return days[may_fire(scenario, scope, days)]


def may_fire(scenario: Scenario, scope: Scope, days: Ints) -> NDArray[np.bool_]:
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
