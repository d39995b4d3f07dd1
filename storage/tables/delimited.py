"""Text files whose cells are separated by commas, semicolons, tabs or bars, in any encoding."""

import codecs
import csv
import io
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from wording import Note, Option

from .header import FOOTER_ROWS, SEARCHED_ROWS, Wanted, mind_the_end, read_sections
from .limits import Budget
from .table import Column, Ints, Mask, NoHeader, Table, TableError

_SEPARATORS = ",;\t|"
_HEAD, _TAIL = 1 << 18, 1 << 14
_BATCH = 100_000
_OTHER_FORMS = {
    r"\A%PDF": "a PDF document, not a table",
    r"\0": "not a table",
    r"(?is)\A(\s*<|MIME-Version).*<(tr|html)\b": "a web page (HTML), whatever its name says",
    r"\A\s*<": "XML, whatever its name says",
    r'\A\s*(\[\s*)?[{\[]\s*"': "JSON",
}
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]


class _Layout(NamedTuple):
    separator: str
    header: list[str]
    lines: int  # how many lines come before the data


class _Cells(NamedTuple):
    columns: list[pa.ChunkedArray]
    lines: Ints
    overfull: Mask


class _Text:
    """A file's lines, counted from 1."""

    def __init__(self, data: bytes, separator: str, wanted: Wanted) -> None:
        self.data, self.separator, self.wanted = data, separator, wanted

    @cached_property
    def _starts(self) -> Ints:
        ends = np.flatnonzero(np.frombuffer(self.data, np.uint8) == ord("\n")) + 1
        return np.concatenate([[0], ends, [len(self.data)]])

    def row(self, line: int) -> list[str]:
        text = self.data[self._starts[line - 1] : self._starts[line]].decode()
        return next((row for row, _ in _first_rows(text, self.separator)), [])

    def read(self, header: list[str], after: int, before: int | None) -> Table:
        data, start = self.data, 0
        for _ in range(min(after, SEARCHED_ROWS)):  # without the cost of finding every line
            start = data.find(b"\n", start) + 1 or len(data)
        start = start if after <= SEARCHED_ROWS else self._starts[after]
        stop = len(data) if before is None else self._starts[before - 1]
        layout, (named, chosen) = _Layout(self.separator, header, after), self.wanted.select(header)
        places = [place for _, place in chosen]
        cells = _read_regular(data, start, stop, layout, places)
        cells = cells or _read_any(memoryview(data)[start:stop], layout, places)
        # Each column's untrimmed text is let go as soon as it is trimmed.
        columns = [Column.of(name, cells.columns.pop(0)) for name, _ in chosen]
        table = Table.of(named, columns, cells.lines, self.separator)
        return replace(table, overfull=cells.overfull)


def read_delimited(raw: bytes, wanted: Wanted, budget: Budget) -> list[Table]:
    """The wanted columns. The separator is the one under which a row has their names."""
    data, notes = _to_utf8(raw, wanted.encoding, lambda x: _find_layout(x, wanted) is not None)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.isascii():
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")  # where files were joined
    head = data[:_HEAD].decode(errors="ignore")
    layout = _find_layout(head, wanted)
    if layout is None:
        if form := _other_form(head, wanted):
            message = f"The file is {form}. Save it as CSV, xlsx or Parquet."
            raise NoHeader(message, missing=wanted.names)
        raise wanted.no_header([row for s in _SEPARATORS for row, _ in _first_rows(head, s)])
    lines = data.count(b"\n") + (not data.endswith(b"\n")) - layout.lines
    budget.spend_rows(lines, "The file has", "lines")
    if wanted.others:
        budget.spend_rows(lines * len(layout.header), "The file spans", "cells")
    tables = read_sections(_Text(data, layout.separator, wanted), layout.header, layout.lines)
    tables[0].notes.extend(notes)
    tail = data[-_TAIL:].decode(errors="ignore").splitlines()[-FOOTER_ROWS:]
    margins = head.split("\n", layout.lines)[: layout.lines - 1] + tail
    mind_the_end(tables[-1], [line.replace('"', "").split(layout.separator) for line in margins])
    return tables


def _other_form(head: str, wanted: Wanted) -> str | None:
    """What a file with no header is, if it is plainly not text with separators."""
    for sign, form in _OTHER_FORMS.items():
        if re.search(sign, head):
            return form
    for line in head.splitlines()[:SEARCHED_ROWS]:
        splits = (re.split(r"\s{2,}", line), line.split())
        if any(len(cells) > 1 and wanted.score(cells) for cells in splits) and not (
            set(line) & set(_SEPARATORS) or len(wanted.names) < 2
        ):
            return "fixed-width text, or its columns are separated by spaces"
    return None


