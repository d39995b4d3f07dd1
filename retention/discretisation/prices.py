"""A scenario's costs and terms of employment, as the kernels take them."""

import math

import numpy as np

from ..arrays import Records
from ..errors import InputError
from ..kernels.frames import Prices
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario


def prices_of(scenario: Scenario, days: Records) -> Prices:
    """The scenario's costs. Refuses those that floating point cannot hold side by side."""
    s, rate = scenario, LINKS[scenario.link].rate
    first_learning, first_hazard = days["learning"].item(0), days["hazard"].item(0)
    centre = s.prior_mean + first_learning
    cover, delay, vacant = _vacancy(s)
    switching = s.hiring_cost, s.firing_cost, s.quitting_cost
    size = math.log(s.unit_cost)
    if rate:
        size += centre + (s.prior_variance + s.noise_variance) / 2
    if abs(size) > 400 or max(abs(centre), *switching, cover) > 1e100 * min(1.0, math.exp(size)):
        raise InputError(
            f"A day's work costs about 1e{size / math.log(10):+.0f}, which is beyond "
            "floating-point arithmetic, alone or beside the other costs. Check unit_cost, and "
            "prior_mean and the variances, which are on the scale of the link."
        )
    scale = math.exp(size) if rate else s.unit_cost
    if s.probation_days:
        _check_probation(s, scale if rate else scale * (abs(centre) + s.prior_variance**0.5))

    hazard_range = 0.0
    surplus = s.firing_cost != s.quitting_cost or (s.probation_days and s.quitting_cost)
    if surplus and (s.quit_shape != 1 or s.quit_hazard is not None):
        later = days["tail_hazard"][-1] / days["tail_days"][-1]
        hazard_range = float(np.ptp(np.append(days["hazard"], later)))
    quits = s.quitting_cost and s.quitting_cost * float(days["tail_hazard"][0])
    rounding = 1e-13 * (s.hiring_cost + (0.0 if s.probation_days else s.firing_cost) + quits)
    return Prices(
        *(scale, centre, *switching, s.discount_factor, rate),
        *(float(s.probation_days or -1), cover, delay, vacant),
        *(s.unit_cost, s.noise_variance, first_hazard, hazard_range, rounding),
    )


def terms_of(scenario: Scenario) -> Prices:
    """The costs that need no table of days, which is all that individual rates take from here.

    Tenure 0 counts as in the probation, so that nothing is charged for letting go before day 1.
    """
    s = scenario
    return Prices(
        *(math.nan, math.nan, s.hiring_cost, s.firing_cost, s.quitting_cost, s.discount_factor),
        *(LINKS[s.link].rate, float(s.probation_days), *_vacancy(s)),
        *(s.unit_cost, s.noise_variance, s.quit_probability, math.nan, 0.0),
    )


def _vacancy(scenario: Scenario) -> tuple[float, float, float]:
    """What covering a vacancy costs, θ^v and 1 - θ^v."""
    log_delay = scenario.vacancy_days * math.log(scenario.discount_factor)
    vacant = -math.expm1(log_delay)
    cover = scenario.vacancy_cost * vacant / (1 - scenario.discount_factor)
    return cover, math.exp(log_delay), vacant


def _check_probation(scenario: Scenario, day: float) -> None:
    """On the probation's last day, the gain from keeping is a difference of two firing costs."""
    if scenario.firing_cost > 1e9 * day > 0:
        raise InputError(
            f"firing_cost has {scenario.firing_cost:g}, over 1e9 times a day's work, so rounding "
            "would decide who is let go in the probation. To keep everybody after it, a smaller "
            "firing_cost does as well."
        )
