"""Excel and OpenDocument workbooks, and what xlsx says of hidden rows and cells that failed."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any, BinaryIO, NamedTuple
from xml.etree.ElementTree import Element, fromstring, iterparse

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from wording import Note, Option

from .header import FOOTER_ROWS, SEARCHED_ROWS, Wanted, mind_the_end, read_sections
from .limits import Budget
from .table import Column, Table, TableError, as_text, text_column

_FAR_COLUMN = re.compile(rb""" r=["']([A-Za-z]{2,20})\d""")
_FAR_ROW = re.compile(rb""" r=["'][A-Za-z]+(\d{4,20})""")
_UNMARKED = Note(
    "Only in xlsx can hidden rows and error cells be told. Here hidden rows were read, and an "
    "error cell is a blank. If the sheet has any, save it as xlsx.",
    code="not_xlsx",
)
NO_VALUE = "#UNCALCULATED!"  # stands for a formula whose result the file does not hold
_BOOK, _RELATIONS = "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
_SIGNS = (b"hidden=", b'"e"', b"'e'", b"<f>", b"<f ", b":f>", b' ht="0"')
_COLUMN = re.compile(r"[A-Z]{1,3}")


class _Marks(NamedTuple):
    """Rows count from 1 and columns from 0. The reader of values gives a blank for an error."""

    hidden: list[int]
    errors: dict[tuple[int, int], str]


class _Found(NamedTuple):
    sheet: CalamineSheet
    number: int  # messages give this, for a sheet may be named after a worker
    header: list[str]
    line: int
    visible: bool


