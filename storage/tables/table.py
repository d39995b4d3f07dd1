"""The cells of some columns, with the line that each row came from."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wording import Note, Option, caution, distinct

from ..errors import StorageError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_LINES_SHOWN = 8
_PADDING = " \t\r\n\0\xa0\u2007\u200b\u202f\u3000\ufeff"


class TableError(StorageError):
    """A table that cannot be read. Only ``detail`` may quote it, and so hold someone's name."""

    def __init__(self, message: str, detail: str = "") -> None:
        super().__init__(Note(message, detail and " ", detail))
        self.args = self.message, self.detail = message, detail

    def reword(self, message: str) -> None:
        """Change the message, as to name the file, and keep the rest."""
        TableError.__init__(self, message, self.detail)


class NoHeader(TableError):
    """A file or a sheet without the wanted columns. ``missing`` names those that it lacks."""

    def __init__(self, message: str, detail: str = "", missing: Sequence[str] = ()) -> None:
        super().__init__(message, detail)
        self.missing = list(missing)


@dataclass(frozen=True)
class Column:
    """Cells as trimmed text. ``numbers`` has those that the file stores as numbers, else NaN.

    ``merged`` marks the cells that only continue a merged cell above them.
    """

    name: str
    text: pa.ChunkedArray
    numbers: Floats | None = None
    merged: Mask | None = None

    @classmethod
    def of(cls, name: str, text: pa.ChunkedArray, numbers: Floats | None = None) -> "Column":
        """A column from untrimmed text, in which a null is a blank.

        Exports write ``="007"`` to keep a spreadsheet from changing a cell. That is ``007``.
        """
        text = pc.utf8_trim(text.fill_null(""), _PADDING)
        if pc.any(pc.starts_with(text, '="')).as_py():
            text = pc.replace_substring_regex(text, r'^="\s*(.*?)\s*"$', r"\1")
        return cls(name, text, numbers)

    @cached_property
    def blank(self) -> Mask:
        """Which cells are empty."""
        return np.asarray(pc.equal(self.text, ""))

    def take(self, rows: Ints) -> "Column":
        """These cells, in this order."""
        numbers = None if self.numbers is None else self.numbers[rows]
        merged = None if self.merged is None else self.merged[rows]
        return Column(self.name, self.text.take(rows), numbers, merged)

    def only(self, rows: Mask) -> "Column":
        """The column with a blank in every other row."""
        if rows.all():
            return self
        numbers = None if self.numbers is None else np.where(rows, self.numbers, np.nan)
        return replace(self, text=pc.if_else(rows, self.text, ""), numbers=numbers)

    def labels(self) -> tuple[list[str], Ints]:
        """The distinct texts, shortest first so that numbers sort, and each cell's place there."""
        spellings, codes = factorized_values(self.text)
        plain = [" ".join(unicodedata.normalize("NFC", text).split()) for text in spellings]
        labels = sorted(set(plain), key=lambda text: (len(text), text))
        place = {label: i for i, label in enumerate(labels)}
        return labels, np.array([place[text] for text in plain], dtype=np.int64)[codes]


class Origin(NamedTuple):
    """A file or a sheet. Where it is the only one, it has no name."""

    name: str
    separator: str  # empty unless the file is text


