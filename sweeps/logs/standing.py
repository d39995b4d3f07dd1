"""Where workers stand against the boundary, each by what is known of him."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from retention import DEFAULT_HORIZON, Scenario, Solution, solve
from retention.estimation import Belief, Panel, evidence, shape_of, totals
from storage.tables import Floats, Ints, Mask


def next_review(scenario: Scenario, tenure: Ints) -> Ints:
    """The first day, from that one on, after which firing is allowed."""
    every = scenario.review_every
    return -(-np.maximum(tenure, scenario.first_review) // every) * every


@dataclass(frozen=True)
class Judge:
    """A solved scenario, whose boundary serves any worker up to some tenure."""

    scenario: Scenario
    solution: Solution
    horizon: int

    @classmethod
    def of(cls, scenario: Scenario, tenure: int) -> "Judge":
        """Solve far enough for the next review after that tenure."""
        horizon = max(DEFAULT_HORIZON, int(next_review(scenario, np.array(tenure))))
        return cls(scenario, solve(scenario, horizon=horizon), horizon)

    def boundary(self, tenure: Ints, belief: Belief) -> Floats:
        """For workers of those tenures, of whom that is believed."""
        s = self.scenario
        if not s.learning_rate_variance:
            return self.solution.boundary(tenure, posterior_variance=self._own(tenure, belief))
        rate = s.learning_rate + belief.rate
        return self.solution.boundary(tenure, learning_rate=rate) + self._patience(tenure, belief)

    def index(self, tenure: Ints, belief: Belief) -> Floats:
        """The cost of starting over at which keeping and replacing each of them tie."""
        s = self.scenario
        mean, rate = s.prior_mean + belief.ability, s.learning_rate + belief.rate
        if not s.learning_rate_variance:
            return self.solution.index(mean, tenure, posterior_variance=self._own(tenure, belief))
        return self.solution.index(
            mean - self._patience(tenure, belief), tenure, learning_rate=rate
        )

    def typical(self, start: Ints, stop: Ints) -> Floats:
        """The sums of w, w·f, w·f² and w·h over typical days, after ``start`` through ``stop``."""
        days = np.arange(1.0, stop.max(initial=0) + 1)
        f = shape_of(self.scenario, days)
        terms = np.array([np.ones_like(f), f, f * f, self.scenario.learning(days)])
        running = np.pad(terms.cumsum(axis=1), ((0, 0), (1, 0))) / self.scenario.noise_variance
        return running[:, stop] - running[:, start]

    def _own(self, tenure: Ints, belief: Belief) -> Floats | None:
        """The posterior variances, unless they are just what the tenures imply."""
        usual = self.scenario.posterior_variance(tenure)
        return None if np.allclose(belief.variance, usual, rtol=1e-9, atol=0) else belief.variance

    def _patience(self, tenure: Ints, belief: Belief) -> Floats:
        """With individual rates the boundary is solved for typical records only. It is moved by
        what the one-rate problem gives for as much more or less doubt about the next day."""
        w, wf, wff, _ = self.typical(np.zeros_like(tenure), tenure)
        usual = Belief.after(np.array([w, 0 * w, wf, wff, 0 * w]), self.scenario)
        shape = shape_of(self.scenario, tenure + 1.0)
        own, expected = belief.forecast(shape)[1], usual.forecast(shape)[1]
        odd, moves = ~np.isclose(own, expected, rtol=1e-6, atol=0), np.zeros(len(tenure))
        if odd.any():
            days, variances = next_review(self.scenario, tenure[odd]), (own[odd], expected[odd])
            first, second = (self._one_rate.boundary(days, posterior_variance=v) for v in variances)
            with np.errstate(invalid="ignore"):
                moves[odd] = np.nan_to_num(first - second, posinf=0, neginf=0)
        return moves

    @cached_property
    def _one_rate(self) -> Solution:
        common = self.scenario.replace(learning_rate_variance=0, learning_correlation=0)
        return solve(common, horizon=self.horizon)


@dataclass(frozen=True)
class Standing:
    """Workers after so many days. ``sums`` is their evidence, and ``learnt`` the sum of w·h."""

    judge: Judge
    tenure: Ints
    sums: Floats
    learnt: Floats

    @classmethod
    def of(cls, judge: Judge, panel: Panel, tenure: Ints, chosen: Mask) -> "Standing":
        """The chosen workers, by all their days in the panel."""
        terms = evidence(panel, judge.scenario)
        learnt = np.bincount(
            panel.worker, terms[0] * judge.scenario.learning(panel.day), len(chosen)
        )
        sums = totals(panel, terms, len(chosen))
        return cls(judge, tenure[chosen], sums[:, chosen], learnt[chosen])

    @cached_property
    def belief(self) -> Belief:
        """The posterior of each."""
        return Belief.after(self.sums, self.judge.scenario)

    @cached_property
    def mean(self) -> Floats:
        """The posterior mean of ability."""
        return self.judge.scenario.prior_mean + self.belief.ability

    @cached_property
    def boundary(self) -> Floats:
        """The posterior mean above which each is past the boundary."""
        return self.judge.boundary(self.tenure, self.belief)

    @property
    def distance(self) -> Floats:
        """Above 0, he is past it."""
        return self.mean - self.boundary

    @property
    def average(self) -> Floats:
        """The mean of his days, each weighed by its precision. NaN if he has none."""
        with np.errstate(invalid="ignore"):
            return self.judge.scenario.prior_mean + (self.sums[1] + self.learnt) / self.sums[0]

    @property
    def cutoff(self) -> Floats:
        """The average at which he would be on the boundary, were all his days moved alike.

        It is NaN where worse days would not bring him nearer, as individual rates allow.
        """
        belief, moved, distance = self.belief, np.zeros(len(self.tenure)), self.distance
        with np.errstate(divide="ignore", invalid="ignore"):
            if len(self.sums) == 2:
                gain = belief.variance * self.sums[0]
                return self.average + np.where(
                    (gain == 0) & (distance == 0), np.inf, -distance / gain
                )
            step, finite = self.judge.scenario.noise_variance**0.5 / 100, np.isfinite(distance)
            for _ in range(6):
                here, near = (self._moved(moved + each).distance for each in (0, step))
                moved -= np.where(finite & (near > here), here * step / (near - here), 0)
            found = (np.abs(here) < np.abs(near - here)) & (moved * distance <= 0)
        return self.average + np.where(finite, np.where(found, moved, np.nan), -distance)

    def at_next_review(self) -> tuple["Standing", Floats]:
        """His standing then if he does as expected, and the chance that he is past the boundary."""
        day, belief = next_review(self.judge.scenario, self.tenure), self.belief
        w, wf, wff, learnt = self.judge.typical(self.tenure, day)
        wr, wfr = belief.ability * w + belief.rate * wf, belief.ability * wf + belief.rate * wff
        sums = self.sums + np.array([w, wr, wf, wff, wfr])[: len(self.sums)]
        then = Standing(self.judge, day, sums, self.learnt + learnt)
        lean, step = np.zeros(len(day)), self.judge.scenario.learning_rate_variance**0.5 / 10
        with np.errstate(divide="ignore", invalid="ignore"):
            if step:  # The boundary falls by so much as the rate rises by 1.
                slower = then.belief._replace(rate=then.belief.rate + step)
                lean = np.nan_to_num((then.boundary - self.judge.boundary(day, slower)) / step)
            news = np.maximum(belief.forecast(lean)[1] - then.belief.forecast(lean)[1], 0)
            return then, np.where(news > 0, ndtr(then.distance / news**0.5), then.distance > 0)

    def _moved(self, by: Floats) -> "Standing":
        sums = self.sums.copy()
        sums[[1, 4]] += by * sums[[0, 2]]
        return Standing(self.judge, self.tenure, sums, self.learnt)
