"""Managers who read only a worker's average: the best, and one who ignores the spread in rates."""

import math

import numpy as np

from ..arrays import Floats, Ints
from ..common_rate.problem import Problem
from ..discretisation.timeline import Scope
from ..errors import InputError
from ..policies.policy import Policy
from ..policies.rule import Rule, cutoffs_of
from ..scenario.limits import MAX_HORIZON, RATES_ACCURACY
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .calendar import Calendar, prior_of
from .evaluation import Forward, forward_on, settled_forward
from .kernels.averages import BIAS, FARTHEST, RISE_A, RISE_B, SLOPE, SPREAD, best_lines
from .kernels.passes import MARGIN
from .mixture import mix, mixed_cost
from .optimum import review_days
from .policy import Curves, average_lines, curves_of, readable
from .schedule import Schedule, reviews_that_matter
from .stages import levels_at, most_columns, stage_fees

_ROUNDS = 8
_RARE = 4.0  # Deviations
# The workers at a cut-off are pooled over tenures within a factor. They count if they are so large
# a share of hires, and of their own masses taken without their signs.
_POOL, _NOBODY, _CLEAR = 1.1, 1e-5, 0.35
_IGNORING_ACCURACY = 1e-4  # Of the cost: a hundredth of a percent


def cost_of_ignoring(scenario: Scenario, scope: Scope) -> float:
    """The true cost of the policy that would be best if every worker had the mean rate."""
    calendar = Calendar(scenario, prior_of(scenario), 0)
    # It goes on for as long as days carry weight here, which slow learners may lengthen.
    last = int(np.flatnonzero(calendar.log_cost_weight > math.log(_IGNORING_ACCURACY / 100))[-1])
    believed, last = scenario.replace(learning_rate_variance=0), min(last + 1, MAX_HORIZON)
    naive = Policy(Problem(believed, scope._replace(horizon=last)).solve()[1][:last])
    mixture = calendar, naive.surprises(believed), _IGNORING_ACCURACY / 3
    try:
        return mixed_cost(*mixture) if scope.refine == 1 else mix(*mixture)[0]
    except InputError:
        days = reviews_that_matter(calendar, review_days(scenario, scope, 0, last), None, 1.0)
        cutoffs = cutoffs_of(believed, naive.threshold(days), days) if days.size else np.empty(0)
        rule = Rule(dict(zip(days.tolist(), cutoffs.tolist(), strict=True)))
        return settled_forward(scenario, rule, scope.refine, _IGNORING_ACCURACY).cost()


def best_rule(scenario: Scenario, curves: Curves, scope: Scope, fineness: float) -> Rule:
    """The cheapest cut-offs on the review days of the optimal ``curves`` that matter.

    They start where a worker whose record is typical of their average meets the optimal boundary.
    Then a forward pass finds who is at each cut-off, and a backward pass the best cut-offs for
    those workers, in turns, for as long as the cost falls.
    """
    s, prior, days = scenario, readable(scenario), curves.days
    if not days.size:
        return Rule({})
    calendar = Calendar(s, prior, int(days[-1]))
    if curves.smooth:
        days = reviews_that_matter(calendar, days, scope.horizon, fineness)
    lines, deviations = _workers_by_average(calendar, days)
    heights, best, least = _typical_heights(curves, days, lines), Rule({}), math.inf
    for _ in range(_ROUNDS):
        averages = s.prior_mean + s.mean_learning(days) + heights * deviations / days
        with np.errstate(over="ignore"):
            cutoffs = LINKS[s.link].forward(averages)
        rule = Rule(dict(zip(days.tolist(), cutoffs.tolist(), strict=True)))
        cuts = curves_of(s, rule)[1]
        forward = forward_on(calendar, cuts, Schedule.of(cuts.days), fineness, margins=True)
        cost, before = forward.cost(), least
        if cost < least:
            best, least = rule, cost
        if not cost < before - 1e-6 * max(abs(cost), calendar.cost_scale):
            break
        heights = _improved(forward, cost, days, lines, heights, fineness)
    never = forward_on(calendar, curves.until(0), Schedule.of(days[:0]), fineness).cost()
    return best if least <= never + RATES_ACCURACY * abs(never) else Rule({})


