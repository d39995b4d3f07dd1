"""Drawing a cube: one entry point for every kind of picture."""

from collections.abc import Callable
from inspect import signature

from matplotlib.figure import Figure

from retention import InputError
from wording import Note, Option, joined, suggest

from ..analysis.selection.conditions import Where, plain_name
from ..analysis.selection.cubes import SAMPLE, CubeSource
from ..analysis.selection.selection import Selection
from .draws import draw_scatter
from .labels import set_caption
from .slices import draw_boundaries, draw_heatmap, draw_lines
from .style import make_room
from .summaries import draw_effects, draw_envelope, draw_sensitivity, draw_tornado, draw_validation

_KINDS: dict[str, Callable[..., Figure]] = {
    "boundaries": draw_boundaries,
    "envelope": draw_envelope,
    "lines": draw_lines,
    "heatmap": draw_heatmap,
    "sensitivity": draw_sensitivity,
    "tornado": draw_tornado,
    "scatter": draw_scatter,
    "effects": draw_effects,
    "validation": draw_validation,
}


def plot(
    source: CubeSource,
    kind: str | None = None,
    where: Where = None,
    variable: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    version: int | str | None = None,
    compare_with: str | None = None,
) -> Figure:
    """Draw a picture of a cube's results.

    Axes that the picture cannot show are held at a central value. The caption, which is the
    figure's ``get_supxlabel()``, says so and carries every other note.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube.
    kind
        One of boundaries, envelope, lines, heatmap, sensitivity, tornado, scatter, effects and
        validation. Without it, ``y`` gives a heatmap, ``x`` or ``variable`` gives lines (or on a
        sample, a scatter), and else it is the boundaries.
    where
        Conditions that select a part of the cube, as in ``Query``.
    variable
        The result to draw.
    x, y, by
        The parameters along the picture's two axes, and the one whose values each get a line.
    version, compare_with
        As in ``Query``.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = plot("results/small", variable="saving_pct", x="hiring_cost", y="prior_variance")
    """
    selection = Selection(source, where, version, compare_with=compare_with)
    options = {k: v for k, v in {"variable": variable, "x": x, "y": y, "by": by}.items() if v}
    figure = draw(selection, kind or _implied(selection, variable, x, y), **options)
    chosen = [f"Selected: {'; '.join(map(str, selection.conditions))}."] if where else []
    set_caption(figure, [*chosen, *selection.notes])
    return figure


def draw(selection: Selection, kind: str, **options: str) -> Figure:
    """A picture without its caption, which is left in the selection's notes."""
    if kind not in _KINDS:
        raise InputError(f"{kind} is not a kind of picture. {suggest(kind, _KINDS)}")
    if unused := options.keys() - signature(_KINDS[kind]).parameters.keys():
        named = (Option(name, flag="var" * (name == "variable")) for name in sorted(unused))
        raise InputError(Note(f"A {kind} picture takes no ", joined(" or ", named), "."))
    figure = _KINDS[kind](selection, **options)
    make_room(figure)
    return figure


def _implied(selection: Selection, variable: str | None, x: str | None, y: str | None) -> str:
    """The kind that the options ask for. Lines need an axis, and a scatter does not."""
    if y or not (x or variable):
        return "heatmap" if y else "boundaries"
    if x:
        no_axis = any(plain_name(x) in names for names in selection.carried.values())
    else:
        no_axis = selection.varying(selection.dims(selection.results(variable))) == [SAMPLE]
    return "scatter" if no_axis else "lines"
