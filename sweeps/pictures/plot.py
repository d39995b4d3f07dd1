"""Drawing a cube: one entry point for every kind of picture."""

from collections.abc import Callable
from inspect import signature

from matplotlib.figure import Figure

from retention import InputError, suggest

from ..analysis.selection.conditions import Where
from ..analysis.selection.cubes import Source
from ..analysis.selection.selection import Selection
from .labels import set_caption
from .slices import draw_boundaries, draw_heatmap, draw_lines
from .summaries import draw_effects, draw_envelope, draw_sensitivity, draw_validation

_KINDS: dict[str, Callable[..., Figure]] = {
    "boundaries": draw_boundaries,
    "envelope": draw_envelope,
    "lines": draw_lines,
    "heatmap": draw_heatmap,
    "sensitivity": draw_sensitivity,
    "effects": draw_effects,
    "validation": draw_validation,
}


def plot(
    source: Source,
    kind: str | None = None,
    where: Where = None,
    variable: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    version: int | str | None = None,
) -> Figure:
    """A figure: boundaries, envelope, lines, heatmap, sensitivity, effects or validation.

    With no ``kind``, ``y`` gives a heatmap, ``x`` or ``variable`` lines, and else the boundaries.
    Axes that the picture cannot show are held at a central value. The caption, which is the
    figure's ``get_supxlabel()``, says so and carries every other note.
    """
    kind = kind or ("heatmap" if y else "lines" if x or variable else "boundaries")
    if kind not in _KINDS:
        raise InputError(f"{kind} is not a kind of picture. {suggest(kind, _KINDS)}")
    options = {k: v for k, v in {"variable": variable, "x": x, "y": y, "by": by}.items() if v}
    if unused := options.keys() - signature(_KINDS[kind]).parameters.keys():
        flags = " or ".join(sorted(f"--{name}".replace("variable", "var") for name in unused))
        raise InputError(f"A {kind} picture takes no {flags}.")
    selection = Selection(source, where, version)
    figure = _KINDS[kind](selection, **options)
    chosen = [f"Selected: {'; '.join(map(str, selection.conditions))}."] if where else []
    set_caption(figure, " ".join([*chosen, *dict.fromkeys(selection.notes)]))
    return figure
