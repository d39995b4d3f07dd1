"""Excel and OpenDocument workbooks."""

import re
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from .header import SEARCHED_ROWS, find_header, no_header, positions
from .table import MAX_ROWS, Column, Table, TableError, as_text, require_size, text_column

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})(\d{1,9})"')
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError)


def read_workbook(path: Path, names: Sequence[str], sheet: str | None) -> Table:
    """The named columns, from the one sheet that has them or from the sheet that is named."""
    try:
        if zipfile.is_zipfile(path):
            _require_small(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            chosen, header, start = _find_sheet(book, names, sheet)
            rows = chosen.to_python(skip_empty_area=False)[start:]
    except _DAMAGE:
        raise TableError(
            "The file is not a workbook that can be opened: it may be damaged, an archive, or "
            "locked with a password. Save it again as xlsx or CSV."
        ) from None
    columns = {
        name: _column(name, [row[i] for row in rows])
        for name, i in zip(names, positions(header, names), strict=True)
    }
    return Table(columns, start + 1 + np.arange(len(rows)), np.zeros(len(rows), dtype=bool))


def _require_small(path: Path) -> None:
    """Check the unpacked size, and each sheet's extent, for its empty cells take memory too."""
    with zipfile.ZipFile(path) as archive:
        require_size(sum(part.file_size for part in archive.infolist()), "The workbook unpacks to")
        if archive.testzip():
            raise zipfile.BadZipFile
        for name in archive.namelist():
            with archive.open(name) as part:
                extent = _EXTENT.search(part.read(4096))
            if extent:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(extent[1][::-1]))
                require_size(width * int(extent[2]), "A sheet spans", MAX_ROWS, "cells")


def _find_sheet(
    book: CalamineWorkbook, names: Sequence[str], sheet: str | None
) -> tuple[CalamineSheet, list[str], int]:
    """The sheet, its header, and how many rows come before its data."""
    titles = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    named = [t for t in titles if sheet is None or t.strip().casefold() == sheet.strip().casefold()]
    if not named:
        raise TableError(f"No sheet is called {sheet!r}.", _listed(titles))
    found, searched = [], []
    for candidate in map(book.get_sheet_by_name, named):
        first = candidate.to_python(skip_empty_area=False, nrows=SEARCHED_ROWS)
        rows = [list(map(as_text, row)) for row in first]
        searched += rows
        if (i := find_header(rows, names)) is not None:
            found.append((candidate, rows[i], i + 1))
    if not found:
        raise no_header(searched, names)
    if len(found) > 1:
        raise TableError(
            f"{len(found)} sheets have these columns. Choose one with --sheet.",
            _listed([each[0].name for each in found]),
        )
    return found[0]


def _listed(titles: list[str]) -> str:
    return f"The sheets are: {', '.join(map(repr, titles))}."


def _column(name: str, cells: Sequence[object]) -> Column:
    numbers = np.array([cell if type(cell) in (int, float) else np.nan for cell in cells], float)
    return Column.of(name, text_column(list(map(as_text, cells))), numbers)
