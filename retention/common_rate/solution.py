"""A solved scenario: the index, the boundary on both scales, and any incumbent's index."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wording import Note, Option, brief, html_table

from ..arrays import Floats, Ints, plain
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..policies.measure import Measure
from ..policies.policy import Policy
from ..policies.rule import Rule, cutoffs_of
from ..scenario.limits import MAX_HORIZON, tenures
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .incumbents import indices, ties_at
from .problem import Problem

_ROUND_TENURES = (1, 2, 5, 10, 20, 50, 100, 250)


@dataclass(frozen=True)
class Solution:
    """What ``solve`` returns: the least cost, and the policy that has it.

    Each method takes one tenure or an array of them. The policy's thresholds cover the horizon, and
    go on until letting go no longer matters. Where hires outlast LONGEST_CAREER days, that is when
    it no longer matters to the cost.

    Attributes
    ----------
    gittins_index
        The expected discounted cost of filling the position for ever under ``policy``.
    policy
        The best policy, for ``evaluate`` and ``simulate``.
    scenario, horizon, method, screen_until, reviews
        What was solved, and how.

    Examples
    --------
    >>> solution = solve(Scenario(), reviews=[5, 20])
    >>> solution.cutoff([5, 20]).round(2).tolist()
    [0.54, 0.47]
    """

    scenario: Scenario = field(repr=False)
    gittins_index: float
    policy: Policy = field(repr=False)
    horizon: int
    method: str
    screen_until: int | None
    _refine: int = field(default=1, repr=False)
    reviews: tuple[int, ...] | None = None

    def boundary(
        self,
        tenure: ArrayLike,
        *,
        learning_rate: ArrayLike | None = None,
        posterior_variance: ArrayLike | None = None,
    ) -> Floats:
        """The posterior mean above which a worker is let go after that day; +inf without a review.

        ``posterior_variance`` is for a worker of whom more or less is known than their tenure
        implies. ``learning_rate`` is their posterior mean rate, where workers' rates differ.
        """
        days = self._days(tenure, 1, learning_rate)
        if posterior_variance is None:
            return plain(self._thresholds(days))
        days, variances = np.broadcast_arrays(days, _variances(posterior_variance))
        problem, found = self._problem(days), np.full(days.shape, math.inf)
        review = (problem.passes.days["review"][days] > 0) & (days <= problem.passes.last)
        found[review] = ties_at(problem, self.gittins_index, days[review], variances[review])
        return plain(found)

    def cutoff(self, tenure: ArrayLike, measure: Measure | None = None) -> Floats:
        """The measured average beyond which a worker is let go after that day.

        Parameters
        ----------
        tenure
            One day or an array of them.
        measure
            Gives the units, the direction and the kind of average. Without it, the cut-off is on
            the link's own average of Z, and a worker is let go above it.

        Examples
        --------
        >>> from retention import solve
        >>> solution = solve(Scenario(noise_variance=0.09))
        >>> round(solution.cutoff(5), 3), round(solution.cutoff(5, Measure(average="plain")), 3)
        (0.46, 0.478)
        """
        s, found = self.scenario, self._cutoff(tenure)
        if measure is None:
            return found
        return measure.from_own_average(found, s.link, measure.gap(s, tenure))

    def rule(self, measure: Measure | None = None) -> Rule:
        """The policy as cut-offs on Z: on the link's own average, or on that of ``measure``.

        ``measure.cutoffs`` gives such a rule's cut-offs as they are measured.
        """
        s = self.scenario
        return self._rule.restated(s, measure.rule_average(s.link)) if measure else self._rule

    def _cutoff(self, tenure: ArrayLike) -> Floats:
        return cutoffs_of(self.scenario, self.boundary(tenure), tenure)

    @cached_property
    def _rule(self) -> Rule:
        days = np.flatnonzero(self.policy.thresholds < math.inf) + 1
        cutoffs = cutoffs_of(self.scenario, self.policy.thresholds[days - 1], days)
        return Rule(dict(zip(days.tolist(), cutoffs.tolist(), strict=True)))

    def landmarks(self) -> list[int]:
        """A few review days that show the policy: round ones, and the probation's end."""
        s, last = self.scenario, self.horizon if self.screen_until is None else self.screen_until
        if self.reviews is not None:
            return [day for day in self.reviews if s.is_review_day(day)]
        every = s.review_every
        days: Iterable[int] = (*_ROUND_TENURES, every, 2 * every, min(last, self.horizon))
        if s.probation_days and s.firing_cost:
            days = (*days, s.probation_days, s.probation_days // every * every + every)
        first = -(-s.first_review // every) * every
        return sorted({first, *(n for day in days if first < (n := day // every * every) <= last)})

    @property
    def notes(self) -> tuple[Note, ...]:
        """What a reader of this solution must be told."""
        s = self.scenario
        if not (dropped := [day for day in self.reviews or () if not s.is_review_day(day)]):
            return s.notes
        barred = Note(
            Option("reviews"),
            f" has {', '.join(map(str, dropped))}, when a review_every of {s.review_every} and a "
            f"first_review of {s.first_review} allow no review. Nobody is let go then.",
            code="barred-reviews",
        )
        return *s.notes, barred

    def performance_boundary(self, tenure: ArrayLike) -> Floats:
        """The next day's expected performance of a worker at the boundary."""
        s, days = self.scenario, tenures(tenure, 1)
        return self._performance(self._thresholds(days), days, s.posterior_variance(days))

    def average_performance(self, tenure: ArrayLike) -> Floats:
        """The next day's expected performance of a worker whose ability is the prior mean."""
        return self._performance(self.scenario.prior_mean, tenures(tenure, 0), 0.0)

    def index(
        self,
        posterior_mean: ArrayLike,
        tenure: ArrayLike,
        *,
        learning_rate: ArrayLike | None = None,
        posterior_variance: ArrayLike | None = None,
    ) -> Floats:
        """An incumbent's index: the index of a new hire at which keeping and letting go tie.

        A worker is worth keeping while it is below ``gittins_index``. On a day without a review, it
        says what would be best if there were one just this once. The options are ``boundary``'s.
        """
        variances = _variances(0.0 if posterior_variance is None else posterior_variance)
        means, days, variances = np.broadcast_arrays(
            np.asarray(posterior_mean, float), self._days(tenure, 0, learning_rate), variances
        )
        if not np.isfinite(means).all():
            raise InputError("posterior_mean must be a finite number.")
        own = None if posterior_variance is None else variances.ravel()
        found = indices(self._problem(days), self.gittins_index, means.ravel(), days.ravel(), own)
        return plain(found.reshape(days.shape))

    def _repr_html_(self) -> str:
        s, days = self.scenario, np.array(self.landmarks(), dtype=int)
        costs = [
            ("discounted cost (Gittins index)", brief(self.gittins_index, 6)),
            ("cost a year", brief(s.annual(self.gittins_index), 6)),
        ]
        rows = zip(days.tolist(), self.cutoff(days), self.boundary(days), strict=True)
        header = "after day", f"let go if the {LINKS[s.link].average} is above", "or the ability"
        return html_table("Solution", costs) + html_table("Cut-offs", rows, header, self.notes)

    def _days(self, tenure: ArrayLike, least: int, learning_rate: ArrayLike | None) -> Ints:
        days = tenures(tenure, least)
        if learning_rate is None:
            return days
        if not np.allclose(learning_rate, self.scenario.learning_rate, rtol=1e-9, atol=1e-12):
            raise InputError(
                f"Every worker's learning_rate is {self.scenario.learning_rate:g} here. "
                "For rates that differ, give it a learning_rate_variance."
            )
        return np.broadcast_arrays(days, np.asarray(learning_rate))[0]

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
        ended = self.screen_until is not None and self.screen_until <= self.horizon
        if ended and (self.method == "fast" or self._own_problem.passes.last <= known.size):
            return self.policy.threshold(days)
        if self.reviews is not None and self._own_problem.passes.last <= known.size:
            return self.policy.threshold(days)
        if self.method == "fast":  # Past the horizon, the policy's thresholds may be rough.
            longer = self._problem(days).solve()[1]
            known = np.append(known[: self.horizon], longer[min(self.horizon, known.size) :])
        elif most > known.size != self.screen_until:
            raise InputError(
                Note(
                    f"tenure has {most}, but the tree ends on day {known.size}. Solve with a "
                    "larger ",
                    Option("horizon"),
                    " or ",
                    Option("grid_days"),
                    ".",
                )
            )
        return Policy(known).threshold(days)

    def _problem(self, days: Ints) -> Problem:
        """The Bellman equation, with a horizon that covers those days."""
        if (most := int(days.max(initial=0))) <= self.horizon:
            return self._own_problem
        if most > MAX_HORIZON:
            raise InputError(f"tenure has {most}, but the horizon's limit is {MAX_HORIZON:,} days.")
        return Problem(self.scenario, Scope(most, self.screen_until, self.reviews, self._refine))

    @cached_property
    def _own_problem(self) -> Problem:
        return Problem(
            self.scenario, Scope(self.horizon, self.screen_until, self.reviews, self._refine)
        )


def _variances(given: ArrayLike) -> Floats:
    variances = np.asarray(given, float)
    if (wrong := ~((variances >= 0) & (variances < math.inf))).any():
        raise InputError(
            f"posterior_variance has {variances[wrong][0]}, but it must be finite, and 0 or more."
        )
    return variances
