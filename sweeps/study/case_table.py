"""Cases from a table file: a row for each case, and a column for its name and each parameter."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from retention import PARAMETERS, InputError
from storage.tables import Column, Table, TableError, read_numbers, read_table

from .cases import KEYS, MAX_CASES
from .faults import Faults
from .file import one_spelling

_OPTIONS = ("file", "sheet", "encoding", "decimal")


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
            path = folder / options["file"]
            table = read_table(path, None, options.get("sheet"), options.get("encoding"))
            return _rows(table, options.get("decimal"))
        except TableError as error:
            raise InputError(str(error).replace("--", "cases.")) from None
    return []


def _rows(table: Table, decimal: str | None) -> list[dict[str, Any]]:
    if not 0 < len(table.lines) <= MAX_CASES:
        raise InputError(f"it has {len(table.lines):,} rows, but it must have 1 to {MAX_CASES:,}.")
    faults, columns = Faults(), {}
    if table.overfull.any():
        faults.append(f"there are more cells than the header has in {table.where(table.overfull)}.")
    for header, column in table.columns.items():
        if (name := one_spelling(header)) in columns:
            faults.append(f"two columns are called {name}. Keep one.")
        columns[name] = column
    values = {}
    for name, column in faults.known("header", columns, KEYS).items():
        with faults.at(name):
            values[name] = _cells(name, column, table, decimal)
    if faults:
        raise InputError(*faults)
    rows = (zip(values, row, strict=True) for row in zip(*values.values(), strict=True))
    cases = ({name: value for name, value in row if value != ""} for row in rows)
    return [case for case in cases if case]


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
