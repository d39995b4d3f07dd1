"""A scenario laid out day by day, for as long as days matter. Refuses what has no finite cost."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats, Records
from ..errors import InputError
from ..kernels.days import DAY, GROWTH, Variances, make_series, tabulate
from ..kernels.truncation import FADED, solver_table, weightless_day
from ..scenario.curves import CURVES
from ..scenario.limits import LONGEST_CAREER, MAX_DAYS, MAX_HORIZON, MAX_LOG_VARIANCE
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from ..scenario.tables import DayTable

_Found = TypeVar("_Found")
_Course = tuple[Floats, float, Floats, float]  # The arguments of ``make_series``


class Scope(NamedTuple):
    """What is asked of a solve, beside the scenario."""

    horizon: int
    screen_until: int | None = None
    reviews: tuple[int, ...] | None = None  # In order
    refine: int = 1
    start: int = 0  # The tenure at which the belief has the scenario's prior variance
    records: bool = False  # Whether to keep the value function, for a simulation


class Timeline(NamedTuple):
    """The days of a backward pass, with a table that may go on after them."""

    days: Records
    last: int  # The pass starts from this day: the last review, or 0 if there is none.
    policy_days: int  # Firing matters through this day.
    worsens: bool  # Whether a day can be worth less than the one before, so the boundary may fall
    daily: bool  # Whether every day up to the last is a review day


def solver_timeline(scenario: Scenario, scope: Scope) -> Timeline:
    """The days that give an accurate index, and an accurate boundary up to the horizon."""
    s, every = scenario, scenario.review_every
    # Every change in the terms lies within the days that are solved in full.
    horizon = max(scope.horizon, s.first_review, s.probation_days + 1, *(scope.reviews or ())[-1:])
    horizon = -(-horizon // every) * every
    belief = Variances(s.prior_variance, s.belief_noise_variance, float(scope.start))
    surplus = s.firing_cost - s.quitting_cost
    surpluses = -s.quitting_cost if s.probation_days else surplus, surplus
    limits = horizon, every, LONGEST_CAREER, scope.refine**-4.0

    def attempt(course: _Course, length: int) -> tuple[Records, int, bool, bool] | None:
        found = solver_table(*course, s.discount_factor, belief, surpluses, limits)
        return found if found[0].size else None

    days, policy_days, worsens, finite = _lengthen(s, horizon, attempt)
    if not finite:
        raise _diverges(s)
    last = len(days) - 1 if scope.screen_until is None else min(scope.screen_until, len(days) - 1)
    daily = scope.reviews is None and every == s.first_review == 1
    if not daily:
        mark_reviews(days, s, scope)
        last = int(np.flatnonzero(days["review"][: last + 1]).max(initial=0))
    return Timeline(days, last, policy_days, worsens, daily)


def mark_reviews(days: Records, scenario: Scenario, scope: Scope) -> None:
    """Mark in a table the days after which a worker may be let go."""
    tenure = np.arange(len(days))
    allowed = scenario.is_review_day(tenure)
    days["review"] = allowed if scope.reviews is None else allowed & np.isin(tenure, scope.reviews)


def day_table(scenario: Scenario, last: int, until_faded: bool = False) -> Records:
    """The rows of tenures 0 to ``last``, or on to the day after which nothing carries weight."""
    belief = Variances(scenario.prior_variance, scenario.belief_noise_variance, 0.0)

    def attempt(course: _Course, length: int) -> Records | None:
        series, discount = make_series(*course), scenario.discount_factor
        faded = weightless_day(series, discount, 0, FADED)
        if faded < 0 or length <= last:
            return None
        days = np.empty((max(last, faded) if until_faded else last) + 1, DAY)
        if not tabulate(days, series, discount, belief, LINKS[scenario.link].rate):
            raise _diverges(scenario)
        return days

    return _lengthen(scenario, last, attempt)


def _lengthen(
    scenario: Scenario, start: int, attempt: Callable[[_Course, int], _Found | None]
) -> _Found:
    """Try ever longer series until the days after them no longer matter."""
    _check_finite(scenario)
    decay = -math.log(scenario.discount_factor * max(1 - scenario.quit_probability, 1e-3))
    guess = min(-math.log(FADED) / decay, MAX_DAYS if scenario.quit_shape == 1 else 4096)
    length = min(start + 8 + int(guess), MAX_DAYS)
    while (found := attempt(course := _course(scenario, length), length)) is None:
        if length == MAX_DAYS:
            raise _endless(scenario, make_series(*course))
        length = min(2 * length, MAX_DAYS)
    return found


def _course(scenario: Scenario, length: int) -> _Course:
    s = scenario
    room = 1 << length.bit_length()  # So that nearby lengths share the cached values
    if isinstance(s.curve, DayTable):
        shape, factor = _tabulated(s.curve, room)[: length + 1], 1.0
    elif callable(s.curve):
        with np.errstate(over="ignore", invalid="ignore"):
            shape, factor = s.learning(np.arange(1.0, length + 2)), 1.0
    else:
        shape = _shape(s.curve, s.curve_scale, room)[: length + 1]
        factor = s.learning_rate
    if not abs(factor * shape.item(-1)) < 1e100:
        raise _diverges(s)
    if isinstance(s.quit_hazard, DayTable):
        hazard = _tabulated(s.quit_hazard, room)[:length]
    elif s.quit_shape == 1 and s.quit_hazard is None:
        hazard = np.array([s.quit_probability])
    else:
        hazard = s.hazard(np.arange(1.0, length + 1))
    return shape, factor, hazard, LINKS[s.link].rate


@lru_cache(maxsize=8)
def _shape(curve: str, scale: float, length: int) -> Floats:
    return CURVES[curve](np.arange(1.0, length + 1), scale)


@lru_cache(maxsize=8)
def _tabulated(table: DayTable, length: int) -> Floats:
    return table(np.arange(1.0, length + 1))


def _check_finite(scenario: Scenario) -> None:
    if scenario.learning_rate_variance:
        raise InputError(
            f"learning_rate_variance has {scenario.learning_rate_variance:g}, but this calculation "
            "needs one learning rate for all workers."
        )
    if scenario.link != "log":
        if max(scenario.prior_variance, scenario.noise_variance) > 1e100:
            raise InputError("prior_variance or noise_variance is above 1e100. Use larger units.")
        return
    if scenario.prior_variance > MAX_LOG_VARIANCE:
        raise InputError(
            f"prior_variance has {scenario.prior_variance:g}, but the limit with the log link is "
            f"{MAX_LOG_VARIANCE:g}. It is the variance of the logarithm of performance."
        )
    if scenario.curve == "linear" and scenario.quit_hazard is None:
        q, k = scenario.quit_probability, scenario.quit_shape
        final_hazard = q if k == 1 or q in (0, 1) else float(k > 1)
        carry = scenario.discount_factor * (1 - final_hazard)
        if carry > 0 and scenario.learning_rate + math.log(carry) >= 0:
            raise _diverges(scenario)


def _diverges(scenario: Scenario) -> InputError:
    culprit = (
        "The curve"
        if callable(scenario.curve)
        else f"learning_rate has {scenario.learning_rate:g}, and the {scenario.curve} curve then"
    )
    return InputError(
        f"{culprit} changes performance faster than discounting and quitting shrink its weight, so "
        "the cost of keeping a worker diverges. Use a flatter curve, more turnover or more "
        "discounting."
    )


def _endless(scenario: Scenario, series: Floats) -> InputError:
    series[GROWTH] = 1.0
    if weightless_day(series, scenario.discount_factor, MAX_HORIZON, FADED**2) >= 0:
        return _diverges(scenario)  # The days fade, but their cost does not.
    return InputError(
        f"discount_factor has {scenario.discount_factor:.12g}, and with so few quits the horizon "
        f"passes the limit of {MAX_DAYS:,} days that still carry weight. Use more discounting, "
        "more turnover, or longer periods."
    )
