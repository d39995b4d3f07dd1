"""Opening a table, whose kind its first bytes tell."""

import os
from collections.abc import Sequence
from pathlib import Path

from .delimited import read_delimited
from .parquet import read_parquet
from .table import MAX_BYTES, Table, TableError, require_size
from .workbook import read_workbook

_PARQUET, _WORKBOOKS = b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(
    path: str | os.PathLike[str],
    names: Sequence[str],
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Two or more named columns of a text file, a workbook or a Parquet file.

    Raises TableError, whose message leaves it to the caller to name the file.
    """
    file = Path(path)
    try:
        with file.open("rb") as stream:
            require_size(os.fstat(stream.fileno()).st_size, "The file has")
            start = stream.peek(4)[:4]
            if start in _WORKBOOKS:
                return read_workbook(file, names, sheet)
            if sheet is not None:
                raise TableError("--sheet was given, but the file is not a workbook.")
            if start == _PARQUET:
                return read_parquet(file, names)
            raw = stream.read(MAX_BYTES + 1)  # a pipe does not tell its size beforehand
    except OSError as error:
        raise TableError(f"{error.strerror or 'The file cannot be read'}.") from None
    require_size(len(raw), "The file has at least")
    return read_delimited(raw, names, encoding)