class _Sheet:
    """A sheet's cells as they are seen: a merged cell stands in each of its rows."""

    def __init__(self, found: _Found, marks: _Marks, wanted: Wanted) -> None:
        self.wanted, self._hidden = wanted, marks.hidden
        self._rows: list[list[Any]] = found.sheet.to_python(skip_empty_area=False)
        self._merged: dict[int, list[int]] = {}
        height, width = len(self._rows), len(self._rows[0])
        for (line, place), error in marks.errors.items():
            if 0 < line <= height and place < width:
                self._rows[line - 1][place] = error
        for (top, place), (bottom, _) in found.sheet.merged_cell_ranges or ():
            if top >= found.line and place < width:
                for i in range(top + 1, min(bottom + 1, height)):
                    self._rows[i][place] = self._rows[top][place]
                    self._merged.setdefault(place, []).append(i + 1)

    def row(self, line: int) -> list[str]:
        return list(map(as_text, self._rows[line - 1]))

    def margins(self, header: int) -> list[list[str]]:
        """The rows above the header's line, and the last ones."""
        rows = self._rows[: header - 1] + self._rows[header:][-FOOTER_ROWS:]
        return [list(map(as_text, row)) for row in rows]

    def read(self, header: list[str], after: int, before: int | None) -> Table:
        rows = self._rows[after : None if before is None else before - 1]
        lines, (named, chosen) = after + 1 + np.arange(len(rows)), self.wanted.select(header)
        columns = [
            replace(
                _column(name, [row[i] for row in rows]),
                merged=np.isin(lines, self._merged[i]) if i in self._merged else None,
            )
            for name, i in chosen
        ]
        return replace(Table.of(named, columns, lines), hidden=np.isin(lines, self._hidden))


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Whether a zip file is a workbook, and not an archive of files."""
    return any(x.startswith("xl/") or x == "content.xml" for x in archive.namelist())


def read_workbook(stream: BinaryIO, wanted: Wanted, budget: Budget) -> list[Table]:
    """The wanted columns, from the one sheet that has them, the one that is named, or all."""
    with _refusing_damage():
        archive = zipfile.ZipFile(stream) if stream.read(2) == b"PK" else None
        if archive:
            _require_small(archive, budget)
        stream.seek(0)
        chosen, notes = _open(stream, archive, wanted)
    tables = []
    for found in chosen:
        with _refusing_damage():
            marks = _sheet_marks(archive, found.sheet.name) if archive else None
            budget.spend_rows(found.sheet.total_height, "A sheet has")
            sheet = _Sheet(found, marks or _Marks([], {}), wanted)
        name = f"sheet {found.number}" if wanted.all_sheets else ""
        sections = read_sections(sheet, found.header, found.line)
        mind_the_end(sections[-1], sheet.margins(found.line))
        tables += [table.within(name) for table in sections]
    tables[0].notes.extend(notes + [_UNMARKED] * (marks is None))
    return tables


def _open(
    stream: BinaryIO, archive: zipfile.ZipFile | None, wanted: Wanted
) -> tuple[list[_Found], list[Note]]:
    """Calamine refuses flaws in a zip file that other readers overlook. Packing anew mends them."""
    try:
        with CalamineWorkbook.from_filelike(stream) as book:
            return _find_sheets(book, wanted)
    except CalamineError:
        if archive is None:
            raise
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as fresh:
        for name in dict.fromkeys(archive.namelist()):
            fresh.writestr(name, archive.read(name))
    packed.seek(0)
    with CalamineWorkbook.from_filelike(packed) as book:
        return _find_sheets(book, wanted)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Zip, XML and the Rust reader each fail in many ways, and Rust's panic is no Exception."""
    try:
        yield
    except (TableError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        raise TableError(
            "The file is not a workbook that can be opened: it may be damaged, or locked with a "
            "password. Save it again as xlsx or CSV."
        ) from None


def _require_small(archive: zipfile.ZipFile, budget: Budget) -> None:
    """Check the unpacked size, and each sheet's extent."""
    budget.spend_bytes(sum(x.file_size for x in archive.infolist()), "The workbook unpacks to")
    if archive.testzip():
        raise zipfile.BadZipFile
    for name in archive.namelist():
        if b"sheetData" in (xml := archive.read(name)):
            # The extent that a sheet declares may be absent or false, so its far cells are sought.
            letters, digits = (set(part.findall(xml)) for part in (_FAR_COLUMN, _FAR_ROW))
            width = max((_column_number(x.decode().upper()) for x in letters), default=26)
            budget.allow_cells(width * max(map(int, digits), default=999), "A sheet spans")


def _find_sheets(book: CalamineWorkbook, wanted: Wanted) -> tuple[list[_Found], list[Note]]:
    """The sheets to read, and a note on any that were passed over."""
    sheets = {
        i: x for i, x in enumerate(book.sheets_metadata, 1) if x.typ == SheetTypeEnum.WorkSheet
    }
    if (title := wanted.sheet) is not None:
        titles = [each.name for each in sheets.values()]
        sheets = {
            i: x for i, x in sheets.items() if x.name.strip().casefold() == title.strip().casefold()
        }
        if not sheets:
            raise TableError(f"No sheet is called {title!r}.", _listed(titles))
    found, searched, filled = [], [], []
    for number, about in sheets.items():
        sheet = book.get_sheet_by_name(about.name)
        first = sheet.to_python(skip_empty_area=False, nrows=SEARCHED_ROWS)
        rows = [list(map(as_text, row)) for row in first]
        searched += rows
        filled += [number] * bool(rows)
        if (i := wanted.find(rows)) is not None:
            visible = about.visible == SheetVisibleEnum.Visible
            found.append(_Found(sheet, number, rows[i], i + 1, visible))
    if not found:
        raise wanted.no_header(searched)
    best = max((wanted.score(x.header), x.visible) for x in found)
    chosen = [x for x in found if (wanted.score(x.header), x.visible) == best]
    if len(chosen) > 1 and not wanted.all_sheets:
        raise TableError(
            Note(f"{len(chosen)} sheets have these columns. Choose one with ", Option("sheet"))
            + Note(", or read them all with ", Option("all_sheets", True), "."),
            _listed([each.sheet.name for each in chosen]),
        )
    hidden = [x.number for x in found if best[1] and not x.visible]
    lacking = sorted(set(filled) - {x.number for x in found}) if wanted.all_sheets else []
    return chosen, [
        Note(
            f"Sheets that {reason} were not read: number {', '.join(map(str, numbers))}.",
            code="sheets_not_read",
        )
        for reason, numbers in (("are hidden", hidden), ("lack some of the columns", lacking))
        if numbers
    ]


def _listed(titles: list[str]) -> str:
    return f"The sheets are: {', '.join(map(repr, titles))}."


def _column(name: str, cells: Sequence[object]) -> Column:
    numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
    # A time past 24 hours, in a cell that shows only a clock, comes as one of 1900's first days.
    zero, limit = datetime(1899, 12, 31), datetime(1900, 1, 10)
    cells = [x - zero if type(x) is datetime and zero < x < limit else x for x in cells]
    return Column.of(name, text_column(list(map(as_text, cells))), numbers)


def _column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _sheet_marks(archive: zipfile.ZipFile, title: str) -> _Marks | None:
    """The marks of one sheet, or None if the workbook is not xlsx."""
    if not {_BOOK, _RELATIONS} <= set(archive.namelist()):
        return None
    xml, marks, line = archive.read(_part(archive, title)), _Marks([], {}), 0
    if not any(sign in xml for sign in _SIGNS):
        return marks
    for _, row in iterparse(io.BytesIO(xml)):
        if not row.tag.endswith("}row"):
            continue
        line, place = int(row.get("r", line + 1)), 0
        if row.get("hidden") in ("1", "true") or row.get("ht") == "0":
            marks.hidden.append(line)
        for cell in row:
            letters = _COLUMN.match(cell.get("r", ""))
            place = _column_number(letters[0]) if letters else place + 1
            if error := _error(cell):
                marks.errors[line, place - 1] = error
        row.clear()
    return marks


def _error(cell: Element) -> str | None:
    if cell.get("t") == "e":
        return cell.findtext("{*}v") or NO_VALUE
    if len(cell) and cell[0].tag.endswith("}f"):
        value = cell.findtext("{*}v")  # a formula's result may be an empty text
        return None if value or (value == "" and cell.get("t") == "str") else NO_VALUE
    return None


def _part(archive: zipfile.ZipFile, title: str) -> str:
    sheets = {x.get("name"): x for x in fromstring(archive.read(_BOOK)).iterfind(".//{*}sheet")}
    (relation,) = (value for key, value in sheets[title].items() if key.endswith("}id"))
    targets = {x.get("Id"): x.get("Target", "") for x in fromstring(archive.read(_RELATIONS))}
    target = targets[relation].lstrip("/")
    return target if target.startswith("xl/") else f"xl/{target}"
