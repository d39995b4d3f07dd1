"""The days of a worker whose rate is unknown: what each weighs, and what it teaches.

With x = (1, f(n+1)) and S = x'·Σ_n·x + σ², the posterior mean moves by Σ_n·x/√S times a standard
normal, and Σ_{n+1} = Σ_n - Σ_n·x·x'·Σ_n/S.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..beliefs import Covariance, covariances, variance_along
from ..discretisation.prices import terms_of
from ..errors import InputError, UnresolvedError
from ..scenario.limits import LONGEST_CAREER, MAX_DAYS
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .kernels.work import RATE_DAY, sum_tails

# With the log link, the variance of the logarithm of a day's performance that can be resolved
MAX_LOG_SPREAD = 9.0
_FEW_REVIEWS = 40
_LONG_CAREER = 6_000  # Days


class Belief(NamedTuple):
    """What is known of a worker after ``tenure`` days: the posterior means, and Σ."""

    tenure: int
    ability: float
    rate: float
    aa: float
    ab: float
    bb: float

    @property
    def covariance(self) -> Covariance:
        return self.aa, self.ab, self.bb


def prior_of(scenario: Scenario) -> Belief:
    """The belief about a new hire."""
    return Belief(0, scenario.prior_mean, scenario.learning_rate, *scenario.prior_covariance)


class Calendar:
    """The days from a belief's tenure on, past ``last`` and until they carry no weight.

    Row i is for the tenure ``belief.tenure + i``.
    """

    def __init__(self, scenario: Scenario, belief: Belief, last: int) -> None:
        self.scenario, self.belief, self.link = scenario, belief, LINKS[scenario.link].rate
        _check(scenario)
        self.terms = terms_of(scenario)
        s, self._last = scenario, last - belief.tenure
        decay = -math.log(s.discount_factor * max(1 - s.quit_probability, 1e-3))
        length = self._last + 8 + int(min(22 / decay, 4096))
        while not self._lay_out(length := min(length, MAX_DAYS)):
            if length == MAX_DAYS:
                raise InputError(
                    f"With learning_rate_variance at {s.learning_rate_variance:g}, more than "
                    f"{MAX_DAYS:,} days still carry weight, or the cost of keeping a worker "
                    "diverges. Use a smaller variance, more turnover or more discounting."
                )
            length *= 2
        # For a worker who is never let go: the discounted days to come, and their mean f
        self.stay, self.later_shape = sum_tails(self.days)

    @cached_property
    def covariance(self) -> Floats:
        """The rows aa, ab and bb of Σ."""
        noise = self.scenario.belief_noise_variance
        return covariances(self.belief.covariance, self.days["shape"].copy(), noise)

    @cached_property
    def moves(self) -> Floats:
        """The next day moves a and b by these two rows, times one standard normal."""
        (aa, ab, bb), shape = self.covariance, self.days["shape"]
        pull = np.array([aa + ab * shape, ab + bb * shape])
        variance = np.maximum(pull[0] + pull[1] * shape, 0) + self.scenario.belief_noise_variance
        return np.asarray(pull / np.sqrt(variance))

    def fates(self, alive: Floats) -> Floats:
        """By tenure, the hires let go, gone by choice and left, from those whom firing leaves."""
        survival, fates = self.survival[: alive.size], np.zeros((3, alive.size))
        fates[0, 1:] = np.cumsum(survival[1:] * -np.diff(alive))
        fates[1, 1:] = np.cumsum(-np.diff(survival) * alive[:-1])
        fates[2] = survival * alive
        return np.minimum(fates, 1.0)

    @property
    def cost_scale(self) -> float:
        """As the scenario's, which the rates set where abilities do not differ."""
        s, spread = self.scenario, math.sqrt(self.belief.bb) * abs(float(self.later_shape[0]))
        return s.cost_scale or (1 - self.link) * s.unit_cost * spread / (1 - s.discount_factor)

    def _lay_out(self, length: int) -> bool:
        """Tabulate that many days and keep those that matter. False if more are needed."""
        s, (tenure, ability, rate, aa, ab, bb) = self.scenario, self.belief
        day = np.arange(tenure + 1.0, tenure + length + 1)
        shape, hazard = s.shape(day), s.hazard(day)
        carry = s.discount_factor * (1 - hazard)
        log_weight = np.append(0.0, np.log(np.maximum(carry[:-1], 1e-30)).cumsum())
        # Days weigh by their chance, and by their cost for somebody who learns rather slowly.
        variance = variance_along((aa, ab, bb), shape)
        growth = self.link * ((rate + 2 * math.sqrt(bb)) * shape + 0.5 * variance)
        weights = np.maximum(log_weight, log_weight + growth - growth[0])
        faded = min(math.log(1e-9), float(log_weight[min(self._last, length - 1)]) + math.log(1e-5))
        size = max(int(np.flatnonzero(weights > faded)[-1]), self._last) + 2
        if size > length:
            return False
        size_of_day = math.log(s.unit_cost) + self.link * (
            ability + s.noise_variance / 2 + growth[0]
        )
        if abs(size_of_day) > 400 or weights.max() > 100 or not abs(ability) < 1e100:
            raise InputError(
                "The cost of keeping a worker is beyond floating-point arithmetic. Check "
                "unit_cost, and prior_mean and the variances, which are on the scale of the link."
            )
        if self.link and (spread := variance[weights > math.log(1e-2)].max()) > MAX_LOG_SPREAD:
            raise InputError(
                f"With learning_rate_variance at {s.learning_rate_variance:g} and prior_variance "
                f"at {s.prior_variance:g}, the logarithm of performance has a variance of "
                f"{spread:.3g} between workers, and over {MAX_LOG_SPREAD:g} cannot be resolved. "
                "Use smaller variances."
            )
        self.days: Records = np.empty(size, RATE_DAY)
        self.days["shape"], self.days["hazard"] = shape[:size], hazard[:size]
        self.days["carry"] = carry[:size]
        self.days["base"] = ability + rate * shape[:size] + self.link * s.noise_variance / 2
        self.log_weight, self.log_cost_weight = log_weight[:size], weights[:size]
        self.survival = np.append(1.0, np.cumprod(1 - hazard[: size - 1]))
        return True


