"""Boundaries in the plane of ability and rate: an optimal policy's curves, and others' lines."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..beliefs import covariances
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.limits import whole_number
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .calendar import Belief, prior_of
from .kernels.grid import STAGE, place_rows, read_curves

# Nobody's belief moves this many deviations: the chance is about 1e-17.
_OUT_OF_REACH = 8.5


class Curves(NamedTuple):
    """For each review day, the a above which a worker is let go, as a function of b.

    a and b are posterior means less ``origin``. Row r of ``values`` has a at ``rates[r]``, for the
    tenure of stage r. Where the stages are strides, the days between them are interpolated.
    """

    days: Ints
    origin: tuple[float, float]
    stages: Records
    rates: Floats
    values: Floats
    smooth: bool = False  # Whether they come from strides, so that a pass may take strides too

    def nearest(self, days: Ints | Floats) -> Ints:
        """The stage of each review day, or in a stride the middle one of the three about it."""
        tenures = self.stages["tenure"]
        after = np.searchsorted(tenures, days)
        return np.where(tenures[after] == days, after, np.minimum(after, tenures.size - 2))

    def read(self, days: Ints | Floats, b: Floats) -> Floats:
        """The curve of ``days[i]`` at the rates ``b[i]``."""
        at, which = np.ascontiguousarray(b, float), self.nearest(days)
        return read_curves(self.stages, self.rates, self.values, which, days.astype(float), at)

    def until(self, day: int) -> "Curves":
        """The curves of the reviews through that day."""
        days = self.days[self.days <= day]
        count = self.nearest(days[-1:]).max(initial=-2) + 2
        stages, rates, values = self.stages[:count], self.rates[:count], self.values[:count]
        smooth = self.smooth and days.size == self.days.size
        return Curves(days, self.origin, stages, rates, values, smooth)

    def about(self, belief: Belief) -> "Curves":
        """The same curves, from a belief's means."""
        days, (ability, rate), stages, rates, values, smooth = self
        stages = stages.copy()
        stages["row_centre"] += rate - belief.rate
        rates, values = rates + (rate - belief.rate), values + (ability - belief.ability)
        return Curves(days, (belief.ability, belief.rate), stages, rates, values, smooth)

    def slopes(self, days: Floats, deviation: float) -> Floats:
        """The least and the most by which each falls with b, within three deviations."""
        b = np.tile(deviation * np.array([-3.0, -2.0, 2.0, 3.0]), (days.size, 1))
        a = np.nan_to_num(self.read(days, b), neginf=0.0)
        return np.sort((a[:, ::2] - a[:, 1::2]).T / deviation, axis=0)


class Solved(NamedTuple):
    """What a policy is the optimum of, and on which grid."""

    scenario: Scenario
    cost: float
    fineness: float


class RatePolicy(Policy):
    """The policy of a ``RateSolution``, whose threshold on ability depends on the learning rate.

    A worker is let go if the posterior mean of their ability is above a value that depends on the
    posterior mean of their learning rate.

    Attributes
    ----------
    thresholds
        Those values for a worker who is believed to learn at the mean rate.

    Examples
    --------
    >>> policy = solve(Scenario(learning_rate_variance=0.0025), reviews=[20]).policy
    >>> bool(policy.at_rate(-0.2).threshold(20) > policy.threshold(20))  # for a fast learner
    True
    """

    __slots__ = ("curves", "solved")

    def __init__(self, curves: Curves, solved: Solved | None = None) -> None:
        self.curves, self.solved = curves, solved
        super().__init__(self.at_rate(curves.origin[1]).thresholds)

    def at_rate(self, learning_rate: float) -> Policy:
        """The thresholds for a worker whose posterior mean rate is that."""
        days, (ability, rate) = self.curves[:2]
        thresholds = np.full(days.max(initial=0), math.inf)
        b = np.full((days.size, 1), learning_rate - rate)
        thresholds[days - 1] = ability + self.curves.read(days, b)[:, 0]
        return Policy(thresholds)

    def surprises(self, scenario: Scenario) -> Floats:
        return self.at_rate(scenario.learning_rate).surprises(scenario)

    def until(self, day: int) -> "RatePolicy":
        return RatePolicy(self.curves.until(whole_number("day", day, 0)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, RatePolicy)
            and super().__eq__(other)
            and np.array_equal(self.curves.values, other.curves.values)
        )

    __hash__ = Policy.__hash__

    def __repr__(self) -> str:
        return f"Rate{super().__repr__()}"


