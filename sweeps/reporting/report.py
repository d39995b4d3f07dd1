"""The report: one HTML file that holds everything it shows and asks the network for nothing."""

import math
import os
import re
from collections.abc import Iterable
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from retention import PARAMETERS, DayTable, InputError, quantity
from storage import output_file
from wording import AS_FLAG, Note, cautions_among, counted, distinct, exact, nested, per_cent

from ..analysis.rules.phrases import policy_words
from ..analysis.rules.problem import DEFAULT_SCENARIOS, DecisionProblem
from ..analysis.selection.conditions import Where, as_texts
from ..analysis.selection.cubes import INNER, SAMPLE, CubeSource, given_values
from ..analysis.selection.levels import listing
from ..analysis.selection.selection import Selection
from ..analysis.sensitivity import sobol
from ..engine.computing.validation import Validation, describe_cell
from ..pictures.labels import sentence
from ..pictures.style import COLOURS
from ..study.cases import tabulated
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
    """Write the HTML report of a cube: one file, which opens on the decision.

    Parameters
    ----------
    source, where, version
        A store or an open cube, conditions on its axes, and the store's version.
    path
        The file to write, whose name ends in ``.html``.
    reviews, compare_with, scenarios
        As for ``recommend``.

    Returns
    -------
    list of str
        The notes for the analyst, the cautions first.

    Examples
    --------
    >>> notes = report("results/small", "report.html", "hiring_cost=10")
    """
    selection = Selection(source, where, version, compare_with=compare_with)
    selection.require_grid("a report needs a full grid. Select by the axes' values")
    selection.results(VARIABLES)
    if inner := [condition for condition in selection.conditions if condition.name in INNER]:
        raise InputError(f"{inner[0]}: a report shows every tenure and policy. Select by the axes.")
    if not os.fspath(path).lower().endswith((".html", ".htm")):
        raise InputError(f"{path}: a report's name must end in .html.")
    with output_file(path) as draft:
        content = _content(
            selection, as_texts(where), DecisionProblem(selection, reviews, scenarios)
        )
        pages = Environment(
            loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
        )
        pages.filters |= {"figures": _whole_figures, "sentence": sentence, "counted": counted}
        shown = [Note(note).spelt(AS_FLAG) for note in content["notes"]]
        draft.write_text(
            pages.get_template("report.html").render(content, notes=shown), encoding="utf-8"
        )
    return list(distinct([*content["notes"], content["explorer"]["left_out"]]))


def _content(selection: Selection, where: list[str], problem: DecisionProblem) -> dict[str, Any]:
    cube, indices, decided = selection.cube, None, decision(problem)
    try:
        indices = sobol(selection, "annual_saving") if selection.size > 1 else None
    except InputError as error:
        selection.notes.append(
            Note("What drives the saving is not shown. ", error.faults[0], weight="note")
        )
    found, validation = findings(selection, indices), Validation.of(cube.attrs)
    notes = (*decided["notes"], *selection.notes)
    return {
        "name": selection.study.name,
        "scenarios": selection.size,
        "where": where,
        "baseline": policy_words(selection.baseline),
        "decision": decided,
        "standing": None if where else _standing(dict(cube.attrs), decided),
        "several": selection.size > 1,
        "findings": found,
        "notes": distinct([*cautions_among(notes), *notes]),
        "explorer": explorer_data(selection)
        | {"colours": COLOURS, "rule": decided.get("rule", [])},
        "pictures": galleries(selection, where, indices),
        "validation": validation,
        "disagreements": [(describe_cell(bad["cell"]), bad["z"]) for bad in validation.worst],
        "parameters": _parameters(selection),
        "provenance": _provenance(dict(cube.attrs)),
        "plotly": (files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    }


def _standing(attrs: dict[str, Any], decided: dict[str, Any]) -> str | None:
    """That an earlier version's rule still stands, if this is the version's own recommendation."""
    stored, found = attrs.get("decision"), decided.get("recommendation")
    if not (stored and found) or (standing := stored["standing"])["version"] == attrs["version"]:
        return None
    if not math.isclose(stored["recommendation"]["mean_cost"], found.mean_cost, rel_tol=1e-9):
        return None
    loss = standing["loss_pct"]
    cost = f"only {per_cent(loss)} more than" if loss > 0 else "no more than"
    return (
        f"There is no need to change the rule in use, which is to {standing['rule']}. "
        f"It costs {cost} what is found today, which follows."
    )


def _whole_figures(text: str) -> Markup:
    """Text whose amounts stay on one line: one that ended on the minus of -£5 would hide a loss."""
    parts = re.split(r"((?<!\S)\S{0,4}\d[\d,.]{0,20}%?)", text)
    kept = Markup('<span class="figure">{}</span>')
    return Markup().join(kept.format(x) if i % 2 else x for i, x in enumerate(parts))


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
    for name, value in given_values(selection.cube).items():
        values[name] = nested(value.to_dict() if isinstance(value, DayTable) else value)
    listed = (name for case in selection.study.cases for name in case if name != "name")
    values |= {name: "by case" for name in listed if name not in selection.study.varied}
    taken = {*map(quantity, values), *tabulated(selection.study.fixed)}
    for name, parameter in PARAMETERS.items():
        if name not in taken and parameter.default is not None and not parameter.optional:
            values[name] = f"{exact(parameter.default)} (default)"
    meanings = {"quit_hazard": "probability of quitting, from each day on"}
    meanings |= {name: parameter.description for name, parameter in PARAMETERS.items()}
    return [(name, text, meanings[name]) for name, text in values.items()]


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
        "Measure": study.get("measure"),
        "Policies": study.get("policies"),
        "Simulation": study["validation"],
        "Fitted from": {k: fitted[k] for k in ("log", "counts", "digest") if k in fitted} or None,
        "The fit's notes": " ".join(fitted.get("notes", ())) or None,
        "Code fingerprint": attrs.get("fingerprint"),
        "Packages": attrs.get("packages"),
    }
    return {name: nested(fact) for name, fact in facts.items() if fact is not None}
