"""Dates in their common spellings. A time of day is ignored, so a date is taken as written."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pyarrow.compute as pc

from .table import Column, Floats, Table, TableError, distinct

_ORDERS = ("dmy", "mdy", "ymd")
_EPOCH = date(1970, 1, 1).toordinal()
_SERIAL_OF_EPOCH = 25569  # spreadsheets count days from 30 December 1899
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, 9)}
_TIME = r"(?i)(T|,?\s+(at\s+)?)\d{1,2}:\d\d.*$"
_FILLER = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|[年月日]")


def read_dates(table: Table, columns: Sequence[Column], order: str | None = None) -> list[Floats]:
    """Each column as days since 1970, with NaN for each cell that holds no date.

    ``order`` is "dmy", "mdy" or "ymd". It applies to dates like 03/04/2026, in all the columns.
    Raises TableError if it is needed and the cells do not settle it.
    """
    readings = np.array([_under_each_order(column) for column in columns])
    order = order or _settle(table, columns, *readings.transpose(1, 0, 2))
    return list(readings[:, _ORDERS.index(order)].astype(float))


def _under_each_order(column: Column) -> np.ndarray[tuple[int, ...], np.dtype[np.float32]]:
    spellings, codes = distinct(pc.replace_substring_regex(column.text, _TIME, ""))
    days = [[_day(text, order) for text in spellings] for order in _ORDERS]
    return np.array(days, dtype=np.float32)[:, codes]  # whole days are exact in single precision


def _settle(table: Table, columns: Sequence[Column], dmy: Floats, mdy: Floats, ymd: Floats) -> str:
    """The order that the cells allow. Each argument has a row of days for each column."""
    names = " and ".join(repr(column.name) for column in columns)
    only_dmy, only_mdy = np.isfinite(dmy) & np.isnan(mdy), np.isfinite(mdy) & np.isnan(dmy)
    order, days = ("mdy", mdy) if only_mdy.any() else ("dmy", dmy)
    known = np.isfinite(dmy) | np.isfinite(mdy)
    if only_dmy.any() and only_mdy.any():
        day_first, month_first = (table.where(np.any(x, axis=0)) for x in (only_dmy, only_mdy))
        raise TableError(
            f"The dates in {names} have the day first on {day_first}, and the month first on "
            f"{month_first}. Correct them, or give --date-order to leave out one kind."
        )
    open_cells = known & (dmy != mdy) & ~(only_dmy.any() or only_mdy.any())
    # With short years, 26-03-04 may have its year first. Suspect that if the log is then shorter.
    if known.any() and np.isfinite(ymd[known]).all() and np.ptp(ymd[known]) < np.ptp(days[known]):
        open_cells = known & (ymd != days)
    if open_cells.any():
        first = int(open_cells.any(axis=1).argmax())
        raise TableError(
            f"The dates in {names} are ambiguous on {table.where(open_cells.any(axis=0))}: nothing "
            "tells the day from the month or year. Give --date-order dmy, mdy or ymd.",
            table.quote(columns[first], open_cells[first]),
        )
    return order


def _day(text: str, order: str) -> float:
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text):
        return int(text[:5]) - _SERIAL_OF_EPOCH
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    words = re.findall(r"\d+|[^\W\d]+", _FILLER.sub(" ", text.lower()))
    if len(words) != 3:
        return np.nan
    if len(words[0]) == 4 and words[0].isdecimal():
        order = "ymd"
    elif words[0] in _MONTH:
        order = "mdy"
    elif words[1] in _MONTH and (order == "mdy" or len(words[2]) == 4):
        order = "dmy"
    part = dict(zip(order, words, strict=True))
    if len(part["y"]) not in (2, 4) or len(part["d"]) > 2:
        return np.nan
    try:
        year = int(part["y"])
        if len(part["y"]) == 2:
            year += 2000 if year < 69 else 1900
        day = date(year, _MONTH.get(part["m"]) or int(part["m"]), int(part["d"]))
    except (ValueError, OverflowError):
        return np.nan
    # Databases write 1900-01-01 or 9999-12-31 for "none".
    return day.toordinal() - _EPOCH if 1900 < year < 2200 else np.nan
