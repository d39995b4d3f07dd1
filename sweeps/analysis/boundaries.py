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
    """Each scenario's cup, and the day from which an average worker is kept."""
    return query(source, where, BOUNDARY_SHAPE, version=version, client=client)


def cup_region(
    source: CubeSource,
    along: str,
    where: Where = None,
    *,
    version: int | str | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """The two grid values of ``along`` between which the cup disappears.

    ``cupped`` says on which side of them there is one, in ``break_even``'s words.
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
    """The ``lowest`` and ``highest`` boundary at each tenure, over that many ``scenarios``.

    Every selected scenario keeps a worker below the lowest, and lets go one above the highest. For
    ``cutoff``, it is the other way round if higher is better.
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
