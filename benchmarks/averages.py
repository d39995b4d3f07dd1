"""How well a rule on the plain mean is priced, against workers whose days are drawn one by one."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from retention import Measure, Scenario, evaluate, solve
from retention.arrays import Floats

from .common import Row

_REVIEWS = 5, 20
_ENDLESS = 4000  # Days after which nobody's work carries weight


def figures_of(
    s: Scenario, measure: Measure, days: int, hires: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each hire's ability and rate, and the figure that is measured on each of their days."""
    aa, ab, bb = s.prior_covariance
    traits = random.multivariate_normal([s.prior_mean, 0], [[aa, ab], [ab, bb]], hires)
    day = np.arange(1, days + 1)
    y = traits[:, :1] + s.learning(day) + traits[:, 1:] * s.shape(day)
    y += math.sqrt(s.noise_variance) * random.standard_normal(y.shape)
    y = -y if measure.higher_is_better else y
    return traits, np.exp(y) if s.link == "log" else y


def outcome(
    s: Scenario, measure: Measure, cutoffs: Mapping[int, float], hires: int, seed: int
) -> tuple[float, float]:
    """The cost and the share let go, where a manager applies cut-offs just as they are printed.

    The hazard is constant, and hiring is the only switching cost. Each hire counts with the
    expected cost of their days, and a control variate takes out the luck in who was drawn.
    """
    traits, x = figures_of(s, measure, max(cutoffs), hires, np.random.default_rng(seed))
    last = np.full(hires, _ENDLESS)
    for day, cutoff in sorted(cutoffs.items(), reverse=True):
        geometric = measure.average_under(s.link) == "geometric"
        average = np.exp(np.log(x[:, :day]).mean(axis=1)) if geometric else x[:, :day].mean(axis=1)
        last[average < cutoff if measure.higher_is_better else average > cutoff] = day

    day = np.arange(1, _ENDLESS + 1)
    weight = (s.discount_factor * (1 - s.quit_probability)) ** (day - 1)
    rates = np.linspace(traits[:, 1].min() - 1e-9, traits[:, 1].max(), 100)
    curves = s.learning(day) + rates[:, None] * s.shape(day)
    if s.link == "log":
        curves = np.exp(curves + s.noise_variance / 2)
    sums, worked = (weight * curves).cumsum(axis=1), weight.cumsum()

    def work(until: int) -> Floats:
        own = np.interp(traits[:, 1], rates, sums[:, until - 1])
        ability = traits[:, 0]
        return own * np.exp(ability) if s.link == "log" else own + ability * worked[until - 1]

    spent = s.hiring_cost + s.unit_cost * sum(work(n) * (last == n) for n in np.unique(last))
    span = (1 - s.discount_factor) * worked[last - 1]
    cost = spent.mean() / span.mean()
    slope = np.polyfit(traits[:, 0], spent - cost * span, 1)[0]
    cost -= slope * (traits[:, 0].mean() - s.prior_mean) / span.mean()
    return float(cost), float(np.mean((1 - s.quit_probability) ** last * (last < _ENDLESS)))


def run(quick: bool) -> Iterator[Row]:
    """The worst errors over both directions, with and without individual rates."""
    hires = 2000 if quick else 1_000_000
    for noise in (0.09,) if quick else (0.01, 0.09, 0.25, 1.0, 2.0):
        errors = []
        for higher, rates in itertools.product((False, True), (0, 0.0025)):
            s = Scenario(noise_variance=noise, learning_rate_variance=rates, hiring_cost=2)
            measure, best = Measure("", higher, "plain"), solve(s, reviews=_REVIEWS).rule()
            promised = evaluate(s, best)
            cost, let_go = outcome(s, measure, measure.cutoffs(best, "log", s), hires, seed=1)
            geometric = Measure("", higher).cutoffs(best, "log")
            misread = outcome(s, measure, geometric, hires // 10, seed=1)[1]
            shares = np.array([let_go, misread]) - promised.fired_fraction
            errors.append([*abs(shares), abs(cost - promised.cost) / promised.until(0).cost])
        share, unconverted, saving = 100 * np.max(errors, axis=0)
        yield Row(
            f"A rule on the plain mean at σ² = {noise:g}: worst error, in points",
            f"share let go {share:.1f} ({unconverted:.1f} unconverted), saving {saving:.2f}",
            "share within 2",
        )
