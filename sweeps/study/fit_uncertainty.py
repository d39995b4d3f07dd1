"""A fit's uncertainty as a study holds it: as axes over its intervals, or as joint draws."""

import math
from collections.abc import Iterable
from itertools import combinations
from typing import Any

import numpy as np

from retention import PARAMETERS
from retention.estimation import Estimate
from wording import rounded

from ..logs.fit import Fit


def across(estimate: Estimate, count: int) -> list[float]:
    """Values from end to end of the interval. An odd count has the estimate among them."""
    if count % 2 == 0:
        values = np.linspace(estimate.low, estimate.high, count)
    else:
        below, above = (np.linspace(estimate.value, end, count // 2 + 1) for end in estimate[1:])
        values = np.append(below, above)
    return sorted({rounded(value, 12) for value in values})


def drawable(fit: Fit) -> list[str]:
    """The estimates that can be drawn. A curve's scale is held: its ridge is too curved."""
    return [name for name in fit.joint.estimates if name in PARAMETERS]


def joint_draws(fit: Fit, names: Iterable[str]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The tables of ``[uncertain]`` for those estimates, and their rank correlations."""
    joint = fit.joint.only(names)
    pairs = combinations(enumerate(joint.estimates), 2)
    ranks = [
        {"between": [a, b], "rank": rank}
        for (i, a), (j, b) in pairs
        if abs(rank := round(6 / math.pi * math.asin(joint.correlation[i, j] / 2), 5)) > 1e-3
    ]
    return {name: _marginal(name, each) for name, each in joint.estimates.items()}, ranks


def _marginal(name: str, estimate: Estimate) -> dict[str, Any]:
    """The estimate is the median, and its interval the central 95%."""
    value, low, high = (rounded(each, 9) for each in estimate)
    points, allows = {0.025: low, 0.5: value, 0.975: high}, PARAMETERS[name].allows
    # Where an interval reaches the end of the parameter's range, the tail stays there.
    points |= {0.001: low} if not allows(math.nextafter(low, -math.inf)) else {}
    points |= {0.999: high} if not allows(math.nextafter(high, math.inf)) else {}
    at, values = zip(*sorted(points.items()), strict=True)
    scale = {"scale": "log"} if low > 0 and not allows(-0.5) else {}
    return {"distribution": "quantiles", "at": list(at), "values": list(values)} | scale
