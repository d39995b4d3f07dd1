"""The boundaries across scenarios: their cups, their crossings and their envelope."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from retention import InputError

from .break_even import break_even
from .query import query
from .selection.conditions import Where
from .selection.cubes import CubeSource
from .selection.derived import cutoff_labels
from .selection.order import either_order
from .selection.selection import Selection

if TYPE_CHECKING:
    from distributed import Client

BOUNDARY_SHAPE = ("cupped", "cup_depth", "cup_day", "crossing_day", "pool_crossing_day")


def boundary_shapes(
    source: CubeSource,
    where: Where = None,
    *,
    version: int | str | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Say whether each boundary dips before it climbs, and from when an average worker is kept.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that select a part of the cube, as in ``Query``.
    version, client
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each scenario, with ``cupped``, ``cup_depth``, ``cup_day``, ``crossing_day`` and
        ``pool_crossing_day``.

    Examples
    --------
    >>> shapes = boundary_shapes("results/small", ["hiring_cost=2", "prior_variance=0.05"])
    >>> shapes.cupped.tolist()  # for fast learners, and for slow ones
    [0.0, 1.0]
    """
    return query(source, where, BOUNDARY_SHAPE, version=version, client=client)


def cup_region(
    source: CubeSource,
    along: str,
    where: Where = None,
    *,
    version: int | str | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Find the two grid values of an axis between which the boundary's dip, or cup, disappears.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    along
        The axis.
    where
        Conditions that select a part of the cube, as in ``Query``.
    version, client
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A row for each combination of the other axes, with the grid values ``lower`` and ``upper``.
        ``cupped`` says on which side of them there is a cup, in ``break_even``'s words.

    Examples
    --------
    >>> cup_region("results/small", "learning_rate", "hiring_cost=2").cupped.tolist()
    ['above', 'always']
    """
    rows = break_even(source, along, "cupped>0", where, version=version, client=client, exact=False)
    rows = rows.drop(columns=["break_even", "exact"]).rename(columns={"holds": "cupped"})
    rows.attrs["notes"] = [n for n in rows.attrs["notes"] if n.code != "break_even"]
    return rows


@either_order
def boundary_envelope(
    source: CubeSource,
    where: Where = None,
    variable: str = "boundary",
    *,
    version: int | str | None = None,
    client: "Client | None" = None,
) -> xr.Dataset:
    """Find the lowest and the highest boundary at each tenure, over the selected scenarios.

    Every selected scenario keeps a worker below the lowest, and lets go one above the highest. For
    ``cutoff``, it is the other way round if higher is better.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    where
        Conditions that select a part of the cube, as in ``Query``.
    variable
        The result by tenure to take, such as "cutoff".
    version, client
        As in ``Query``.

    Returns
    -------
    xarray.Dataset
        ``lowest`` and ``highest`` by tenure, over that many ``scenarios``.

    Examples
    --------
    >>> band = boundary_envelope("results/small", "hiring_cost=10", "cutoff").sel(tenure=20)
    >>> round(float(band.lowest), 1), round(float(band.highest), 1)
    (0.7, 0.9)
    """
    return envelope(Selection(source, where, version, client=client), variable)


def envelope(selection: Selection, variable: str) -> xr.Dataset:
    """``boundary_envelope`` of a selection."""
    name = selection.result(variable)
    if selection.dims([name])[len(selection.axes) :] != ["tenure"]:
        raise InputError(
            f"An envelope needs a result by tenure, such as boundary, and no filter by policy; "
            f"it was asked of {name}."
        )
    parts = [part for _, part in selection.scan([name], partial(_extremes, name))]
    lows, highs, counts = (xr.concat(part, "piece") for part in zip(*parts, strict=True))
    bounds = {"lowest": lows.min("piece"), "highest": highs.max("piece")}
    labels = cutoff_labels(selection.cube) if name == "cutoff" else {}
    return selection.noted(xr.Dataset(bounds | {"scenarios": counts.sum("piece")}).assign(labels))


def _extremes(name: str, piece: xr.Dataset, kept: xr.DataArray) -> tuple[xr.DataArray, ...]:
    values, axes = piece[name].where(kept), piece["status"].dims
    return values.min(axes), values.max(axes), values.count(axes)
