"""The report: one HTML file that holds everything it shows and asks the network for nothing."""

import os
from collections.abc import Iterable
from contextlib import suppress
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from retention import PARAMETERS, InputError, quantity
from storage import output_file
from wording import distinct, exact

from ..analysis.rules.problem import DEFAULT_SCENARIOS, DecisionProblem
from ..analysis.rules.wording import policy_words
from ..analysis.selection.conditions import Where, as_texts
from ..analysis.selection.cubes import INNER, SAMPLE, CubeSource, given_values
from ..analysis.selection.levels import listing
from ..analysis.selection.selection import Selection
from ..analysis.sensitivity import sobol
from ..engine.computing.validation import Validation, describe_cell
from ..pictures.style import COLOURS
from ..variables import VARIABLES
from .decision import decision
from .explorer import explorer_data
from .findings import findings
from .gallery import galleries


def report(
    source: CubeSource,
    path: str | os.PathLike[str],
    where: Where = None,
    *,
    version: int | str | None = None,
    reviews: Iterable[int] | None = None,
    compare_with: str | None = None,
    scenarios: int = DEFAULT_SCENARIOS,
) -> list[str]:
    """Write the HTML report of a cube, or of the part that ``where`` selects. Returns the notes.

    It opens on what ``recommend`` and ``information`` say, and passes them the last three options.
    """
    selection = Selection(source, where, version, compare_with=compare_with)
    selection.require_grid("a report needs a full grid. Select by the axes' values")
    selection.results(VARIABLES)
    if inner := [condition for condition in selection.conditions if condition.name in INNER]:
        raise InputError(f"{inner[0]}: a report shows every tenure and policy. Select by the axes.")
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise InputError(f"{path}: a report's name must end in .html.")
    with output_file(path) as draft:
        own = selection.at({})
        own.notes = []
        content = _content(selection, as_texts(where), DecisionProblem(own, reviews, scenarios))
        pages = Environment(
            loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
        )
        draft.write_text(pages.get_template("report.html").render(content), encoding="utf-8")
    notes = (*content["decision"]["notes"], *content["notes"], content["explorer"]["thinning"])
    return list(distinct(notes))


def _content(selection: Selection, where: list[str], problem: DecisionProblem) -> dict[str, Any]:
    cube, indices = selection.cube, None
    with suppress(InputError):  # The picture of the indices gives the reason.
        indices = sobol(selection, "annual_saving")
    found, validation = findings(selection, indices), Validation.of(cube.attrs)
    decided = decision(problem)
    return {
        "name": selection.study.name,
        "scenarios": selection.size,
        "where": where,
        "baseline": policy_words(selection.baseline),
        "decision": decided,
        "failed_checks": _failed_checks(selection.study.fit or {}),
        "findings": found,
        "notes": [note for note in distinct(selection.notes) if note not in decided["notes"]],
        "explorer": explorer_data(selection)
        | {"colours": COLOURS, "rule": decided.get("rule", [])},
        "pictures": galleries(selection, where, indices),
        "validation": validation,
        "disagreements": [(describe_cell(bad["cell"]), bad["z"]) for bad in validation.worst],
        "parameters": _parameters(selection),
        "provenance": _provenance(dict(cube.attrs)),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    }


def _parameters(selection: Selection) -> list[tuple[str, str, str]]:
    """Every parameter with its values and its meaning, the axes first."""
    values = {
        name: listing(dict.fromkeys(selection.values(name)))
        for name in selection.parameters
        if name not in selection.carried.get(SAMPLE, ())
    }
    if SAMPLE in selection.axes:
        drawn = selection.study.sample
        values |= {name: str(each) for name, each in drawn.marginals.items()} if drawn else {}
    values |= {name: exact(value) for name, value in given_values(selection.cube).items()}
    taken = {quantity(name) for name in values}
    for name, parameter in PARAMETERS.items():
        if name not in taken and parameter.default is not None and not parameter.optional:
            values[name] = f"{exact(parameter.default)} (default)"
    return [(name, text, PARAMETERS[name].description) for name, text in values.items()]


def _failed_checks(fitted: dict[str, Any]) -> str:
    """What a fit's checks found wrong with the model, if the study has one."""
    return "; ".join(
        f"{name.replace('_', ' ')} ({check['finding']})"
        for name, check in fitted.get("checks", {}).items()
        if not check["passed"]
    )


def _provenance(attrs: dict[str, Any]) -> dict[str, str]:
    study = attrs["study"]
    fitted = study.get("fitted", {})
    facts = {
        "Version": attrs.get("version"),
        "Started": attrs.get("started"),
        "Published": attrs.get("published"),
        "Scenarios": {k: v for k, v in attrs.get("cells", {}).items() if k != "seconds"},
        "Cases": ", ".join(case["name"] for case in study.get("cases", ())) or None,
        "Sampling": study.get("sampling"),
        "Policies": study.get("policies"),
        "Simulation": study["validation"],
        "Fitted from": {k: fitted[k] for k in ("log", "counts", "digest") if k in fitted} or None,
        "The fit's notes": " ".join(fitted.get("notes", ())) or None,
        "Code fingerprint": attrs.get("fingerprint"),
        "Packages": attrs.get("packages"),
    }
    return {name: _in_words(fact) for name, fact in facts.items() if fact is not None}


def _in_words(fact: object) -> str:
    if isinstance(fact, list):
        return f"({'; '.join(map(_in_words, fact))})"
    if not isinstance(fact, dict):
        return exact(fact)
    parts = (
        f"{key} ({_in_words(item)})" if isinstance(item, dict) else f"{key} {_in_words(item)}"
        for key, item in fact.items()
    )
    return ", ".join(parts)
