"""Sobol indices and main effects: exact on a grid, and estimated with intervals on a sample."""

from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from retention import InputError
from retention.arrays import Floats
from wording import Note, Option, exact

from ..variables import OK
from .selection.conditions import Where
from .selection.cubes import CASE, INNER, SAMPLE, CubeSource
from .selection.levels import listing
from .selection.order import either_order
from .selection.selection import Selection
from .sobol.grid import conditional_means, grid_indices

if TYPE_CHECKING:
    from distributed import Client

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
    client: "Client | None" = None,
) -> xr.Dataset:
    """Find the Sobol indices: the share of a result's variance that each parameter explains.

    On a grid they are exact. On a sample they are estimated by sparse polynomial chaos.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    variable
        The result. One by tenure or policy has indices for each.
    where
        Conditions that select a part of the cube, as in ``Query``.
    version, compare_with, exact, client
        As in ``Query``.

    Returns
    -------
    xarray.Dataset
        With Y the result and V its variance, ``first_order`` is Var E[Y | x_i] / V,
        ``total_order`` is E Var[Y | all but x_i] / V, and ``second_order`` is
        Var E[Y | x_i, x_j] / V less the two first orders. On a sample, ``first_order_low`` and the
        like bound 95% intervals.

    Raises
    ------
    InputError
        If a selected cell failed.

    Examples
    --------
    >>> sensitivity("results/small", "saving_pct").total_order.to_series().idxmax()
    'hiring_cost'
    """
    selection = Selection(
        source, where, version, compare_with=compare_with, exact=exact, client=client
    )
    return sobol(selection, variable)


def sobol(selection: Selection, variable: str) -> xr.Dataset:
    """``sensitivity`` of a selection."""
    name, axes = _prepare(selection, variable)
    moments = _moments(selection, name)
    mean, variance = moments["mean"], moments["variance"]
    varies = _where_it_varies(selection, name, moments)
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
    client: "Client | None" = None,
) -> xr.Dataset:
    """Find a result's mean at each level of each parameter.

    A drawn parameter's levels are ten equal parts of its draws.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    variable
        The result.
    where
        Conditions that select a part of the cube, as in ``Query``.
    version, compare_with, exact, client
        As in ``Query``.

    Returns
    -------
    xarray.Dataset
        The means for each parameter as ``by_NAME``, and the overall ``mean``.

    Examples
    --------
    >>> main_effects("results/small", "saving_pct").by_hiring_cost.values.round().tolist()
    [14.0, 6.0, 1.0]
    """
    selection = Selection(
        source, where, version, compare_with=compare_with, exact=exact, client=client
    )
    return level_means(selection, variable)


def level_means(selection: Selection, variable: str) -> xr.Dataset:
    """``main_effects`` of a selection."""
    name, axes = _prepare(selection, variable)
    selection.require_one_value(name)
    mean = _moments(selection, name)["mean"]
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
        # A table is no coordinate, so the study is asked as well.
        given = (name for case in selection.study.cases for name in case if name != "name")
        selection.note(
            f"The cases count as one parameter, since their values go together: "
            f"{', '.join(dict.fromkeys([*selection.carried[CASE], *given]))}.",
            code="cases_as_one",
        )
    return name, axes


class _Moments(NamedTuple):
    """A result's figures at each tenure or policy, which are NaN where it is not always finite."""

    size: int
    mean: Floats
    variance: Floats
    missing: NDArray[np.bool_]
    # The scenarios that rule out any answer, and one of them
    holes: int
    example: xr.DataArray | None

    @classmethod
    def of_piece(cls, name: str, several: bool, piece: xr.Dataset, _: xr.DataArray) -> Self:
        """Where the result has ``several`` values in a scenario, only a failed one is a hole."""
        result = piece["status"] if several else piece[name]
        holes = np.argwhere(result.values != OK if several else ~np.isfinite(result.values))
        values = piece[name].values.astype(float)
        values = values.reshape(-1, *values.shape[piece["status"].ndim :])
        missing = np.isnan(values).any(axis=0)
        values[np.isinf(values)] = np.nan
        example = result[tuple(holes[0])] if len(holes) else None
        return cls(len(values), values.mean(0), values.var(0), missing, len(holes), example)


def _moments(selection: Selection, name: str) -> xr.Dataset:
    """The ``mean`` and ``variance`` at each tenure or policy, and whether a value is ``missing``.

    Refuses holes.
    """
    inner = {dim: selection.coords[dim] for dim in selection.dims([name]) if dim in INNER}
    of_piece = partial(_Moments.of_piece, name, bool(selection.varying(inner)))
    parts = [part for _, part in selection.scan([name], of_piece)]
    sizes, means, variances, missing, holes, examples = zip(*parts, strict=True)
    if any(holes):
        example = next(example for example in examples if example is not None)
        raise InputError(
            Note(
                f"{name} is missing or infinite in {sum(holes):,} of {selection.size:,} scenarios, "
                f"such as {selection.place(example)}. Shares with such holes would mislead: use ",
                Option("where"),
                " to select a range of the parameters that is complete.",
            ),
            *selection.reasons_for_holes(),
        )
    mean = np.average(means, axis=0, weights=sizes)
    variance = np.average(np.add(variances, (means - mean) ** 2), axis=0, weights=sizes)
    figures = {"mean": mean, "variance": variance, "missing": np.any(missing, axis=0)}
    return xr.Dataset({key: (list(inner), values) for key, values in figures.items()}, inner)


def _where_it_varies(selection: Selection, name: str, moments: xr.Dataset) -> xr.DataArray:
    """The tenures or policies that have shares. A note, or else an error, says why not."""
    mean, variance, missing = moments["mean"], moments["variance"], moments["missing"]
    varies = variance > (_ROUNDING * mean) ** 2
    if mean.size == 1 and not varies.any():
        value = exact(mean.item())
        raise InputError(f"{name} is {value} in every selected scenario: nothing explains it.")
    causes = {
        "is missing in some scenarios": missing,
        "is infinite in some scenarios": variance.isnull() & ~missing,
        "does not vary": variance.notnull() & ~varies,
    }
    notes = [
        Note(
            f"No shares are given where {name} {cause}: ",
            f"{dim}={listing(at[dim].values[at.values])}.",
            code="no_shares",
        )
        for cause, at in causes.items()
        for dim in at.dims
        if at.any()
    ]
    if not varies.any():
        reasons = selection.reasons_for_holes() if missing.any() else ()
        raise InputError(*notes, *reasons)
    selection.notes += notes
    return varies
