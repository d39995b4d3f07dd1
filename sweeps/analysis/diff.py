"""What changed between two cubes: in their inputs, their results and their decisions."""

import math
import os
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import InputError, Scenario, quantity, without
from storage import Store
from wording import Note, cautions_among, distinct, html_notes, html_table

from .diff_inputs import input_changes, main_changes
from .diff_tables import Table, cell_table, decision_table, summary_table
from .grouping import Grouping
from .selection.cubes import (
    CASE,
    INNER,
    SAMPLE,
    CubeSource,
    currency,
    given_values,
    load,
    values_of,
)
from .selection.derived import cutoff_words
from .selection.levels import SAME
from .selection.selection import Selection

_RESULT_COLUMNS = ["variable", "compared", "changed", "largest_change", "from", "to", "at"]
_SUMMARY_COLUMNS = ["result", "old", "new", "change", "old_q05", "old_q95", "new_q05", "new_q95"]
_SUMMARISED = ("gittins_index", "annual_cost", "annual_saving", "saving_pct")
_CUTOFF_DAYS = (5, 20, 60)
_SAVINGS = ("annual_saving", "annual_saving_low", "annual_saving_high", "saving_pct")
_DECIDED = ("fired_fraction", *_SAVINGS, "currency", "compare_with")
_TWO_POLICIES = Note(
    "The decision is the one rule to run. The results are those of each scenario's own best "
    "policy, so their cut-offs and savings are not the rule's.",
    code="two_policies",
)


class _Tables(NamedTuple):
    inputs: pd.DataFrame
    results: pd.DataFrame
    notes: list[str]


class Difference(_Tables):
    """What ``diff`` found. It unpacks as ``inputs, results, notes``.

    Attributes
    ----------
    inputs, main_inputs
        A row for each input that changed, and the same in brief.
    results
        For each stored variable, how the cells that both cubes have differ.
    summary
        The main results, each over all of its own cube's scenarios, so the draws may differ.
    decision
        The recommendations that are stored with the two. It is empty if neither has one.
    currencies
        Those of the old cube and the new one.
    notes
        What qualifies all that.
    """

    main_inputs: pd.DataFrame
    summary: pd.DataFrame
    decision: pd.DataFrame
    currencies: tuple[str, str]

    def shown(self) -> dict[str, Table]:
        """By title, the decision and the results that changed, as a person reads them."""
        tables = {
            "The decision": decision_table(self.decision, self.currencies),
            "Results over all the scenarios": summary_table(self.summary, self.currencies),
            "Results that changed in the same cells": cell_table(self.results, self.currencies),
        }
        return {title: table for title, table in tables.items() if table.rows}

    def _repr_html_(self) -> str:
        tables = [html_table(title, rows, header) for title, (header, rows) in self.shown().items()]
        if len(inputs := self.main_inputs):
            header = list(inputs.columns)
            tables.append(html_table("Inputs that changed", inputs.values.tolist(), header))
        return "".join(tables) + html_notes(self.notes)


def diff(
    store: CubeSource, old: int | CubeSource | None = None, new: int | str | None = None
) -> Difference:
    """Compare two versions of a store, or two stores.

    Cells are compared where both cubes have the same values on their axes. A parameter that is
    swept in only one is taken at the value that it has in the other. Cases are matched by name,
    and draws where they have the same values.

    Parameters
    ----------
    store
        A store's folder or URL, or an open cube.
    old, new
        Two of its versions. By default they are the one before the current one, and the current
        one. In place of both, give another store or open cube, which is then the new one.

    Returns
    -------
    Difference
        The tables ``decision``, ``summary``, ``results`` and ``inputs``.

    Examples
    --------
    >>> cube = open_cube("results/small")
    >>> table = diff(cube.sel(hiring_cost=[2, 10]), cube).summary  # what a third cost changes
    """
    sides = {label: Selection(cube) for label, cube in _cubes(store, old, new)}
    before, after = sides.values()
    inputs = input_changes(before.cube, after.cube)
    old_part, new_part = _shared(before, after), _shared(after, before)
    shared = min(old_part.size, new_part.size)
    names = [n for n in after.variables if n in before.cube and n in after.cube] if shared else []
    rows = (_result_change(old_part, new_part, name) for name in names)
    results = pd.DataFrame(filter(None, rows), columns=_RESULT_COLUMNS)
    summary = _summary(before, after)
    decision = _decisions(before.cube, after.cube)
    whose = [] if decision.empty else [_TWO_POLICIES]
    found = Difference(inputs, results, [*_coverage(sides, shared), *whose, *_notes(sides)])
    found.main_inputs = main_changes(inputs, before.cube, after.cube)
    found.summary, found.decision = summary, decision
    found.currencies = currency(before.cube), currency(after.cube)
    return found


