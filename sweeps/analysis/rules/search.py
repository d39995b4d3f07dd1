"""The search for the rule with the least mean cost, or the least worst regret.

Scenarios that are unlike each other give the cost several local minima. So this is a multi-start
local search. It descends from every rule that it is given, and from each cluster's own best rule.
From the best minima it scans each cut-off's whole range, and descends from every other dip there.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from retention import RuleCosts
from retention.arrays import Floats
from wording import Note, Option

from ...errors import RunError
from .clusters import Clusters, find_clusters
from .descent import MOST_STEPS, MeanCost, WorstRegret, bounds

Objective = MeanCost | WorstRegret

# The search explores a sample with this many reviews in all, and then refines on every scenario.
_SAMPLED_REVIEWS = 240
# A cut-off's range is tried in steps of so many deviations, or in so many wider ones.
_STRIDE, _MOST_TRIED = 0.6, 48
# So many local minima are scanned from, and so many are then refined on all the scenarios.
_MOST_SCANNED, _MOST_FINALISTS = 6, 4
# The search for regret also starts from the own best rules of so many of the worst scenarios.
_WORST_STARTS = 3
# Scores this close, relative to the cost, are those of one local minimum.
_SAME = 2e-7
# While it explores, it settles levels to this many deviations.
_ROUGHLY = 2e-3
# A review that lets go a smaller share of hires than this is left out of the rule.
_NOBODY = 1e-6


def least_mean(costs: RuleCosts, optimum: Floats, given: Sequence[Floats] = ()) -> Floats:
    """The levels with the least mean cost that is found, which is at most that of each ``given``.

    ``optimum`` has each scenario's own least cost. A review that should let nobody go has +inf.
    """
    clusters, few = _representatives(costs, optimum)
    whole = MeanCost(costs, np.full(len(costs), 1 / len(costs)))
    starts = [*(_own_best(costs, centre) for centre in clusters.centres), *given]
    found = []
    for levels in _local_minima(few, starts, _SAME * abs(optimum).mean())[:_MOST_FINALISTS]:
        few.descend(levels)  # For its curvature there
        found.append(whole.descend(levels, few.curvature))
        if not whole.settled:
            raise _unsettled()
    if len(found) > 1 or given:
        least = min(scores := [whole(levels) for levels in found])
        found = [found[scores.index(least)], *(whole.descend(x) for x in given if whole(x) < least)]
    return _with_infinities(costs, min(found, key=whole) if len(found) > 1 else found[0])


def least_mean_near(costs: RuleCosts, optimum: Floats, levels: Floats) -> Floats:
    """As ``least_mean``, but only among a few of the scenarios, and with no scans.

    It descends from those levels, and from a typical scenario's own best if that starts lower.
    """
    clusters, few = _representatives(costs, optimum)
    start = min(levels, _own_best(costs, clusters.centres[0]), key=few)
    return _with_infinities(few.costs, few.descend(start))


def least_worst(regret: WorstRegret, given: Sequence[Floats] = ()) -> Floats:
    """The levels with the least worst regret that is found, which is at most that of each given.

    It is an exchange method: the worst scenarios so far are balanced against each other, until no
    other is worse. Only then are other minima sought, and one that is lower starts it again.
    """
    costs = regret.costs
    same = _SAME * abs(regret.optimum / regret.unit).mean()
    clusters, typical = _representatives(costs, regret.optimum)
    starts = [_own_best(costs, centre) for centre in clusters.centres]
    on_average = typical.descend(starts[0])
    starts += [on_average, *given]
    best = levels = min([on_average, *given], key=regret) if given else on_average
    worst, least, bound = np.sort(clusters.centres), np.inf, -np.inf
    most_scanned = _MOST_SCANNED if clusters.centres.size > 1 else 2
    for _ in range(MOST_STEPS):
        lost = regret.regrets(levels)
        if lost.max() < least:
            best, least = levels, lost.max()
        balanced = least <= bound + same / 20
        worst = np.union1d(worst, lost.argsort()[-8:])
        few = regret.part(worst)
        if balanced:
            own = (_own_best(costs, each) for each in lost.argsort()[-_WORST_STARTS:])
            levels = _local_minima(few, [best, *starts, *own], same, most_scanned)[0]
        else:
            levels = few.descend(best)
        bound = few(levels)
        if balanced and bound >= least - same:
            return _with_infinities(costs, best)
    raise _unsettled()


def _representatives(costs: RuleCosts, optimum: Floats) -> tuple[Clusters, MeanCost]:
    """The scenarios' clusters, and the mean cost of a few that stand for them all."""
    # What a scenario would lose by letting everybody go at the first review
    stakes = abs(costs.price(np.full(len(costs.days), -np.inf)).cost - optimum)
    clusters = find_clusters(costs, stakes, _SAMPLED_REVIEWS // len(costs.days))
    return clusters, MeanCost(costs.part(clusters.sample), clusters.weights, _ROUGHLY)


def _own_best(costs: RuleCosts, position: int) -> Floats:
    """One scenario's best levels."""
    one = costs.part(np.array([position]))
    mean, deviation = one.averages()
    return MeanCost(one, np.ones(1), _ROUGHLY).descend((mean + deviation)[0])


def _local_minima(
    objective: Objective, starts: Iterable[Floats], same: float, most_scanned: int = _MOST_SCANNED
) -> list[Floats]:
    """The local minima that the starts lead to, the least first.

    Scans from the ``most_scanned`` best of them give further starts.
    """
    ends: dict[float, Floats] = {}
    scanned: set[float] = set()
    ranges = list(_ranges(objective.costs))
    for _ in range(_MOST_SCANNED):
        for start in starts:
            score = objective(levels := objective.descend(start))
            if all(abs(score - other) > same for other in ends):
                ends[score] = levels
        if not (unseen := set(sorted(ends)[:most_scanned]) - scanned):
            break
        scanned.add(score := min(unseen))
        starts = list(_along_each_level(objective, ends[score], ranges, same))
    return [ends[score] for score in sorted(ends)]


def _along_each_level(
    objective: Objective, levels: Floats, ranges: list[Floats], same: float
) -> Iterator[Floats]:
    """Starts in the other dips that one level can reach while the rest stay.

    A worst case has ridges, along which several levels must move at once, so a scan seldom
    finds its minima. It is also tried with each review left out, and each idle one put to use.
    """
    perturb = isinstance(objective, WorstRegret)
    for k, tried in enumerate(ranges):
        here = int(np.searchsorted(tried, levels[k]))
        trials = np.tile(levels, (tried.size + 1, 1))
        trials[:, k] = np.insert(tried, here, levels[k])
        scores = np.array([objective(trial) for trial in trials])
        # A dip is a run of scores, level to within rounding, with higher ones on each side.
        runs = np.split(np.arange(scores.size), np.flatnonzero(abs(np.diff(scores)) > same) + 1)
        heights = np.array([np.inf, *(scores[run].min() for run in runs), np.inf])
        for run, before, height, after in zip(
            runs, heights, heights[1:], heights[2:], strict=False
        ):
            if height < min(before, after) and here not in run:
                yield trials[run[0]]
            elif perturb and here in run and run[0] > 0 and run.size > 2:
                yield trials[run[0] - 1]
        if perturb:
            yield trials[-1]


def _ranges(costs: RuleCosts) -> Iterator[Floats]:
    """By review, rising levels that cover each scenario's hires, and skip the gaps between."""
    for mean, deviation in zip(*(each.T for each in costs.averages()), strict=True):
        low, high, stride = mean - 2.5 * deviation, mean + 4 * deviation, _STRIDE
        while len(tried := _cover(low, high, stride * deviation)) > _MOST_TRIED:
            stride *= 1.3
        yield np.array([*tried, np.inf])


def _cover(low: Floats, high: Floats, strides: Floats) -> list[float]:
    """Points from the least ``low`` to the greatest ``high``, each range's own stride apart."""
    points = [low.min()]
    while (ahead := high > points[-1]).any() and len(points) <= _MOST_TRIED:
        points.append(np.maximum(low, points[-1] + strides)[ahead].min())
    return points


def _with_infinities(costs: RuleCosts, levels: Floats) -> Floats:
    """Make infinite the levels that let go everybody, or next to nobody in every scenario."""
    levels = np.where(levels <= bounds(costs)[0], -np.inf, levels)
    return np.where(costs.price(levels).fired.max(axis=0) < _NOBODY, np.inf, levels)


def _unsettled() -> RunError:
    return RunError(
        Note(
            f"The cut-offs did not settle in {MOST_STEPS} steps. Give fewer review days, or "
            "select scenarios that are more alike with ",
            Option("where"),
            ".",
            code="unsettled",
        )
    )
