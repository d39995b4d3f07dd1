"""The rest of a career that the log cannot show, as the model expects it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from retention import LINKS, Scenario
from retention.beliefs import Posterior
from retention.estimation import evidence, totals
from retention.scenario.limits import MAX_DAYS
from storage.tables import Floats, Ints, Mask

from .careers import NEVER, Careers

_DRAWS_IN_ALL = 200_000
_FEWEST_DRAWS, _MOST_DRAWS = 8, 200
_FEWEST_OWN_DAYS = 5
_RATES = 65
_NEGLIGIBLE = 1e-9


class Totals(NamedTuple):
    """What a career adds up to, discounted to its first day.

    ``renewal`` is θ^T for the last day T. ``forgone`` is the discounted days that a worker whom the
    rule lets go would have gone on to work, and ``modelled`` those that no later figure supports.
    """

    never_cost: Floats
    never_renewal: Floats
    rule_cost: Floats
    rule_renewal: Floats
    let_go: Floats
    forgone: Floats
    modelled: Floats


def firing_cost(scenario: Scenario, day: Ints) -> Floats:
    """What it costs to let a worker go after that day."""
    return np.where(day <= scenario.probation_days, 0.0, scenario.firing_cost)


def continue_careers(
    careers: Careers,
    chosen: Mask,
    verdict: Ints,
    rule: tuple[Ints, Floats],
    scenario: Scenario,
    rng: np.random.Generator,
) -> Floats:
    """Draws of the ``Totals`` of the chosen careers after their ends: by total, draw and career.

    Each worker's ability is drawn from the belief about it. But where the rule has had its say,
    and the log shows days well after that, the worker goes on at the level of those days. That
    holds even where the model mistakes luck for ability.
    """
    s, (reviews, _), end = scenario, rule, careers.end[chosen]
    draws = int(np.clip(_DRAWS_IN_ALL // max(len(end), 1), _FEWEST_DRAWS, _MOST_DRAWS))
    sums = totals(careers.panel, evidence(careers.panel, s), len(chosen))
    belief = Posterior.after(sums, s.prior_covariance)
    own = _own_abilities(careers, np.minimum(verdict, reviews[-1]), belief, s)[chosen]
    ability, rate = _draw(Posterior(*(part[chosen] for part in belief)), draws, rng)
    seen = np.isfinite(own)
    ability[:, seen], rate[:, seen] = own[seen], belief.rate[chosen][seen]

    ahead = _Outlook.of(s, max(int(careers.end.max()), int(reviews[-1])), rate)
    later = _later_verdicts(careers, chosen, (ability, rate), rule, s, rng)
    gone = verdict[chosen] < NEVER
    let_go = (later < NEVER) & ~gone
    day = np.where(let_go, later, end)
    there = np.where(let_go, np.exp(ahead.log_survival[day] - ahead.log_survival[end]), 0.0)

    cost, renewal, days = ahead.after(end, ability, rate)
    cost_then, renewal_then, days_then = ahead.after(day, ability, rate)
    discount = s.discount_factor**day
    rule_cost = ~gone * cost + there * (discount * firing_cost(s, day) - cost_then)
    rule_renewal = ~gone * renewal + there * (discount - renewal_then)
    forgone = gone * days + there * days_then
    found = Totals(cost, renewal, rule_cost, rule_renewal, there, forgone, forgone * ~seen)
    return np.array(np.broadcast_arrays(*found))


@dataclass(frozen=True)
class _Outlook:
    """For a worker who is still there after day 0, 1, ..., and is never let go.

    ``days`` is the discounted days to come, and ``renewal`` is θ^T, both as of that day. ``level``
    is g⁻¹ of an average hire's mean figure on them, at each of the ``rates`` above the usual one.
    """

    scenario: Scenario
    log_survival: Floats
    days: Floats
    renewal: Floats
    rates: Floats
    level: Floats

    @classmethod
    def of(cls, scenario: Scenario, last: int, rate: Floats) -> "_Outlook":
        s, link, theta = scenario, LINKS[scenario.link], scenario.discount_factor
        rates = np.unique(np.linspace(rate.min(initial=0), rate.max(initial=0), _RATES))
        day = np.arange(1.0, _horizon(s, last) + 1)
        stay = np.maximum(1 - s.hazard(day), _NEGLIGIBLE)
        centre = s.prior_mean + s.learning(day) + rates[:, None] * s.shape(day)
        figures = link.mean(centre, s.noise_variance)
        daily = np.vstack([np.ones_like(day), theta * (1 - stay), figures]).T
        rest = np.empty((last + 1, daily.shape[1]))
        rest[last] = np.cumprod(np.append(1.0, theta * stay[last:-1])) @ daily[last:]
        for n in range(last - 1, -1, -1):
            rest[n] = daily[n] + theta * stay[n] * rest[n + 1]
        survival = np.append(0.0, np.log(stay[:last]).cumsum())
        level = link.inverse(rest[:, 2:] / rest[:, :1])
        return cls(s, survival, rest[:, 0], rest[:, 1], rates, level)

    def after(self, day: Ints, ability: Floats, rate: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost, the renewal and the days to come after those days, discounted to day 1."""
        s, place = self.scenario, np.interp(rate, self.rates, np.arange(len(self.rates)))
        low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
        level = self.level[day, low] * (1 - place + low) + self.level[day, high] * (place - low)
        discount = s.discount_factor**day
        days, renewal = discount * self.days[day], discount * self.renewal[day]
        work = s.unit_cost * days * LINKS[s.link].forward(level + ability)
        return work + s.quitting_cost * renewal, renewal, days


