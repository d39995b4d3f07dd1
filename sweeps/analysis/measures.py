"""Results that are worked out from the stored ones as they are read.

They are selected, filtered, sorted and drawn like any stored variable.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import xarray as xr

from retention import LINKS, InputError

from ..variables import Variable
from .cubes import parameter

# The solver's stated accuracy: of a policy's cost, relative, and of the boundary, in units of σ0.
_COST_ACCURACY = 1e-5
_BOUNDARY_ACCURACY = 1e-3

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
        f"shortest_screening is chosen among the stored periods ({days} days), and is inf where "
        f"none is within {within:g}% of the optimum. The study's screen_until sets them."
    )


def _cup(cube: xr.Dataset) -> xr.Dataset:
    """The dip from the first finite boundary to the lowest, if the solver can resolve it."""
    boundary = cube.boundary.reset_coords(drop=True)
    finite = abs(boundary) < np.inf
    heights = boundary.where(finite, np.inf)
    first = boundary.where(finite & (finite.cumsum("tenure") == 1), 0).sum("tenure")
    depth = first - heights.min("tenure")
    dips = depth > _BOUNDARY_ACCURACY * parameter(cube, "prior_variance") ** 0.5
    day = heights.idxmin("tenure")
    climbs = (day < cube.tenure[-1].item()) & dips
    cup = {
        "cupped": climbs.astype(float),
        "cup_depth": depth.where(dips, 0.0),
        "cup_day": day.where(climbs, np.inf).where(dips),
    }
    return xr.Dataset(cup).where(boundary.notnull().all("tenure"))


def _crossing_day(cube: xr.Dataset) -> xr.DataArray:
    """Where the boundary last rises through the worker with A = μ0, on the performance scale."""
    prior, noise = parameter(cube, "prior_variance"), parameter(cube, "noise_variance")
    rate = xr.apply_ufunc(lambda link: LINKS[link].rate, parameter(cube, "link"), vectorize=True)
    doubt = prior / (1 + cube.tenure * prior / noise)
    gap = cube.boundary + rate * doubt / 2 - parameter(cube, "prior_mean")
    log_day = np.log(cube.tenure.values)

    def cross(gaps: np.ndarray) -> np.ndarray:
        last = np.where(gaps < 0, np.arange(log_day.size), -1).max(axis=-1, keepdims=True)
        i, j = last.clip(0), (last + 1).clip(max=log_day.size - 1)
        before, after = np.take_along_axis(gaps, i, -1), np.take_along_axis(gaps, j, -1)
        with np.errstate(invalid="ignore", divide="ignore"):
            share = np.where(np.isfinite(before + after) & (i < j), before / (before - after), 1)
        day = np.exp(log_day[i] + share * (log_day[j] - log_day[i]))
        return np.where(last == log_day.size - 1, np.inf, day)[..., 0]

    days: xr.DataArray = xr.apply_ufunc(cross, gap, input_core_dims=[["tenure"]])
    return days.where(gap.notnull().all("tenure"))


def _tenures_caveat(cube: xr.Dataset) -> str:
    return (
        f"The boundary's shape is read from its {cube.tenure.size} stored tenures, up to day "
        f"{cube.tenure[-1].item()}: cup_day is one of them, crossing_day is interpolated between "
        "two, and inf means not by the last. The study's output.tenure sets them."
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
            "cupped", "1 if the boundary dips, then climbs", "1", compute=lambda c: _cup(c).cupped
        ),
        of_boundary(
            "cup_depth",
            "depth of the boundary's dip",
            "ability",
            compute=lambda c: _cup(c).cup_depth,
        ),
        of_boundary(
            "cup_day", "tenure at the bottom of the dip", "days", compute=lambda c: _cup(c).cup_day
        ),
        of_boundary(
            "crossing_day",
            "tenure from which an average worker is kept",
            "days",
            compute=_crossing_day,
        ),
    )
    return {measure.name: measure for measure in measures}


MEASURES = declare()
