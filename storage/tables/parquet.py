"""Parquet files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from .header import find_header, no_header, positions
from .table import MAX_ROWS, Column, Table, TableError, as_text, distinct, require_size, text_column


def read_parquet(path: Path, names: Sequence[str]) -> Table:
    """The named columns. No other is read."""
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            about, header = file.metadata, file.schema_arrow.names
            if find_header([header], names) is None:
                raise no_header([header], names)
            unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            require_size(unpacked, "The file unpacks to")
            require_size(about.num_rows, "The file has", MAX_ROWS, "rows")
            stored = [header[i] for i in positions(header, names)]
            table = file.read(stored)
    except (pa.ArrowException, OSError):
        raise TableError("The Parquet file is damaged or incomplete. Export it again.") from None
    columns = {name: _column(name, table[own]) for name, own in zip(names, stored, strict=True)}
    return Table(columns, 1 + np.arange(len(table)), np.zeros(len(table), dtype=bool))


def _column(name: str, cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind, numbers = cells.type, None
    if pa.types.is_timestamp(kind):
        cells = pc.local_timestamp(cells).cast(pa.date32(), safe=False)
    elif pa.types.is_duration(kind) or pa.types.is_time(kind):
        values, codes = distinct(cells)
        cells = text_column(list(map(as_text, values))).take(codes)
    elif pa.types.is_floating(kind):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:
        raise TableError(f"The column {name!r} holds neither numbers, dates nor text.") from None
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By way of the text, a single-precision or decimal 4.1 becomes the double nearest to 4.1.
        numbers = np.asarray(text.cast(pa.float64()).fill_null(np.nan))
    return Column.of(name, text, numbers)
