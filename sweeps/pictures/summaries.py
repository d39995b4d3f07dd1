"""Pictures that sum up a whole selection: sensitivity, the envelope and the validation."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from retention import InputError

from ..analysis.boundaries import envelope
from ..analysis.selection.selection import Selection
from ..analysis.sensitivity import level_means, sobol
from .labels import label, set_title, set_x_axis
from .slices import drawable, mark_average
from .style import COLOURS, new_figure

_ORDERS = {"first_order": "alone (first order)", "total_order": "with interactions (total)"}
_POINTS = 5_000
_Z_EDGES = np.linspace(-5, 5, 41)


def draw_sensitivity(selection: Selection, variable: str = "gittins_index") -> Figure:
    """Bars of the first-order and total Sobol indices."""
    indices = sobol(selection, variable).sortby("total_order")
    figure, (panel,) = new_figure()
    rows = np.arange(indices.sizes["parameter"])
    for (key, words), shift in zip(_ORDERS.items(), (0.2, -0.2), strict=True):
        bars = panel.barh(rows + shift, indices[key], height=0.38, label=words)
        panel.bar_label(bars, fmt="{:.1%}", padding=3, fontsize=8)
    panel.set_yticks(rows, [label(name) for name in indices["parameter"].values])
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.set_xlabel("Share of the variance over the grid")
    panel.margins(x=0.12)
    panel.grid(False, axis="y")
    panel.legend(frameon=False, loc="lower right")
    set_title(panel, f"What moves the {selection.variables[indices.attrs['variable']].description}")
    return figure


def draw_effects(selection: Selection, variable: str = "gittins_index") -> Figure:
    """The mean result at each level of each axis, on one scale."""
    effects = level_means(selection, variable)
    axes = [str(axis) for axis in effects.coords]
    columns = min(len(axes), 3)
    rows = math.ceil(len(axes) / columns)
    figure, panels = new_figure(columns, rows)
    figure.set_size_inches(2.4 + 2.9 * columns, 0.6 + 2.6 * rows)
    for i, (axis, panel) in enumerate(zip(axes, panels, strict=False)):
        levels = effects[axis].values
        panel.plot(levels.tolist(), effects[f"by_{axis}"], marker="o", markersize=4)
        panel.axhline(effects["mean"].item(), color="0.4", linestyle="--", linewidth=1)
        panel.sharey(panels[0])
        panel.autoscale(axis="y")
        set_x_axis(panel, axis, levels)
        if i % columns == 0:
            panel.set_ylabel(label(effects.attrs["variable"]))
    for panel in panels[len(axes) :]:
        panel.remove()
    figure.suptitle(
        "Mean over the other axes; dashed, the overall mean", x=0.01, ha="left", size=11
    )
    return figure


def draw_envelope(selection: Selection, variable: str = "boundary") -> Figure:
    """The band between the lowest and the highest boundary."""
    name = selection.result(variable)
    band = envelope(selection, name)
    figure, (panel,) = new_figure()
    high, low = (drawable(selection, band[edge]) for edge in ("highest", "lowest"))
    panel.fill_between(band.tenure, low, high, color="0.9")
    panel.plot(band.tenure, high, color=COLOURS[1], label="highest")
    panel.plot(band.tenure, low, color=COLOURS[0], label="lowest")
    if name == "boundary":
        mark_average(panel, selection, band.lowest)
    set_x_axis(panel, "tenure", band.tenure.values)
    panel.set_ylabel(label(name))
    panel.legend(frameon=False, title=f"of {band.scenarios.max().item():,} scenarios")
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
        selection.notes.append(f"The left panel draws one scenario in {stride:,}.")
    figure, (left, right) = new_figure(columns=2)
    solved, simulated = np.concatenate(points, axis=1)
    left.axline((solved[0], solved[0]), slope=1, color="0.4", linestyle="--", linewidth=1)
    left.plot(solved, simulated, "o", markersize=3.5, alpha=0.6, markeredgewidth=0, rasterized=True)
    left.set(xlabel="Gittins index, by the solver", ylabel="Cost, by simulation")
    set_title(left, "Solver against simulation")
    z = np.linspace(_Z_EDGES[0], _Z_EDGES[-1], 200)
    chance = counts.sum() * np.diff(_Z_EDGES)[0] * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
    right.stairs(counts, _Z_EDGES, fill=True, alpha=0.7, label="observed")
    right.plot(z, chance, color=COLOURS[1], label="by chance alone")
    right.set(xlabel="Difference in standard errors (end bars: all beyond)", ylabel="Scenarios")
    right.legend(frameon=False)
    set_title(right, f"The differences in {counts.sum():,.0f} scenarios")
    return figure