def solver_calendar(scenario: Scenario, belief: Belief, horizon: int) -> tuple[Calendar, int]:
    """A calendar, and the last tenure at which firing matters to the results up to ``horizon``."""
    calendar = Calendar(scenario, belief, horizon)
    faded = min(math.log(1e-7), calendar.log_weight[horizon - belief.tenure] + math.log(1e-4))
    last = int(np.flatnonzero(calendar.log_cost_weight > faded)[-1]) + 1
    if not belief.tenure and calendar.survival[last] > 1e-4:
        survival = np.cumprod(1 - scenario.hazard(np.arange(1.0, LONGEST_CAREER)))
        last = max(last, int(np.count_nonzero(survival > 1e-4)) + 1)
    last = min(max(last + belief.tenure, horizon), MAX_DAYS - 1)
    return Calendar(scenario, belief, last), last


def _check(scenario: Scenario) -> None:
    s = scenario
    if s.link == "log" and s.curve == "linear":
        raise InputError(
            f"learning_rate_variance has {s.learning_rate_variance:g}, and with the log link and "
            "the linear curve the cost of keeping a worker then diverges. Use another curve, or "
            "the identity link."
        )
    if max(s.prior_variance, s.learning_rate_variance) > 1e8 * s.belief_noise_variance:
        raise InputError(
            f"noise_variance has {s.noise_variance:g}, under 1e-8 of prior_variance or "
            "learning_rate_variance. With individual rates, so little noise cannot be resolved."
        )


def finenesses(reviews: Ints) -> tuple[float, ...]:
    """The grids to try, in turn. A result stands once it agrees with that of the grid before.

    Errors fall less surely where reviews are far apart or careers are very long, so those skip the
    coarsest grid. A few reviews are quick, so they can go on to the finest.
    """
    dense = np.count_nonzero(reviews <= 5 * _FEW_REVIEWS) > _FEW_REVIEWS
    coarsest = (0.7,) if dense and reviews[-1] <= _LONG_CAREER else ()
    finest = (5.1, 7.6) if reviews.size <= _FEW_REVIEWS else ()
    return *coarsest, 1.0, 1.5, 2.25, 3.4, *finest


def unresolved(scenario: Scenario) -> UnresolvedError:
    """The refusal of a scenario, or of a policy in it, on which finer grids do not agree."""
    s = scenario
    return UnresolvedError(
        f"With learning_rate_variance at {s.learning_rate_variance:g} and noise_variance at "
        f"{s.noise_variance:g}, the finest grid still does not give the stated accuracy. Use a "
        "smaller learning_rate_variance or a larger noise_variance."
    )
