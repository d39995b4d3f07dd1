"""Parquet files."""

from typing import BinaryIO
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from .clock import zone_named, zone_offsets
from .header import Wanted
from .limits import Budget
from .table import Column, Table, TableError, as_text, factorized_values, text_column

_TEXTS = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
_DAMAGE = (pa.ArrowException, OSError, UnicodeError, OverflowError, KeyError)


def read_parquet(stream: BinaryIO, wanted: Wanted, budget: Budget) -> list[Table]:
    """The wanted columns. No other is read."""
    try:
        file = pyarrow.parquet.ParquetFile(stream)
        about, header = file.metadata, file.schema_arrow.names
        if not wanted.score(header):
            raise wanted.no_header([header])
        unpacked = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        budget.spend_bytes(unpacked, "The file unpacks to")
        budget.spend_rows(about.num_rows * (len(header) if wanted.others else 1), "The file has")
        named, chosen = wanted.select(header)
        stored = [header[i] for _, i in chosen]
        flat = [x for x in stored if not pa.types.is_nested(file.schema_arrow.field(x).type)]
        # Arrow cannot read delta-encoded text as a dictionary, and Spark's INT96 timestamps wrap
        # round after the year 2262 if they are read in nanoseconds.
        table = pyarrow.parquet.ParquetFile(
            stream,
            read_dictionary=list(set(flat) - _delta_encoded(about)),
            coerce_int96_timestamp_unit="ms",
        ).read(stored)
        table.validate(full=True)
        budget.allow_bytes(sum(map(_text_size, table.columns)) - unpacked, "The file's text adds")
        columns = [_column(name, table[header[i]]) for name, i in chosen]
    except pa.ArrowNotImplementedError:
        raise TableError(
            "The Parquet file uses a compression or an encoding that cannot be read here. Export "
            "it with the usual settings, or as CSV."
        ) from None
    except _DAMAGE:
        raise TableError("The Parquet file is damaged or incomplete. Export it again.") from None
    return [Table.of(named, columns, 1 + np.arange(len(table)))]


def _delta_encoded(about: pyarrow.parquet.FileMetaData) -> set[str]:
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = (group.column(i) for group in groups for i in range(group.num_columns))
    return {x.path_in_schema for x in chunks if any("DELTA" in name for name in x.encodings)}


def _text_size(cells: pa.ChunkedArray) -> int:
    """A text is stored once, however many rows have it."""
    if cells.type in _TEXTS:
        return int(cells.nbytes)
    coded = (chunk for chunk in cells.chunks if pa.types.is_dictionary(chunk.type))
    texts = (chunk for chunk in coded if chunk.type.value_type in _TEXTS)
    return sum(pc.sum(pc.binary_length(x.dictionary).take(x.indices)).as_py() or 0 for x in texts)


def _column(name: str, cells: pa.ChunkedArray) -> Column:
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells.type, pa.BaseExtensionType):
        cells = cells.cast(cells.type.storage_type)
    kind, numbers = cells.type, None
    if pa.types.is_timestamp(kind):
        cells = _stamps(name, cells)
    elif pa.types.is_duration(kind) or pa.types.is_time(kind):
        values, codes = factorized_values(cells)
        cells = text_column(list(map(as_text, values))).take(codes)
    elif _holds_uuids(cells):
        values, codes = factorized_values(cells)
        cells = text_column([str(UUID(bytes=x)) if x else "" for x in values]).take(codes)
    elif pa.types.is_floating(kind):
        cells = pc.if_else(pc.is_nan(cells), None, cells)
    try:
        text = cells.cast(pa.string())
    except pa.ArrowException:
        raise TableError(f"The column {name!r} holds neither numbers, dates nor text.") from None
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        # By way of the text, a single-precision or decimal 4.1 becomes the double nearest to 4.1.
        numbers = np.asarray(text.cast(pa.float64()).fill_null(np.nan))
    if pa.types.is_floating(kind) and numbers is not None:
        # A whole number may be an id, so it is written in full if the type holds all its digits.
        exact = np.abs(numbers) <= (2**53 if pa.types.is_float64(kind) else 2**24)
        if (long := exact & (np.abs(numbers) >= 1e6) & (numbers == np.round(numbers))).any():
            digits = pa.array(np.where(long, numbers, 0).astype(np.int64)).cast(pa.string())
            text = pc.if_else(long, digits, text)
    return Column.of(name, text, numbers)


def _stamps(name: str, cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Timestamps as ISO 8601 in the column's own zone, or as dates if all are at midnight there."""
    zone = zone_named(cells.type.tz or "UTC")
    if zone is None:
        raise TableError(f"The column {name!r} is in a time zone that is not known here.")
    seconds = cells.cast(pa.int64()).cast(pa.timestamp(cells.type.unit))
    seconds = seconds.cast(pa.timestamp("s"), safe=False).cast(pa.int64())
    suffix: str | pa.Array = ""
    if cells.type.tz:
        offsets = zone_offsets(np.asarray(seconds.fill_null(0)) / 60, zone).astype(np.int64)
        seconds = pc.add(seconds, 60 * offsets)
        known, codes = factorized_values(pa.chunked_array([offsets]))
        written = [f"{'-' if x < 0 else '+'}{abs(x) // 60:02}:{abs(x) % 60:02}" for x in known]
        suffix = pa.array(written, pa.string()).take(codes)
    if not (np.asarray(seconds.fill_null(0)) % 86400).any():
        return seconds.cast(pa.timestamp("s")).cast(pa.date32(), safe=False)
    text = seconds.cast(pa.timestamp("s")).cast(pa.string())
    return pc.binary_join_element_wise(text, suffix, "")


def _holds_uuids(cells: pa.ChunkedArray) -> bool:
    """Sixteen bytes in each cell, which either the type fixes or are not text."""
    if not (pa.types.is_binary(cells.type) or pa.types.is_large_binary(cells.type)):
        return bool(cells.type == pa.binary(16))
    try:
        cells.cast(pa.string())
    except pa.ArrowInvalid:
        return bool(pc.all(pc.equal(pc.binary_length(cells), 16)).as_py())
    return False
