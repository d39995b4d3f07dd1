"""Words and ticks for pictures."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, StrMethodFormatter
from numpy.typing import NDArray

from retention import PARAMETERS, Measure
from wording import brief, cautions_among, distinct, printable

from ..analysis.selection.cubes import currency
from ..analysis.selection.derived import DERIVED, cutoff_words
from ..analysis.selection.levels import is_numeric
from ..analysis.selection.selection import Selection
from ..variables import ALL_VARIABLES
from .lettering import literal, wrapped_names
from .style import Picture

_TITLES = {
    "gittins_index": "Gittins index",
    "tenure": "Tenure (days)",
    "cutoff": "Cut-off on the measured average",
    "annual_saving": "Saving a year",
    "annual_cost": "Cost a year",
    "sample": "Draw",
}
# Nobody is this many times worse than the strictest cut-off.
_TALLEST = 200
# The letters on a line of a name, in a tick or a legend
_LINE = 20
_WARNING = "#A33B00"


def label(name: str) -> str:
    """A dimension's or a result's name in words, with its unit where that tells something."""
    declared = PARAMETERS.get(name) or ALL_VARIABLES.get(name) or DERIVED.get(name)
    words = _TITLES.get(name) or name.removesuffix("_pct").replace("_", " ").capitalize()
    return f"{words} ({declared.unit})" if declared and declared.unit in ("%", "days") else words


def result_label(selection: Selection, name: str) -> str:
    """As ``label``, with the study's currency for money, and its measure for a cut-off."""
    if name == "cutoff":
        words = f"Let go {selection.measure.direction} this {cutoff_words(selection.cube)}"
        return literal(textwrap.fill(words, 40))
    unit = currency(selection.cube) if selection.variables[name].unit.startswith("cost") else ""
    return literal(textwrap.fill(f"{label(name)} ({unit})" if unit else label(name), 40))


def sentence(description: str) -> str:
    return description[0].upper() + description[1:]


def briefs(values: NDArray[Any]) -> list[str]:
    """Short labels, or full ones if the short ones would not all differ."""
    words = [brief(value) for value in values.tolist()]
    return words if len(set(words)) == len(words) else [str(value) for value in values.tolist()]


def ticks(values: NDArray[Any], lines: int = 3) -> list[str]:
    """``briefs`` for matplotlib, with each name on about so many lines."""
    return briefs(values) if is_numeric(values) else wrapped_names(briefs(values), _LINE, lines)


def places(values: NDArray[Any]) -> list[Any]:
    """Values to plot along an axis: numbers as they are, and labels as text."""
    lines = 3 if values.size <= 5 else 2 if values.size <= 8 else 1
    return values.tolist() if is_numeric(values) else ticks(values, lines)


def number_ticks() -> FuncFormatter:
    """Ticks with thousands marked, and with no offset or power of ten set apart in a corner."""
    return FuncFormatter(lambda value, _: f"{value:z,.8g}")


def spread_out(size: int, most: int) -> NDArray[np.intp]:
    """At most that many evenly spread positions, the two ends among them."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)


def set_title(panel: Axes, text: str) -> None:
    panel.set_title(literal(textwrap.fill(sentence(text), 58)), loc="left", fontsize=10.5)


def set_y_label(panel: Axes, text: str) -> None:
    """On as many lines as a measure's name needs."""
    panel.set_ylabel(literal(textwrap.fill(sentence(text), 40)))


def set_x_axis(panel: Axes, name: str, values: NDArray[Any]) -> None:
    """Label it, on a log scale if the values grow by factors."""
    panel.set_xlabel(label(name))
    if not is_numeric(values):
        panel.set_xlim(-0.5, values.size - 0.5)
        turn_ticks(panel, places(values))
        return
    panel.locator_params(axis="x", nbins=5)
    steps = np.diff(values)
    if values.size > 2 and values[-1] >= 10 * values[0] > 0 and steps[-1] >= 3 * steps[0]:
        panel.set_xscale("log")
        _plain_log_ticks(panel.xaxis, values[0], values[-1])


def turn_ticks(panel: Axes, words: list[str]) -> None:
    """Slant the labels along x if they would collide, or if they have several lines turn them."""
    if sum(len(word) + 1 for word in words) > 30:
        turn = 90 if len(words) > 16 or any("\n" in word for word in words) else 45
        panel.tick_params("x", labelrotation=turn, labelrotation_mode="xtick", labelsize=8)


def fit_cutoffs(panel: Axes, measure: Measure) -> None:
    """A first day says so little that its cut-off can dwarf the rest. Then use a log scale."""
    low, high = panel.dataLim.intervaly
    if np.inf > high > 8 * low > 0:
        panel.set_yscale("log")
        if measure.higher_is_better:
            panel.set_ylim(max(low / 1.2, high / _TALLEST), high * 1.2)
        else:
            panel.set_ylim(low / 1.2, min(high * 1.2, low * _TALLEST))
        _plain_log_ticks(panel.yaxis, *panel.get_ylim())


def _plain_log_ticks(axis: Axis, low: float, high: float) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 2e3 * low else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def set_caption(figure: Figure, notes: Iterable[str]) -> None:
    """Small print under the picture, which keeps the panels' size. Cautions come first."""
    notes = distinct(notes)
    if isinstance(figure, Picture):
        figure.notes = notes
    cautions = cautions_among(notes)
    rest = " ".join(note for note in notes if note not in cautions)
    said = (each.meaning if each.options else each.explained() for each in cautions)
    if lines := _lines(figure, [*(f"Caution: {words}" for words in said), rest], 15):
        figure.set_figheight(figure.get_figheight() + 0.15 * len(lines))
        figure.supxlabel("\n".join(lines), parse_math=False, x=0.01, ha="left", size=8, color="0.3")


def set_warnings(figure: Figure, warnings: Sequence[str]) -> None:
    """What stands against the picture's message, above it, where it is read first."""
    if lines := _lines(figure, warnings, 12.5):
        figure.set_figheight(figure.get_figheight() + 0.17 * len(lines))
        figure.suptitle(
            "\n".join(lines), parse_math=False, x=0.01, ha="left", size=10, color=_WARNING
        )


def _lines(figure: Figure, paragraphs: Iterable[str], letters_an_inch: float) -> list[str]:
    width = int(letters_an_inch * figure.get_figwidth())
    return [line for text in paragraphs for line in textwrap.wrap(printable(text), width)]
