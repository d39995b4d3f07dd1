"""Headers further down a file, as when exports were joined. Each rules the rows under it."""

from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .header import Wanted, plain_name
from .table import Ints, Table, TableError


class Grid(Protocol):
    """A text file or a sheet, whose lines count from 1."""

    wanted: Wanted

    def row(self, line: int) -> list[str]:
        """All the cells of one line."""

    def read(self, header: list[str], after: int, before: int | None) -> Table:
        """The wanted columns between two lines."""


def read_sections(grid: Grid, header: list[str], line: int) -> list[Table]:
    """A table for each run of rows whose header is the same. ``line`` ends the first header."""
    whole = grid.read(header, line, None)
    headers, repeats, known = {line: header}, [], set(map(plain_name, header)) - {""}
    for suspect in _suspects(whole, header).tolist():
        row = grid.row(suspect)
        if grid.wanted.score(row) == grid.wanted.score(header):
            repeats.append(suspect)
            if list(map(plain_name, row)) != list(map(plain_name, headers[line])):
                headers[line := suspect] = row
        elif len(known & set(map(plain_name, row))) > max(1, len(whole.columns) / 2):
            raise TableError(
                f"There is a second header on {whole.where(whole.lines == suspect)}, which lacks "
                "some of the columns. Give it the first one's names, or split the file there.",
                f"It has: {', '.join(repr(cell[:40]) for cell in row[:30])}.",
            )
    if not repeats:
        return [whole]
    tables = [whole]
    if len(headers) > 1:
        starts = list(headers)
        tables = [
            grid.read(headers[x], x, y) for x, y in zip(starts, [*starts[1:], None], strict=True)
        ]
        tables[0].notes.append(
            f"Another header, with its own order of columns, was followed from "
            f"{whole.where(np.isin(whole.lines, starts))}."
        )
    return [table.take(np.flatnonzero(~np.isin(table.lines, repeats))) for table in tables]


def _suspects(table: Table, header: list[str]) -> Ints:
    """The lines that have a cell of the header, and nothing that starts like a number."""
    cells = [cell.strip() for cell in (*header, *table.columns) if cell.strip()]
    cells += [cell.replace(*swap) for cell in cells for swap in ("_ ", " _")]
    cased = {x for cell in cells for x in (cell, cell.lower(), cell.upper(), cell.title())}
    names = pa.array([x for x in cased if x.isprintable()], pa.string())
    found = np.zeros(len(table.lines), dtype=bool)
    for column in table.columns.values():
        found |= np.asarray(pc.is_in(column.text, names))
    rows = np.flatnonzero(found)
    for column in table.columns.values():
        text = column.text.take(rows)
        rows = rows[
            np.asarray(pc.is_in(text, names)) | ~np.asarray(pc.match_substring_regex(text, r"^\d"))
        ]
    return table.lines[rows]
