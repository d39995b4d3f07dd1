"""Words and ticks for pictures."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from retention import PARAMETERS
from wording import brief

from ..analysis.selection.cubes import currency
from ..analysis.selection.derived import DERIVED
from ..analysis.selection.levels import is_numeric
from ..analysis.selection.selection import Selection
from ..variables import ALL_VARIABLES

_TITLES = {
    "gittins_index": "Gittins index",
    "tenure": "Tenure (days)",
    "cutoff": "Cut-off on the measured average",
    "annual_saving": "Saving a year",
    "annual_cost": "Cost a year",
    "sample": "Draw",
}
# Nobody is this many times slower than the strictest cut-off.
_TALLEST = 200


def label(name: str) -> str:
    """A dimension's or a result's name in words, with its unit where that tells something."""
    declared = PARAMETERS.get(name) or ALL_VARIABLES.get(name) or DERIVED.get(name)
    words = _TITLES.get(name) or name.removesuffix("_pct").replace("_", " ").capitalize()
    return f"{words} ({declared.unit})" if declared and declared.unit in ("%", "days") else words


def result_label(selection: Selection, name: str) -> str:
    """As ``label``, with the study's currency for money."""
    unit = currency(selection.cube) if selection.variables[name].unit.startswith("cost") else ""
    return literal(f"{label(name)} ({unit})" if unit else label(name))


def sentence(description: str) -> str:
    return description[0].upper() + description[1:]


def literal(text: str) -> str:
    """A user's text, in which matplotlib must not take dollar signs for mathematics."""
    return text.replace("$", r"\$")


def briefs(values: NDArray[Any]) -> list[str]:
    """Short labels, or full ones if the short ones would not all differ."""
    words = [brief(value) for value in values.tolist()]
    return words if len(set(words)) == len(words) else [str(value) for value in values.tolist()]


def ticks(values: NDArray[Any]) -> list[str]:
    """``briefs`` for matplotlib, which would also hide a legend's entry that starts with "_"."""
    return [literal(f" {word}" if word.startswith("_") else word) for word in briefs(values)]


def places(values: NDArray[Any]) -> list[Any]:
    """Values to plot along an axis: numbers as they are, and labels as text."""
    return values.tolist() if is_numeric(values) else ticks(values)


def number_ticks() -> FuncFormatter:
    """Ticks with thousands marked, and with no offset or power of ten set apart in a corner."""
    return FuncFormatter(lambda value, _: f"{value:z,.8g}")


def spread_out(size: int, most: int) -> NDArray[np.intp]:
    """At most that many evenly spread positions, the two ends among them."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)


def set_title(panel: Axes, text: str) -> None:
    panel.set_title(literal(textwrap.fill(sentence(text), 62)), loc="left", fontsize=10.5)


def set_x_axis(panel: Axes, name: str, values: NDArray[Any]) -> None:
    """Label it, on a log scale if the values thin out as a log axis does."""
    panel.set_xlabel(label(name))
    if not is_numeric(values):
        panel.set_xlim(-0.5, values.size - 0.5)
        if sum(len(str(value)) + 2 for value in values) > 30:
            panel.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
        return
    panel.locator_params(axis="x", nbins=5)
    steps = np.diff(values)
    if values.size > 2 and values[-1] >= 10 * values[0] > 0 and steps[-1] >= 3 * steps[0]:
        panel.set_xscale("log")
        _plain_log_ticks(panel.xaxis, values[0], values[-1])


def fit_cutoffs(panel: Axes) -> None:
    """A first day says so little that its cut-off can dwarf the rest. Then use a log scale."""
    low, high = panel.dataLim.intervaly
    if np.inf > high > 8 * low > 0:
        panel.set_yscale("log")
        panel.set_ylim(low / 1.2, min(high * 1.2, low * _TALLEST))
        _plain_log_ticks(panel.yaxis, *panel.get_ylim())


def _plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2e3 * low else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def set_caption(figure: Figure, text: str) -> None:
    """Small print under the picture, which keeps the panels' size."""
    if lines := textwrap.wrap(text, int(15 * figure.get_figwidth())):
        figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
        figure.supxlabel(
            "\n".join(lines), parse_math=False, x=0.01, ha="left", fontsize=8, color="0.35"
        )
