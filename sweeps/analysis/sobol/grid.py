"""Sobol indices of a full grid whose levels weigh the same. They are exact, and read in pieces."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations

import numpy as np
import xarray as xr

from retention.arrays import Floats

from ..selection.selection import Selection


def grid_indices(
    selection: Selection, name: str, axes: Sequence[str], mean: xr.DataArray, variance: xr.DataArray
) -> xr.Dataset:
    """The first, total and second orders, from the result's mean and variance over the grid."""
    pairs = list(combinations(axes, 2))
    means = conditional_means(selection, name, [*((axis,) for axis in axes), *pairs], mean)
    closed = {group: (values**2).mean(group) / variance for group, values in means.items()}
    shape = (len(axes), len(axes), *mean.shape)
    second = np.full(shape, np.nan)
    for a, b in pairs:
        i, j = axes.index(a), axes.index(b)
        second[i, j] = second[j, i] = (closed[a, b] - closed[a,] - closed[b,]).clip(0)
    dims = ("parameter", *mean.dims)
    indices = {
        "first_order": (dims, np.array([closed[axis,] for axis in axes])),
        "total_order": (dims, np.array([_left(selection, name, a) / variance for a in axes])),
        "second_order": (("parameter", "other", *mean.dims), second),
    }
    return xr.Dataset(indices, {"parameter": list(axes), "other": list(axes), **mean.coords})


def conditional_means(
    selection: Selection, name: str, groups: Sequence[tuple[str, ...]], mean: xr.DataArray
) -> dict[tuple[str, ...], xr.DataArray]:
    """E[Y | the group's axes] less the overall mean, for each group."""
    sizes = {group: [selection.coords[axis].size for axis in group] for group in groups}
    sums = {group: np.zeros([*sizes[group], *mean.shape]) for group in groups}
    summed = partial(_sums, name, groups, mean.values)
    for window, parts in selection.scan([name], summed):
        for (group, total), part in zip(sums.items(), parts, strict=True):
            total[tuple(window.get(axis, slice(None)) for axis in group)] += part
    return {
        group: xr.DataArray(
            total * np.prod(sizes[group]) / selection.size, dims=(*group, *mean.dims)
        )
        for group, total in sums.items()
    }


def _sums(
    name: str, groups: Sequence[tuple[str, ...]], mean: Floats, piece: xr.Dataset, _: xr.DataArray
) -> list[Floats]:
    centred, axes = piece[name].values - mean, piece["status"].dims
    others = (tuple(i for i, axis in enumerate(axes) if axis not in group) for group in groups)
    with np.errstate(invalid="ignore"):
        return [centred.sum(places) for places in others]


def _left(selection: Selection, name: str, axis: str) -> Floats:
    """The variance that is left along one axis when all the others are known."""
    parts = selection.scan([name], partial(_summed_variances, name, axis), whole=[axis])
    total = np.sum([part for _, part in parts], axis=0)
    return np.asarray(total * selection.coords[axis].size / selection.size)


def _summed_variances(name: str, axis: str, piece: xr.Dataset, _: xr.DataArray) -> Floats:
    others = [other for other in piece["status"].dims if other != axis]
    with np.errstate(invalid="ignore"):
        variances = piece[name].variable.var(axis, skipna=False)
    return np.asarray(variances.sum(others, skipna=False).values)
