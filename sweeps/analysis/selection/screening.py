"""The shortest screening that comes near the optimum, with the best boundary for each period.

A cube holds the cost of the optimal boundary cut off after each period. With no later chance to
let go it pays to be stricter, so that cost only bounds the period's best, which is solved for here.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

import retention
from retention import InputError, Scenario

from .cubes import study_of, values_of
from .solver_check import costs_agree


def periods(cube: xr.Dataset) -> dict[str, int]:
    """The days of screening of each stored policy that is a cut-off of the optimal one."""
    labels = (re.fullmatch(r"never|screen_(\d+)", str(label)) for label in cube.policy.values)
    return {label[0]: int(label[1] or 0) for label in labels if label}


def shortest_screening(
    cube: xr.Dataset, within: float, solve: bool, any_day: bool = False
) -> tuple[xr.DataArray, xr.DataArray]:
    """The fewest days that come ``within`` per cent of the optimum, and 1 where that is exact.

    They are one of the stored periods, or with ``any_day`` any day up to the study's horizon.
    """
    stored, costs = periods(cube), cube["policy_cost"]
    best = costs.sel(policy="optimal", drop=True).transpose(*cube.status.dims)
    enough = best + within / 100 * abs(best)
    lengths = xr.DataArray(list(stored.values()), {"policy": list(stored)}, "policy")
    bound = lengths.where(costs.sel(policy=list(stored)) <= enough, np.inf).min("policy")
    days = bound.where(best.notnull()).transpose(*best.dims).values.flatten()
    horizon = study_of(cube, needed=False).settings.horizon
    choices = range(1, horizon + 1) if any_day else sorted(set(stored.values()) - {0})
    doubtful = days > min(choices, default=math.inf)
    if solve and doubtful.any():
        values, optima, limits = values_of(cube), best.values.ravel(), enough.values.ravel()
        for i in np.flatnonzero(doubtful):
            shorter = choices[: bisect_left(choices, days[i])]
            if (fewest := _fewest(values[i], optima[i], limits[i], shorter)) is not None:
                days[i], doubtful[i] = min(days[i], fewest), False
    exact = np.where(np.isnan(days), np.nan, ~doubtful)
    return best.copy(data=days.reshape(best.shape)), best.copy(data=exact.reshape(best.shape))


def _fewest(
    values: dict[str, Any], optimum: float, limit: float, choices: Sequence[int]
) -> float | None:
    """The first period whose best cost is within the limit. None if that cannot be solved for."""
    try:
        scenario = Scenario(**values)

        def cost(day: int | None) -> float:
            return retention.solve(scenario, horizon=1, screen_until=day).gittins_index

        if not costs_agree(cost(None), optimum, [scenario]).all():
            return None
        first = bisect_left(choices, True, key=lambda day: cost(day) <= limit)
    except InputError:
        return None
    return choices[first] if first < len(choices) else math.inf
