"""An assessment as a list to hand on: a workbook, a CSV file or a page. Users' text stays text."""

import io
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import pandas as pd

from retention import InputError
from storage import output_file, write_csv
from wording import figure, fixed, in_words, printable, share

TITLE = "Advice on current workers"
_SHARES = ("review_chance", "keep_rate")
_TEXT_WIDTH = 110  # characters in a line of a workbook's paragraphs


@dataclass(frozen=True)
class StaffList:
    """What every form of the list holds. ``legend`` explains the columns and the words in them."""

    summary: list[str]
    cautions: list[str]
    workers: pd.DataFrame
    groups: pd.DataFrame | None
    legend: dict[str, str]
    notes: list[str]

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the form that the file's name asks for, whole or not at all."""
        writer = _WRITERS[check_name(path)]
        with output_file(path) as draft:
            writer(self, draft)


def check_name(path: str | os.PathLike[str]) -> str:
    """The ending of a list's name. Raises InputError if it asks for no known form."""
    if (suffix := Path(path).suffix.lower()) not in _WRITERS:
        raise InputError(f"{path}: the list's name must end in {in_words(_WRITERS, 'or')}.")
    return suffix


def cell_text(column: str, value: object) -> str:
    """A cell of the workers' or the groups' table, as people read it."""
    if not isinstance(value, float):
        return "-" if value is None else printable(str(value))
    if not math.isfinite(value):
        return "-"
    if column in _SHARES:
        return share(value)
    if column == "p_value":
        return "<0.001" if value < 0.001 else fixed(value, 3)
    # A ratio just under four fifths must not be shown as 0.80.
    return fixed(math.floor(value * 100 + 1e-9) / 100, 2) if column == "ratio" else figure(value)


def _write_page(listed: StaffList, path: Path) -> None:
    from jinja2 import Environment

    source = files(__package__).joinpath("staff_list.html").read_text(encoding="utf-8")
    template = Environment(autoescape=True, trim_blocks=True).from_string(source)
    page = template.render(title=TITLE, listed=listed, cell_text=cell_text)
    path.write_text(page, encoding="utf-8")


def _write_csv(listed: StaffList, path: Path) -> None:
    """One table that any program can read. What concerns the whole list is in its last columns.

    The cautions stand in every row, for one beside a single worker would seem to be about them.
    """
    lines = list(listed.summary)
    if listed.groups is not None:
        lines += [
            ", ".join(f"{name} {cell_text(str(name), value)}" for name, value in row.items())
            for row in listed.groups.to_dict("records")
        ]
    lines += [*(f"{name}: {text}" for name, text in listed.legend.items()), *listed.notes]
    last = len(listed.workers) - 1
    lines += [""] * (last - len(lines))
    cautions = {"cautions_for_everybody": " ".join(listed.cautions)} if listed.cautions else {}
    about = [*lines[:last], " ".join(lines[last:])]
    rows = listed.workers.assign(**cautions, about_the_whole_list=about)
    write_csv(list(rows.columns), rows.itertuples(index=False), text := io.StringIO())
    # Excel reads UTF-8 as such only after a byte-order mark.
    path.write_bytes(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))