def _horizon(scenario: Scenario, last: int) -> int:
    """A day after which nothing counts, for a worker who is there after day ``last``."""
    more = 256
    while more < MAX_DAYS:
        stay = 1 - scenario.hazard(np.arange(last + 1.0, last + more + 1))
        if np.prod(scenario.discount_factor * stay) < _NEGLIGIBLE:
            break
        more *= 2
    return last + more


def _draw(belief: Posterior, draws: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Abilities and rates from the beliefs, in antithetic pairs."""
    half = rng.standard_normal((2, draws // 2, len(belief.ability)))
    first, second = np.concatenate([half, -half], axis=1)
    spread = np.sqrt(belief.variance)
    tied = belief.covariance / np.where(spread > 0, spread, 1.0)
    free = np.sqrt(np.maximum(belief.rate_variance - tied**2, 0))
    return belief.ability + spread * first, belief.rate + tied * first + free * second


def _own_abilities(careers: Careers, judged: Ints, belief: Posterior, s: Scenario) -> Floats:
    """The ability at which the later half of the days after ``judged`` cost just what they did.

    It is NaN if they are too few, or if the firm ended the career, perhaps for their bad luck.
    """
    panel, link = careers.panel, LINKS[s.link]
    late = (2 * panel.day > (judged + careers.end)[panel.worker]) & ~careers.fired[panel.worker]
    centre = s.prior_mean + s.learning(panel.day) + belief.rate[panel.worker] * s.shape(panel.day)
    terms = np.array([link.forward(careers.figures), link.mean(centre, s.noise_variance)])
    days, *sums = totals(panel, np.vstack([late, terms * late]), len(judged))
    actual, usual = link.inverse(np.divide(sums, np.where(days < _FEWEST_OWN_DAYS, np.nan, days)))
    return np.asarray(actual - usual)


def _later_verdicts(
    careers: Careers,
    chosen: Mask,
    drawn: tuple[Floats, Floats],
    rule: tuple[Ints, Floats],
    s: Scenario,
    rng: np.random.Generator,
) -> Ints:
    """The review after its end at which each drawn career would be let go, or else NEVER.

    The noise of the days from one review to the next is drawn as one mean.
    """
    (ability, rate), averages, end = drawn, careers.averages, careers.end[chosen]
    sums = totals(careers.panel, averages.terms, len(chosen))[:, None, chosen]
    verdict, reached = np.full(ability.shape, NEVER), end
    for day, level in zip(*rule, strict=True):
        start, reached = reached, np.maximum(reached, day)
        spread = np.sqrt(s.belief_noise_variance / np.maximum(reached - start, 1))
        luck = spread * rng.standard_normal(ability.shape)
        sums = sums + averages.to_come(s, (start, reached), ability + luck, rate)
        verdict[(end < day) & (verdict == NEVER) & (averages.level(sums) > level)] = day
    return verdict
