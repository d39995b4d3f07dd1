"""Pictures of a slice through the grid: lines, boundary families and heat maps.

A sample's draws are not held at one, as an axis is: the picture shows their median.
"""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from retention import InputError
from wording import Note, Option, common_format

from ..analysis.selection.conditions import plain_name
from ..analysis.selection.cubes import SAMPLE, has_own_rates, parameter
from ..analysis.selection.levels import is_numeric
from ..analysis.selection.selection import Selection
from .draws import binned
from .labels import (
    fit_cutoffs,
    label,
    number_ticks,
    places,
    result_label,
    set_title,
    set_x_axis,
    spread_out,
    ticks,
    turn_ticks,
)
from .style import COLOURS, marks, new_figure, shade

_MARKERS = "os^Dv<P"
_ANNOTATED_SIDE = 10
_TICKS = 10
_HEATMAP_SIDE = 300
_LINE_POINTS = 2000
_DRAWS = 1024
_MOST_VALUES = 2_000_000
_BAND = (0.025, 0.5, 0.975)


def draw_lines(
    selection: Selection,
    variable: str = "gittins_index",
    x: str | None = None,
    by: str | None = None,
) -> Figure:
    """A result along one dimension, with a line for each value of another."""
    name = selection.result(variable)
    dims = selection.dims([name])
    first = [d for d in dims if d == "tenure"] + [d for d in dims if d != "policy"] + dims
    x, by = _two_dimensions(selection, x, first, by, [d for d in dims if d == "policy"] + dims)
    if x is None:
        if SAMPLE in selection.varying(dims):
            raise InputError("Lines need an axis, and a sample has none. Draw scatter or effects.")
        raise InputError("The selection is a single value, but lines need an axis that varies.")
    figure, (panel,) = new_figure()
    _lines(panel, selection, name, x, by)
    return _with_legend(figure, panel, by)


def draw_boundaries(
    selection: Selection, variable: str | None = None, by: str | None = None
) -> Figure:
    """The cut-offs by tenure and the boundary on both scales, a line for each value of an axis."""
    names = selection.results(
        variable or [leading_scale(selection), "boundary", "performance_boundary"]
    )
    if wrong := [name for name in names if selection.variables[name].dimension != "tenure"]:
        raise InputError(f"{wrong[0]} has no value by tenure. Draw it as lines or as a heatmap.")
    _, by = _two_dimensions(selection, "tenure", ["tenure"], by, selection.axes)
    figure, panels = new_figure(columns=len(names))
    for panel, name in zip(panels, names, strict=True):
        result = _lines(panel, selection, name, "tenure", by)
        if name == "boundary":
            mark_average(panel, selection, result)
    return _with_legend(figure, panels[0], by)


def leading_scale(selection: Selection) -> str:
    """The cut-offs in measured units, unless the best policy is not a list of cut-offs."""
    rates = "learning_rate_variance"
    varied = rates in selection.parameters
    if not (selection.values(rates) if varied else has_own_rates(selection.cube)).any():
        return "cutoff"
    selection.note(
        "Where workers learn at rates of their own, the boundary is that of one who seems to "
        "learn at the mean rate, and no cut-off stands for it. `retention recommend` "
        "finds the best ones.",
        code="individual_rates",
    )
    return "boundary"


def mark_average(panel: Axes, selection: Selection, result: xr.DataArray) -> None:
    """A dashed line at the mean ability of new hires, if the scenarios share one."""
    varied = "prior_mean" in selection.parameters
    means = selection.values("prior_mean") if varied else parameter(selection.cube, "prior_mean")
    means = np.unique(means)
    if means.size == 1 and result.notnull().any():
        panel.axhline(means.item(), color="0.4", linestyle="--", linewidth=1)
        across = panel.get_yaxis_transform()
        panel.annotate(
            "average hire", (1, means.item()), (-3, 3), across, "offset points", ha="right", size=8
        )


def draw_heatmap(
    selection: Selection,
    variable: str = "gittins_index",
    x: str | None = None,
    y: str | None = None,
) -> Figure:
    """A result over two dimensions, with one tile for each scenario or each bin of draws."""
    name = selection.result(variable)
    dims = selection.dims([name])
    drawn = selection.carried.get(SAMPLE, [])
    if any(plain_name(asked) in drawn for asked in (x, y) if asked) or (
        drawn and len(set(selection.varying(dims)) - {SAMPLE}) < 2
    ):
        result = binned(selection, name, x, y)
    else:
        x, y = _two_dimensions(selection, x, dims, y, dims)
        if x is None or y is None:
            raise InputError(
                "A heatmap needs two axes with two values or more. Draw lines instead."
            )
        for dim in (x, y):
            _limit_values(selection, dim, _HEATMAP_SIDE)
        result = _slice(selection, name, [y, x]).isel(level=1)
    y, x = map(str, result.dims)
    figure, (panel,) = new_figure()
    colours = colormaps["viridis"].with_extremes(bad="0.9")
    image = panel.imshow(drawable(selection, name, result), colours, aspect="auto", origin="lower")
    figure.colorbar(image, format=number_ticks(), label=result_label(selection, name))
    for dim, axis in ((x, panel.xaxis), (y, panel.yaxis)):
        shown = spread_out(result.sizes[dim], _TICKS)
        axis.set_ticks(
            shown, ticks(result[dim].values[shown], 3 if shown.size <= 6 else 2), fontsize=8
        )
        axis.set_label_text(label(dim))
    if max(result.shape) <= _ANNOTATED_SIDE:
        words = common_format(result.values.ravel().tolist())
        for (row, column), value in np.ndenumerate(result.values):
            ink = "white" if np.isfinite(value) and value < np.mean(image.get_clim()) else "black"
            text = "–" if np.isnan(value) else words(value)
            panel.text(column, row, text, ha="center", va="center", color=ink, fontsize=8)
    turn_ticks(panel, [text.get_text() for text in panel.get_xticklabels()])
    panel.grid(False)
    set_title(panel, selection.variables[name].description)
    return figure


