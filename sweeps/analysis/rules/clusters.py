"""Clusters of like scenarios, so that a search among a few of them overlooks no kind."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from retention import RuleCosts
from retention.arrays import Floats

Positions = NDArray[np.int64]

_MOST_STRATA = 24
# Scenarios this close share a stratum, and those this far apart are unlike. See `distances`.
_ALIKE, _UNLIKE = 1.0, 2.5


class Clusters(NamedTuple):
    """``centres`` has a typical scenario, and then one of each cluster that is unlike the others.

    ``sample`` is a stratified sample of the scenarios, in rising order, with its ``weights``.
    """

    centres: Positions
    sample: Positions
    weights: Floats


def find_clusters(costs: RuleCosts, stakes: Floats, size: int) -> Clusters:
    """Cluster the scenarios by farthest points (Gonzalez's method), and sample about ``size``.

    Each cluster is in the sample, however small. Beyond that it has places in proportion to its
    ``stakes``: the most that a rule can gain or lose in each scenario.
    """
    mean, deviation = costs.averages()
    stakes = np.maximum(stakes, 1e-3 * stakes.mean() or 1.0)
    traits = np.column_stack([2 * np.log(deviation[:, [0, -1]]), np.log(stakes) / 2])

    def distances(centre: int) -> Floats:
        """1 is a deviation between hires' means, a ratio of 1.6 in deviation or of 7 in stakes."""
        apart = abs(mean - mean[centre]) / np.minimum(deviation, deviation[centre])
        return np.asarray(np.maximum(apart.max(axis=1), abs(traits - traits[centre]).max(axis=1)))

    # By rank, since two scenarios can be equally near the median, and rounding would then choose.
    centres = [int(mean[:, -1].argsort(kind="stable")[(len(costs) - 1) // 2])]
    nearest, strata, unlike = distances(centres[0]), np.zeros(len(costs), np.int64), 1
    while nearest.max() > _ALIKE and len(centres) < _MOST_STRATA:
        unlike += nearest.max() > _UNLIKE
        centres.append(int(nearest.argmax()))
        to_new = distances(centres[-1])
        strata[to_new < nearest] = len(centres) - 1
        nearest = np.minimum(nearest, to_new)
    return Clusters(np.array(centres[:unlike]), *_stratified(strata, stakes, size))


def _stratified(strata: Positions, stakes: Floats, size: int) -> tuple[Positions, Floats]:
    counts = np.bincount(strata)
    places = np.ceil(size * np.bincount(strata, stakes) / stakes.sum()).astype(np.int64)
    places = counts if strata.size <= size else np.minimum(places, counts)
    chosen = [_some_of(np.flatnonzero(strata == i), most) for i, most in enumerate(places)]
    sample = np.sort(np.concatenate(chosen))
    return sample, (counts / places)[strata[sample]] / strata.size


def _some_of(positions: Positions, most: int) -> Positions:
    """At most that many, in order. They are drawn, because a stride could follow a grid's axis."""
    return np.sort(np.random.default_rng(0).permutation(positions)[:most])