def _write_workbook(listed: StaffList, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    sheet = _Sheet(book, "Workers", _widths(listed.workers))
    sheet.heading(TITLE)
    sheet.paragraphs(listed.summary)
    sheet.paragraphs([f"Caution: {text}" for text in listed.cautions], fill="FDF1E8")
    sheet.paragraphs(["The sheet 'How to read it' explains each column."])
    sheet.table(listed.workers)
    if listed.groups is not None:
        sheet = _Sheet(book, "Groups", _widths(listed.groups))
        sheet.heading("Who bears it")
        sheet.table(listed.groups)
    sheet = _Sheet(book, "How to read it", [22, _TEXT_WIDTH - 22])
    sheet.heading("What the columns mean")
    for name, text in listed.legend.items():
        sheet.definition(name, text)
    sheet.heading("Notes")
    sheet.paragraphs(listed.notes)
    book.save(path)


def _widths(rows: pd.DataFrame) -> list[int]:
    """Columns that fit their cells, of which the last fills the paragraphs' width."""
    widths = [
        min(6 + max(len(cell_text(name, value)) for value in [name, *rows[name]]), 50)
        for name in rows.columns
    ]
    return [*widths[:-1], max(widths[-1], _TEXT_WIDTH - sum(widths[:-1]))]


class _Sheet:
    """A worksheet that is written from the top down, and prints one page wide."""

    def __init__(self, book: Any, name: str, widths: Sequence[int]) -> None:
        self._sheet, self._widths, self._row = book.create_sheet(name), widths, 0
        for column, width in zip("ABCDEFGHIJKLMNOP", widths, strict=False):
            self._sheet.column_dimensions[column].width = width
        self._sheet.sheet_properties.pageSetUpPr.fitToPage = True
        self._sheet.page_setup.fitToHeight, self._sheet.page_setup.orientation = 0, "landscape"

    def heading(self, text: str) -> None:
        self._row += 2 if self._row else 1
        self._cell(1, text, bold=True, size=14)

    def paragraphs(self, texts: Sequence[str], fill: str = "") -> None:
        for text in texts:
            self._row += 1
            self._wrapped(1, text, fill)
            self._sheet.merge_cells(None, self._row, 1, self._row, len(self._widths))

    def definition(self, name: str, text: str) -> None:
        self._row += 1
        self._cell(1, name, bold=True)
        self._wrapped(2, text)

    def table(self, rows: pd.DataFrame) -> None:
        self._row += 2
        top = self._row
        for column, name in enumerate(rows.columns, 1):
            self._cell(column, name, bold=True, fill="DDE3E9")
        for row in rows.itertuples(index=False):
            self._row += 1
            for column, (name, value) in enumerate(zip(rows.columns, row, strict=True), 1):
                if not isinstance(value, float):
                    self._cell(column, value, bold=(name, value) == ("advice", "review"))
                elif math.isfinite(value):
                    self._cell(column, value).number_format = _number_format(name, value)
        corner = self._sheet.cell(self._row, len(rows.columns)).coordinate
        self._sheet.auto_filter.ref, self._sheet.print_title_rows = (
            f"A{top}:{corner}",
            f"{top}:{top}",
        )

    def _wrapped(self, column: int, text: str, fill: str = "") -> None:
        """Excel does not fit a row's height to merged cells."""
        self._cell(column, text, fill=fill, wrap=True)
        lines = math.ceil(len(text) / sum(self._widths[column - 1 :]))
        self._sheet.row_dimensions[self._row].height = 15 * lines + 4

    def _cell(
        self, column: int, value: object, fill: str = "", wrap: bool = False, **font: Any
    ) -> Any:
        from openpyxl.styles import Alignment, Font, PatternFill

        cell = self._sheet.cell(self._row, column)
        cell.value = printable(value) if isinstance(value, str) else value
        if isinstance(value, str):  # Left to itself, openpyxl takes "=..." for a formula.
            cell.data_type, cell.quotePrefix = "s", True
        cell.font = Font(**{"name": "Calibri", "size": 11} | font)
        cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=wrap)
        if fill:
            cell.fill = PatternFill("solid", fgColor=fill)
        return cell


def _number_format(column: str, value: float) -> str:
    """The digits that ``cell_text`` shows. The cell itself keeps them all."""
    if column in _SHARES:
        return "0%"
    if column == "ratio":
        return "0.000"
    if "e" in (text := cell_text(column, value)):
        return "0.000E+00"
    return f"0.{'0' * len(text.partition('.')[2])}".removesuffix(".")


_WRITERS: dict[str, Callable[[StaffList, Path], None]] = {
    ".xlsx": _write_workbook,
    ".csv": _write_csv,
    ".html": _write_page,
}
