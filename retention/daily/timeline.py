"""A scenario laid out day by day, for as long as days matter. Refuses what has no finite cost."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Floats, Records
from ..errors import InputError
from ..kernels.days import DAY, fade_day, last_days, tabulate
from ..kernels.plans import Prices
from ..scenario.limits import LONGEST_CAREER, MAX_DAYS, MAX_HORIZON, MAX_LOG_VARIANCE
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario

# Sums over days stop when the rest weighs this little.
_FADED = 1e-9
_Found = TypeVar("_Found")


class Series(NamedTuple):
    """h(n), q(n) and exp(λ·(h(n+1) - h(n))) for n = 1, 2, ..."""

    learning: Floats
    hazard: Floats
    growth: Floats


class Timeline(NamedTuple):
    """The days of a backward pass. The last row is the day from which it starts."""

    days: Records
    policy_days: int  # Firing matters through this day.
    worsens: bool  # Whether a day can be worth less than the one before, so the boundary may fall


def solver_timeline(scenario: Scenario, horizon: int, tolerance: float) -> Timeline:
    """The days that give an accurate index, and an accurate boundary up to ``horizon``."""
    discount, rate = scenario.discount_factor, LINKS[scenario.link].rate
    surplus = scenario.firing_cost - scenario.quitting_cost
    variances = scenario.prior_variance, scenario.noise_variance

    def attempt(series: Series) -> Timeline | None:
        learning, hazard, growth = series

        def fade(start: int, share: float) -> int:
            return fade_day(hazard, growth, discount, start, share * tolerance)

        worsens = bool((learning[1:] > learning[:-1]).any())
        worsens |= surplus != 0 and bool((surplus * np.diff(hazard) < 0).any())
        policy_days, last = last_days(
            hazard, discount, *variances, rate, horizon, LONGEST_CAREER, tolerance, worsens
        )
        faded = fade(horizon, _FADED)
        if min(last, faded) < 0:
            return None
        if worsens:  # Never firing is no stand-in for the later days, so the pass runs to the end.
            weightless = fade_day(hazard, growth, discount, 0, 10 * _FADED)
            outlast = policy_days >= LONGEST_CAREER  # Then the last thresholds still fire people.
            last = fade(max(policy_days, weightless) if outlast else policy_days, 1e-3)
            policy_days = max(policy_days, weightless)
            if last < 0:
                return None
            last = max(last, faded)
        elif fade(last, 1e-3) < 0:
            return None
        return Timeline(_table(scenario, series, last), policy_days, worsens)

    return _lengthen(scenario, horizon, attempt)


def day_table(scenario: Scenario, last: int, until_faded: bool = False) -> Records:
    """The rows of tenures 0 to ``last``, or on to the day after which nothing carries weight."""

    def attempt(series: Series) -> Records | None:
        faded = fade_day(series.hazard, series.growth, scenario.discount_factor, 0, _FADED)
        if faded < 0 or series.growth.size <= last:
            return None
        return _table(scenario, series, max(last, faded) if until_faded else last)

    return _lengthen(scenario, last, attempt)


def prices_of(scenario: Scenario, days: Records) -> Prices:
    """The scenario's costs, as the kernels take them."""
    rate = LINKS[scenario.link].rate
    centre = scenario.prior_mean + float(days["learning"][0])
    switching = scenario.hiring_cost, scenario.firing_cost, scenario.quitting_cost
    size = math.log(scenario.unit_cost)
    if rate:
        size += centre + (scenario.prior_variance + scenario.noise_variance) / 2
    if abs(size) > 400 or max(abs(centre), *switching) > 1e100 * min(1.0, math.exp(size)):
        raise InputError(
            f"A day's work costs about 1e{size / math.log(10):+.0f}, which is beyond "
            "floating-point arithmetic, alone or beside the other costs. Check unit_cost, and "
            "prior_mean and the variances, which are on the scale of the link."
        )
    scale = math.exp(size) if rate else scenario.unit_cost
    return Prices(scale, centre, *switching, scenario.discount_factor, rate)


def _lengthen(scenario: Scenario, start: int, attempt: Callable[[Series], _Found | None]) -> _Found:
    """Try ever longer series until the days after them no longer matter."""
    _check_finite(scenario)
    decay = -math.log(scenario.discount_factor * max(1 - scenario.quit_probability, 1e-3))
    guess = min(-math.log(_FADED) / decay, MAX_DAYS if scenario.quit_shape == 1 else 4096)
    length = min(start + 8 + int(guess), MAX_DAYS)
    while (found := attempt(series := _series(scenario, length))) is None:
        if length == MAX_DAYS:
            raise _endless(scenario, series)
        length = min(2 * length, MAX_DAYS)
    return found


def _series(scenario: Scenario, length: int) -> Series:
    day = np.arange(1.0, length + 2)
    with np.errstate(over="ignore", invalid="ignore"):
        learning = scenario.learning(day)
        rate = LINKS[scenario.link].rate
        growth = np.exp(learning[1:] - learning[:-1]) if rate else np.ones(length)
    if not abs(learning[-1]) < 1e100:
        raise _diverges(scenario)
    return Series(learning, scenario.hazard(day[:-1]), growth)


def _table(scenario: Scenario, series: Series, last: int) -> Records:
    days = np.empty(last + 1, DAY)
    variances = scenario.prior_variance, scenario.noise_variance
    if not tabulate(days, *series, scenario.discount_factor, *variances, LINKS[scenario.link].rate):
        raise _diverges(scenario)
    return days


def _check_finite(scenario: Scenario) -> None:
    terms = "review_every", "first_review", "probation_days", "vacancy_days"
    if used := {*terms, "learning_rate_variance"} & set(scenario.to_dict()):
        raise InputError(*(f"{name} is not supported by this solver." for name in used))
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


def _endless(scenario: Scenario, series: Series) -> InputError:
    flat = np.ones_like(series.growth)
    if fade_day(series.hazard, flat, scenario.discount_factor, MAX_HORIZON, _FADED**2) >= 0:
        return _diverges(scenario)  # The days fade, but their cost does not.
    return InputError(
        f"discount_factor has {scenario.discount_factor:.12g}, and with so few quits the horizon "
        f"passes the limit of {MAX_DAYS:,} days that still carry weight. Use more discounting, "
        "more turnover, or longer periods."
    )
