"""Columns of dates, each taken as written. Their times of day are read by ``clock``."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from wording import Note, Option

from .clock import unix_seconds, with_colons
from .date_cells import ORDERS, SERIAL_OF_EPOCH, TIME, days_under_each_order, is_period
from .table import Column, Floats, Mask, Table, TableError, factorized, factorized_values

_ISO = r"^(\d{4}-\d\d-\d\d([T ]\d\d:\d\d.*)?)?$"
_PLAIN_TIME = r" \d\d?:\d\d(?::\d\d)?(?:\.\d+)?(?: [AP]M)?$"  # far quicker to find than any time
_TWO_PARTS_FIRST = re.compile(r"\d\d?\W\d\d?\W\d+")


class _Cells:
    """The distinct cells of some columns, each read under every order."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        self.table, self.columns = table, columns
        self.texts: list[str] = []
        self.codes, self.own = [], []
        for column in columns:
            texts, codes = factorized_values(_without_time(table, column))
            self.codes.append(codes + len(self.texts))
            self.own.append(slice(len(self.texts), len(self.texts) + len(texts)))
            self.texts += _with_lost_zeros(texts)
        days = np.array(list(map(days_under_each_order, self.texts)), dtype=float)
        days = days.reshape(-1, len(ORDERS))
        for own in self.own:  # among days, a week or a month is the label of a total
            period = np.array(list(map(is_period, self.texts[own])), dtype=bool)
            if period.sum() < np.isfinite(days[own][~period]).any(axis=1).sum():
                days[own][period] = np.nan
        self.days = dict(zip(ORDERS, days.T, strict=True))

    def where(self, cells: Mask) -> str:
        return self.table.where(np.logical_or.reduce([cells[codes] for codes in self.codes]))

    def quote(self, cells: Mask) -> str:
        i = next(i for i, own in enumerate(self.own) if cells[own].any())
        return self.table.quote(self.columns[i], cells[self.codes[i]])


def read_dates(table: Table, columns: Sequence[Column], order: str | None = None) -> list[Floats]:
    """Each column as days since 1970, with NaN for each cell that holds no date.

    ``order`` is "dmy", "mdy" or "ymd". It applies to dates like 03/04/2026, in all the columns.
    Raises TableError if it is needed and neither the cells nor ``table.settled`` tell it.
    """
    cells = _Cells(table, columns)
    days = cells.days[order or _settle(cells)]
    if order == "ymd":  # it cannot be meant for 24/03/2026, which a roster may have
        dmy, mdy = cells.days["dmy"], cells.days["mdy"]
        long = np.array([bool(re.search(r"\W\d{4}$", text)) for text in cells.texts], dtype=bool)
        days = np.where(long & ~(np.abs(dmy - mdy) > 0), np.fmin(dmy, mdy), days)
    for column, own in zip(columns, cells.own, strict=True):
        days[own] = _unswapped(table, column, cells.texts[own], days[own])
    return [days[codes] for codes in cells.codes]


def in_format(column: Column, form: str) -> Column | None:
    """The cells that have this ``strptime`` format, rewritten as ISO 8601, or None if none has.

    Cells that are ISO 8601 already stay, as a workbook's own dates are. Any other is left blank.
    """
    cells, codes = factorized(column.text)
    text, zones = pc.replace_substring_regex(cells, r"^(\d+)\.0$", r"\1"), ""
    if (example := date(2026, 11, 22).strftime(form)).isdecimal():  # 020326 may have become 20326
        text = pc.replace_substring_regex(text, rf"^(\d{{{len(example) - 1}}})$", r"0\1")
    if form.endswith("%z"):  # pandas would give up the date as written
        zones = pc.replace_substring_regex(text, r"^.*?(Z|[+-]\d\d:?\d\d)?$", r"\1")
        text, form = pc.replace_substring_regex(text, r"(Z|[+-]\d\d:?\d\d)$", ""), form[:-2]
    stamps = pd.to_datetime(pd.Series(text, dtype="str"), format=form, errors="coerce", utc=True)
    read = pa.array(stamps.dt.tz_localize(None)).cast(pa.timestamp("s"), safe=False)
    iso = pc.if_else(pc.match_substring_regex(cells, _ISO), cells, "")
    text = pc.coalesce(pc.binary_join_element_wise(read.cast(pa.string()), zones, ""), iso)
    if not pc.any(pc.not_equal(text, "")).as_py():
        return None
    return Column(column.name, pa.chunked_array([text.take(codes)]))


def swapped(days: Floats) -> Floats:
    """Each date with its day and month exchanged, or NaN where its day is past 12."""
    dates = np.nan_to_num(days).astype(np.int64).astype("M8[D]")
    months, years = dates.astype("M8[M]"), dates.astype("M8[Y]")
    day, month = (dates - months).astype(np.int64), (months - years).astype(np.int64)
    other = (years.astype("M8[M]") + day).astype("M8[D]").astype(np.int64) + month
    return np.where(np.isfinite(days) & (day < 12), other, np.nan)


