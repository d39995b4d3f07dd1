"""A solved scenario in which each worker has a learning rate of their own."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wording import Note

from ..arrays import Floats, Ints, plain
from ..beliefs import covariances, variance_along
from ..common_rate.solution import Solution
from ..discretisation.prices import terms_of
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..kernels.frames import money_level, restart_cost
from ..policies.outcomes import Evaluation
from ..policies.rule import Rule
from ..scenario.limits import MAX_HORIZON, tenures
from ..scenario.scenario import Scenario
from .averages import best_rule, cost_of_ignoring
from .calendar import Belief
from .evaluation import evaluate
from .optimum import may_fire, optimum, problem_from
from .policy import RatePolicy

# Further out than so many deviations of the rate, a worker is solved for alone.
_TABLE_REACH = 3.5


def solve_rates(scenario: Scenario, scope: Scope) -> "RateSolution":
    """The optimum for a scenario with a learning_rate_variance."""
    index, policy = optimum(scenario, scope)
    horizon, screen_until, reviews, refine = scope[:4]
    return RateSolution(scenario, index, policy, horizon, "fast", screen_until, refine, reviews)


@dataclass(frozen=True)
class RateSolution(Solution):
    """A solution whose boundary on each day is a curve in the plane of ability and rate.

    ``learning_rate`` is a worker's posterior mean rate, and the scenario's where it is left out.
    ``posterior_variance`` is the 2 by 2 covariance of ability and rate, where that is not what
    their tenure implies. Workers' arrays broadcast, with that matrix in the last two dimensions.

    ``rule`` and ``cutoff`` give the best rule on the average alone, which cannot see a trend.

    Attributes
    ----------
    policy
        The best policy, which is a ``RatePolicy``.
    one_average_cost
        How much more than the index the best rule on the average costs.
    ignoring_rates_cost
        How much more a manager pays who solves as if all rates were the mean.

    Examples
    --------
    >>> solution = solve(Scenario(learning_rate_variance=0.0025), reviews=[20])
    >>> bool(solution.boundary(20, learning_rate=-0.2) > solution.boundary(20))
    True
    """

    policy: RatePolicy = field(repr=False)

    def boundary(
        self,
        tenure: ArrayLike,
        *,
        learning_rate: ArrayLike | None = None,
        posterior_variance: ArrayLike | None = None,
    ) -> Floats:
        """The posterior mean ability above which a worker is let go; +inf without a review."""
        s = self.scenario
        workers = _Workers(s, s.prior_mean, tenures(tenure, 1), learning_rate, posterior_variance)
        found = self._from_table(workers)
        review = may_fire(s, self._scope, workers.days)
        for i in np.flatnonzero(review & np.isnan(found)):
            found[i] = self._own_boundary(workers.belief(i))
        return workers.shaped(np.where(review, found, math.inf))

    def boundary_slope(self, tenure: ArrayLike) -> Floats:
        """The boundary's slope in the rate, at the mean rate; 0 where the boundary is infinite."""
        days, s = tenures(tenure, 1), self.scenario
        table = self._covering(days).policy.curves
        least = 0.01 * math.sqrt(s.learning_rate_variance)
        found, listed = np.zeros(days.size), np.isin(days.ravel(), table.days)
        which = table.nearest(reviews := days.ravel()[listed])
        step = np.maximum(least, 1e-3 * (table.rates[which, 1:2] - table.rates[which, :1]))
        ends = np.nan_to_num(table.read(reviews, step * [-1.0, 1.0]), neginf=0.0)
        found[listed] = (ends[:, 1] - ends[:, 0]) / (2 * step[:, 0])
        return plain(found.reshape(days.shape))

    def performance_boundary(self, tenure: ArrayLike) -> Floats:
        """The next day's expected performance of a worker at the boundary and the mean rate."""
        days = tenures(tenure, 1)
        boundary, shape = self.boundary(days), self.scenario.shape(days + 1)
        variance = variance_along(_usual_covariance(self.scenario, days), shape)
        return self._performance(boundary, days, variance)

    def _cutoff(self, tenure: ArrayLike) -> Floats:
        days = tenures(tenure, 1)
        cutoffs = self._covering(days).rule().cutoffs
        return plain(
            np.reshape([cutoffs.get(day, math.inf) for day in days.ravel().tolist()], days.shape)
        )

    @cached_property
    def rule_evaluation(self) -> Evaluation:
        """What ``rule`` costs, and whom it lets go."""
        return evaluate(self.scenario, self.rule())

    @cached_property
    def one_average_cost(self) -> float:
        """How much more than the index ``rule`` costs."""
        return max(self.rule_evaluation.cost - self.gittins_index, 0.0)

    @cached_property
    def ignoring_rates_cost(self) -> float:
        """How much more than the index a manager pays who solves as if all rates were the mean."""
        return max(cost_of_ignoring(self.scenario, self._scope) - self.gittins_index, 0.0)

    @property
    def notes(self) -> tuple[Note, ...]:
        trend = Note(
            "Workers learn at different rates, so the best policy reads a worker's trend as well "
            "as their average. The cut-offs are the best rule on the average alone, and the "
            "boundary is for a worker who learns at the mean rate.",
            code="policy-reads-trend",
        )
        return *super().notes, trend

    def index(
        self,
        posterior_mean: ArrayLike,
        tenure: ArrayLike,
        *,
        learning_rate: ArrayLike | None = None,
        posterior_variance: ArrayLike | None = None,
    ) -> Floats:
        """An incumbent's index: the index of a new hire at which keeping and letting go tie."""
        s, m, terms = self.scenario, self.gittins_index, terms_of(self.scenario)
        workers = _Workers(s, posterior_mean, tenures(tenure, 0), learning_rate, posterior_variance)
        gaps = workers.abilities - self._from_table(workers)
        shifts = np.isfinite(gaps)  # Whether a change in m only shifts what lies ahead of them
        rise = s.unit_cost * gaps
        if s.link == "log":
            level = money_level(terms, restart_cost(terms, m), s.probation_days + 1)
            with np.errstate(over="ignore"):
                rise = level * np.expm1(gaps)
            constant_hazard = s.quit_shape == 1 and s.quit_hazard is None
            shifts &= constant_hazard or s.firing_cost == s.quitting_cost
            shifts &= (workers.days > s.probation_days) | (not s.firing_cost)
        found = m + rise / (1 - s.discount_factor) / terms.delay
        for i in np.flatnonzero(~shifts):
            problem = problem_from(s, self._scope, workers.belief(i))
            found[i] = problem.tie_index(found[i] if np.isfinite(found[i]) else m)
        return workers.shaped(found)

    @property
    def _scope(self) -> Scope:
        return Scope(self.horizon, self.screen_until, self.reviews, self._refine)

    @cached_property
    def _rule(self) -> Rule:
        fineness = self.policy.solved.fineness if self.policy.solved else 1.0
        return best_rule(self.scenario, self.policy.curves, self._scope, fineness * self._refine)

    def _covering(self, days: Ints) -> "RateSolution":
        """A solution whose horizon covers those days."""
        most = int(days.max(initial=0))
        if most > MAX_HORIZON:
            raise InputError(f"tenure has {most}, but the horizon's limit is {MAX_HORIZON:,} days.")
        most = int(days.max(initial=0, where=may_fire(self.scenario, self._scope, days)))
        if most <= self.horizon or self.reviews is not None:
            return self
        return solve_rates(self.scenario, self._scope._replace(horizon=most))

    def _from_table(self, workers: "_Workers") -> Floats:
        """The boundary for those whom the policy's curves cover, and NaN for the others."""
        s, table = self.scenario, self._covering(workers.days).policy.curves
        b, found = workers.rates - s.learning_rate, np.full(workers.days.size, math.nan)
        covered = workers.usual & (np.abs(b) <= _TABLE_REACH * math.sqrt(s.learning_rate_variance))
        covered &= np.isin(workers.days, table.days)
        found[covered] = s.prior_mean + table.read(workers.days[covered], b[covered, None])[:, 0]
        return found

    def _own_boundary(self, belief: Belief) -> float:
        """The grid lies about a guess, so a boundary found far below it is looked for again."""
        for _ in range(8):
            problem = problem_from(self.scenario, self._scope, belief)
            gap = problem.tie_ability(self.gittins_index)
            belief = belief._replace(ability=belief.ability + gap)
            if not -math.inf < gap < -0.2 * problem.layout.stages["depth"][0] < 0:
                break
        return belief.ability


