"""What rules on the same few days cost in many scenarios, fast enough to search among them."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from wording import Note, Option

from ..arrays import Floats, Ints
from ..common_rate.reviews import review_table
from ..errors import InputError
from ..kernels.reviews import COST, DENSITY, FIRED, REVIEW, TIME, walk
from ..policies.averages import Average, gap_of
from ..policies.rule import Rule
from ..scenario.limits import MAX_HORIZON, whole_number
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .solvers import solver_for


class Priced(NamedTuple):
    """By scenario, a rule's cost. By scenario and review, the share of hires let go, and slopes.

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
    ``average`` is that of the rules, as ``Measure.rule_average`` gives it.
    """

    def __init__(
        self, scenarios: Iterable[Scenario], days: Sequence[int], average: Average = None
    ) -> None:
        self.days = sorted({whole_number("A review day", day, 1, MAX_HORIZON) for day in days})
        tenures = np.array([0, *self.days])
        tables, shares, counts, gaps, links = [], [], [], [], set()
        for scenario in scenarios:
            kinds = list(solver_for(scenario).kinds_of_hire(scenario, tenures[1:]))
            tables += [review_table(kind, tenures) for kind, _ in kinds]
            shares += [share for _, share in kinds]
            counts.append(len(kinds))
            gaps.append(gap_of(scenario, tenures[1:], average))
            links.add(scenario.link)
        if len(links) != 1:
            raise InputError(
                Note(
                    "A rule is for one link, which says what kind of average it reads. "
                    "Choose one with ",
                    Option("where", "link=NAME"),
                    ".",
                    code="several-links",
                )
            )
        self.link = links.pop()
        self._table = np.array(tables).view(REVIEW)[..., 0]
        self._shares, self._counts = np.array(shares), np.array(counts)
        if average == "harmonic" and self.link != "log":
            raise InputError("A rule on a harmonic mean needs the log link.")
        self.average = average if self.link == "log" else None
        self._gaps = np.array(gaps)
        self._table["mean"][:, 1:] += self._gaps.repeat(self._counts, axis=0)

    def __len__(self) -> int:
        return self._counts.size

    def part(self, positions: Ints) -> "RuleCosts":
        """The same for some of the scenarios, given in rising order."""
        chosen = np.isin(np.arange(len(self)), positions)
        other, rows = copy(self), chosen.repeat(self._counts)
        other._table, other._shares = self._table[rows], self._shares[rows]
        other._counts, other._gaps = self._counts[chosen], self._gaps[chosen]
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
        """The rule of those levels, without the days on which it keeps everybody."""
        cutoffs = LINKS[self.link].forward(np.asarray(levels)).tolist()
        return Rule(
            {n: c for n, c in zip(self.days, cutoffs, strict=True) if c < math.inf}, self.average
        )

    def levels(self, rule: Rule) -> Floats:
        """A rule's levels, which are +inf on the days that it leaves out.

        A rule on the link's own average is converted by the scenarios' mean gap. That is a start
        for a search, and not the same rule in each scenario.
        """
        converts = self.link == "log" and rule.average != self.average
        if (converts and rule.average) or not set(rule.cutoffs) <= set(self.days):
            raise InputError(f"{rule!r} has other days, or another average, than those laid out.")
        levels = np.full(len(self.days), math.inf)
        levels[np.searchsorted(self.days, list(rule.cutoffs))] = rule.levels(self.link)
        return levels + self._gaps.mean(axis=0) if converts else levels

    def _mixed(self, values: Floats) -> Floats:
        """Each scenario's mean over its kinds of hire."""
        if self._shares.size == len(self):
            return values
        starts = self._counts.cumsum() - self._counts
        return np.add.reduceat(self._shares[:, None] * values, starts)
