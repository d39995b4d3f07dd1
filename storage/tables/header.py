"""What stands around a table's rows: its header, the later ones of joined files, and a footer."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wording import Note, Option

from .table import Ints, NoHeader, Table, TableError

SEARCHED_ROWS = 100
FOOTER_ROWS = 12
# What exports put around a column's name: a label, the arrow of a sorted column, or ="name".
_MARKS = re.compile(r'^#\s*fields:|^[↑↓▲▼]+|[↑↓▲▼]+$|^="|"$')
_CUT_SHORT = re.compile(
    r"(?i)\b(export|data|result|row|record|report|output|list|file)\w*\b.{0,80}"
    r"\b(truncated|omitted|cut (short|off)|(is|are|be|was|were) incomplete|limited to \d|"
    r"(exceed|reach)\w*\b.{0,30}\b(limit|maximum|allowed)|limit\b.{0,20}\b(exceeded|reached))"
    r"|\b(only|showing|displaying|limited to)( the)? first \d|\bmore (results|rows|records) than"
    r"|\b(maximum|limit)\b.{0,30}\b(rows|records|results)\b.{0,20}\b(exceeded|reached)"
    r"|\btoo many (rows|records|results)|^\W*truncated\b|\b(abgeschnitten|tronqué|truncad)"
)
_DENIED = re.compile(r"(?i)\b(not|no|0)( \w+){0,2} (truncated|omitted)|[:=]\W*(no|none|false|0)$")
_SOME_OF = re.compile(r"(?i)(\d[\d,.]*) of (\d[\d,.]*) (rows|records|results|entries)")
_FULL_SHEETS = (2**16, 2**20)  # the rows of an xls and an xlsx sheet


@dataclass(frozen=True)
class Wanted:
    """What to read. A header has all the ``names``, and some of the ``optional`` if any are given.

    With ``others``, every other column that has a header is read too.
    """

    names: Sequence[str]
    optional: Sequence[str] = ()
    others: bool = False
    sheet: str | None = None
    all_sheets: bool = False
    encoding: str | None = None

    def score(self, row: Sequence[str]) -> int:
        """How many of the columns the row has, in any case and spacing, or 0 if it is no header."""
        cells = set(map(plain_name, row))
        found = sum(plain_name(name) in cells for name in self.optional)
        whole = all(plain_name(name) in cells for name in self.names)
        return len(self.names) + found if whole and (found or not self.optional) else 0

    def find(self, rows: Sequence[Sequence[str]]) -> int | None:
        """The first of the rows that make the best header."""
        scores = list(map(self.score, rows))
        return scores.index(max(scores)) if any(scores) else None

    def select(self, header: Sequence[str]) -> tuple[int, list[tuple[str, int]]]:
        """How many columns are found by name, and each column's name and place, those first."""
        cells = set(map(plain_name, header))
        optional = [name for name in self.optional if plain_name(name) in cells]
        named = [(name, _position(header, name)) for name in self.names]
        named += sorted(((name, _position(header, name)) for name in optional), key=lambda x: x[1])
        taken: set[int] = set()
        for name, place in named:
            if place in taken:
                raise TableError(
                    f"The column {name!r} is named for two purposes. Each needs its own."
                )
            taken.add(place)
        rest = [(x.strip(), i) for i, x in enumerate(header) if x.strip() and i not in taken]
        return len(named), named + (rest if self.others else [])

    def no_header(self, rows: Sequence[Sequence[str]]) -> NoHeader:
        """The error for rows that have no header, with the columns of the likeliest."""
        wanted = set(map(plain_name, (*self.names, *self.optional)))
        filled = [[cell.strip() for cell in row if cell.strip()] for row in rows]
        likeliest = max(
            filled, key=lambda row: (len(wanted & set(map(plain_name, row))), len(row)), default=[]
        )
        if not likeliest:
            return NoHeader("The file is empty.", missing=self.names)
        cells = {plain_name(cell): cell[:40] for cell in likeliest}
        missing = [name for name in self.names if plain_name(name) not in cells]
        missing = missing or list(self.optional)
        near = [cells[x] for name in missing for x in get_close_matches(plain_name(name), cells, 1)]
        days = sum(cell[0].isdigit() for cell in likeliest) > 4 and len(missing) < len(self.names)
        labels = {plain_name(row[0].partition(":")[0]) for row in filled if 0 < len(row) <= 2}
        hint = Note()
        if above := [x for x in missing if plain_name(x) in labels and len(likeliest) > 1]:
            hint = Note(
                f" {above[0]!r} stands above the header, where it is not read. Give it a column, "
                f"or put each file in a folder whose name is {above[0]}= and its value."
            )
        elif days and not self.others:
            hint = Note(" If the log has a column for each day, give ", Option("wide", True), ".")
        return NoHeader(
            f"No column is called {' or '.join(map(repr, missing[:8]))} in a header within the "
            f"first {SEARCHED_ROWS} rows." + hint,
            (f"Did you mean {' and '.join(map(repr, near))}? " if near else "")
            + f"The columns are: {', '.join(map(repr, list(cells.values())[:30]))}.",
            missing,
        )


def _position(header: Sequence[str], name: str) -> int:
    """Where a name is in the header. An exact match wins over a loose one."""
    exact = [i for i, cell in enumerate(header) if cell.strip() == name.strip()]
    matches = exact or [i for i, cell in enumerate(header) if plain_name(cell) == plain_name(name)]
    if len(matches) > 1:
        numbers = " and ".join(str(i + 1) for i in matches)
        raise TableError(f"Columns {numbers} are each called {name!r}. Rename all but one.")
    return matches[0]


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """A column's name as it is compared."""
    plain = _MARKS.sub("", unicodedata.normalize("NFKC", name).strip().casefold())
    return re.sub(r"[\s_\-\u200b\ufeff]+", " ", plain).strip()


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
        tables[0].note(
            "another_header",
            f"Another header, with its own order of columns, was followed from "
            f"{whole.where(np.isin(whole.lines, starts))}.",
        )
    return [table.take(np.flatnonzero(~np.isin(table.lines, repeats))) for table in tables]


def mind_the_end(table: Table, margins: Sequence[Sequence[str]]) -> None:
    """Caution if the export was cut short. ``margins`` are the rows above the header and last."""
    last = int(table.lines[-1]) if len(table.lines) else 0
    if any(map(_says_cut_short, margins)):
        sign = "A line above or below the table says that the export was cut short"
    elif last in _FULL_SHEETS:
        sign = f"The table ends on row {last:,}, as a full sheet does, so it was probably cut short"
    else:
        return
    table.caution(
        "export_cut_short",
        f"{sign}. Workers or days may be missing. Export it again, in parts if need be.",
        meaning="The export was cut short, so some workers or days are missing. Those that are "
        "left may not be typical, and some workers' records may be incomplete.",
    )


def _says_cut_short(row: Sequence[str]) -> bool:
    """A row of data has a figure, and whatever else it says is about one worker's day."""
    text = ",".join(cell for cell in row if cell.strip()).strip()[:1000]
    if any(re.fullmatch(r"\d\S*", cell.strip()) for cell in row) or _DENIED.search(text):
        return False
    if some := _SOME_OF.search(text):
        shown, whole = (int(re.sub(r"\D", "", number)) for number in some.groups()[:2])
        return shown < whole
    return bool(_CUT_SHORT.search(text))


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
