"""Sobol indices and main effects, exact for a full grid whose levels weigh the same."""

from itertools import combinations

import numpy as np
import xarray as xr

from retention import InputError

from .selection.conditions import Where
from .selection.cubes import Source
from .selection.selection import Selection

# A spread this small beside the mean is rounding, and shares of it would mean nothing.
_ROUNDING = 1e-12


def sensitivity(
    source: Source,
    variable: str = "gittins_index",
    where: Where = None,
    *,
    version: int | str | None = None,
) -> xr.Dataset:
    """The share of a result's variance over the grid that each axis explains.

    With Y the result and V its variance, ``first_order`` is Var E[Y | x_i] / V, ``total_order`` is
    E Var[Y | all but x_i] / V, and ``second_order`` is Var E[Y | x_i, x_j] / V less the two first
    orders. Raises InputError unless every selected cell has a finite result.
    """
    return sobol(Selection(source, where, version), variable)


def sobol(selection: Selection, variable: str) -> xr.Dataset:
    """``sensitivity`` of a selection."""
    name, axes = _prepare(selection, variable)
    mean, variance = _moments(selection, name)
    if variance <= (_ROUNDING * mean) ** 2:
        raise InputError(f"{name} is {mean:.8g} in every selected scenario: nothing explains it.")
    pairs = list(combinations(axes, 2))
    means = _conditional_means(selection, name, [*((axis,) for axis in axes), *pairs], mean)
    closed = {group: float(np.mean(values**2)) / variance for group, values in means.items()}
    second = np.full((len(axes), len(axes)), np.nan)
    for a, b in pairs:
        i, j = axes.index(a), axes.index(b)
        second[i, j] = second[j, i] = max(closed[a, b] - closed[a,] - closed[b,], 0)
    indices = {
        "first_order": ("parameter", [closed[axis,] for axis in axes]),
        "total_order": ("parameter", [_left(selection, name, axis) / variance for axis in axes]),
        "second_order": (("parameter", "other"), second),
    }
    about = {"variable": name, "mean": mean, "variance": variance}
    return selection.noted(xr.Dataset(indices, {"parameter": axes, "other": axes}, about))


def main_effects(
    source: Source,
    variable: str = "gittins_index",
    where: Where = None,
    *,
    version: int | str | None = None,
) -> xr.Dataset:
    """The result's mean at each level of each axis, as ``by_AXIS``, and its overall ``mean``."""
    return level_means(Selection(source, where, version), variable)


def level_means(selection: Selection, variable: str) -> xr.Dataset:
    """``main_effects`` of a selection."""
    name, axes = _prepare(selection, variable)
    mean, _ = _moments(selection, name)
    means = _conditional_means(selection, name, [(axis,) for axis in axes], mean)
    effects = {f"by_{axis}": (axis, means[axis,] + mean) for axis in axes}
    levels = {axis: selection.coords[axis] for axis in axes}
    return selection.noted(xr.Dataset({**effects, "mean": mean}, levels, {"variable": name}))


def _prepare(selection: Selection, variable: str) -> tuple[str, list[str]]:
    selection.require_grid("sensitivity needs a full grid. Select by the axes' values")
    name = selection.result(variable)
    selection.require_one_value(name)
    axes = selection.varying(selection.axes)
    if not axes:
        raise InputError(
            "The selection is one scenario, but sensitivity needs an axis that varies."
        )
    if held := [axis for axis in selection.axes if axis not in axes]:
        selection.notes.append(f"Left out, having one value: {', '.join(held)}.")
    return name, axes


def _moments(selection: Selection, name: str) -> tuple[float, float]:
    """The mean and the variance, pooled over the pieces. Refuses a grid with holes."""
    parts, holes, told = [], 0, len(selection.notes)
    example = ""
    for piece in selection.pieces([name]):
        values = piece[name].values
        missing = np.argwhere(~np.isfinite(values))
        holes += len(missing)
        if not holes:
            parts.append((values.size, values.mean(), values.var()))
        elif not example:
            example = selection.place(piece[name][tuple(missing[0])])
    if holes:
        raise InputError(
            f"{name} is missing or infinite in {holes:,} of {selection.size:,} scenarios, such as "
            f"{example}. Shares of a grid with holes would mislead: use --where to select a part "
            "that is complete.",
            *dict.fromkeys(selection.notes[told:]),
        )
    sizes, means, variances = np.array(parts).T
    mean = np.average(means, weights=sizes)
    return float(mean), float(np.average(variances + (means - mean) ** 2, weights=sizes))


def _conditional_means(
    selection: Selection, name: str, groups: list[tuple[str, ...]], mean: float
) -> dict[tuple[str, ...], np.ndarray]:
    """E[Y | the group's axes] less the overall mean, for each group."""
    sums = {group: np.zeros([selection.coords[axis].size for axis in group]) for group in groups}
    for window in selection.windows([name]):
        result = selection.read([name], window)[name]
        centred = result.values - mean
        for group, total in sums.items():
            others = tuple(i for i, dim in enumerate(result.dims) if dim not in group)
            total[tuple(window.get(axis, slice(None)) for axis in group)] += centred.sum(others)
    return {group: total * total.size / selection.size for group, total in sums.items()}


def _left(selection: Selection, name: str, axis: str) -> float:
    """The variance that is left along one axis when all the others are known."""
    results = (selection.read([name], w)[name] for w in selection.windows([name], whole=[axis]))
    total = sum(float(result.variable.var(axis, skipna=False).sum()) for result in results)
    return total * selection.coords[axis].size / selection.size