def drawable(selection: Selection, name: str, result: xr.DataArray) -> np.ndarray:
    """The values of that result with gaps where they are infinite, and a note if there are any."""
    infinite = np.isinf(result.values)
    if name == "cutoff" and (parameter(selection.cube, "link") == "log").any():
        infinite |= result.values == 0  # No average is on its other side.
    if infinite.any():
        meaning = ", where nobody or everybody is let go" if "tenure" in result.dims else ""
        selection.note(f"Infinite values are not drawn{meaning}.", code="not_drawn")
    return np.where(infinite, np.nan, result.values)


def _two_dimensions(
    selection: Selection, x: str | None, for_x: list[str], y: str | None, for_y: list[str]
) -> tuple[str | None, str | None]:
    """Those asked for, or else the first candidates that vary, with link and curve last."""
    for asked in map(plain_name, filter(None, (x, y))):
        for dim in (dim for dim, names in selection.carried.items() if asked in names):
            other = "or effects" if dim == SAMPLE else "or put case in its place"
            raise InputError(
                Note(
                    f"{asked} varies by {dim}, together with other parameters, so it is no axis. "
                    "Draw scatter with ",
                    Option("x", asked),
                    f", {other}.",
                )
            )
    x = x and selection.dimension(x, list(dict.fromkeys(for_x)))
    y = y and selection.dimension(y, [dim for dim in dict.fromkeys(for_y) if dim != x])
    for_x, for_y = (sorted(dims, key=lambda d: d in ("link", "curve")) for dims in (for_x, for_y))
    x = x or next((dim for dim in selection.varying(for_x) if dim not in (y, SAMPLE)), None)
    return x, y or next((dim for dim in selection.varying(for_y) if dim not in (x, SAMPLE)), None)


def _limit_values(selection: Selection, dim: str, most: int) -> None:
    values = selection.coords[dim]
    if values.size > most:
        selection.coords[dim] = values[spread_out(values.size, most)]
        selection.note(
            f"{most:,} of the {values.size:,} values of {dim} are drawn.", code="not_drawn"
        )


def _slice(selection: Selection, name: str, dims: list[str]) -> xr.DataArray:
    """The result over those dimensions, with the others held and the filtered cells blank.

    Its first dimension, ``level``, has the low end, the median and the high end of the draws.
    """
    others = [dim for dim in selection.dims([name]) if dim not in dims]
    pooled = SAMPLE in selection.varying(others)
    selection.hold(dim for dim in others if dim != SAMPLE)
    if pooled:
        room = _MOST_VALUES // math.prod(selection.coords[dim].size for dim in dims)
        selection = selection.at({SAMPLE: selection.coords[SAMPLE][: min(_DRAWS, room)]})
        selection.note(f"Medians are of {selection.coords[SAMPLE].size:,} draws.", code="legend")
    (piece,) = selection.pieces([name], whole=selection.axes)
    result = piece[name].where(selection.kept(piece))
    if pooled:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Blank stays so.
            result = result.quantile(_BAND, SAMPLE, method="inverted_cdf")
        result = result.rename(quantile="level")
    else:
        result = result.expand_dims(level=_BAND)
    return result.squeeze([d for d in others if d in result.dims]).transpose("level", *dims)


def _lines(panel: Axes, selection: Selection, name: str, x: str, by: str | None) -> xr.DataArray:
    _limit_values(selection, x, _LINE_POINTS)
    if by:
        _limit_values(selection, by, len(COLOURS))
    levels = _slice(selection, name, [by, x] if by else [x])
    low, result, high = levels[0], levels[1], levels[2]
    along = result[x].values
    names = ticks(result[by].values) if by else [None]
    for i, values in enumerate(np.atleast_2d(drawable(selection, name, result))):
        style: dict[str, Any] = marks(values, _MARKERS[i]) | (
            {} if is_numeric(along) else {"linestyle": ""}
        )
        panel.plot(places(along), values, **style, label=names[i])
    if not by and (low < high).any():
        selection.note("The shading holds 95% of the draws.", code="legend")
        ends = drawable(selection, name, low), drawable(selection, name, high)
        shade(panel, places(along), *ends, COLOURS[0])
    set_x_axis(panel, x, along)
    panel.set_ylabel(result_label(selection, name))
    if name == "cutoff":
        fit_cutoffs(panel, selection.measure)
    set_title(panel, selection.variables[name].description)
    return result


def _with_legend(figure: Figure, panel: Axes, by: str | None) -> Figure:
    if by:
        handles = panel.get_legend_handles_labels()
        figure.set_figwidth(figure.get_figwidth() + 1)
        figure.axes[-1].legend(
            *handles,
            title=label(by),
            frameon=False,
            fontsize=9,
            loc="upper left",
            bbox_to_anchor=(1, 1),
        ).set_gid("beside")
    return figure
