"""What changed between two versions of a store, in its inputs and in its results."""

import math
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError, Scenario, quantity, without
from wording import Note, Option, html_notes, html_table

from .selection.cubes import (
    CASE,
    INNER,
    SAMPLE,
    given_values,
    load,
    study_of,
    values_of,
)
from .selection.levels import SAME, listing
from .selection.selection import Selection

_PROVENANCE = ("fingerprint", "packages")
_RESULT_COLUMNS = ["variable", "compared", "changed", "largest_change", "from", "to", "at"]


class Difference(NamedTuple):
    """``inputs`` has a row for each input that changed, and ``results`` one for each variable."""

    inputs: pd.DataFrame
    results: pd.DataFrame
    notes: list[str]

    def _repr_html_(self) -> str:
        changed = {"Inputs": self.inputs, "Results": self.results[self.results["changed"] > 0]}
        tables = (
            html_table(f"{what} that changed", rows.values.tolist(), list(rows.columns))
            for what, rows in changed.items()
        )
        return "".join(tables) + html_notes(self.notes)


def diff(store: str | os.PathLike[str], old: int | str, new: int | str) -> Difference:
    """Compare two versions. Results are compared where both have the same values on their axes.

    A parameter that is swept in one version only is taken at the value it has in the other.
    Cases are matched by name, and draws where they have the same values.
    """
    before, after = Selection(load(store, old)), Selection(load(store, new))
    inputs = pd.DataFrame(
        _input_changes(_inputs(before.cube), _inputs(after.cube)),
        columns=["input", "old", "new", "change"],
        dtype=object,
    )
    old_part, new_part = _shared(before, after), _shared(after, before)
    shared = min(old_part.size, new_part.size)
    names = [str(name) for name in after.cube if name in before.cube] if shared else []
    rows = [_result_change(old_part, new_part, name) for name in names]
    notes: list[str] = [
        Note(
            f"Scenarios compared: {shared:,}, of {before.size:,} in version {old} "
            f"and {after.size:,} in version {new}.",
            code="compared",
        )
    ]
    if not shared and SAMPLE in (*before.axes, *after.axes):
        notes.append(
            Note(
                "Draws are compared only if both versions have them with the same values. "
                "Run `retention query` or `retention recommend` on each with ",
                Option("version"),
                ".",
                code="other_draws",
            )
        )
    return Difference(inputs, pd.DataFrame(filter(None, rows), columns=_RESULT_COLUMNS), notes)


def _inputs(cube: xr.Dataset) -> dict[str, Any]:
    """Every input under one flat key. A parameter has its default unless it is given."""
    study = study_of(cube).to_dict()
    given = study.pop("scenario") | study.pop("axes")
    taken = {quantity(name) for name in (*given, *study.get("uncertain", ()))}
    study["cases"] = {case.pop("name"): case for case in study.get("cases", ())}
    if correlations := study.get("sampling", {}).get("correlations"):
        ranks = {" and ".join(sorted(entry["between"])): entry["rank"] for entry in correlations}
        study["sampling"] = study["sampling"] | {"correlations": ranks}
    defaults = {name: p.default for name, p in PARAMETERS.items() if name not in taken}
    provenance = {key: cube.attrs.get(key) for key in _PROVENANCE}
    return dict(_flatten(defaults | given | study | provenance))


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _input_changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    for key in old | new:
        values = old.get(key), new.get(key)
        if values[0] != values[1]:
            shown = (listing(value) if isinstance(value, list) else value for value in values)
            yield key, *shown, _describe(key, *values)


def _describe(key: str, old: Any, new: Any) -> str:
    if old is None or new is None:
        return "added" if old is None else "removed"
    if isinstance(old, list) and isinstance(new, list):
        moves = {"added": set(new) - set(old), "removed": set(old) - set(new)}
        told = [f"{verb} {listing(sorted(v))}" for verb, v in moves.items() if v]
        return "; ".join(told) or "changed"
    if key in PARAMETERS and (isinstance(old, list) or isinstance(new, list)):
        return "now swept" if isinstance(new, list) else "now fixed"
    return "changed"


def _shared(one: Selection, other: Selection) -> Selection:
    """The part of one version that the other has too. It may be empty."""
    coords = {}
    for dim, values in one.coords.items():
        if dim == SAMPLE:
            coords[dim] = _same_draws(one, other)
        elif dim in other.coords:
            coords[dim] = values[np.isin(values, other.coords[dim])]
        elif dim == CASE:
            study = one.study
            unlisted = without(study.fixed, one.carried[CASE])
            given = (without(study.values_at({CASE: name}), unlisted) for name in values.tolist())
            same = [all(_is_fixed_at(other, *item) for item in case.items()) for case in given]
            coords[dim] = values[same][:1]
        elif dim not in INNER:
            coords[dim] = values[[_is_fixed_at(other, dim, value) for value in values.tolist()]][:1]
    return one.at(coords)


def _same_draws(one: Selection, other: Selection) -> NDArray[Any]:
    """The draws that both versions have, with the same value of every parameter."""
    draws = one.coords[SAMPLE]
    if one.carried[SAMPLE] != other.carried.get(SAMPLE):
        return draws[:0]
    count = min(draws.size, other.coords[SAMPLE].size)
    same = [one.values(name)[:count] == other.values(name)[:count] for name in one.carried[SAMPLE]]
    return np.compress(np.all(same, axis=0), draws)


def _is_fixed_at(selection: Selection, name: str, value: Any) -> bool:
    """Whether a version fixes a parameter at that value, under any spelling or by default."""
    field, given = quantity(name), given_values(selection.cube)
    if name in given or field in map(quantity, selection.parameters):
        return name in given and _same(given[name], value)
    (first,) = values_of(selection.cube.isel(dict.fromkeys(selection.axes, 0)))
    try:
        fields = vars(Scenario(**first)), vars(Scenario(**without(first, [name]), **{name: value}))
    except InputError:
        return False
    return all(_same(fields[0][key], fields[1][key]) for key in fields[0])


def _same(one: Any, other: Any) -> bool:
    return one == other or (isinstance(one, Real) and math.isclose(one, other, rel_tol=SAME))


def _result_change(old: Selection, new: Selection, name: str) -> tuple[Any, ...] | None:
    """How many values differ, and the largest difference. One to or from NaN ranks last."""
    dims = [dim for dim in new.dims([name]) if dim in old.coords]
    if not all(new.coords[dim].size for dim in dims):
        return None
    compared = changed = 0
    largest, detail = -math.inf, (0.0, math.nan, math.nan, "")
    for window in new.windows([name]):
        cut = {axis: new.coords[axis][part] for axis, part in window.items() if axis in dims}
        after, before = new.read([name], window)[name], old.at(cut).read([name])[name]
        after, before = (r.squeeze([d for d in r.dims if d not in dims]) for r in (after, before))
        before = before.reindex({dim: after[dim] for dim in dims}).transpose(*after.dims)
        a, b = (result.values.astype(float) for result in (before, after))
        differs = (a != b) & ~(np.isnan(a) & np.isnan(b))
        compared, changed = compared + a.size, changed + int(differs.sum())
        with np.errstate(invalid="ignore"):
            step = b - a
        size = np.where(differs, np.where(np.isnan(step), -1, abs(step)), -math.inf)
        i = np.unravel_index(size.argmax(), size.shape)
        if size[i] > largest:
            largest, detail = size[i], (step[i], a[i], b[i], new.place(after[i]))
    return name, compared, changed, *detail
