"""Cases from a table file: a row for each case, and a column for its name and each parameter."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from retention import PARAMETERS, InputError
from storage.tables import Column, Table, TableError, read_numbers, read_table
from wording import as_key

from .cases import MAX_CASES
from .faults import Faults
from .file import one_spelling

_COLUMNS = ("name", *PARAMETERS)
_OPTIONS = ("file", "sheet", "encoding", "decimal")
_TOTAL = re.compile(r"(grand )?(totals?|sum|average|mean)\W*", re.IGNORECASE)


def read_case_table(entry: Mapping[str, Any], folder: Path, faults: Faults) -> list[dict[str, Any]]:
    """The file's rows, as ``[[cases]]`` would give them. A blank cell gives no value."""
    before, options = len(faults), faults.known("cases", entry, _OPTIONS)
    faults += [
        f"cases.{key} has {value!r}, but it must be text in quotes."
        for key, value in options.items()
        if not isinstance(value, str) or not value.strip() or "\0" in value
    ]
    if options.get("decimal", "point") not in ("point", "comma"):
        faults.append(f'cases.decimal has {options["decimal"]!r}, but it is "point" or "comma".')
    if len(faults) > before:
        return []
    with faults.at(f"cases.file {options['file']}:"):
        try:
            path, sheet = folder / options["file"], options.get("sheet")
            table = read_table(
                path, [], sheet, options.get("encoding"), optional=_COLUMNS, others=True
            )
            return _rows(table, options.get("decimal"))
        except TableError as error:
            raise InputError(error.faults[0].spelt(as_key("cases"))) from None
    return []


def _rows(table: Table, decimal: str | None) -> list[dict[str, Any]]:
    if not 0 < len(table.lines) <= MAX_CASES:
        raise InputError(f"it has {len(table.lines):,} rows, but it must have 1 to {MAX_CASES:,}.")
    faults = Faults()
    if table.overfull.any():
        faults.append(f"there are more cells than the header has in {table.where(table.overfull)}.")
    faults.known("header", {c.name: c for c in table.others if not _is_remarks(c)}, _COLUMNS)
    values = {}
    for name, column in table.columns.items():
        with faults.at(name):
            values[name] = _cells(name, column, table, decimal)
    if faults:
        raise InputError(*faults)
    if any(note.code == "decimal_guessed" for note in table.notes):
        raise InputError(
            "its numbers leave open whether a mark is for decimals or for thousands. "
            'Give decimal = "point" or "comma" beside the file.'
        )
    rows = (zip(values, row, strict=True) for row in zip(*values.values(), strict=True))
    filled = ({name: value for name, value in row if value != ""} for row in rows)
    cases = [case for case in filled if case]
    for case in cases[-1:]:
        if (set(case) == {"name"} and len(values) > 1) or _TOTAL.fullmatch(case.get("name", "")):
            raise InputError(
                f"its last row, {case['name'][:40]!r}, looks like a total or a footnote. "
                "Remove it, or if it is a case, move it up."
            )
    return cases


def _is_remarks(column: Column) -> bool:
    """Whether a column under an unknown header holds nothing that a parameter could take."""
    words = {one_spelling(text, "-") for text in column.text.to_pylist()}
    choices = (choice for parameter in PARAMETERS.values() for choice in parameter.choices)
    return words.isdisjoint(choices) and not any(re.match(r"\W*\d", word) for word in words)


def _cells(name: str, column: Column, table: Table, decimal: str | None) -> list[Any]:
    texts: list[str] = column.text.to_pylist()
    if name == "name":
        return texts
    if PARAMETERS[name].choices:
        return [one_spelling(text, "-") for text in texts]
    numbers = read_numbers(table, column, decimal, durations=False)
    if (wrong := np.isnan(numbers) & ~column.blank).any():
        raise InputError(f"has no number in {table.where(wrong)}. {table.quote(column, wrong)}")
    return [number if text else "" for text, number in zip(texts, numbers.tolist(), strict=True)]
