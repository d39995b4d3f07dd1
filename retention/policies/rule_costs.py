"""What rules on the same few days cost in many scenarios, fast enough to search among them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from ..daily.prices import prices_of
from ..daily.timeline import day_table
from ..errors import InputError
from ..kernels.reviews.walk import COST, DENSITY, FIRED, REVIEW, TIME, stay_lines, walk
from ..scenario.curves import CURVES
from ..scenario.limits import MAX_HORIZON, whole_number
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .rule import Rule

# The grid of averages is as fine as the smallest step between two reviews.
_LEAST_STEP = 2e-4
_MOST_RATES = 2000


class Priced(NamedTuple):
    """By scenario, a rule's cost. By scenario and review, the share of hires fired, and slopes.

    The cost's slope in a level is ``weight`` times ``loss``: how many are at the cut-off, and what
    is lost by keeping one of them. The loss still says which way to go where nobody is.
    """

    cost: Floats
    fired: Floats
    weight: Floats
    loss: Floats


class RuleCosts:
    """Scenarios laid out review by review. A rule is given as *levels*: g⁻¹ of its cut-offs.

    Costs are those of ``evaluate``. A rule reads only averages, so where workers have learning
    rates of their own, a hire is drawn from a mixture of scenarios with one rate each.
    """

    def __init__(self, scenarios: Iterable[Scenario], days: Sequence[int]) -> None:
        self.days = sorted({whole_number("A review day", day, 1, MAX_HORIZON) for day in days})
        tenures = np.array([0, *self.days])
        tables, shares, counts, links = [], [], [], set()
        for scenario in scenarios:
            kinds = list(_kinds_of_hire(scenario, tenures))
            tables += [_reviews(kind, tenures) for kind, _ in kinds]
            shares += [share for _, share in kinds]
            counts.append(len(kinds))
            links.add(scenario.link)
        if len(links) != 1:
            raise InputError(
                "A rule is for one link, which says what kind of average it reads. "
                "Choose one with --where link=NAME."
            )
        self.link = links.pop()
        self._table = np.array(tables).view(REVIEW)[..., 0]
        self._shares, self._counts = np.array(shares), np.array(counts)

    def __len__(self) -> int:
        return self._counts.size

    def part(self, positions: Ints) -> "RuleCosts":
        """The same for some of the scenarios, given in rising order."""
        chosen = np.isin(np.arange(len(self)), positions)
        other, rows = copy(self), chosen.repeat(self._counts)
        other._table, other._shares = self._table[rows], self._shares[rows]
        other._counts = self._counts[chosen]
        return other

    def averages(self) -> tuple[Floats, Floats]:
        """By scenario and review, the mean and the deviation of hires' averages, as levels."""
        means, deviations = (self._table[field][:, 1:] for field in ("mean", "deviation"))
        mean = self._mixed(means)
        apart = means - mean.repeat(self._counts, axis=0)
        return mean, np.sqrt(self._mixed(deviations**2 + apart**2))

    def price(self, levels: Floats, slopes: bool = False) -> Priced:
        """A rule's results. Its ``loss`` is worked out only if ``slopes`` are asked for."""
        levels = np.ascontiguousarray(levels, dtype=float)
        results = walk(self._table, levels, LINKS[self.link].rate, slopes)
        spent, time = self._mixed(results[:, [COST, TIME], 0]).T
        cost = spent / time
        reviews = self._table[:, 1:]
        # Where earlier reviews leave nobody, weigh by a trace of those who would have been there.
        distance = np.minimum(abs(levels - reviews["mean"]) / reviews["deviation"], 30)
        density = results[:, DENSITY, 1:] + 1e-20 * np.exp(-(distance**2) / 2)
        loss = results[:, COST, 1:] - cost.repeat(self._counts)[:, None] * results[:, TIME, 1:]
        weight = self._mixed(density)
        fired = self._mixed(results[:, FIRED, 1:])
        return Priced(cost, fired, weight / time[:, None], self._mixed(density * loss) / weight)

    def rule(self, levels: Floats) -> Rule:
        """The rule in measured units, without the days on which it fires nobody."""
        cutoffs = LINKS[self.link].forward(np.asarray(levels)).tolist()
        return Rule({n: c for n, c in zip(self.days, cutoffs, strict=True) if c < math.inf})

    def _mixed(self, values: Floats) -> Floats:
        """Each scenario's mean over its kinds of hire."""
        if self._shares.size == len(self):
            return values
        starts = self._counts.cumsum() - self._counts
        return np.add.reduceat(self._shares[:, None] * values, starts)


