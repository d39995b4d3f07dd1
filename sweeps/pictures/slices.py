"""Pictures of a slice through the grid: lines, boundary families and heat maps."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from retention import InputError

from ..analysis.selection.cubes import parameter
from ..analysis.selection.selection import Selection
from .labels import briefs, common_format, label, set_title, set_x_axis, spread_out
from .style import COLOURS, new_figure

_MARKERS = "os^Dv<P"
_MARKED_POINTS = 25
_ANNOTATED_SIDE = 10
_TICKS = 10
_HEATMAP_SIDE = 300
_LINE_POINTS = 2000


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
        raise InputError("The selection is a single value, but lines need an axis that varies.")
    figure, (panel,) = new_figure()
    _lines(panel, selection, name, x, by)
    return _with_legend(figure, panel, by)


def draw_boundaries(
    selection: Selection, variable: str | None = None, by: str | None = None
) -> Figure:
    """The boundary by tenure on both scales, with a line for each value of one axis."""
    names = selection.results(variable or ["boundary", "performance_boundary"])
    if wrong := [name for name in names if selection.variables[name].dimension != "tenure"]:
        raise InputError(f"{wrong[0]} has no value by tenure. Draw it as lines or as a heatmap.")
    _, by = _two_dimensions(selection, "tenure", ["tenure"], by, selection.axes)
    figure, panels = new_figure(columns=len(names))
    for panel, name in zip(panels, names, strict=True):
        result = _lines(panel, selection, name, "tenure", by)
        if name == "boundary":
            mark_average(panel, selection, result)
    return _with_legend(figure, panels[0], by)


def mark_average(panel: Axes, selection: Selection, result: xr.DataArray) -> None:
    """A dashed line at the mean ability of new hires, if the scenarios share one."""
    means = selection.coords.get("prior_mean")
    if means is None:
        means = parameter(selection.cube, "prior_mean").values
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
    """A result over two dimensions, with one tile for each computed scenario."""
    name = selection.result(variable)
    dims = selection.dims([name])
    x, y = _two_dimensions(selection, x, dims, y, dims)
    if x is None or y is None:
        raise InputError("A heatmap needs two axes with two values or more. Draw lines instead.")
    for dim in (x, y):
        _thin(selection, dim, _HEATMAP_SIDE)
    result = _slice(selection, name, [y, x])
    figure, (panel,) = new_figure()
    colours = colormaps["viridis"].with_extremes(bad="0.9")
    image = panel.imshow(drawable(selection, result), colours, aspect="auto", origin="lower")
    figure.colorbar(image, label=label(name))
    for dim, axis in ((x, panel.xaxis), (y, panel.yaxis)):
        ticks = spread_out(result.sizes[dim], _TICKS)
        axis.set_ticks(ticks, briefs(result[dim].values[ticks]), fontsize=8)
        axis.set_label_text(label(dim))
    if max(result.shape) <= _ANNOTATED_SIDE:
        form = common_format(result.values)
        for (row, column), value in np.ndenumerate(result.values):
            ink = "white" if np.isfinite(value) and value < np.mean(image.get_clim()) else "black"
            text = "–" if np.isnan(value) else format(value, form)
            panel.text(column, row, text, ha="center", va="center", color=ink, fontsize=8)
    panel.grid(False)
    set_title(panel, selection.variables[name].description)
    return figure


def drawable(selection: Selection, result: xr.DataArray) -> np.ndarray:
    """The values with gaps where they are infinite, and a note if there are any."""
    infinite = np.isinf(result.values)
    if infinite.any():
        meaning = ", where nobody or everybody is fired" if "tenure" in result.dims else ""
        selection.notes.append(f"Infinite values are not drawn{meaning}.")
    return np.where(infinite, np.nan, result.values)


def _two_dimensions(
    selection: Selection, x: str | None, for_x: list[str], y: str | None, for_y: list[str]
) -> tuple[str | None, str | None]:
    """Those asked for, or else the first candidates that vary, with link and curve last."""
    x = x and selection.dimension(x, list(dict.fromkeys(for_x)))
    y = y and selection.dimension(y, [dim for dim in dict.fromkeys(for_y) if dim != x])
    for_x, for_y = (sorted(dims, key=lambda d: d in ("link", "curve")) for dims in (for_x, for_y))
    x = x or next((dim for dim in selection.varying(for_x) if dim != y), None)
    return x, y or next((dim for dim in selection.varying(for_y) if dim != x), None)


def _thin(selection: Selection, dim: str, most: int) -> None:
    values = selection.coords[dim]
    if values.size > most:
        selection.coords[dim] = values[spread_out(values.size, most)]
        selection.notes.append(f"{most:,} of the {values.size:,} values of {dim} are drawn.")


def _slice(selection: Selection, name: str, dims: list[str]) -> xr.DataArray:
    """The result over those dimensions, with the others held and the filtered cells blank."""
    others = [dim for dim in selection.dims([name]) if dim not in dims]
    selection.hold(others)
    (piece,) = selection.pieces([name], whole=dims)
    return piece[name].where(selection.kept(piece)).squeeze(others).transpose(*dims)


def _lines(panel: Axes, selection: Selection, name: str, x: str, by: str | None) -> xr.DataArray:
    _thin(selection, x, _LINE_POINTS)
    if by:
        _thin(selection, by, len(COLOURS))
    result = _slice(selection, name, [by, x] if by else [x])
    along = result[x].values
    names = briefs(result[by].values) if by else [None]
    for i, values in enumerate(np.atleast_2d(drawable(selection, result))):
        marker = _MARKERS[i] if along.size <= _MARKED_POINTS else None
        panel.plot(along.tolist(), values, marker=marker, markersize=4, label=names[i])
    set_x_axis(panel, x, along)
    panel.set_ylabel(label(name))
    set_title(panel, selection.variables[name].description)
    return result


def _with_legend(figure: Figure, panel: Axes, by: str | None) -> Figure:
    if by:
        handles = panel.get_legend_handles_labels()
        figure.set_figwidth(figure.get_figwidth() + 1)
        figure.axes[-1].legend(
            *handles, title=label(by), frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
        )
    return figure