def curves_of(scenario: Scenario, policy: Policy | Rule) -> tuple[Belief, Curves]:
    """The prior under which a policy is followed, and its boundaries from that prior's means."""
    belief = prior_of(scenario)
    if isinstance(policy, RatePolicy):
        curves = policy.curves.about(belief)
    elif isinstance(policy, Rule):
        belief = readable(scenario)
        sums = policy.surprises(scenario)
        weights, slopes = average_lines(scenario, belief, sums.size)
        curves = _lines(scenario, belief, sums * weights, slopes)
    else:
        heights = policy.thresholds - belief.ability
        curves = _lines(scenario, belief, heights, np.zeros(heights.size))
    ends = curves.stages["day"][curves.values[:, 0] == -math.inf]
    return belief, curves.until(ends[0]) if ends.size else curves


def readable(scenario: Scenario) -> Belief:
    """The prior, with ability never quite fixed by the rate, so that a belief shows the average."""
    prior = prior_of(scenario)
    rest = 1e-8 * min(scenario.belief_noise_variance, 1.0 if scenario.link == "log" else math.inf)
    return prior._replace(aa=max(prior.aa, prior.ab**2 / prior.bb + rest))


def average_lines(scenario: Scenario, prior: Belief, days: int) -> tuple[Floats, Floats]:
    """For days 1, 2, ..., the weight and slope with which a + slope·b = weight·Σ surprises.

    That is the first row of Σ_n⁻¹·(a, b) = Σ x·surprise/σ².
    """
    day, lean = np.arange(1.0, days + 1), prior.ab / prior.bb
    rest, noise = prior.aa - lean * prior.ab, scenario.belief_noise_variance
    whole = noise + day * rest
    return rest / whole, (rest * scenario.shape(day).cumsum() - noise * lean) / whole


def _lines(scenario: Scenario, prior: Belief, heights: Floats, slopes: Floats) -> Curves:
    """Fire after day n if a + slopes[n - 1]·b is above heights[n - 1]."""
    shape = scenario.shape(np.arange(1.0, heights.size + 2))
    deviation = np.sqrt(_reach(scenario, prior, shape, slopes))
    dearest = np.sqrt(prior.aa) + np.sqrt(prior.bb) * np.abs(shape[1:])
    reach = deviation * (_OUT_OF_REACH + LINKS[scenario.link].rate * dearest)
    which = np.flatnonzero(heights < reach)
    heights = np.where(heights < -reach, -math.inf, heights)[which]
    stages, size = np.zeros(which.size, STAGE), math.sqrt(prior.bb)
    stages["tenure"] = stages["day"] = which + 1
    stages["row_width"], stages["row_step"] = size, 1.0
    rates = place_rows(stages, -size, size)
    values = heights[:, None] - slopes[which, None] * rates
    return Curves(which + 1, (prior.ability, prior.rate), stages, rates, values)


def _reach(scenario: Scenario, prior: Belief, shape: Floats, slopes: Floats) -> Floats:
    """A bound on the variance of a + slope·b after each day: what the prior leaves to learn."""
    lean = prior.ab / prior.bb
    whole = max(prior.aa - lean * prior.ab, 0.0) + prior.bb * (lean + slopes) ** 2
    aa, ab, bb = covariances(prior.covariance, shape, scenario.belief_noise_variance)[:, 1:]
    return np.asarray(np.maximum(whole - aa - slopes * (2 * ab + slopes * bb), 1e-14 * whole))
