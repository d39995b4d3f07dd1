"""The data behind the report's sliders, cut down to fit in a page."""

import base64
import math
from typing import Any

import numpy as np
import xarray as xr

from wording import brief

from ..analysis.rules.problem import TIE
from ..analysis.selection.cubes import SAMPLE, currency, parameter
from ..analysis.selection.derived import cutoff_words
from ..analysis.selection.levels import typical
from ..analysis.selection.selection import Selection
from ..pictures.labels import briefs, label, spread_out

# Before base 64 adds a third. With plotly.js and the pictures, a page stays under 10 MB.
BUDGET = 2_400_000
_MOST = {"tenure": 60, "policy": 24}
_MOST_LEVELS = 200
_ARRAYS = {
    "gittins_index": "<f8",
    "saving_pct": "<f4",
    "annual_saving": "<f4",
    "annual_policy_saving": "<f4",
    "fired_fraction": "<f4",
    "cutoff": "<f4",
    "boundary": "<f4",
    "performance_boundary": "<f4",
}


def explorer_data(selection: Selection) -> dict[str, Any]:
    """The axes and the results, in the grid's order, as the page's script reads them."""
    part = selection.at(_within_budget(selection))
    part.notes = []  # The page explains these results in its own words.
    cells = part.read([*_ARRAYS, "annual_cost"])
    for name in ("annual_saving", "annual_policy_saving"):  # Rounding must not be drawn as a bar.
        cells[name] = cells[name].where(~(abs(cells[name]) <= TIE * abs(cells.annual_cost)), 0.0)
    if SAMPLE in part.axes:
        others = [axis for axis in part.axes if axis != SAMPLE]
        cells = cells.sortby(cells.annual_saving.fillna(0).sum(others))
    arrays = {name: _encode(cells[name].values, kind) for name, kind in _ARRAYS.items()}
    prior_mean = parameter(cells, "prior_mean").broadcast_like(cells.status).transpose(*part.axes)
    axes = [_slider(cells, axis, part.carried.get(axis, [])) for axis in part.axes]
    kept = [
        f"{values.size:,} of the {selection.coords[dim].size:,} values of {dim}"
        for dim, values in part.coords.items()
        if values.size < selection.coords[dim].size
    ]
    left_out = (
        f"To keep this file small, the sliders hold only {', '.join(kept)}. "
        "The findings use every scenario."
    )
    return {
        "axes": axes,
        "tenure": part.coords["tenure"].tolist(),
        "policies": part.coords["policy"].tolist(),
        "baseline": selection.baseline,
        "direction": selection.measure.direction,
        "measure": cutoff_words(selection.cube),
        "currency": currency(selection.cube),
        "arrays": arrays | {"prior_mean": _encode(prior_mean.values, "<f4")},
        "left_out": left_out if kept else "",
    }


def _slider(cells: xr.Dataset, axis: str, carried: list[str]) -> dict[str, Any]:
    """A case or a draw has the values of its parameters as ``details``."""
    values = cells[axis].values
    named = [(label(name), cells[name].values.tolist()) for name in carried]
    details = [
        "; ".join(f"{name} {brief(column[i])}" for name, column in named if column[i] == column[i])
        for i in range(values.size)
    ]
    return {
        "name": axis,
        "label": "Draw, from the least saving to the greatest" if axis == SAMPLE else label(axis),
        "values": [f"draw {draw}" for draw in values] if axis == SAMPLE else briefs(values),
        "details": details,
        "start": typical(axis, values),
    }


def _within_budget(selection: Selection) -> dict[str, Any]:
    """Drop evenly spread values from the longest axis until the cells fit the budget."""
    sizes = {d: min(v.size, _MOST.get(d, _MOST_LEVELS)) for d, v in selection.coords.items()}
    cell_bytes = sum(
        np.dtype(kind).itemsize * sizes.get(selection.variables[name].dimension or "", 1)
        for name, kind in _ARRAYS.items()
    )
    while cell_bytes * math.prod(sizes[axis] for axis in selection.axes) > BUDGET:
        sizes[max(selection.axes, key=lambda axis: sizes[axis])] -= 1
    coords = {dim: v[spread_out(v.size, sizes[dim])] for dim, v in selection.coords.items()}
    # The first draws are evenly spread, and a stride through them is not.
    return coords | {d: selection.coords[d][: sizes[d]] for d in coords.keys() & {SAMPLE, "policy"}}


def _encode(values: np.ndarray, kind: str) -> dict[str, Any]:
    """Binary keeps NaN and the infinities, and is a third of the size of digits."""
    if kind == "<f4" and (abs(values[np.isfinite(values)]) > np.finfo(kind).max).any():
        kind = "<f8"
    data = values.astype(kind)
    return {"bytes": data.itemsize, "data": base64.b64encode(data.tobytes()).decode()}
