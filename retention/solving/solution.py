"""A solved scenario: the index, the boundary on both scales, and any incumbent's index."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, plain
from ..errors import InputError
from ..policies.policy import Policy
from ..policies.rule import cutoffs_of
from ..scenario.limits import MAX_HORIZON, tenures
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .fast.problem import Problem


@dataclass(frozen=True)
class Solution:
    """What ``solve`` returns. Each method takes one tenure or an array of them.

    ``gittins_index`` is the expected discounted cost of filling the position for ever under
    ``policy``. The policy's thresholds cover the horizon, and go on until firing no longer matters.
    Where hires outlast LONGEST_CAREER days, that is when it no longer matters to the cost.
    """

    scenario: Scenario = field(repr=False)
    gittins_index: float
    policy: Policy = field(repr=False)
    horizon: int
    method: str
    screen_until: int | None
    _refine: int = field(default=1, repr=False)

    def boundary(self, tenure: ArrayLike) -> Floats:
        """The posterior mean above which a worker is fired after that day."""
        return plain(self._thresholds(tenures(tenure, 1)))

    def cutoff(self, tenure: ArrayLike) -> Floats:
        """The measured average above which a worker is fired after that day. See ``Rule``."""
        return cutoffs_of(self.scenario, self.boundary(tenure), tenure)

    def performance_boundary(self, tenure: ArrayLike) -> Floats:
        """The next day's expected performance of a worker at the boundary."""
        s, days = self.scenario, tenures(tenure, 1)
        return self._performance(self._thresholds(days), days, s.posterior_variance(days))

    def average_performance(self, tenure: ArrayLike) -> Floats:
        """The next day's expected performance of a worker whose ability is the prior mean."""
        return self._performance(self.scenario.prior_mean, tenures(tenure, 0), 0.0)

    def index(self, posterior_mean: ArrayLike, tenure: ArrayLike) -> Floats:
        """An incumbent's index: the cost of starting over at which keeping and firing him tie.

        He is worth keeping while it is below ``gittins_index``.
        """
        s = self.scenario
        means, days = np.broadcast_arrays(np.asarray(posterior_mean, float), tenures(tenure, 0))
        if not np.isfinite(means).all():
            raise InputError("posterior_mean must be a finite number.")
        problem = self._problem(days)
        gaps = np.where(days > 0, means - self._thresholds(np.maximum(days, 1)), np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            if LINKS[s.link].rate:
                rise = problem.frames.level(self.gittins_index) * np.expm1(gaps)
            else:
                rise = s.unit_cost * gaps
        found = np.array(self.gittins_index + rise / (1 - s.discount_factor))
        for at in map(tuple, np.argwhere(~(np.isfinite(gaps) & problem.frames.one_pass))):
            found[at] = problem.incumbent_index(float(means[at]), int(days[at]))
        return plain(found)

    def _performance(self, mean: Floats | float, days: Ints, variance: Floats | float) -> Floats:
        s = self.scenario
        with np.errstate(over="ignore"):
            return plain(
                LINKS[s.link].mean(mean + s.learning(days + 1), variance + s.noise_variance)
            )

    def _thresholds(self, days: Ints) -> Floats:
        known = self.policy.thresholds
        most = int(days.max(initial=0))
        if most <= min(self.horizon, known.size):
            return known[days - 1]
        if self.screen_until is not None and self.screen_until <= min(self.horizon, known.size):
            return self.policy.threshold(days)
        if self.method == "fast":  # Past the horizon, the policy's thresholds may be rough.
            known = np.append(known[: self.horizon], self._problem(days).solve()[1][self.horizon :])
        elif most > known.size != self.screen_until:
            raise InputError(
                f"tenure has {most}, but the tree ends on day {known.size}. "
                "Solve with a larger horizon or grid_days."
            )
        return Policy(known).threshold(days)

    def _problem(self, days: Ints) -> Problem:
        """The Bellman equation, with a horizon that covers those days."""
        if (most := int(days.max(initial=0))) <= self.horizon:
            return self._own_problem
        if most > MAX_HORIZON:
            raise InputError(f"tenure has {most}, but the horizon's limit is {MAX_HORIZON:,} days.")
        return Problem(self.scenario, most, self.screen_until, self._refine)

    @cached_property
    def _own_problem(self) -> Problem:
        return Problem(self.scenario, self.horizon, self.screen_until, self._refine)
