"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12 and durations like 4:35."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .table import Column, Floats, Mask, Table, TableError

_SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0}
_GAPS = " \xa0\u2009\u202f'\u2019"
_CURRENCY = r"^[$€£¥₹][ \xa0]?|[ \xa0]?[$€£¥₹]$"
_DURATION = r"^(?:(?P<hours>\d+):)??(?P<minutes>\d+):(?P<seconds>[0-5]\d(?:[.,]\d+)?)$"


def read_numbers(
    table: Table,
    column: Column,
    decimal: str | None = None,
    duration_unit: str | None = None,
    durations: bool = True,
) -> Floats:
    """The column's values, with NaN for each cell that holds no finite number.

    ``decimal`` is "point" or "comma", and ``duration_unit`` is "seconds", "minutes" or "hours".
    Without ``durations``, 4:35 is no number.
    Raises TableError where the cells leave open which is meant.
    """
    stored = np.full(len(column.text), np.nan) if column.numbers is None else column.numbers
    text = column.text
    if column.numbers is not None:
        text = pc.if_else(np.isnan(stored), text, "")
    values = np.where(np.isnan(stored), _written(table, column, text, decimal), stored)
    if durations and pc.any(pc.match_substring(text, ":")).as_py():
        values = _with_durations(table, column, values, duration_unit)
    return np.where(np.isfinite(values), values, np.nan)


def _written(table: Table, column: Column, text: pa.ChunkedArray, decimal: str | None) -> Floats:
    if decimal == "point" or (decimal is None and table.separator in ("", ",")):
        try:
            return np.asarray(pc.if_else(pc.equal(text, ""), "nan", text).cast(pa.float64()))
        except pa.ArrowInvalid:
            pass  # not every cell is a plain number
    text = pc.replace_substring(pc.replace_substring_regex(text, _CURRENCY, ""), "−", "-")
    if decimal:
        return _under(text, decimal)
    point, comma = _under(text, "point"), _under(text, "comma")
    open_cells = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    if open_cells.any() and _settle(table, column, point, comma, open_cells) == "comma":
        point, comma = comma, point
    return np.where(np.isnan(point), comma, point)


def _under(text: pa.ChunkedArray, decimal: str) -> Floats:
    """The cells that are numbers with this decimal mark, and the other one between thousands."""
    mark, other = (".", ",") if decimal == "point" else (",", ".")
    group = f"[{other}{_GAPS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    pattern = rf"^[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"
    valid = pc.if_else(pc.match_substring_regex(text, pattern), text, "nan")
    plain = pc.replace_substring(pc.replace_substring_regex(valid, group, ""), ",", ".")
    return np.asarray(plain.cast(pa.float64()))


def _settle(table: Table, column: Column, point: Floats, comma: Floats, open_cells: Mask) -> str:
    """The decimal mark of cells like 1,234: by the other cells, or else by the separator."""
    only_point = (np.isfinite(point) & np.isnan(comma)).any()
    only_comma = (np.isfinite(comma) & np.isnan(point)).any()
    if only_point != only_comma:
        return "point" if only_point else "comma"
    with_point = np.abs(point[open_cells]) < np.abs(comma[open_cells])
    mark = "point" if with_point.all() else "comma" if not with_point.any() else None
    hundreds = ((point == comma) & (np.abs(point) >= 100)).any()  # 987 beside 1.234
    if not only_point and mark == "point" and table.separator in ("", ","):
        return mark
    if mark and not (only_point or hundreds) and (mark == "point" or table.separator == ";"):
        table.notes.append(
            f"The {mark}s in {column.name!r} were read as decimal marks. If they separate "
            f"thousands, give --decimal {'comma' if mark == 'point' else 'point'}."
        )
        return mark
    raise TableError(
        f"{column.name!r} is ambiguous on {table.where(open_cells)}: the mark may be a decimal "
        "one, or separate thousands. Give --decimal point or --decimal comma.",
        table.quote(column, open_cells),
    )


def _with_durations(table: Table, column: Column, values: Floats, unit: str | None) -> Floats:
    parts = pc.extract_regex(column.text, _DURATION)

    def part(name: str) -> Floats:
        digits = pc.replace_substring(pc.struct_field(parts, name), ",", ".")
        return np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()).fill_null(np.nan))

    seconds = 3600 * part("hours") + 60 * part("minutes") + part("seconds")
    timed, plain = np.isfinite(seconds), np.isfinite(values) & (values != 0)
    if not timed.any():
        return values
    if unit is None and plain.any():
        raise TableError(
            f"{column.name!r} has durations on {table.where(timed)}, and plain numbers on "
            f"{table.where(plain)}. Give the plain numbers' unit with --duration-unit."
        )
    unit = unit or "seconds"
    table.notes.append(
        f"Durations in {column.name!r} were read as m:ss or h:mm:ss, and are in {unit}."
    )
    return np.where(timed, seconds / _SECONDS[unit], values)
