"""Linear interpolation between neighbouring grid points."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ...variables import FAILED, OK, PENDING

# A mixture of two cells' values of these would mean nothing.
_DISCRETE = {
    "simulated_cost_se",
    "validation_z",
    "shortest_screening",
    "screening_exact",
    "fewest_screening_days",
    "cupped",
    "cup_day",
}


def neighbours(axis: NDArray[Any], values: NDArray[Any]) -> NDArray[np.intp]:
    """The positions just below and just above each value, as two rows. They agree on the grid."""
    return np.stack([np.searchsorted(axis, values, "right") - 1, np.searchsorted(axis, values)])


def interpolated(piece: xr.Dataset, dim: str, values: NDArray[Any]) -> xr.Dataset:
    """The piece at those values of one dimension, with ``interpolated`` marking the estimates."""
    axis = piece[dim].values
    lower, upper = neighbours(axis, values)
    span = np.where(lower == upper, 1, axis[upper] - axis[lower])
    weight = xr.DataArray((values - axis[lower]) / span, {dim: values}, dim)
    below, above = (piece.isel({dim: side}).assign_coords({dim: values}) for side in (lower, upper))
    blends = {
        name: _blend(below[name], above[name], weight).assign_attrs(array.attrs)
        for name, array in piece.items()
        if dim in array.dims
    }
    return below.assign(blends).assign(interpolated=below.get("interpolated", False) | (weight > 0))


def _blend(below: xr.DataArray, above: xr.DataArray, weight: xr.DataArray) -> xr.DataArray:
    if below.name == "status":
        return below.where((above == OK) | ((above == PENDING) & (below == FAILED)), above)
    if below.name in _DISCRETE:
        return below.where(weight == 0)
    with np.errstate(invalid="ignore"):
        mixed = below + (above - below) * weight
    return below.where(below == above, mixed.where(abs(mixed) < np.inf))
