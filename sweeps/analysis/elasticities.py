"""Elasticities at one point of the grid, from its neighbours along each axis."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from retention import InputError

from .selection.conditions import Where
from .selection.cubes import Source
from .selection.levels import is_numeric
from .selection.selection import Selection


def elasticities(
    source: Source,
    where: Where = None,
    variable: str = "gittins_index",
    *,
    version: int | str | None = None,
) -> pd.DataFrame:
    """The per cent change in a result for a 1% change in each numeric axis, and the plain slope.

    ``where`` chooses the point. An axis left open is held at a central value, with a note.
    """
    point = Selection(source, where, version)
    point.require_grid("an elasticity is taken at a point. Choose it by the axes' values")
    name = point.result(variable)
    point.require_one_value(name)
    point.hold(point.axes)
    full = {axis: point.cube[axis].values for axis in point.axes}
    axes = [axis for axis, values in full.items() if is_numeric(values) and values.size > 1]
    if not axes:
        raise InputError("Elasticities need a numeric axis with two values or more.")
    rows = []
    for axis in axes:
        (value,) = point.coords[axis]
        i = int(np.searchsorted(full[axis], value))
        x = full[axis][max(i - 1, 0) : i + 2]
        y = point.at({axis: x}).read([name])[name].values.ravel()
        side = "central" if x.size == 3 else "one-sided"
        rows.append((axis, value, *_differences(x, y, min(i, 1)), side))
    table = pd.DataFrame(rows, columns=["parameter", "value", "elasticity", "slope", "difference"])
    point.notes.append("These are finite differences on the grid: a finer axis gives better ones.")
    if table["slope"].isna().any():
        point.notes.append(f"A slope is missing where {name} is missing or infinite beside it.")
    return point.noted(table)


def _differences(x: NDArray[Any], y: NDArray[Any], i: int) -> tuple[float, float]:
    """On log scales where signs allow it, so that a power law is exact however coarse the axis."""
    if not np.isfinite(y).all():
        return np.nan, np.nan
    if (x * x[i] > 0).all() and (y * y[i] > 0).all():
        elasticity = np.gradient(np.log(abs(y)), np.log(abs(x)))[i]
        return elasticity, elasticity * y[i] / x[i]
    slope = np.gradient(y, x)[i]
    return slope * x[i] / y[i] + 0.0 if y[i] else np.nan, slope