def _without_time(table: Table, column: Column) -> pa.ChunkedArray:
    """Cells of one day become equal, so that few are left to read one by one."""
    if pc.all(pc.match_substring_regex(column.text, _ISO)).as_py() is not False:
        return pc.binary_slice(column.text.cast(pa.binary()), 0, 10).cast(pa.string())
    cells, codes = factorized(pc.replace_substring_regex(column.text, _PLAIN_TIME, ""))
    if (unix := np.isfinite(seconds := unix_seconds(cells))).any():
        serials = (np.where(unix, seconds, 0) // 86400).astype(np.int64) + SERIAL_OF_EPOCH
        cells = pc.if_else(unix, pa.array(serials).cast(pa.string()), cells)
        table.note("unix_time", f"{column.name!r} was read as Unix time, which is in UTC.")
    cells = pc.replace_substring_regex(
        with_colons(cells), r"^(\d{5})[.,]\d+$|^(\d{6,8})\.0+$|^(\d{8})T?\d{4,6}$", r"\1\2\3"
    )
    return pa.chunked_array([pc.replace_substring_regex(cells, TIME, r"\1").take(codes)])


def _with_lost_zeros(texts: list[str]) -> list[str]:
    """Held as a number, 020326 becomes 20326."""
    lengths = [len(text) for text in texts if text.isdecimal()]
    short = {length - 1 for length in (6, 8) if lengths.count(length) > len(lengths) / 5}
    return [f"0{text}" if text.isdecimal() and len(text) in short else text for text in texts]


def _settle(cells: _Cells) -> str:
    """The order that the cells allow."""
    dmy, mdy, ymd = cells.days.values()
    names = " and ".join(repr(column.name) for column in cells.columns)
    only_dmy, only_mdy = np.isfinite(dmy) & np.isnan(mdy), np.isfinite(mdy) & np.isnan(dmy)
    order, days = ("mdy", mdy) if only_mdy.any() else ("dmy", dmy)
    known, shown = np.isfinite(dmy) | np.isfinite(mdy), only_dmy.any() or only_mdy.any()
    open_cells = known & (dmy != mdy) & ~shown
    # With short years, 26-03-04 may have its year first. Suspect that if the log is then shorter.
    if known.any() and np.isfinite(ymd[known]).all() and np.ptp(ymd[known]) < np.ptp(days[known]):
        open_cells = known & (ymd != days)
    six_digits = np.array([len(x) == 6 and x.isdecimal() for x in cells.texts], dtype=bool)
    open_cells |= six_digits & np.isfinite(ymd) & (ymd != days)
    if only_dmy.any() and only_mdy.any() and not open_cells.any():
        raise TableError(
            f"The dates in {names} have the day first on {cells.where(only_dmy)}, and the month "
            f"first on {cells.where(only_mdy)}. "
            + Note("Correct them, or give ", Option("date_order"), " to leave out one kind."),
            cells.quote(only_dmy),
        )
    if not open_cells.any():
        cells.table.settled.update({"date order": order} if shown else {})
        return order
    if not shown and "date order" in cells.table.settled:
        return cells.table.settled["date order"]
    raise TableError(
        f"The dates in {names} are ambiguous on {cells.where(open_cells)}: nothing tells the day "
        + Note("from the month or year. Give ", Option("date_order", "dmy"), ", mdy or ymd."),
        cells.quote(open_cells),
    )


def _unswapped(table: Table, column: Column, texts: list[str], days: Floats) -> Floats:
    """A spreadsheet set to the other order swaps each date that it can, and leaves the rest as
    text. So no date that it took has a day past 12, and every date that it left has."""
    left = np.array([bool(_TWO_PARTS_FIRST.fullmatch(text)) for text in texts], dtype=bool)
    taken, left, other = np.isfinite(days) & ~left, np.isfinite(days) & left, swapped(days)
    if not left.any() or np.isfinite(other[left]).any() or np.isnan(other[taken]).any():
        return days
    if not (other != days)[taken].any():
        return days
    mended = np.where(taken, other, days)
    before, after = (np.unique(x[taken | left]) for x in (days, mended))
    # Dates in runs have few long gaps between them, which a sum of roots rewards.
    slack = 1.1 if taken.sum() > 24 else 0.9  # so many dates, none past the 12th, are no chance
    if np.sqrt(np.diff(after)).sum() > slack * np.sqrt(np.diff(before)).sum():
        return days
    table.note(
        "dates_swapped",
        f"In {column.name!r} a spreadsheet has swapped day and month wherever it could, and left "
        "the other dates as text. They were swapped back. To be sure, export the dates again as "
        "year-month-day.",
    )
    return mended
