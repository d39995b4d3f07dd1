"""The report's pictures, each held in the page twice: for a desk, and for a phone."""

import base64
import io
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from retention import InputError
from wording import AS_FLAG, Note, distinct

from ..analysis.selection.selection import Selection
from ..pictures.plot import draw
from ..pictures.slices import leading_scale
from ..pictures.style import stack_panels
from ..pictures.summaries import draw_indices

_SAVING = "annual_saving"
_COLUMN_INCHES = 6.4


def galleries(
    selection: Selection, where: list[str], indices: xr.Dataset | None
) -> dict[str, list[dict[str, Any]]]:
    """The pictures of each section. ``indices`` say which parameters move the saving most."""

    def picture(kind: str, words: str, **options: str) -> dict[str, Any]:
        own = Selection(selection.cube, where, compare_with=selection.baseline)
        try:
            if kind == "sensitivity" and indices is not None:
                figure = draw_indices(own, indices)
            else:
                figure = draw(own, kind, **options)
        except InputError as error:
            return {"words": words, "refusal": error.spelt(AS_FLAG)}
        unsaid = (note for note in distinct(own.notes) if note not in selection.notes)
        return embedded(figure, words, " ".join(Note(note).spelt(AS_FLAG) for note in unsaid))

    ranked = [] if indices is None else (-indices.total_order).to_series().sort_values().index
    main = dict(zip("xy", map(str, ranked), strict=False))
    drivers = []
    if main:  # Otherwise the saving does not vary, or the notes say why its drivers are not known.
        drivers = [
            picture("tornado", "How far each parameter moves the saving", variable=_SAVING),
            picture("sensitivity", "Each parameter's share of its variance", variable=_SAVING),
            picture("scatter", "The saving by its main driver", variable=_SAVING, x=main["x"]),
        ]
    if len(main) == 2:
        words = "The saving over two parameters"
        drivers.insert(2, picture("heatmap", words, variable=_SAVING, **main))
    by = dict(zip(["by"], (name for name in ranked if name in selection.axes), strict=False))
    scale = leading_scale(Selection(selection.cube, where))
    boundaries = [picture("boundaries", "The cut-offs by tenure", variable=scale, **by)]
    if selection.size > 1:
        boundaries.append(picture("envelope", "The lowest and the highest cut-offs by tenure"))
    validation = [picture("validation", "The solver against the simulation")]
    return {"drivers": drivers, "boundaries": boundaries, "validation": validation}


def embedded(figure: Figure, words: str, caption: str = "") -> dict[str, Any]:
    """A figure as two images' addresses, with ``words`` for a reader who cannot see them."""
    wide = figure.get_figwidth() > 1.5 * _COLUMN_INCHES
    if not wide:
        figure.set_figwidth(_COLUMN_INCHES)
    about = {"words": words, "caption": caption, "wide": wide}
    address = _address(figure)
    stack_panels(figure)
    return about | {"address": address, "narrow": _address(figure)}


def _address(figure: Figure) -> str:
    figure.savefig(buffer := io.BytesIO(), format="svg", dpi=130, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