def _first_rows(head: str, separator: str) -> list[tuple[list[str], int]]:
    """Each of the first rows, and the line on which it ends."""
    text = io.StringIO(head[: csv.field_size_limit()], newline=None)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    return [(row, reader.line_num) for row in islice(reader, SEARCHED_ROWS)]


def _find_layout(head: str, wanted: Wanted) -> _Layout | None:
    layouts = []
    for separator in _SEPARATORS:
        rows = _first_rows(head, separator)
        if (i := wanted.find([row for row, _ in rows])) is not None:
            layouts.append(_Layout(separator, *rows[i]))
    return max(layouts, key=lambda x: (wanted.score(x.header), len(x.header)), default=None)


def _read_regular(
    data: bytes, start: int, stop: int, layout: _Layout, wanted: list[int]
) -> _Cells | None:
    """Arrow's fast reader, if each line is one whole row. It cannot number any other lines."""
    if data.find(b'"', start, stop) >= 0:
        spaced = (data.find(f'{x} "'.encode(), start - 1, stop) for x in (layout.separator, "\n"))
        if max(spaced) >= 0 or data.count(b'"', start, stop) % 2:
            return None
    lines = data.count(b"\n", start, stop) + (not data.endswith(b"\n", start, stop))
    labels = [str(i) for i in range(len(layout.header))]
    chosen = [labels[i] for i in wanted]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(data)[start:stop]),
            pyarrow.csv.ReadOptions(column_names=labels, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=layout.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                include_columns=chosen, column_types=dict.fromkeys(chosen, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    if len(table) != lines:
        return None
    return _Cells(table.columns, layout.lines + 1 + np.arange(lines), np.zeros(lines, dtype=bool))


def _read_any(data: memoryview, layout: _Layout, wanted: list[int]) -> _Cells:
    """Python's reader, which takes rows of any length and cells that span lines."""
    width, pick = len(layout.header), itemgetter(*wanted, 0)  # a tuple, even of one column
    chunks: list[list[pa.Array]] = [[] for _ in wanted]
    lines, overfull = array("q"), array("b")
    rows = _numbered_rows(data, layout)
    while True:
        picked = []
        for line, row in islice(rows, _BATCH):
            lines.append(line)
            overfull.append(len(row) > width and any(cell.strip() for cell in row[width:]))
            picked.append(pick(row if len(row) >= width else row + [""] * width))
        if not picked:
            break
        for column, cells in zip(chunks, zip(*picked, strict=True), strict=False):
            column.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return _Cells(columns, np.array(lines, dtype=np.int64), np.array(overfull, dtype=bool))


def _numbered_rows(data: memoryview, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(pa.BufferReader(data), encoding="utf-8")
    reader = csv.reader(text, delimiter=layout.separator, skipinitialspace=True, strict=True)
    line = layout.lines + 1
    try:
        for row in reader:
            yield line, row
            line = layout.lines + reader.line_num + 1
    except csv.Error:
        raise TableError(
            f"Line {line} has a quotation mark that does not close at the end of its cell, "
            "or a cell of absurd length. Correct that line."
        ) from None


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Read a byte that is not UTF-8 as Windows-1252, whose five gaps are filled from Latin-1."""
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("retention-western", _as_western)


def _to_utf8(
    raw: bytes, encoding: str | None, has_header: Callable[[str], bool]
) -> tuple[bytes, list[Note]]:
    """The text in UTF-8, and a note if its encoding had to be guessed.

    A file does not say which code page it has. Windows-1252 is taken, unless only another one
    gives the header. The choice can change how a name is spelt, but no number.
    """
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if known := _marked(raw) or encoding:
        return _recode(raw, known), []
    if raw.isascii():
        return raw, []
    try:
        raw.decode()
    except UnicodeDecodeError:
        pass
    else:
        return raw, []
    page, text = "cp1252", raw.decode(errors="retention-western").encode()
    if not has_header(text[:_HEAD].decode(errors="ignore")):
        fitting = [name for name in _CODE_PAGES if has_header(raw[:_HEAD].decode(name, "ignore"))]
        if fitting:
            page, text = fitting[0], _recode(raw, fitting[0])
    note = Note(
        f"The file is not UTF-8, and was read in the Windows code page {page}. "
        "If names look wrong, give its own with ",
        Option("encoding"),
        ", such as cp1251.",
        code="encoding_guessed",
    )
    return text, [note]


def _marked(raw: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or UTF-16's zero in every other byte."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _recode(raw: bytes, encoding: str) -> bytes:
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise TableError(
            Note(Option("encoding"), f" has {encoding!r}, which is not an encoding. ")
            + "Try utf-8 or cp1252."
        ) from None
    except UnicodeError as error:
        place = getattr(error, "start", 0) + 1
        raise TableError(
            f"Byte {place:,} is not valid {encoding}, so the file is damaged or has another "
            "encoding. Save it as UTF-8."
        ) from None
