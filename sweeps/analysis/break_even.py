"""Break-even values: where along one axis a condition on a result starts or stops holding."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import InputError

from .selection.conditions import Condition, Where, parse
from .selection.cubes import Source
from .selection.derived import DEFAULT_WITHIN
from .selection.levels import is_numeric
from .selection.selection import Selection, to_rows

DEFAULT_CONDITION = "saving_pct<1"
_COLUMNS = ("holds", "break_even", "lower", "upper", "changes")


def break_even(
    source: Source,
    along: str,
    condition: str = DEFAULT_CONDITION,
    where: Where = None,
    *,
    within: float = DEFAULT_WITHIN,
    version: int | str | None = None,
) -> pd.DataFrame:
    """The first value of ``along`` at which ``condition`` changes, for all the other axes' values.

    ``lower`` and ``upper`` are the grid values on either side, and ``break_even`` is interpolated
    linearly between them. ``holds`` is "above" or "below" that value, or else "always", "never", or
    "unknown" if a result is missing. ``changes`` counts the changes along the whole axis.
    """
    selection = Selection(source, where, version, within=within)
    selection.require_grid("a break-even value needs the whole axis")
    tests = parse(condition)
    if len(tests) != 1 or not tests[0].is_order:
        raise InputError(f"{condition!r} must compare a result with a number, as in saving_pct<1.")
    (name,) = selection.results(tests[0].name)
    along = selection.dimension(along, selection.axes)
    if not is_numeric(selection.coords[along]):
        raise InputError(f"{along} has names, not numbers, so it has no break-even value.")
    dims = [dim for dim in selection.dims([name]) if dim != along]
    rows = pd.concat(
        [
            to_rows(_locate(piece[name], along, tests[0]), dims, _COLUMNS)
            for piece in selection.pieces([name], whole=[along])
        ],
        ignore_index=True,
    )
    if rows["break_even"].notna().any():
        selection.notes.append(
            f"break_even is the {along} at which {tests[0]} starts or stops holding, "
            "interpolated linearly between the grid values lower and upper."
        )
    if (rows["changes"] > 1).any():
        selection.notes.append("Where the condition changes more than once, the first is given.")
    return selection.noted(rows)


def _locate(result: xr.DataArray, along: str, condition: Condition) -> xr.Dataset:
    columns = xr.apply_ufunc(
        _first_change,
        result,
        kwargs={"axis": result[along].values, "condition": condition},
        input_core_dims=[[along]],
        output_core_dims=[[]] * len(_COLUMNS),
    )
    return xr.Dataset(dict(zip(_COLUMNS, columns, strict=True)))


def _first_change(
    values: NDArray[Any], axis: NDArray[Any], condition: Condition
) -> tuple[NDArray[Any], ...]:
    (level,) = condition.numbers()
    holds, known = condition.holds(values, [level]), ~np.isnan(values).any(axis=-1)
    flips = holds[..., 1:] != holds[..., :-1]
    i, found = flips.argmax(axis=-1), flips.any(axis=-1) & known
    before, after = (np.take_along_axis(values, j[..., None], -1)[..., 0] for j in (i, i + 1))
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(np.isfinite(before + after), (level - before) / (after - before), np.nan)
        estimate = axis[i] + share * (axis[i + 1] - axis[i])
    at_start = holds[..., 0]
    side = np.select(
        [~known, found & at_start, found, at_start],
        ["unknown", "below", "above", "always"],
        "never",
    )
    places = (np.where(found, place, np.nan) for place in (estimate, axis[i], axis[i + 1]))
    return side, *places, np.where(known, flips.sum(axis=-1), np.nan)
