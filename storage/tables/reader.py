"""Opening tables, whose kind their first bytes tell."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np

from wording import Note, Option

from .delimited import read_delimited
from .header import Wanted, plain_name
from .limits import Budget
from .parquet import read_parquet
from .table import Column, NoHeader, Table, TableError, stack, text_column
from .unpacking import files_in, unpacked
from .workbook import read_workbook

_PARQUET, _WORKBOOKS = b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass
class Export:
    """The tables in some files, one for each header, and the files that were opened.

    A file in a folder or an archive may be named after a worker. If ``numbered``, notes and errors
    give only its place there.
    """

    wanted: Wanted
    budget: Budget = field(default_factory=Budget)
    numbered: bool = False
    tables: list[Table] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # what notes call them, if there are several
    _passed: dict[str, NoHeader] = field(default_factory=dict)
    _opened: set[Path] = field(default_factory=set)
    _workbooks: int = 0

    def read(self, paths: Sequence[Path], but: Sequence[Path] = ()) -> list[Table]:
        """Read files, folders and archives. In a folder, the files ``but`` are left out.

        Raises TableError, whose message leaves it to the caller to name a single path.
        """
        left_out = {file.resolve() for file in but}
        for path in paths:
            name = str(path) if len(paths) > 1 else ""
            with _naming(name):
                inside = files_in(path) if path.is_dir() else None
            if inside is None:
                self._read_file(path, name, chosen=True)
            for number, file in enumerate(inside or (), 1):
                if file.resolve() not in left_out:
                    label = Path(name, self._shown(str(file.relative_to(path)), number))
                    self._read_file(file, str(label), chosen=False)
        if not self.tables:
            for name, error in sorted(self._passed.items(), key=lambda x: len(x[1].missing)):
                with _naming(name):
                    raise error
            raise TableError("There is no file to read.")
        if self.wanted.sheet is not None and not self._workbooks:
            raise TableError(Note(Option("sheet"), " was given, but the file is not a workbook."))
        if self._passed:
            first = ", ".join(list(self._passed)[:8]) + " and more" * (len(self._passed) > 8)
            self.tables[0].note(
                "files_not_read", f"Files that lack the columns were not read: {first}."
            )
        return self.tables

    def _read_file(self, path: Path, name: str, chosen: bool) -> None:
        """A file that was not chosen by name is passed over if it is plainly about other things."""
        with _naming(name), path.open("rb") as stream:
            if path.resolve() in self._opened:
                return
            self._opened.add(path.resolve())
            self.budget.allow_bytes(os.fstat(stream.fileno()).st_size, "The file has")
            self.files.append(path)
            for number, (inner, file) in enumerate(unpacked(stream, self.budget), 1):
                shown = inner and self._shown(inner, number)
                label = "/".join(filter(None, (name, shown)))
                self.labels += [label] * bool(label)
                with _naming(shown):
                    try:
                        self.tables += self._read_member(file, label, _folder_values(path, inner))
                    except NoHeader as error:
                        has_most = 2 * len(error.missing) < len(self.wanted.names)
                        if (chosen and not inner) or has_most:
                            raise
                        self._passed[label] = error

    def _shown(self, name: str, number: int) -> str:
        return f"file {number:,}" if self.numbered else name

    def _read_member(self, stream: BinaryIO, label: str, values: dict[str, str]) -> list[Table]:
        """A column that the file lacks may have its one value in the name of a folder."""
        before = vars(self.budget).copy()
        try:
            return [table.within(label) for table in self._read_stream(stream, self.wanted)]
        except NoHeader:
            given = [name for name in self.wanted.names if plain_name(name) in values]
            if not 0 < len(given) < len(self.wanted.names):
                raise
        vars(self.budget).update(before)
        rest = [name for name in self.wanted.names if name not in given]
        tables = self._read_stream(stream, replace(self.wanted, names=rest))
        for table, name in product(tables, given):
            cells = text_column([values[plain_name(name)]]).take(np.zeros(len(table.lines), int))
            table.columns[name] = Column.of(name, cells).only(~table.blank)
        if self.wanted.names[0] in given:  # it says whose the rows are, which no note may
            label = f"file {self.budget.files:,}"
        return [table.within(label) for table in tables]

    def _read_stream(self, stream: BinaryIO, wanted: Wanted) -> list[Table]:
        stream.seek(0)
        start, size = stream.read(4), stream.seek(0, io.SEEK_END)
        stream.seek(0)
        if start in _WORKBOOKS:
            self._workbooks += 1
            if start != _WORKBOOKS[0]:  # one that is a zip file counts once unpacked
                self.budget.spend_bytes(size, "The file has")
            return read_workbook(stream, wanted, self.budget)
        if start == _PARQUET:
            return read_parquet(stream, wanted, self.budget)
        self.budget.spend_bytes(size, "The file has")
        return read_delimited(stream.read(size), wanted, self.budget)


def read_table(
    path: str | os.PathLike[str],
    names: Sequence[str],
    sheet: str | None = None,
    encoding: str | None = None,
    *,
    optional: Sequence[str] = (),
    others: bool = False,
) -> Table:
    """The columns of a text file, a workbook or a Parquet file, as ``Wanted`` describes them.

    Raises TableError, whose message leaves it to the caller to name the file.
    """
    wanted = Wanted(names, optional, others, sheet, encoding=encoding)
    return stack(Export(wanted).read([Path(path)]))


def _folder_values(path: Path, inner: str) -> dict[str, str]:
    """What folders such as ``date=2026-03-24`` say, as Hive, Spark and Arrow partition a table."""
    pairs = (part.partition("=") for part in (path.absolute() / inner).parent.parts)
    values = {plain_name(unquote(name)): unquote(value) for name, sign, value in pairs if sign}
    return {name: x.removeprefix("__HIVE_DEFAULT_PARTITION__") for name, x in values.items()}


@contextmanager
def _naming(name: str) -> Iterator[None]:
    """Say which of several files is at fault."""
    prefix = f"{name}: " if name else ""
    try:
        yield
    except TableError as error:
        error.reword(prefix + error.message)
        raise
    except OSError as error:
        raise TableError(f"{prefix}{error.strerror or 'The file cannot be read'}.") from None