def _cubes(
    store: CubeSource, old: int | CubeSource | None, new: int | str | None
) -> list[tuple[str, xr.Dataset]]:
    """The old cube and the new one, each with the words for it."""
    if isinstance(old, xr.Dataset | os.PathLike) or (
        isinstance(old, str) and new is None and not _is_version(old)
    ):
        if new is not None:
            raise InputError("Give two versions of one store, or else two stores.")
        return [("the first", load(store)), ("the second", load(old))]
    if old is None or new is None:
        if isinstance(store, xr.Dataset):
            raise InputError("An open cube is one version. Give another to compare it with.")
        new = Store(store).resolve(new)
        earlier = [number for number in Store(store).versions() if number < new]
        if old is None and not earlier:
            raise InputError(f"{store} has no version before {new}. Give a store to compare with.")
        old = earlier[-1] if old is None else old
    labels = f"version {old}", f"version {new}" if str(old) != str(new) else "itself"
    return list(zip(labels, (load(store, old), load(store, new)), strict=True))


def _is_version(word: str) -> bool:
    return word == "latest" or (word.removesuffix(".zarr").isdecimal() and not os.path.isdir(word))


def _coverage(sides: dict[str, Selection], shared: int) -> Iterator[Note]:
    """Which scenarios were compared, and how."""
    sizes = " and ".join(f"{side.size:,} in {label}" for label, side in sides.items())
    if shared or not any(SAMPLE in side.axes for side in sides.values()):
        yield Note(f"Scenarios compared: {shared:,}, of {sizes}.", code="compared")
    else:
        yield Note(f"The results are over all the scenarios: {sizes}.", code="compared")
        yield Note(
            "No draw has the same values in both, so none is compared cell by cell, and a small "
            "change may be only the chance of the draws.",
            code="other_draws",
        )


def _notes(sides: dict[str, Selection]) -> Iterator[Note]:
    """Each side's notes. One that the other side lacks says whose it is."""
    told = {}
    for label, side in sides.items():
        stored = map(Note.from_dict, _recommendation(side.cube).get("note_details", ()))
        told[label] = distinct([*map(Note, side.notes), *cautions_among(stored)])
    for note in distinct(note for notes in told.values() for note in notes):
        owners = [label for label, notes in told.items() if note in notes]
        yield note if len(owners) > 1 else f"In {owners[0]}: " + note


def _summary(before: Selection, after: Selection) -> pd.DataFrame:
    alike = before.measure == after.measure and cutoff_words(before.cube) == cutoff_words(
        after.cube
    )
    old, new = (dict(_main_results(side, cutoffs=alike)) for side in (before, after))
    rows = [
        (name, was[0], now[0], now[0] - was[0] if now[0] != was[0] else 0.0, *was[1:], *now[1:])
        for name, was in old.items()
        if (now := new.get(name)) and not np.isnan([was[0], now[0]]).all()
    ]
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)


def _main_results(selection: Selection, cutoffs: bool) -> Iterator[tuple[str, list[float]]]:
    """Each main result's centre, and its 5% and 95% quantiles. Some cut-offs may be infinite."""

    def figures(part: Selection, names: list[str], centre: str) -> pd.DataFrame:
        return Grouping(part, names, None, [centre, "q05", "q95"]).table()

    names = [name for name in _SUMMARISED if name in selection.variables]
    for name, row in zip(
        names, figures(selection, names, "mean").values.reshape(-1, 3), strict=True
    ):
        yield f"mean {name}", row.tolist()
    if "fired_fraction" in selection.variables and "optimal" in selection.coords.get("policy", ()):
        optimal = selection.at({"policy": np.array(["optimal"])})
        yield (
            "mean fired_fraction",
            figures(optimal, ["fired_fraction"], "mean").values[0, 1:].tolist(),
        )
    days = np.intersect1d(selection.coords.get("tenure", ()), _CUTOFF_DAYS)
    if cutoffs and "cutoff" in selection.variables and days.size:
        for day, *values in figures(selection.at({"tenure": days}), ["cutoff"], "median").values:
            yield f"median cutoff, day {day:.0f}", list(map(float, values))


def _recommendation(cube: xr.Dataset) -> dict[str, Any]:
    return dict((cube.attrs.get("decision") or {}).get("recommendation") or {})


def _decisions(old: xr.Dataset, new: xr.Dataset) -> pd.DataFrame:
    """The two stored recommendations, side by side. A day with no cut-off has None."""
    rules = _recommendation(old), _recommendation(new)
    cutoffs = [{int(day): x for day, x in rule.get("cutoffs", {}).items()} for rule in rules]
    days = sorted({day for each in cutoffs for day in each})
    rows = [
        (key, *(rule.get(key) for rule in rules)) for key in ("measure", "average", "direction")
    ]
    rows.append(("adjusted_for", *(", ".join(x.get("adjusted_for", ())) or None for x in rules)))
    rows += [(f"cutoff, day {day}", *(each.get(day) for each in cutoffs)) for day in days]
    rows += [(key, *(rule.get(key) for rule in rules)) for key in _DECIDED]
    filled = [row for row in rows if any(value not in (None, "") for value in row[1:])]
    return pd.DataFrame(filled, columns=["decision", "old", "new"], dtype=object)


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
