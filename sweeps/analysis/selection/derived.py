"""Results that are worked out from the stored ones as they are read.

They are selected, filtered, sorted and drawn like any stored variable.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from retention import InputError

from ...variables import Variable
from .geometry import crossing_day, cup

# The solver's stated accuracy for a policy's cost, relative.
_COST_ACCURACY = 1e-5

DEFAULT_WITHIN = 1.0


@dataclass(frozen=True, kw_only=True)
class Measure(Variable):
    """A result computed from one stored variable. ``caveat`` is told to whoever reads it."""

    source: str
    compute: Callable[[xr.Dataset], xr.DataArray] = field(repr=False)
    caveat: Callable[[xr.Dataset], str] | None = field(default=None, repr=False)


def excess(cost: xr.DataArray, best: xr.DataArray) -> xr.DataArray:
    """A cost less the optimal one. A shortfall within the solver's accuracy is 0."""
    difference = cost - best
    return difference.where((difference > 0) | ~(-difference <= _COST_ACCURACY * abs(best)), 0.0)


def percent(part: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """Per cent of the whole's size, so that the sign is right for a negative cost. NaN at 0."""
    return 100 * part / abs(whole).where(whole != 0)


def _cost(cube: xr.Dataset, policy: str) -> xr.DataArray:
    return cube["policy_cost"].sel(policy=policy, drop=True)


def _increase(cube: xr.Dataset) -> xr.DataArray:
    return excess(cube.policy_cost, _cost(cube, "optimal"))


def _increase_pct(cube: xr.Dataset) -> xr.DataArray:
    return percent(_increase(cube), _cost(cube, "optimal"))


def _saving(cube: xr.Dataset) -> xr.DataArray:
    return excess(_cost(cube, "never"), _cost(cube, "optimal"))


def _saving_pct(cube: xr.Dataset) -> xr.DataArray:
    return percent(_saving(cube), _cost(cube, "never"))


def _periods(cube: xr.Dataset) -> dict[str, int]:
    labels = [str(label) for label in cube.policy.values if label != "optimal"]
    return {label: 0 if label == "never" else int(label.split("_")[1]) for label in labels}


def _shortest_screening(cube: xr.Dataset, within: float) -> xr.DataArray:
    periods, best = _periods(cube), _cost(cube, "optimal")
    days = xr.DataArray(list(periods.values()), {"policy": list(periods)}, "policy")
    close = _increase(cube).sel(policy=list(periods)) <= within / 100 * abs(best)
    return days.where(close, np.inf).min("policy").where(best.notnull())


def _periods_caveat(cube: xr.Dataset, within: float) -> str:
    days = ", ".join(map(str, sorted(_periods(cube).values())))
    return (
        f"The shortest screening is chosen among the study's stored periods ({days} days). "
        f"It is infinite where none comes within {within:g}% of the optimum."
    )


def _tenures_caveat(cube: xr.Dataset) -> str:
    return (
        f"The boundary's shape is read from its {cube.tenure.size} stored tenures, up to day "
        f"{cube.tenure[-1].item()}. A cup's day is one of them, a crossing is interpolated "
        "between two, and either is infinite if it has not come by the last."
    )


def declare(within: float = DEFAULT_WITHIN) -> dict[str, Measure]:
    """Every measure, with the shortest screening period held to ``within`` per cent."""
    if not 0 <= within < np.inf:
        raise InputError(f"--within has {within:g}, but it must be a percentage of 0 or more.")
    of_costs = partial(Measure, source="policy_cost")
    of_boundary = partial(Measure, source="boundary", caveat=_tenures_caveat)
    measures = (
        of_costs("increase", "policy's cost over the optimum", "cost", "policy", compute=_increase),
        of_costs(
            "increase_pct", "policy's cost over the optimum", "%", "policy", compute=_increase_pct
        ),
        of_costs("saving", "saving over never screening", "cost", compute=_saving),
        of_costs("saving_pct", "saving over never screening", "%", compute=_saving_pct),
        of_costs(
            "shortest_screening",
            f"shortest screening within {within:g}% of the optimum",
            "days",
            compute=partial(_shortest_screening, within=within),
            caveat=partial(_periods_caveat, within=within),
        ),
        of_boundary(
            "cupped", "1 if the boundary dips, then climbs", "1", compute=lambda c: cup(c).cupped
        ),
        of_boundary(
            "cup_depth",
            "depth of the boundary's dip",
            "ability",
            compute=lambda c: cup(c).cup_depth,
        ),
        of_boundary(
            "cup_day", "tenure at the bottom of the dip", "days", compute=lambda c: cup(c).cup_day
        ),
        of_boundary(
            "crossing_day",
            "tenure from which an average worker is kept",
            "days",
            compute=partial(crossing_day, of_pool=False),
        ),
        of_boundary(
            "pool_crossing_day",
            "tenure from which the pool's mean performance is enough",
            "days",
            compute=partial(crossing_day, of_pool=True),
        ),
    )
    return {measure.name: measure for measure in measures}


MEASURES = declare()
