"""What differs between the inputs of two cubes: their studies, and the code that computed them."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from retention import PARAMETERS, quantity
from wording import brief, counted

from ..study.study import Study
from .selection.cubes import study_of
from .selection.levels import listing

_COLUMNS = ["input", "old", "new", "change"]
_PROVENANCE = ("fingerprint", "packages")
# Lists whose order counts, and so are not sets of values
_TABLES = (".days", ".values")
# What a brief account gives in fewer rows or not at all, and what it keeps of that
_DETAILS = ("uncertain.", "sampling.correlations", "fitted.", "cautions")
_KEPT = ("fitted.counts.workers", "fitted.counts.days", "fitted.extent.")


def input_changes(old: xr.Dataset, new: xr.Dataset) -> pd.DataFrame:
    """A row for each input that differs, under its key in a study file."""
    return _changes(_inputs(old), _inputs(new))


def main_changes(changes: pd.DataFrame, old: xr.Dataset, new: xr.Dataset) -> pd.DataFrame:
    """The changes in brief: one row for a distribution, and of a fit only the size of its log."""
    keys = changes["input"].astype(str)
    kept = changes[~keys.str.startswith(_DETAILS) | keys.str.startswith(_KEPT)]
    before, after = (_distributions(study_of(cube)) for cube in (old, new))
    moved = {key.split(".")[1] for key in keys if key.startswith("uncertain.")}
    rows = [
        (f"uncertain.{name}", before.get(name), after.get(name), "changed")
        for name in before | after
        if name in moved
    ]
    if pairs := keys.str.startswith("sampling.correlations").sum():
        rows.append(("sampling.correlations", None, None, f"{counted(pairs, 'pair')} changed"))
    return pd.concat([pd.DataFrame(rows, columns=_COLUMNS, dtype=object), kept], ignore_index=True)


def _distributions(study: Study) -> dict[str, str]:
    """Each drawn parameter's choices, or else its median and the middle 95% of its draws."""
    found = {}
    for name, marginal in study.sample.marginals.items() if study.sample else ():
        if marginal.table["distribution"] == "choice":
            found[name] = str(marginal)
        else:
            low, middle, high = (brief(x, 3) for x in marginal.quantile([0.025, 0.5, 0.975]))
            found[name] = f"{middle} ({low} to {high})"
    return found


def _inputs(cube: xr.Dataset) -> dict[str, Any]:
    """Every input under one flat key. A parameter has its default unless it is given."""
    study = study_of(cube).to_dict()
    given = study.pop("scenario") | study.pop("axes")
    taken = {quantity(name) for name in (*given, *study.get("uncertain", ()))}
    study["cases"] = {case.pop("name"): case for case in study.get("cases", ())}
    if correlations := study.get("sampling", {}).get("correlations"):
        ranks = {" and ".join(sorted(entry["between"])): entry["rank"] for entry in correlations}
        study["sampling"] = study["sampling"] | {"correlations": ranks}
    if "fitted" in study:  # Where the log lay is no input.
        study["fitted"] = {key: x for key, x in study["fitted"].items() if key != "source"}
    defaults = {name: p.default for name, p in PARAMETERS.items() if name not in taken}
    provenance = {key: cube.attrs.get(key) for key in _PROVENANCE}
    return dict(_flatten(defaults | given | study | provenance))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        elif isinstance(value, list):  # A stored note is known by its text.
            yield prefix + key, [x.get("text", str(x)) if isinstance(x, dict) else x for x in value]
        else:
            yield prefix + key, value


def _changes(old: dict[str, Any], new: dict[str, Any]) -> pd.DataFrame:
    rows = []
    for key in old | new:
        values = old.get(key), new.get(key)
        if values[0] != values[1]:
            shown = (listing(value) if isinstance(value, list) else value for value in values)
            rows.append((key, *shown, _describe(key, *values)))
    return pd.DataFrame(rows, columns=_COLUMNS, dtype=object)


def _describe(key: str, old: Any, new: Any) -> str:
    if old is None or new is None:
        return "added" if old is None else "removed"
    lists = isinstance(old, list), isinstance(new, list)
    if all(lists) and not key.endswith(_TABLES):
        moves = {"added": set(new) - set(old), "removed": set(old) - set(new)}
        told = [f"{verb} {listing(sorted(v))}" for verb, v in moves.items() if v]
        return "; ".join(told) or "changed"
    if key in PARAMETERS and any(lists):
        return "now swept" if isinstance(new, list) else "now fixed"
    return "changed"
