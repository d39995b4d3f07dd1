"""Sobol indices of a full grid whose levels weigh the same. They are exact, and read in pieces."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import xarray as xr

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
    for window in selection.windows([name]):
        centred = selection.read([name], window)[name].values - mean.values
        for group, total in sums.items():
            others = tuple(i for i, axis in enumerate(selection.axes) if axis not in group)
            total[tuple(window.get(axis, slice(None)) for axis in group)] += centred.sum(others)
    return {
        group: xr.DataArray(
            total * np.prod(sizes[group]) / selection.size, dims=(*group, *mean.dims)
        )
        for group, total in sums.items()
    }


def _left(selection: Selection, name: str, axis: str) -> np.ndarray:
    """The variance that is left along one axis when all the others are known."""
    others = [other for other in selection.axes if other != axis]
    results = (selection.read([name], w)[name] for w in selection.windows([name], whole=[axis]))
    parts = [r.variable.var(axis, skipna=False).sum(others, skipna=False).values for r in results]
    return np.asarray(np.sum(parts, axis=0) * selection.coords[axis].size / selection.size)
