"""The expected value of perfect information (EVPI), and of knowing one parameter (EVPPI).

Both come from a table of costs, with a row for each scenario and a column for each choice.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention.arrays import Floats

from ..selection.solver_check import COST_ACCURACY
from ..smoothing import conditional_mean

Groups = NDArray[np.intp]

# Choices whose costs are this close, relative, share a scenario in which they are best.
_SAME = 1e-7


def beyond_a_tie(cost: Floats, other: Floats) -> Floats:
    """One cost less another, and 0 where the solver's accuracy cannot tell them apart."""
    return np.where(abs(cost - other) <= COST_ACCURACY * abs(cost), 0.0, cost - other)


def wins(costs: Floats) -> Floats:
    """1 where a choice is the best in its scenario. A tie is shared."""
    least = costs.min(axis=1, keepdims=True)
    best = costs <= least + _SAME * abs(least)
    return np.asarray(best / best.sum(axis=1, keepdims=True))


def gains(costs: Floats, expected: Floats) -> Floats:
    """By scenario, what is saved by choosing on ``expected`` costs, and not on the overall means.

    Its mean is the EVPI if ``expected`` is the costs themselves, and a parameter's EVPPI if it is
    their mean given that parameter. The saving is read from the true costs, so an error in
    ``expected`` matters only where it changes the choice, which is where little is at stake.
    """
    informed = np.take_along_axis(costs, expected.argmin(axis=1)[:, None], axis=1)[:, 0]
    return beyond_a_tie(costs[:, costs.mean(axis=0).argmin()], informed)


def given_level(values: NDArray[Any], costs: Floats) -> Floats:
    """Each scenario's mean costs over all that have its value: exact on a grid."""
    groups = np.unique(values, return_inverse=True)[1]
    return group_means(costs, groups)[groups]


def given_draw(values: NDArray[Any], costs: Floats, draws: Groups) -> Floats:
    """The same for a drawn parameter, by regression on it of each draw's mean costs."""
    extra = costs - costs[:, [costs.mean(axis=0).argmin()]]  # What all choices share is only noise.
    first = np.unique(draws, return_index=True)[1]
    return np.asarray(conditional_mean(values[first], group_means(extra, draws)))[draws]


def standard_error(values: Floats, draws: Groups | None) -> float:
    """Of the mean of the values, were the draws independent. A whole grid has none."""
    if draws is None:
        return 0.0
    means = group_means(values[:, None], draws)
    return float(means.std(ddof=1) / np.sqrt(means.size)) if means.size > 1 else np.nan


def group_means(table: Floats, groups: Groups) -> Floats:
    sums = np.column_stack([np.bincount(groups, column) for column in table.T])
    return np.asarray(sums / np.bincount(groups)[:, None])