def _reviews(s: Scenario, tenures: Ints) -> Records:
    """One scenario's fields of ``REVIEW``, as columns. The first tenure is 0."""
    days = day_table(s, int(tenures[-1]))
    prices, at, n = prices_of(s, days), days[tenures], tenures[1:]
    # Those who pass a review are charged for staying for ever, and credited again at the next.
    stays = np.vstack([stay_lines(days, tenures, prices), at["weight"] * at["tail_days"]])
    firing = s.firing_cost * (tenures > s.probation_days) * at["weight"]
    stays[0] -= firing
    stays[:, :-1] -= stays[:, 1:].copy()
    a, b, worked = stays
    # The two sides of the ratio in ``position_cost``
    span = (1 - s.discount_factor) * worked
    a, d = a - prices.cover * span, prices.delay * span
    a[0] += s.hiring_cost + b[0] * prices.rate + prices.cover
    d[0] += prices.vacant

    table = np.ones((tenures.size, REVIEW.itemsize // 8))
    deviation, r, step = _chain(s, n)
    mean = s.prior_mean + days["learning"][: n[-1]].cumsum()[n - 1] / n
    table[1:, :5] = np.array([mean, deviation, r, step, s.prior_variance / deviation]).T
    table[:, 5:] = np.array([a, b, d, at["survival"]]).T
    return table


def _chain(s: Scenario, n: Ints) -> tuple[Floats, Floats, Floats]:
    """The deviation of a hire's average on each of those days, and the chain's r and s."""
    variance = s.prior_variance + s.noise_variance / n
    r, step = np.zeros(n.size), np.ones(n.size)
    r[1:] = np.sqrt(variance[1:] / variance[:-1])
    step[1:] = np.sqrt(s.noise_variance * (1 / n[:-1] - 1 / n[1:]) / variance[:-1])
    if step.min() < _LEAST_STEP:
        k = step.argmin()
        raise InputError(
            f"With a noise_variance of {s.noise_variance:g}, a worker's average after day {n[k]} "
            f"can hardly differ from that after day {n[k - 1]}. Keep one of those review days."
        )
    return np.sqrt(variance), r, step


def _kinds_of_hire(s: Scenario, tenures: Ints) -> Iterator[tuple[Scenario, float]]:
    """Scenarios with one learning rate each, and their shares: the trapezoid rule in B."""
    if not s.learning_rate_variance:
        yield s, 1.0
        return
    rate, shift = math.sqrt(s.learning_rate_variance), s.learning_correlation
    shift *= math.sqrt(s.prior_variance)
    one = s.replace(
        prior_variance=s.prior_variance * (1 - s.learning_correlation**2),
        learning_rate_variance=0,
        learning_correlation=0,
    )
    deviation, r, step = _chain(one, tenures[1:])
    moves = (shift + rate * one.replace(learning_rate=1).mean_learning(tenures[1:])) / deviation
    moves[1:] -= r[1:] * moves[:-1]
    spacing = 1.1 / math.sqrt(1 + ((moves / step) ** 2).sum())
    ends = CURVES[str(s.curve)](np.array([1, 3 / (1 - s.discount_factor)]), s.curve_scale)
    reach = 6 + LINKS[s.link].rate * float(abs(shift + rate * ends).max())
    if 2 * reach / spacing > _MOST_RATES:
        raise InputError(
            f"learning_rate_variance has {s.learning_rate_variance:g}, which is too much beside "
            "the noise for a rule's cost to be resolved."
        )
    nodes = spacing * np.arange(-math.ceil(reach / spacing), math.ceil(reach / spacing) + 1)
    shares = np.exp(-(nodes**2) / 2)
    for z, share in zip(nodes.tolist(), (shares / shares.sum()).tolist(), strict=True):
        mean, learning = s.prior_mean + shift * z, s.learning_rate + rate * z
        yield one.replace(prior_mean=mean, learning_rate=learning), share
