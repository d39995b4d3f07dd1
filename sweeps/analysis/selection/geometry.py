"""A stored boundary in measured units, its cup, and where it crosses the average worker."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import retention
from retention import LINKS, Measure, Scenario
from retention.arrays import Floats

from .cubes import has_own_rates, parameter, study_of

# The solver's stated accuracy for the boundary, in units of σ0.
_ACCURACY = 1e-3


def cutoff(cube: xr.Dataset) -> xr.DataArray:
    """The measured average at which a worker's posterior mean is on the boundary.

    It is in the units of the study's measure, and on its kind of average.
    """
    measure, link = study_of(cube).measure, parameter(cube, "link")
    names = ["curve", "curve_scale", "learning_rate"]
    if on_plain_mean := measure.rule_average("log"):
        names += ["noise_variance", "design_effect"]
    learnt, gap = xr.apply_ufunc(
        partial(_by_curve, cube.tenure.values, measure if on_plain_mean else None),
        *(parameter(cube, name) for name in names),
        output_core_dims=[["tenure"]] * 2,
    )
    prior = (parameter(cube, name) for name in ("prior_mean", "prior_variance"))
    belief = cube["boundary"], cube.tenure, *prior, _belief_noise(cube)
    own: xr.DataArray = xr.apply_ufunc(retention.boundary_to_cutoff, *belief, learnt, link)
    cutoffs = own
    for name in set(link.values.flat):
        measured = xr.apply_ufunc(measure.from_own_average, own, name, gap)
        cutoffs = cutoffs.where(link != name, measured)
    return cutoffs.where(~has_own_rates(cube))


def _by_curve(days: Any, measure: Measure | None, *parameters: Any) -> tuple[Floats, Floats]:
    """By tenure, the mean of the learning curve so far, and the measure's gap if there is one.

    The parameters are the curve, its scale and its rate, and for a gap the noise and design effect.
    """
    shape = np.broadcast_shapes(*map(np.shape, parameters))
    scales, rates, *noise = (np.broadcast_to(x, shape).ravel() for x in parameters[1:])
    learnt, gaps = np.zeros((2, rates.size, days.size))
    numbers, forms = pd.factorize(np.ravel(parameters[0]).astype(object))
    numbers = np.broadcast_to(numbers.reshape(np.shape(parameters[0])), shape).ravel()
    places: Any = pd.Series(numbers).groupby([numbers, scales]).indices
    for (number, scale), at in places.items():
        if isinstance(form := forms[number], str):
            unit = Scenario(curve=form, curve_scale=scale, learning_rate=1)
            learnt[at] = rates[at, None] * unit.mean_learning(days)
        else:
            learnt[at] = Scenario(curve=form).mean_learning(days)
        if measure:
            given = {"noise_variance": noise[0][at], "design_effect": noise[1][at]}
            gaps[at] = measure.gaps(
                days, curve=form, curve_scale=scale, learning_rate=rates[at], **given
            )
    return learnt.reshape(*shape, -1), gaps.reshape(*shape, -1)


def _belief_noise(cube: xr.Dataset) -> xr.DataArray:
    """The variance by which a belief weighs one day."""
    return parameter(cube, "noise_variance") * parameter(cube, "design_effect")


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
    prior, noise = parameter(cube, "prior_variance"), _belief_noise(cube)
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
