"""Pictures that sum up a whole selection: sensitivity, effects, the envelope and the validation."""

import math
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from retention import InputError
from wording import brief

from ..analysis.boundaries import envelope
from ..analysis.selection.levels import is_numeric
from ..analysis.selection.selection import Selection
from ..analysis.sensitivity import level_means, sobol
from .labels import (
    fit_cutoffs,
    label,
    number_ticks,
    places,
    result_label,
    set_title,
    set_x_axis,
)
from .lettering import wrapped_names
from .slices import drawable, leading_scale, mark_average
from .style import COLOURS, marks, new_figure, shade, small_panels

_ORDERS = {"first_order": "alone (first order)", "total_order": "with interactions (total)"}
_ENDS = ("lower value", "higher value", "by name")
_POINTS = 5_000
# Results this close, relative, differ only by rounding.
_ROUNDING = 1e-10
_Z_EDGES = np.linspace(-5, 5, 41)


def draw_sensitivity(selection: Selection, variable: str = "gittins_index") -> Figure:
    """Bars of the first-order and total Sobol indices."""
    selection.require_one_value(selection.result(variable))
    return draw_indices(selection, sobol(selection, variable))


def draw_indices(selection: Selection, indices: xr.Dataset) -> Figure:
    """The same, for indices that have been worked out."""
    indices = indices.sortby("total_order")
    rows = np.arange(indices.sizes["parameter"])
    figure, panel = _figure_of_bars(rows.size)
    for (key, words), shift in zip(_ORDERS.items(), (0.2, -0.2), strict=True):
        shares, errors = indices[key].values, None
        if f"{key}_low" in indices:
            errors = abs(np.array([indices[f"{key}_low"], indices[f"{key}_high"]]) - shares)
            selection.note("The whiskers show the intervals.", code="legend")
        bars = panel.barh(rows + shift, shares, height=0.38, xerr=errors, label=words)
        panel.bar_label(bars, fmt="{:z.1%}" if errors is None else "{:z.0%}", padding=3, fontsize=8)
    panel.set_yticks(rows, [_side_label(name) for name in indices["parameter"].values])
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.set_xlabel("Share of the variance")
    panel.margins(x=0.25)
    panel.set_ylim(-1.6, rows.size - 0.4)
    panel.legend(frameon=False, loc="lower right", fontsize=9)
    set_title(panel, f"What moves the {selection.variables[indices.attrs['variable']].description}")
    return figure


def draw_tornado(selection: Selection, variable: str = "annual_saving") -> Figure:
    """How far each parameter moves the result's mean, the widest swing on top.

    The others vary as they do in the study: they are averaged over, and not held at a base case.
    """
    effects = level_means(selection, variable)
    name, mean = effects.attrs["variable"], effects["mean"].item()
    curves = sorted(
        (effects[f"by_{axis}"] for axis in effects.coords), key=lambda c: np.ptp(c.values)
    )
    if not curves or np.ptp(curves[-1].values) <= _ROUNDING * abs(mean):
        raise InputError(f"No parameter moves the mean of {name}, so there is no tornado to draw.")
    figure, panel = _figure_of_bars(len(curves))
    for row, curve in enumerate(curves):
        levels, means = curve[curve.dims[0]].values, curve.values
        for end, other, side in (
            (means.argmin(), means.argmax(), -1),
            (means.argmax(), means.argmin(), 1),
        ):
            kind = int(end > other) if is_numeric(levels) else 2
            panel.barh(row, means[end] - mean, 0.6, mean, color=COLOURS[kind], label=_ENDS[kind])
            level = (
                brief(levels[end].item(), 3)
                if is_numeric(levels)
                else wrapped_names(levels.tolist(), 12, 2)[end]
            )
            text = panel.annotate(
                level, (means[end], row), (3 * side, 0), textcoords="offset points"
            )
            text.set(ha="left" if side > 0 else "right", va="center", size=8)
    panel.axvline(mean, color="0.3", linewidth=1)
    panel.set_yticks(range(len(curves)), [_side_label(str(curve.dims[0])) for curve in curves])
    panel.use_sticky_edges = False
    named = not all(is_numeric(curve[curve.dims[0]].values) for curve in curves)
    panel.margins(x=0.8 if named else 0.3)
    panel.set_ylim(-1.7, len(curves) - 0.5)
    panel.locator_params(axis="x", nbins=3)
    panel.xaxis.set_major_formatter(number_ticks())
    handles, words = panel.get_legend_handles_labels()
    entries = dict(sorted(zip(words, handles, strict=True), key=lambda e: _ENDS.index(e[0])))
    panel.legend(entries.values(), entries, loc="lower center", ncols=2, fontsize=8, framealpha=1)
    panel.set_xlabel(result_label(selection, name))
    set_title(panel, f"How far each parameter moves the {selection.variables[name].description}")
    selection.note(
        "A bar spans the result's mean over a parameter's values, while the others vary. The "
        "figure at its end is the parameter's value there.",
        code="legend",
    )
    return figure


