"""The cells of some columns, with the line that each row came from."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..errors import StorageError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

MAX_BYTES = 10**9
MAX_ROWS = 50_000_000
_LINES_SHOWN = 8
_PADDING = " \t\r\n\0\xa0\u2007\u200b\u202f\u3000\ufeff"


class TableError(StorageError):
    """A table that cannot be read. Only ``detail`` may quote it, and so hold someone's name."""

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(message, detail)
        self.message, self.detail = message, detail

    def __str__(self) -> str:
        return f"{self.message} {self.detail}".strip()


@dataclass(frozen=True)
class Column:
    """Cells as trimmed text. ``numbers`` has those that the file stores as numbers, else NaN."""

    name: str
    text: pa.ChunkedArray
    numbers: Floats | None = None

    @classmethod
    def of(cls, name: str, text: pa.ChunkedArray, numbers: Floats | None = None) -> "Column":
        """A column from untrimmed text, in which a null is a blank."""
        return cls(name, pc.utf8_trim(text.fill_null(""), _PADDING), numbers)

    @property
    def blank(self) -> Mask:
        """Which cells are empty."""
        return np.asarray(pc.equal(self.text, ""))

    def labels(self) -> tuple[list[str], Ints]:
        """The distinct texts, shortest first so that numbers sort, and each cell's place there."""
        spellings, codes = distinct(self.text)
        plain = [" ".join(unicodedata.normalize("NFC", text).split()) for text in spellings]
        labels = sorted(set(plain), key=lambda text: (len(text), text))
        place = {label: i for i, label in enumerate(labels)}
        return labels, np.array([place[text] for text in plain], dtype=np.int64)[codes]


@dataclass(frozen=True)
class Table:
    """Columns under the names that were asked for. Reading their values may add to ``notes``."""

    columns: dict[str, Column]
    lines: Ints
    overfull: Mask  # rows with more cells than the header, whose cells may be out of place
    separator: str = ""  # empty unless the file is text
    notes: list[str] = field(default_factory=list)

    def where(self, rows: Mask) -> str:
        """The first few of these rows, as in "lines 4, 9 and 12 more"."""
        lines = self.lines[rows]
        word = ("line" if self.separator else "row") + "s" * (len(lines) > 1)
        more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
        return f"{word} {', '.join(map(str, lines[:_LINES_SHOWN]))}{more}"

    def quote(self, column: Column, rows: Mask) -> str:
        """The first of these cells, for an error's ``detail``."""
        return f"The first has {column.text[int(rows.argmax())].as_py()[:60]!r}."


def distinct(cells: pa.ChunkedArray) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct values, and each cell's place among them."""
    values = pc.unique(cells)
    return values.to_pylist(), np.asarray(pc.index_in(cells, values), dtype=np.int32)


def as_text(cell: object) -> str:
    """A typed cell as it would be written in a text file."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else str(cell)


def require_size(size: int, what: str, limit: int = MAX_BYTES, unit: str = "bytes") -> None:
    """Refuse what is too large, before it is read."""
    if size > limit:
        raise TableError(
            f"{what} {size:,} {unit}, past the limit of {limit:,}. "
            "Export only the columns and the period that you need."
        )


def text_column(cells: Sequence[str]) -> pa.ChunkedArray:
    """Python strings as an Arrow column."""
    return pa.chunked_array([pa.array(cells, pa.string())])
