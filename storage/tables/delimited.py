"""Text files whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .encoding import to_utf8
from .header import SEARCHED_ROWS, find_header, no_header, positions
from .table import MAX_ROWS, Column, Ints, Mask, Table, TableError, require_size

_SEPARATORS = ",;\t|"
_HEAD = 1 << 18
_BATCH = 100_000


class _Layout(NamedTuple):
    separator: str
    header: list[str]
    lines: int  # how many lines come before the data


class _Cells(NamedTuple):
    columns: list[pa.ChunkedArray]
    lines: Ints
    overfull: Mask


def read_delimited(raw: bytes, names: Sequence[str], encoding: str | None) -> Table:
    """The named columns. The separator is the one under which a row has all the names."""
    data, notes = to_utf8(raw, encoding, lambda head: _find_layout(head, names) is not None)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    head = data[:_HEAD].decode(errors="ignore")
    layout = _find_layout(head, names)
    if layout is None:
        if "\0" in head:
            raise TableError("The file is not a table. Save it as CSV, xlsx or Parquet.")
        raise no_header([row for s in _SEPARATORS for row, _ in _first_rows(head, s)], names)
    wanted = positions(layout.header, names)
    lines = data.count(b"\n") + (not data.endswith(b"\n")) - layout.lines
    require_size(lines, "The file has", MAX_ROWS, "lines")
    cells = _read_regular(data, layout, wanted, lines) or _read_any(data, layout, wanted)
    columns = {name: Column.of(name, text) for name, text in zip(names, cells.columns, strict=True)}
    return Table(columns, cells.lines, cells.overfull, layout.separator, notes)


def _first_rows(head: str, separator: str) -> list[tuple[list[str], int]]:
    """Each of the first rows, and the line on which it ends."""
    text = io.StringIO(head[: csv.field_size_limit()], newline=None)
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    return [(row, reader.line_num) for row in islice(reader, SEARCHED_ROWS)]


def _find_layout(head: str, names: Sequence[str]) -> _Layout | None:
    for separator in _SEPARATORS:
        rows = _first_rows(head, separator)
        if (i := find_header([row for row, _ in rows], names)) is not None:
            return _Layout(separator, *rows[i])
    return None


def _read_regular(data: bytes, layout: _Layout, wanted: list[int], lines: int) -> _Cells | None:
    """Arrow's fast reader, if each line is one whole row. It cannot number any other lines."""
    if f'{layout.separator} "'.encode() in data or b'\n "' in data or data.count(b'"') % 2:
        return None
    labels = [str(i) for i in range(len(layout.header))]
    chosen = [labels[i] for i in wanted]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(skip_rows=layout.lines, column_names=labels, use_threads=False),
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


def _read_any(data: bytes, layout: _Layout, wanted: list[int]) -> _Cells:
    """Python's reader, which takes rows of any length and cells that span lines."""
    width, pick = len(layout.header), itemgetter(*wanted)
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
        for column, cells in zip(chunks, zip(*picked, strict=True), strict=True):
            column.append(pa.array(cells, pa.string()))
    columns = [pa.chunked_array(column, pa.string()) for column in chunks]
    return _Cells(columns, np.array(lines, dtype=np.int64), np.array(overfull, dtype=bool))


def _numbered_rows(data: bytes, layout: _Layout) -> Iterator[tuple[int, list[str]]]:
    text = islice(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"), layout.lines, None)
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
