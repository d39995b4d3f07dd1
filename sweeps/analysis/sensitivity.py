"""Sobol indices and main effects: exact on a grid, and estimated with intervals on a sample."""

import numpy as np
import xarray as xr

from retention import InputError
from wording import Note, Option, distinct, exact

from ..variables import OK
from .selection.conditions import Where
from .selection.cubes import CASE, INNER, SAMPLE, CubeSource
from .selection.levels import listing
from .selection.order import either_order
from .selection.selection import Selection
from .sobol.grid import conditional_means, grid_indices

# A spread this small beside the mean is rounding, and shares of it would mean nothing.
_ROUNDING = 1e-12


@either_order
def sensitivity(
    source: CubeSource,
    variable: str = "gittins_index",
    where: Where = None,
    *,
    version: int | str | None = None,
    compare_with: str | None = None,
    exact: bool | None = None,
) -> xr.Dataset:
    """The share of a result's variance that each axis and each drawn parameter explains.

    With Y the result and V its variance, ``first_order`` is Var E[Y | x_i] / V, ``total_order`` is
    E Var[Y | all but x_i] / V, and ``second_order`` is Var E[Y | x_i, x_j] / V less the two first
    orders. On a sample, ``first_order_low`` and the like bound 95% intervals. A result by tenure or
    policy has indices for each. Raises InputError if a selected cell failed. The options are
    ``Query``'s.
    """
    selection = Selection(source, where, version, compare_with=compare_with, exact=exact)
    return sobol(selection, variable)


def sobol(selection: Selection, variable: str) -> xr.Dataset:
    """``sensitivity`` of a selection."""
    name, axes = _prepare(selection, variable)
    mean, variance = _moments(selection, name)
    varies = variance > (_ROUNDING * mean) ** 2
    if not varies.any():
        value = exact(mean.item()) if mean.size == 1 else "the same, or infinite,"
        raise InputError(f"{name} is {value} in every selected scenario: nothing explains it.")
    if not varies.all():
        (dim,) = mean.dims
        selection.note(
            f"No shares are given where {name} does not vary, or is not always finite: "
            f"{dim}={listing(mean[dim].values[~varies.values])}.",
            code="no_variance",
        )
    with np.errstate(invalid="ignore"):
        if SAMPLE in axes:
            from .sobol.draws import sample_indices

            indices = sample_indices(selection, name, axes[:-1], variance.where(varies))
        else:
            indices = grid_indices(selection, name, axes, mean, variance.where(varies))
    indices.attrs["variable"] = name
    if mean.size > 1:
        return selection.noted(indices.assign(mean=mean, variance=variance))
    indices = indices.squeeze(mean.dims, drop=True)
    return selection.noted(indices.assign_attrs(mean=mean.item(), variance=variance.item()))


@either_order
def main_effects(
    source: CubeSource,
    variable: str = "gittins_index",
    where: Where = None,
    *,
    version: int | str | None = None,
    compare_with: str | None = None,
    exact: bool | None = None,
) -> xr.Dataset:
    """The result's mean at each level of each parameter, as ``by_NAME``, and its overall ``mean``.

    A drawn parameter's levels are ten equal parts of its draws.
    """
    selection = Selection(source, where, version, compare_with=compare_with, exact=exact)
    return level_means(selection, variable)


def level_means(selection: Selection, variable: str) -> xr.Dataset:
    """``main_effects`` of a selection."""
    name, axes = _prepare(selection, variable)
    selection.require_one_value(name)
    mean, _ = _moments(selection, name)
    means = conditional_means(selection, name, [(axis,) for axis in axes], mean)
    effects = {
        axis: xr.DataArray((means[axis,] + mean).values.ravel(), {axis: selection.coords[axis]})
        for axis in axes
    }
    if SAMPLE in axes:
        from .sobol.draws import binned_means

        effects |= binned_means(selection, name, effects.pop(SAMPLE).values)
    answer = xr.Dataset({f"by_{parameter}": values for parameter, values in effects.items()})
    return selection.noted(answer.assign(mean=mean.item()).assign_attrs(variable=name))


def _prepare(selection: Selection, variable: str) -> tuple[str, list[str]]:
    selection.require_grid("sensitivity needs a full grid or sample. Select by the parameters")
    name = selection.result(variable)
    axes = selection.varying(selection.axes)
    if not axes:
        raise InputError(
            "The selection is one scenario, but sensitivity needs an axis that varies."
        )
    if held := [axis for axis in selection.axes if axis not in axes]:
        selection.note(f"Left out, having one value: {', '.join(held)}.", code="one_value")
    if CASE in axes:
        selection.note(
            f"The cases count as one parameter, since their values go together: "
            f"{', '.join(selection.carried[CASE])}.",
            code="cases_as_one",
        )
    return name, axes


def _moments(selection: Selection, name: str) -> tuple[xr.DataArray, xr.DataArray]:
    """The mean and the variance at each tenure or policy, pooled over the pieces.

    Refuses holes. Of several tenures or policies, those with a hole in a sound cell get NaN.
    """
    inner = {dim: selection.coords[dim] for dim in selection.dims([name]) if dim in INNER}
    shape, several = [len(labels) for labels in inner.values()], bool(selection.varying(inner))
    parts, holes, told, example = [], 0, len(selection.notes), ""
    for piece in selection.pieces([name]):
        result = piece.status if several else piece[name]
        missing = np.argwhere(result.values != OK if several else ~np.isfinite(result.values))
        holes += len(missing)
        if len(missing) and not example:
            example = selection.place(result[tuple(missing[0])])
        values = piece[name].values.reshape(-1, *shape).astype(float)
        values[~np.isfinite(values)] = np.nan
        parts.append((len(values), values.mean(axis=0), values.var(axis=0)))
    if holes:
        raise InputError(
            Note(
                f"{name} is missing or infinite in {holes:,} of {selection.size:,} scenarios, "
                f"such as {example}. Shares with such holes would mislead: use ",
                Option("where"),
                " to select a range of the parameters that is complete.",
            ),
            *distinct(selection.notes[told:]),
        )
    sizes, means, variances = map(np.array, zip(*parts, strict=True))
    mean = np.average(means, axis=0, weights=sizes)
    variance = np.average(variances + (means - mean) ** 2, axis=0, weights=sizes)
    return xr.DataArray(mean, inner, list(inner)), xr.DataArray(variance, inner, list(inner))