def _workers_by_average(calendar: Calendar, days: Ints) -> tuple[Floats, Floats]:
    """By review, the columns that ``best_lines`` takes, and the deviation of a record's sum."""
    s, prior = calendar.scenario, calendar.belief
    shapes = s.shape(np.arange(1.0, days[-1] + 1)).cumsum()[days - 1]
    with_a, with_b = days * prior.aa + shapes * prior.ab, days * prior.ab + shapes * prior.bb
    deviations = np.sqrt(days * with_a + shapes * with_b + days * s.belief_noise_variance)
    lines = np.zeros((days.size, 5))
    lines[:, RISE_A], lines[:, RISE_B] = with_a / deviations, with_b / deviations
    lines[:, SLOPE] = average_lines(s, prior, int(days[-1]))[1][days - 1]
    known = prior.bb - calendar.covariance[2, days]
    lines[:, SPREAD] = np.sqrt(np.maximum(known - lines[:, RISE_B] ** 2, 0.0))
    return lines, deviations


def _typical_heights(curves: Curves, days: Ints, lines: Floats) -> Floats:
    """In deviations, the average above which every typical worker is beyond the boundary.

    Where a high average is good news, there is none, though a middling one may be beyond it.
    """
    z, which = np.linspace(-FARTHEST, FARTHEST, 65), np.arange(len(lines))
    excess = z * lines[:, [RISE_A]] - curves.read(days, z * lines[:, [RISE_B]])
    kept = excess <= 0
    highest_kept = np.where(kept & (z <= _RARE), z, -math.inf).max(axis=1)
    at = (~kept & (z > highest_kept[:, None])).argmax(axis=1) - 1
    low, high = excess[which, at], excess[which, at + 1]
    with np.errstate(invalid="ignore", divide="ignore"):
        heights = z[at] + (z[1] - z[0]) * low / (low - high)
    everybody = ~kept[:, np.abs(z) <= _RARE].any(axis=1)
    return np.where(everybody, -math.inf, np.where(at >= 0, heights, math.inf))


def _improved(
    forward: Forward, cost: float, days: Ints, lines: Floats, heights: Floats, fineness: float
) -> Floats:
    """The best heights for the workers who, in that forward pass, are just at each cut-off."""
    s, layout = forward.calendar.scenario, forward.layout
    stages, margin = layout.stages, forward.sums[MARGIN]
    which = np.minimum(np.searchsorted(days, stages["day"]), days.size - 1)
    own, found = lines[which], heights[which]
    along = layout.rates - (np.clip(found, -FARTHEST, FARTHEST) * own[:, RISE_B])[:, None]
    own[:, BIAS], own[:, SPREAD] = _moments(stages["day"], margin, along, own[:, SPREAD])
    levels = levels_at(forward.calendar.terms, cost, stages["days"], stage_fees(s, stages, 0))
    best_lines(layout, levels, own, found, most_columns(fineness))
    heights, reviews = heights.copy(), stages["review"] > 0
    heights[which[reviews]] = found[reviews]
    return heights


def _moments(days: Ints, margin: Floats, along: Floats, usual: Floats) -> tuple[Floats, Floats]:
    """By stage, the mean and deviation of ``along`` among the workers at its cut-off.

    Earlier cut-offs have removed some, so these are not the 0 and ``usual`` of all hires.
    Reviews of much the same tenure are pooled: one that is a little laxer than its neighbours has
    nobody at it, and would drift away from them.
    """
    first, last = np.searchsorted(days, [days / _POOL, days * _POOL + 0.01])
    terms = np.abs(margin), margin, margin * along, margin * along**2
    sums = np.array([np.append(0.0, term.sum(axis=1).cumsum()) for term in terms])
    gross, mass, once, twice = sums[:, last] - sums[:, first]
    # Where the grid's own error swamps them, a stage follows its neighbours.
    clear = (mass > np.maximum(_CLEAR * gross, _NOBODY)) & (usual > 0)
    if not clear.any():
        return np.zeros(days.size), usual
    mean = once[clear] / mass[clear]
    deviation = np.sqrt(np.maximum(twice[clear] / mass[clear] - mean**2, 0.0))
    bias, spread = (np.interp(days, days[clear], x / usual[clear]) for x in (mean, deviation))
    return usual * np.clip(bias, -4, 4), usual * np.minimum(spread, 1)
