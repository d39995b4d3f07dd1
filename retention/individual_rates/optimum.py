"""The optimal policy, on the first grid that agrees with the one before it."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from ..discretisation.timeline import Scope
from ..errors import UnresolvedError
from ..scenario.limits import RATES_ACCURACY
from ..scenario.scenario import Scenario
from .calendar import Belief, Calendar, finenesses, prior_of, solver_calendar, unresolved
from .policy import Curves, RatePolicy, Solved
from .problem import Problem
from .schedule import Schedule, plan_strides, reviews_that_matter

_BOUNDARY_ACCURACY = 3e-3  # Of σ0
# The error falls so fast with the grid that two may differ by so many times the finer one's.
_SLACK = 3.0
_GRIDS_IN_STRIDES = 3


def optimum(scenario: Scenario, scope: Scope) -> tuple[float, RatePolicy]:
    """The index and its policy: in strides if they can be taken and agree, and else day by day."""
    horizon = max([scope.horizon, *(scope.reviews or ())])
    calendar, last = solver_calendar(scenario, prior_of(scenario), horizon)
    allowed = review_days(scenario, scope, 0, last)
    grids = finenesses(allowed)

    def in_strides(fineness: float) -> Problem:
        schedule = plan_strides(calendar, allowed, horizon, fineness)
        if not schedule or not _saves_stages(calendar, schedule, allowed, horizon, fineness):
            raise unresolved(scenario)
        return Problem(calendar, schedule, fineness)

    def by_day(fineness: float) -> Problem:
        # The coarsest grid looks no further than the index needs.
        exact_through, fineness = horizon if fineness > grids[0] else None, fineness * scope.refine
        days = reviews_that_matter(calendar, allowed, exact_through, fineness)
        return Problem(calendar, Schedule.of(days), fineness)

    # A boundary bends sharply before screening ends.
    if scope.refine == 1 and scope.reviews is None and last in allowed[-1:]:
        with suppress(UnresolvedError):
            return _settled(in_strides, grids[:_GRIDS_IN_STRIDES], horizon)
    return _settled(by_day, grids, horizon)


def _saves_stages(
    calendar: Calendar, schedule: Schedule, allowed: Ints, horizon: int, fineness: float
) -> bool:
    """Whether strides are the fewer. Under a steep discount, skipping late reviews may be."""
    count = schedule.tenures.size
    return (
        count <= horizon or count <= reviews_that_matter(calendar, allowed, horizon, fineness).size
    )


def _settled(
    problem_on: Callable[[float], Problem], grids: Sequence[float], horizon: int
) -> tuple[float, RatePolicy]:
    """The result on the first grid that agrees with the one before, which hands on a guess."""
    known, slope, before, slack = math.nan, None, None, 1.0
    for fineness in grids:
        problem = problem_on(fineness)
        s = problem.scenario
        index, slope = problem.index(known if before else problem.first_review_cost(), slope)
        curves = _curves(problem)
        allowed = slack * RATES_ACCURACY * max(abs(index), problem.calendar.cost_scale)
        if before and abs(index - known) <= allowed and _agree(s, before, curves, horizon):
            return index, RatePolicy(curves, Solved(s, index, fineness))
        if not before:
            # Errors fall slowly with strides, or where the boundary bends within a deviation.
            bends = curves.stages["row_width"][:1] < math.sqrt(s.learning_rate_variance)
            slack = 1.0 if curves.smooth or bends.any() else _SLACK
        known, before = index, curves
    raise unresolved(s)


def problem_from(scenario: Scenario, scope: Scope, belief: Belief) -> Problem:
    """The problem of one worker who is already there."""
    calendar, last = solver_calendar(scenario, belief, belief.tenure)
    allowed = review_days(scenario, scope, belief.tenure, last) - belief.tenure
    days = reviews_that_matter(calendar, allowed, None, scope.refine)
    return Problem(calendar, Schedule.of(days), scope.refine)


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
    """The boundary of each review day."""
    layout, belief, schedule = problem.layout, problem.calendar.belief, problem.schedule
    reviews = np.flatnonzero(layout.stages["review"])
    stages, values = layout.stages[reviews], layout.boundary[reviews] + problem.shift
    origin, rates = (belief.ability, belief.rate), layout.rates[reviews]
    days = stages["day"].copy()
    if not schedule.strides:
        return Curves(days, origin, stages, rates, values)
    if not np.isfinite(values).all():  # A review that lets everybody go is not smooth.
        raise unresolved(problem.scenario)
    values += schedule.overshoots(stages, rates, values, optimal=True)
    days = np.append(days[days < schedule.start], np.arange(int(schedule.start), days[-1] + 1))
    return Curves(days, origin, stages, rates, values, smooth=True)


def _agree(scenario: Scenario, coarse: Curves, fine: Curves, horizon: int) -> bool:
    """Whether two grids give the same boundary on the first reviews, where it bends the most, and
    on the days of any strides up to the horizon."""
    s, count = scenario, min(coarse.days.size, fine.days.size, 2)

    def read(days: Ints, rates: int) -> tuple[Floats, Floats]:
        b = np.tile(math.sqrt(s.learning_rate_variance) * np.linspace(-2, 2, rates), (days.size, 1))
        ours, theirs = fine.read(days, b), coarse.read(days, b)
        finite = np.isfinite(ours) & np.isfinite(theirs)
        return ours[finite], np.abs(ours[finite] - theirs[finite])

    first, gaps = read(fine.days[:count][coarse.days[:count] == fine.days[:count]], 33)
    # Where abilities hardly differ, the rates set the scale.
    size = max(math.sqrt(s.prior_variance), 0.01 * np.ptp(first) if first.size else 0.0)
    if (gaps > 2 * _BOUNDARY_ACCURACY * size).any():
        return False
    days = fine.stages["day"][fine.stages["day"] <= horizon]
    return not fine.smooth or bool((read(days, 3)[1] <= _BOUNDARY_ACCURACY * size).all())