def _usual_covariance(scenario: Scenario, days: Ints) -> Floats:
    shape = scenario.shape(np.arange(1.0, days.max(initial=0) + 2))
    return np.asarray(
        covariances(scenario.prior_covariance, shape, scenario.belief_noise_variance)[:, days]
    )


class _Workers:
    """Incumbents' beliefs, checked, broadcast and flat."""

    def __init__(
        self,
        scenario: Scenario,
        abilities: ArrayLike,
        days: Ints,
        rates: ArrayLike | None,
        covariance: ArrayLike | None,
    ) -> None:
        means = _finite("posterior_mean", abilities)
        rates = _finite("learning_rate", scenario.learning_rate if rates is None else rates)
        own = np.zeros(3) if covariance is None else _entries(covariance)
        means, days, rates, *entries = np.broadcast_arrays(means, days, rates, *own)
        self._shape = days.shape
        self.abilities, self.days, self.rates = means.ravel(), days.ravel(), rates.ravel()
        usual = _usual_covariance(scenario, np.minimum(self.days, MAX_HORIZON))
        self._covariance = usual if covariance is None else np.reshape(entries, (3, -1))
        close = np.isclose(self._covariance, usual, rtol=1e-6, atol=0.0)
        self.usual: NDArray[np.bool_] = np.asarray(close.all(axis=0))

    def belief(self, i: np.intp) -> Belief:
        means = float(self.abilities[i]), float(self.rates[i])
        return Belief(int(self.days[i]), *means, *self._covariance[:, i].tolist())

    def shaped(self, values: Floats) -> Floats:
        return plain(values.reshape(self._shape))


def _finite(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(math.nan)
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be a finite number.")
    return values


def _entries(covariance: ArrayLike) -> Floats:
    """The three entries of covariance matrices, in the first dimension."""
    given = _finite("posterior_variance", covariance)
    if given.shape[-2:] == (2, 2):
        aa, ab, bb = given[..., 0, 0], given[..., 0, 1], given[..., 1, 1]
        if ((aa >= 0) & (bb >= 0) & (ab * ab <= aa * bb * (1 + 1e-9))).all():
            return np.array([aa, ab, bb])
    raise InputError(
        "Where learning rates differ, posterior_variance must be the 2 by 2 covariance matrix of "
        "a worker's ability and rate, or an array of them."
    )
