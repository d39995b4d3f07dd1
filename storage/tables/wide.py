"""From a column for each day to a row for each day."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from wording import Note, Option

from .date_cells import TIME, days_under_each_order
from .table import Column, NoHeader, Table, concatenated, text_column

_DAY = re.compile(
    r"(?i)(?:(?:day|d|t|x|trial|session|shift|tag|jour|d[ií]a)[ _.#-]*)?(\d{1,6})(?:\.0)?"
)
_PREFIX = re.compile(r"(?i)^(?!.*(total|sum|mean|av[eg]|week))\D*(?=\d{4})")


def melt(table: Table, day: str, figure: str, dated: bool) -> Table:
    """A row for each filled cell under a header that is a date, or else a day of tenure.

    The header goes to the column ``day``, and the cell to ``figure``.
    """
    headers = [_as_date(x.name) if dated else _as_tenure(x.name) for x in table.others]
    days = {i: header for i, header in enumerate(headers) if header}
    if not days:
        date = Note("a date with its year. For days of tenure, give ", Option("tenure", "day"))
        raise NoHeader(
            Note(
                "A column for each day is expected, but no header is ",
                date if dated else "a day",
                ".",
            ),
            f"The other columns are: {', '.join(repr(x.name[:40]) for x in table.others[:30])}.",
        )
    cells, height = concatenated(figure, [table.others[i] for i in days]), len(table.lines)
    by_row = np.arange(len(days) * height).reshape(len(days), height).T.ravel()
    # Unlike a row, a cell is there whether or not the day was worked. So a word is a day off.
    filled = np.asarray(pc.match_substring_regex(cells.text, r"^[^#]*\d"))
    chosen = by_row[filled[by_row]]
    long = replace(table, others=[]).take(chosen % max(height, 1))
    long.columns[day] = Column(day, text_column(list(days.values())).take(chosen // max(height, 1)))
    long.columns[figure] = cells.take(chosen)
    if words := int((~filled & ~cells.blank).sum()):
        long.note(
            "days_not_worked",
            f"Cells that hold no figure were taken as days not worked: {words:,}.",
        )
    if odd := sum(
        not x and bool(re.search(r"\d", y.name)) for x, y in zip(headers, table.others, strict=True)
    ):
        long.note(
            "columns_not_read",
            f"Columns whose header has a number but is no day were not read: {odd:,}.",
        )
    return long


def _as_date(header: str) -> str | None:
    """The header, if it is a date in some order. A word may come first, as in aht_2026-03-02."""
    texts = (header, _PREFIX.sub("", header))
    return next(
        (x for x in texts if np.isfinite(days_under_each_order(re.sub(TIME, r"\1", x))).any()), None
    )


def _as_tenure(header: str) -> str | None:
    return match[1] if (match := _DAY.fullmatch(header)) else None