@dataclass(frozen=True)
class Table:
    """Columns under the names that were asked for. Reading their values may add to ``notes``."""

    columns: dict[str, Column]
    lines: Ints
    overfull: Mask  # rows with more cells than the header, whose cells may be out of place
    hidden: Mask
    source: NDArray[np.int32]  # each row's place in ``sources``
    sources: list[Origin]
    others: list[Column] = field(default_factory=list)  # under their headers as written
    notes: list[Note] = field(default_factory=list)
    settled: dict[str, str] = field(default_factory=dict)  # what the cells have shown of their form
    units: dict[str, str] = field(default_factory=dict)  # by column, of durations that were read

    @classmethod
    def of(cls, named: int, columns: list[Column], lines: Ints, separator: str = "") -> "Table":
        """The rows of one file or sheet. The first ``named`` columns were asked for by name."""
        none, source = np.zeros(len(lines), dtype=bool), np.zeros(len(lines), dtype=np.int32)
        by_name = {column.name: column for column in columns[:named]}
        return cls(by_name, lines, none, none, source, [Origin("", separator)], columns[named:])

    @property
    def blank(self) -> Mask:
        """Which rows are empty."""
        cells = (*self.columns.values(), *self.others)
        return np.asarray(np.logical_and.reduce([column.blank for column in cells]))

    def note(self, code: str, *parts: str | Option) -> None:
        """Add a note on how the cells were read."""
        self.notes.append(Note(*parts, code=code))

    def caution(self, code: str, *parts: str | Option, meaning: str) -> None:
        """Add a note that bears on the answer, with what it means for a decision."""
        self.notes.append(caution(*parts, code=code, meaning=meaning))

    def take(self, rows: Ints) -> "Table":
        """These rows, in this order."""
        return replace(
            self,
            columns={name: column.take(rows) for name, column in self.columns.items()},
            others=[column.take(rows) for column in self.others],
            **{x: getattr(self, x)[rows] for x in ("lines", "overfull", "hidden", "source")},
        )

    def within(self, name: str) -> "Table":
        """The table, as one of several."""
        sources = [Origin(f"{name} {own}".strip(), separator) for own, separator in self.sources]
        notes = [f"{name}: " + note if name else note for note in self.notes]
        return replace(self, sources=sources, notes=notes)

    def where(self, rows: Mask) -> str:
        """The first few of these rows, as in "lines 4, 9 and 12 more"."""
        found = np.flatnonzero(rows)
        shown: dict[Origin, dict[str, None]] = {}
        for row in found[:_LINES_SHOWN]:
            shown.setdefault(self.sources[self.source[row]], {})[str(self.lines[row])] = None
        places = (
            f"{'line' if separator else 'row'}{'s' * (len(lines) > 1)} {', '.join(lines)}"
            + (f" of {name}" if name else "")
            for (name, separator), lines in shown.items()
        )
        more = f" and {len(found) - _LINES_SHOWN:,} more" if len(found) > _LINES_SHOWN else ""
        return "; ".join(places) + more

    def quote(self, column: Column, rows: Mask) -> str:
        """The first of these cells, for an error's ``detail``."""
        return f"The first has {column.text[int(rows.argmax())].as_py()[:60]!r}."


def stack(tables: Sequence[Table]) -> Table:
    """The rows of tables that have the same columns, one under another."""
    if len(tables) == 1:
        return tables[0]
    if len({frozenset([*t.columns, *(x.name for x in t.others)]) for t in tables}) > 1:
        raise TableError("There are several headers, with different columns. Give all the same.")
    place = {x: i for i, x in enumerate(dict.fromkeys(s for t in tables for s in t.sources))}
    others = dict.fromkeys(column.name for column in tables[0].others)
    return Table(
        {x: concatenated(x, [table.columns[x] for table in tables]) for x in tables[0].columns},
        np.concatenate([table.lines for table in tables]),
        np.concatenate([table.overfull for table in tables]),
        np.concatenate([table.hidden for table in tables]),
        np.concatenate(
            [np.array([place[s] for s in t.sources], np.int32)[t.source] for t in tables]
        ),
        list(place),
        [concatenated(x, [c for t in tables for c in t.others if c.name == x]) for x in others],
        notes=list(distinct(note for table in tables for note in table.notes)),
    )


def concatenated(name: str, columns: Sequence[Column]) -> Column:
    """Columns, one under another."""

    def whole(parts: list[Any], absent: object) -> Any:
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, columns, strict=True)
        return np.concatenate([np.full(len(c.text), absent) if x is None else x for x, c in pairs])

    text = pa.chunked_array([chunk for x in columns for chunk in x.text.chunks], pa.string())
    numbers, merged = [x.numbers for x in columns], [x.merged for x in columns]
    return Column(name, text, whole(numbers, np.nan), whole(merged, False))


def factorized(cells: pa.ChunkedArray) -> tuple[pa.Array, NDArray[np.int32]]:
    """The distinct values, and each cell's place among them."""
    if not len(cells):
        return pa.array([], cells.type), np.zeros(0, dtype=np.int32)
    chunks = pc.dictionary_encode(cells, null_encoding="encode").chunks  # they share one dictionary
    return chunks[-1].dictionary, np.concatenate([np.asarray(chunk.indices) for chunk in chunks])


def factorized_values(cells: pa.ChunkedArray) -> tuple[list[Any], NDArray[np.int32]]:
    """Like ``factorized``, with Python's values."""
    values, codes = factorized(cells)
    return values.to_pylist(), codes


def as_text(cell: object) -> str:
    """A typed cell as it would be written in a text file."""
    if isinstance(cell, float) and cell.is_integer():
        # A spreadsheet keeps 15 digits, so a longer id has lost its end, and the text shows that.
        return str(int(cell)) if abs(cell) < 1e15 else f"{cell:.14e}"
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell).total_seconds(), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if cell is None else str(cell)


def text_column(cells: Sequence[str]) -> pa.ChunkedArray:
    """Python strings as an Arrow column."""
    return pa.chunked_array([pa.array(cells, pa.string())])
