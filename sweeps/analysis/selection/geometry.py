"""A stored boundary in measured units, its cup, and where it crosses the average worker."""

import numpy as np
import xarray as xr

import retention
from retention import LINKS, Scenario

from .cubes import has_own_rates, parameter

# The solver's stated accuracy for the boundary, in units of σ0.
_ACCURACY = 1e-3


def cutoff(cube: xr.Dataset) -> xr.DataArray:
    """The measured average at which a worker's posterior mean is on the boundary."""
    days = cube.tenure.values
    shape = xr.apply_ufunc(
        lambda curve, scale: Scenario(
            curve=curve, curve_scale=scale, learning_rate=1
        ).mean_learning(days),
        parameter(cube, "curve"),
        parameter(cube, "curve_scale"),
        output_core_dims=[["tenure"]],
        vectorize=True,
    )
    cutoffs: xr.DataArray = xr.apply_ufunc(
        retention.boundary_to_cutoff,
        cube["boundary"],
        cube.tenure,
        *(parameter(cube, name) for name in ("prior_mean", "prior_variance", "noise_variance")),
        parameter(cube, "learning_rate") * shape,
        parameter(cube, "link"),
    )
    return cutoffs.where(~has_own_rates(cube))


def cup(cube: xr.Dataset) -> xr.Dataset:
    """The boundary's largest drop from an earlier height, if the solver can resolve it."""
    boundary = cube["boundary"].reset_coords(drop=True)
    finite = boundary.where(abs(boundary) < np.inf)
    peak = np.fmax.accumulate(finite.values, axis=finite.get_axis_num("tenure"))
    drop = finite.copy(data=peak - finite.values).fillna(0.0)
    depth, day = drop.max("tenure"), drop.idxmax("tenure")
    dips = depth > _ACCURACY * parameter(cube, "prior_variance") ** 0.5
    climbs = dips & (day < cube.tenure[-1].item())
    shape = {
        "cupped": climbs.astype(float),
        "cup_depth": depth.where(dips, 0.0),
        "cup_day": day.where(climbs, np.inf).where(dips),
    }
    return xr.Dataset(shape).where(boundary.notnull().all("tenure"))


def crossing_day(cube: xr.Dataset, of_pool: bool) -> xr.DataArray:
    """Where the boundary last rises through the average worker, on the performance scale.

    That worker's ability is μ0, or with ``of_pool`` is drawn from the prior. Under the log
    link a variance v adds v/2 to the logarithm of expected performance, and the curve cancels.
    """
    prior, noise = parameter(cube, "prior_variance"), parameter(cube, "noise_variance")
    rate = xr.apply_ufunc(lambda link: LINKS[link].rate, parameter(cube, "link"), vectorize=True)
    variance = prior / (1 + cube.tenure * prior / noise) - (prior if of_pool else 0)
    gap = cube.boundary + rate * variance / 2 - parameter(cube, "prior_mean")
    days: xr.DataArray = xr.apply_ufunc(
        _last_rise, gap, gap.tenure, input_core_dims=[["tenure"]] * 2
    )
    return days.where(gap.notnull().all("tenure") & ~has_own_rates(cube))


def _last_rise(gaps: np.ndarray, tenure: np.ndarray) -> np.ndarray:
    """The tenure after which the gap is never negative, interpolated in its logarithm."""
    last = np.where(gaps < 0, np.arange(tenure.size), -1).max(axis=-1, keepdims=True)
    i, j = last.clip(0), (last + 1).clip(max=tenure.size - 1)
    before, after = np.take_along_axis(gaps, i, -1), np.take_along_axis(gaps, j, -1)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(np.isfinite(before + after) & (i < j), before / (before - after), 1)
    day = tenure[i] * (tenure[j] / tenure[i]) ** share
    return np.where(last == tenure.size - 1, np.inf, day)[..., 0]
