"""The look that every picture shares, and saving one."""

import io
import math
import os
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from retention import InputError
from storage import output_file
from wording import Note

from .lettering import legible

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_SUFFIXES = (".png", ".svg", ".pdf")
_MARKED_POINTS = 25
_LETTER_INCHES = 0.065
_PHONE_INCHES, _PHONE_LETTERS = 4.2, 34


class Picture(Figure):
    """A figure that a notebook shows as it is, whether or not pyplot has been used.

    ``notes`` are those of its caption. It is saved with every letter legible, and ``lettering``
    then says what that took.
    """

    notes: tuple[str, ...] = ()
    lettering: tuple[Note, ...] = ()

    def savefig(self, fname: Any, **options: Any) -> None:
        kind = options.get("format") or str(fname).rpartition(".")[2]
        with legible(self, svg=kind.lower() == "svg") as self.lettering:
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=100)
        return buffer.getvalue()


def new_figure(columns: int = 1, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row."""
    figure = Picture(figsize=(1.6 + 4.8 * columns, 0.6 + 3.6 * rows), layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for panel in panels:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    return figure, panels


def small_panels(count: int, y_label: str) -> tuple[Figure, list[Axes]]:
    """A panel for each of several parameters, all on one vertical scale."""
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure, panels = new_figure(columns, rows)
    if count > 1:
        figure.set_size_inches(2.4 + 2.9 * columns, 0.6 + 2.6 * rows)
    for panel in panels[count:]:
        panel.remove()
    for panel in panels[1:count]:
        panel.sharey(panels[0])
    for panel in panels[:count:columns]:
        panel.set_ylabel(y_label)
    return figure, panels[:count]


def marks(values: np.ndarray, marker: str = "o") -> dict[str, Any]:
    """Markers for a line of few points, and no line where points stand alone, as review days do."""
    shown = np.pad(np.isfinite(values), 1)
    apart = (shown[1:-1] & ~shown[:-2] & ~shown[2:]).sum() > 1
    marked = apart or shown.sum() <= _MARKED_POINTS
    return {
        "marker": marker if marked else None,
        "markersize": 4,
        "linestyle": "" if apart else "-",
    }


def shade(panel: Axes, along: list[Any], low: np.ndarray, high: np.ndarray, colour: str) -> None:
    """A band between two lines, or a bar at each point where the points stand alone."""
    if isinstance(along[0], str) or not marks(low + high)["linestyle"]:
        panel.vlines(along, low, high, colour, alpha=0.25, linewidth=5)
    else:
        panel.fill_between(along, low, high, color=colour, alpha=0.2, linewidth=0)


def make_room(figure: Figure) -> None:
    """Enlarge a figure by what its long names take, so that its panels keep their size."""
    wider = max((_longest(p.get_yticklabels()) for p in figure.axes), default=0) - 16
    if legend := next(filter(None, (panel.get_legend() for panel in figure.axes[-1:])), None):
        wider += max(_longest(legend.texts) - 10, 0) * (legend.get_gid() == "beside")
    width, height = figure.get_size_inches()
    deeper = max(map(_depth_of_ticks, figure.axes))
    figure.set_size_inches(width + _LETTER_INCHES * max(wider, 0), height + deeper)


def _longest(texts: list[Text]) -> int:
    return max((len(line) for text in texts for line in text.get_text().split("\n")), default=0)


def _depth_of_ticks(panel: Axes) -> float:
    """The inches that turned labels along x take, beyond what level ones do."""
    labels = panel.get_xticklabels()
    turn = math.sin(math.radians(labels[0].get_rotation())) if labels else 0
    return max(_LETTER_INCHES * _longest(labels) * turn - 0.3, 0)


def stack_panels(figure: Figure) -> None:
    """Rearrange a figure for a phone: one narrow column, with its text at full size."""
    panels = [panel for panel in figure.axes if panel.get_label() != "<colorbar>"]
    height = 2.6 if len(panels) > 3 else max(3.4, figure.get_figheight() - 0.6)
    below = sum(_depth_of_ticks(panel) for panel in panels) if len(panels) > 3 else 0
    figure.set_size_inches(_PHONE_INCHES, height * len(panels) + below)
    grid = figure.add_gridspec(len(panels), 1)
    for row, panel in enumerate(panels):
        panel.set_subplotspec(grid[row])
        room = _PHONE_LETTERS if panel.get_ylabel() else _PHONE_LETTERS - 8
        title = textwrap.fill(panel.get_title("left"), room)
        panel.set_title(title, loc="left", fontsize=10.5)
        panel.set_ylabel(panel.get_ylabel() or panels[0].get_ylabel())
        panel.set_xlabel(textwrap.fill(panel.get_xlabel(), _PHONE_LETTERS))
        if (legend := panel.get_legend()) and legend.get_gid() == "beside":
            legend.set_loc("upper center")
            legend.set_bbox_to_anchor((0.5, -0.22 - _depth_of_ticks(panel) / 2.5))
            lines = sum(text.get_text().count("\n") + 1 for text in legend.texts)
            figure.set_figheight(figure.get_figheight() + 0.22 * (lines + 1))


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> tuple[Note, ...]:
    """Write a figure as PNG, SVG or PDF, as the name of ``path`` says.

    Parameters
    ----------
    figure
        What one of the drawing functions returned.
    path
        The file to write.

    Returns
    -------
    tuple of Note
        They name any words that no installed font could write.

    Examples
    --------
    >>> save_figure(plot("results/small", "envelope"), "cut-offs.png")
    ()
    """
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a picture's name must end in .png, .svg or .pdf.")
    with output_file(path) as draft:
        figure.savefig(draft, dpi=130)
    return figure.lettering if isinstance(figure, Picture) else ()
