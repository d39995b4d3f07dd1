"""Pictures of scenarios one by one, which need no grid: scatters, and bins for a heat map."""

import textwrap
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from retention import InputError
from wording import rounded, suggest

from ..analysis.selection.conditions import plain_name
from ..analysis.selection.cubes import CASE, SAMPLE
from ..analysis.selection.levels import is_numeric
from ..analysis.selection.selection import Selection
from ..analysis.smoothing import conditional_mean
from .labels import number_ticks, places, result_label, sentence, set_x_axis
from .lettering import literal
from .style import COLOURS, small_panels

_POINTS, _BINNED = 2048, 16_384
_BINS = 6


def draw_scatter(
    selection: Selection, variable: str = "annual_saving", x: str | None = None
) -> Figure:
    """A point for each scenario against each parameter, and the mean given that parameter."""
    name = selection.result(variable)
    rows = _rows(selection, name, _POINTS)
    along = [_column(rows, x)] if x else list(rows.columns[:-1])
    figure, panels = small_panels(len(along), result_label(selection, name))
    for parameter, panel in zip(along, panels, strict=True):
        values, results = rows[parameter].to_numpy(), rows[name].to_numpy()
        levels, level = np.unique(values, return_inverse=True)
        at = np.array(places(levels))
        dots = {"markersize": 3, "markeredgewidth": 0, "alpha": min(0.9, 12 / len(rows) ** 0.5)}
        panel.plot(at[level], results, "o", **dots, rasterized=True)
        # What crosses the parameter, such as the cases, is averaged out before any smoothing.
        means = np.bincount(level, results) / np.bincount(level)
        if parameter in selection.carried.get(SAMPLE, ()) or len(rows) < selection.size:
            means = conditional_mean(levels, means)
        panel.plot(at, means, "-" if is_numeric(levels) else "D", color=COLOURS[1])
        spread = np.quantile(levels, np.linspace(0, 1, 9)) if is_numeric(levels) else levels
        set_x_axis(panel, parameter, spread)
        panel.yaxis.set_major_formatter(number_ticks())
    title = sentence(selection.variables[name].description)
    room = int(10 * figure.get_figwidth())
    figure.suptitle(literal(textwrap.fill(title, room)), x=0.01, ha="left", size=11)
    selection.note(
        "A point is a scenario, and the orange line is the mean at each value.", code="legend"
    )
    return figure


def binned(selection: Selection, name: str, x: str | None, y: str | None) -> xr.DataArray:
    """The result's mean over y and x. A parameter with many values is cut into equal shares."""
    rows = _rows(selection, name, _BINNED)
    x, y = (asked and _column(rows, asked) for asked in (x, y))
    drawn_first = sorted(rows.columns[:-1], key=lambda p: p not in selection.carried[SAMPLE])
    spare = (column for column in drawn_first if column not in (x, y))
    x, y = x or next(spare, None), y or next(spare, None)
    if x is None or y is None or x == y:
        raise InputError("A heatmap needs two parameters that vary. Draw a scatter instead.")
    for parameter in (x, y):
        values = rows[parameter]
        if is_numeric(values.to_numpy()) and values.nunique() > 2 * _BINS:
            bins = pd.qcut(values, _BINS, labels=False, duplicates="drop")
            middles = values.groupby(bins).transform("median")
            digits = 2 + max(int(np.log10(middles.abs().max() / np.ptp(middles))), 0)
            rows[parameter] = middles.map(partial(rounded, digits=digits + 1))
    selection.note(
        "A tile is the mean of its scenarios, as the other parameters vary. A drawn parameter "
        "is cut into equal shares, each marked with its median.",
        code="legend",
    )
    return xr.DataArray(rows.pivot_table(name, y, x))


def _rows(selection: Selection, name: str, most: int) -> pd.DataFrame:
    """The parameters that vary and then the result, for scenarios in which it is finite."""
    selection.require_one_value(name)
    cells = selection.cells([name], most, subsample=True)
    names = [*({CASE} & set(selection.axes)), *selection.parameters]
    rows = pd.DataFrame({parameter: cells[parameter].values.tolist() for parameter in names})
    rows = rows.loc[:, (rows.nunique() > 1) & rows.notna().all()]
    if rows.columns.empty:
        raise InputError("The selection is one scenario, but this picture needs several.")
    rows[name] = cells[name].values.ravel()
    finite = np.isfinite(rows[name])
    if not finite.any():
        raise InputError(f"{name} is missing or infinite in every scenario.", *selection.notes)
    if not finite.all():
        selection.note(
            f"{(~finite).sum():,} missing or infinite values are not drawn.", code="not_drawn"
        )
    return pd.DataFrame(rows.loc[finite])


def _column(rows: pd.DataFrame, asked: str) -> str:
    name, known = plain_name(asked), list(rows.columns[:-1])
    if name not in known:
        raise InputError(f"{name} is not a parameter that varies here. {suggest(name, known)}")
    return name