def _figure_of_bars(rows: int) -> tuple[Figure, Axes]:
    figure, (panel,) = new_figure()
    figure.set_figheight(max(figure.get_figheight(), 1.4 + 0.42 * rows))
    panel.grid(False, axis="y")
    return figure, panel


def _side_label(name: str) -> str:
    return textwrap.fill(label(name), 16)


def draw_effects(selection: Selection, variable: str = "gittins_index") -> Figure:
    """The mean result at each level of each axis, on one scale."""
    effects = level_means(selection, variable)
    axes = [str(axis) for axis in effects.coords]
    figure, panels = small_panels(len(axes), result_label(selection, effects.attrs["variable"]))
    for axis, panel in zip(axes, panels, strict=True):
        levels = effects[axis].values
        panel.plot(places(levels), effects[f"by_{axis}"], marker="o", markersize=4)
        panel.axhline(effects["mean"].item(), color="0.4", linestyle="--", linewidth=1)
        set_x_axis(panel, axis, levels)
        panel.yaxis.set_major_formatter(number_ticks())
    figure.suptitle("Mean as the others vary; dashed, the overall mean", x=0.01, ha="left", size=11)
    return figure


def draw_envelope(selection: Selection, variable: str | None = None) -> Figure:
    """The band between the lowest and the highest cut-off, or another result by tenure."""
    name = selection.result(variable or leading_scale(selection))
    band = envelope(selection, name)
    figure, (panel,) = new_figure()
    high, low = (drawable(selection, name, band[edge]) for edge in ("highest", "lowest"))
    shade(panel, places(band.tenure.values), low, high, "0.5")
    panel.plot(band.tenure, high, **marks(high), color=COLOURS[1], label="highest")
    panel.plot(band.tenure, low, **marks(low), color=COLOURS[0], label="lowest")
    if name == "boundary":
        mark_average(panel, selection, band.lowest)
    set_x_axis(panel, "tenure", band.tenure.values)
    panel.set_ylabel(result_label(selection, name))
    if name == "cutoff":
        fit_cutoffs(panel, selection.measure)
    panel.legend(framealpha=1, title=f"of {band.scenarios.max().item():,} scenarios")
    set_title(panel, selection.variables[name].description)
    return figure


def draw_validation(selection: Selection) -> Figure:
    """Simulated against solved costs, and the z-scores against the standard normal."""
    selection.require_grid("the validation is drawn for a full grid. Select by the axes' values")
    names = ["gittins_index", "simulated_cost", "validation_z"]
    stride = math.ceil(selection.size / _POINTS)
    counts, points = np.zeros(_Z_EDGES.size - 1), []
    for piece in selection.pieces(names):
        values = np.stack([piece[name].values.ravel() for name in names])
        values = values[:, ~np.isnan(values[2])]
        counts += np.histogram(values[2].clip(*_Z_EDGES[[0, -1]]), _Z_EDGES)[0]
        points.append(values[:2, ::stride].copy())
    if not counts.any():
        raise InputError("No selected scenario was simulated. Set validation.hires in the study.")
    if stride > 1:
        selection.note(f"The left panel draws one scenario in {stride:,}.", code="not_drawn")
    figure, (left, right) = new_figure(columns=2)
    solved, simulated = np.concatenate(points, axis=1)
    left.axline((solved[0], solved[0]), slope=1, color="0.4", linestyle="--", linewidth=1)
    left.plot(solved, simulated, "o", markersize=3.5, alpha=0.6, markeredgewidth=0, rasterized=True)
    left.set(xlabel="Gittins index, by the solver", ylabel="Cost, by simulation")
    left.locator_params(nbins=4)
    for axis in (left.xaxis, left.yaxis):
        axis.set_major_formatter(number_ticks())
    set_title(left, "Solver against simulation")
    z = np.linspace(_Z_EDGES[0], _Z_EDGES[-1], 200)
    chance = counts.sum() * np.diff(_Z_EDGES)[0] * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    right.stairs(counts, _Z_EDGES, fill=True, alpha=0.7, label="observed")
    right.plot(z, chance, color=COLOURS[1], label="by chance alone")
    right.set(xlabel="Difference in standard errors (end bars: all beyond)", ylabel="Scenarios")
    right.margins(y=0.25)
    right.legend(frameon=False, loc="upper left")
    set_title(right, f"The differences in {counts.sum():,.0f} scenarios")
    return figure
