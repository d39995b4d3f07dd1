"""Where workers stand against the boundary, each by what is known of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from retention import DEFAULT_HORIZON, Scenario, Solution, solve
from retention.beliefs import Posterior
from retention.estimation import Panel, evidence, totals
from storage.tables import Floats, Ints, Mask

from .averages import Averages


def next_review(scenario: Scenario, tenure: Ints) -> Ints:
    """The first day, from that one on, after which a worker may be let go."""
    every = scenario.review_every
    return np.asarray(-(-np.maximum(tenure, scenario.first_review) // every) * every)


@dataclass(frozen=True)
class SolvedScenario:
    """A solved scenario, whose boundary serves any worker up to some tenure.

    Unless it ``screens``, the boundary is NaN, and nobody is past it.
    """

    scenario: Scenario
    solution: Solution
    screens: bool

    @classmethod
    def of(cls, scenario: Scenario, tenure: int, screens: bool) -> "SolvedScenario":
        """Solve far enough for the next review after that tenure."""
        horizon = max(DEFAULT_HORIZON, int(next_review(scenario, np.array(tenure))))
        return cls(scenario, solve(scenario, horizon=horizon), screens)

    def boundary(self, tenure: Ints, belief: Posterior, exact: bool = True) -> Floats:
        """For workers of those tenures, of whom that is believed.

        If not ``exact``, each is taken to be as well known as is usual then, which is quicker.
        """
        if not self.screens:
            return np.full(len(tenure), np.nan)
        variance = self._own(tenure, belief) if exact else None
        return self.solution.boundary(
            tenure, learning_rate=self._rate(belief), posterior_variance=variance
        )

    def index(self, tenure: Ints, belief: Posterior) -> Floats:
        """The cost of starting over at which keeping and replacing each of them tie."""
        mean, variance = self.scenario.prior_mean + belief.ability, self._own(tenure, belief)
        return self.solution.index(
            mean, tenure, learning_rate=self._rate(belief), posterior_variance=variance
        )

    def typical(self, start: Ints, stop: Ints) -> Floats:
        """The sums of w, w·f and w·f² over typical days, after ``start`` through ``stop``."""
        days = np.arange(1.0, stop.max(initial=0) + 1)
        f = self.scenario.shape(days)
        terms = np.array([np.ones_like(f), f, f * f]) / self.scenario.belief_noise_variance
        running = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(running[:, stop] - running[:, start])

    def _rate(self, belief: Posterior) -> Floats | None:
        s = self.scenario
        return s.learning_rate + belief.rate if s.learning_rate_variance else None

    def _own(self, tenure: Ints, belief: Posterior) -> Floats | None:
        """The posterior covariances, or with one rate the variances unless all are as usual."""
        if self.scenario.learning_rate_variance:
            rows = [belief.variance, belief.covariance], [belief.covariance, belief.rate_variance]
            return np.moveaxis(np.array(rows), -1, 0)
        usual = self.scenario.posterior_variance(tenure)
        return None if np.allclose(belief.variance, usual, rtol=1e-9, atol=0) else belief.variance


@dataclass(frozen=True)
class WorkerStates:
    """Workers after so many days. ``sums`` is their evidence, ``shown`` their averages' sums."""

    solved: SolvedScenario
    tenure: Ints
    sums: Floats
    averages: Averages
    shown: Floats

    @classmethod
    def of(
        cls, solved: SolvedScenario, panel: Panel, averages: Averages, tenure: Ints, chosen: Mask
    ) -> "WorkerStates":
        """The chosen workers, by all their days in the panel."""
        terms = np.vstack([evidence(panel, solved.scenario), averages.terms])
        sums = totals(panel, terms, len(chosen))[:, chosen]
        return cls(solved, tenure[chosen], sums[:-2], averages, sums[-2:])

    def select(self, workers: Ints, sums: Floats) -> "WorkerStates":
        """Some of them, if their evidence were their columns of ``sums``."""
        some = self.tenure[workers], sums[:, workers], self.averages, self.shown[:, workers]
        return WorkerStates(self.solved, *some)

    @cached_property
    def belief(self) -> Posterior:
        """The posterior of each."""
        return Posterior.after(self.sums, self.solved.scenario.prior_covariance)

    @cached_property
    def mean(self) -> Floats:
        """The posterior mean of ability."""
        return self.solved.scenario.prior_mean + self.belief.ability

    @cached_property
    def boundary(self) -> Floats:
        """The posterior mean above which each is past the boundary."""
        return self.solved.boundary(self.tenure, self.belief)

    @property
    def distance(self) -> Floats:
        """Above 0, the worker is past it."""
        return self.mean - self.boundary

    @property
    def marked(self) -> Mask:
        """Who is past the boundary."""
        return self.distance > 0

    @property
    def average(self) -> Floats:
        """Each worker's average, on the model's scale. NaN for one with no day."""
        return self.averages.level(self.shown)

    @property
    def cutoff(self) -> Floats:
        """The average at which each would be on the boundary, were all their days moved alike.

        It is NaN where worse days would not bring them nearer, as individual rates allow.
        """
        distance = self.distance
        with np.errstate(divide="ignore", invalid="ignore"):
            if len(self.sums) > 2:
                return self.average + np.where(
                    np.isfinite(distance), self._to_boundary(), -distance
                )
            gain = self.belief.variance * self.sums[0]
            return self.average + np.where((gain == 0) & (distance == 0), np.inf, -distance / gain)

    def at_next_review(self) -> tuple["WorkerStates", Floats]:
        """Their states then if they do as expected, and each one's chance of being past it."""
        day, belief = next_review(self.solved.scenario, self.tenure), self.belief
        w, wf, wff = self.solved.typical(self.tenure, day)
        wr, wfr = belief.ability * w + belief.rate * wf, belief.ability * wf + belief.rate * wff
        sums = self.sums + np.array([w, wr, wf, wff, wfr])[: len(self.sums)]
        more = self.averages.to_come(
            self.solved.scenario, (self.tenure, day), belief.ability, belief.rate
        )
        then = replace(self, tenure=day, sums=sums, shown=self.shown + more)
        lean, step = np.zeros(len(day)), self.solved.scenario.learning_rate_variance**0.5 / 10
        with np.errstate(divide="ignore", invalid="ignore"):
            if step:  # The boundary falls by so much as the rate rises by 1.
                slower = then.belief._replace(rate=then.belief.rate + step)
                here, near = (self.solved.boundary(day, x, False) for x in (then.belief, slower))
                lean = np.nan_to_num((here - near) / step)
            news = np.maximum(belief.forecast(lean)[1] - then.belief.forecast(lean)[1], 0)
            return then, np.where(news > 0, ndtr(then.distance / news**0.5), then.marked)

    def _to_boundary(self) -> Floats:
        """By the secant method, along the usual boundary moved to pass through each one's own."""

        def gap(moved: Floats) -> Floats:
            sums = self.sums.copy()
            sums[[1, 4]] += moved * sums[[0, 2]]
            belief = Posterior.after(sums, self.solved.scenario.prior_covariance)
            return belief.ability - self.solved.boundary(self.tenure, belief, exact=False)

        distance, spread = self.distance, self.solved.scenario.noise_variance**0.5
        moved, left = np.zeros(len(distance)), distance
        offset, step = distance - gap(moved), np.where(distance > 0, -0.1, 0.1) * spread
        for _ in range(8):
            before, moved, left = left, moved + step, gap(moved + step) + offset
            if not (far := np.abs(left) > 1e-5 * spread).any():
                break
            slope = (left - before) / step
            step = np.where(far & (slope > 1e-3), -left / slope, 0.0)
        return np.where((np.abs(left) < 1e-3 * spread) & (moved * distance <= 0), moved, np.nan)
