"""The report: one HTML file that holds everything it shows and asks the network for nothing."""

import base64
import io
import os
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from retention import PARAMETERS, InputError
from storage import output_file

from ..analysis.selection.conditions import Where, as_texts
from ..analysis.selection.cubes import INNER, Source, given_values, quantity, study_of
from ..analysis.selection.levels import listing, show
from ..analysis.selection.selection import Selection
from ..engine.computing.validation import Validation, describe_cell
from ..pictures.plot import plot
from ..pictures.style import COLOURS
from ..variables import VARIABLES
from .explorer import explorer_data
from .findings import findings

# Each picture's kind, its result, and the words for a reader who cannot see it.
_PICTURES: dict[str, list[tuple[str, str | None, str]]] = {
    "drivers": [
        ("sensitivity", None, "Each axis's share of the variance in cost"),
        ("heatmap", "saving_pct", "The saving from screening, over two axes"),
        ("effects", None, "The mean cost at each level of each axis"),
    ],
    "boundaries": [("boundaries", None, "The boundaries on both scales")],
    "validation": [("validation", None, "The solver against the simulation")],
}


def report(
    source: Source,
    path: str | os.PathLike[str],
    where: Where = None,
    *,
    version: int | str | None = None,
) -> list[str]:
    """Write the HTML report of a cube, or of the part that ``where`` selects. Returns the notes."""
    selection = Selection(source, where, version)
    selection.require_grid("a report needs a full grid. Select by the axes' values")
    selection.results(VARIABLES)
    if inner := [condition for condition in selection.conditions if condition.name in INNER]:
        raise InputError(f"{inner[0]}: a report shows every tenure and policy. Select by the axes.")
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise InputError(f"{path}: a report's name must end in .html.")
    with output_file(path) as draft:
        content = _content(selection, as_texts(where))
        pages = Environment(
            loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
        )
        draft.write_text(pages.get_template("report.html").render(content), encoding="utf-8")
    return [note for note in (*content["notes"], content["explorer"]["thinning"]) if note]


def _content(selection: Selection, where: list[str]) -> dict[str, Any]:
    cube = selection.cube
    found, validation = findings(selection), Validation.of(cube.attrs)
    return {
        "name": study_of(cube)["name"],
        "scenarios": selection.size,
        "where": where,
        "findings": found,
        "notes": list(dict.fromkeys(selection.notes)),
        "explorer": explorer_data(selection) | {"colours": COLOURS},
        "pictures": {
            section: [_picture(selection, where, *picture) for picture in pictures]
            for section, pictures in _PICTURES.items()
        },
        "validation": validation,
        "disagreements": [(describe_cell(bad["cell"]), bad["z"]) for bad in validation.worst],
        "parameters": _parameters(selection),
        "provenance": _provenance(dict(cube.attrs)),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    }


def _picture(
    selection: Selection, where: list[str], kind: str, variable: str | None, words: str
) -> dict[str, Any]:
    """A picture as an image's address, or the reason why this cube has none."""
    try:
        figure = plot(selection.cube, kind, where, variable)
    except InputError as error:
        return {"words": words, "refusal": str(error)}
    figure.savefig(buffer := io.BytesIO(), format="svg", dpi=130, metadata={"Date": None})
    address = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return {"words": words, "address": address, "wide": figure.get_figwidth() > 7.5}


def _parameters(selection: Selection) -> list[tuple[str, str, str]]:
    """Every parameter with its values and its meaning, the axes first."""
    values = {axis: listing(selection.coords[axis]) for axis in selection.axes}
    values |= {name: show(value) for name, value in given_values(selection.cube).items()}
    taken = {quantity(name) for name in values}
    for name, parameter in PARAMETERS.items():
        if name not in taken and parameter.default is not None:
            values[name] = f"{show(parameter.default)} (default)"
    return [(name, text, PARAMETERS[name].description) for name, text in values.items()]


def _provenance(attrs: dict[str, Any]) -> dict[str, str]:
    study = attrs["study"]
    facts = {
        "Version": attrs.get("version"),
        "Started": attrs.get("started"),
        "Published": attrs.get("published"),
        "Scenarios": {k: v for k, v in attrs.get("cells", {}).items() if k != "seconds"},
        "Simulation": study["validation"],
        "Fitted from": study.get("fitted"),
        "Code fingerprint": attrs.get("fingerprint"),
        "Packages": attrs.get("packages"),
    }
    return {name: _in_words(fact) for name, fact in facts.items() if fact is not None}


def _in_words(fact: object) -> str:
    if not isinstance(fact, dict):
        return show(fact)
    parts = (
        f"{key} ({_in_words(item)})" if isinstance(item, dict) else f"{key} {show(item)}"
        for key, item in fact.items()
    )
    return ", ".join(parts)
