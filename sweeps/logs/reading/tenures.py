"""From dates to days of tenure."""

import numpy as np

from storage.tables import Floats, Ints, Table, TableError

from .options import LogOptions
from .rows import Rows


def hire_dates(table: Table, rows: Rows, options: LogOptions) -> Floats:
    """Each id's hire date, or NaN. It need stand on only one of the worker's rows."""
    hired = np.full(len(rows.ids), np.nan)
    if rows.hired is None:
        return hired
    known = rows.dated & np.isfinite(rows.hired)
    np.fmin.at(hired, rows.worker[known], rows.hired[known])
    if not known.any():
        raise TableError(f"{options.hire_date!r} holds no hire date on or before a day worked.")
    if (other := known & (rows.hired != hired[rows.worker])).any():
        raise TableError(
            f"A worker has a second hire date on {table.where(other)}. "
            "Correct it, or give each spell of employment its own id."
        )
    if (early := rows.dated & (rows.time < hired[rows.worker])).any():
        raise TableError(f"A day is before the worker's hire on {table.where(early)}. Correct it.")
    if (missing := rows.dated & np.isnan(hired[rows.worker])).any():
        table.notes.append(
            f"Workers with no date in {options.hire_date!r} were taken as hired on their first "
            f"day in the log: {table.where(missing)}."
        )
    return hired


def tenures(dates: Ints, starts: Ints, hired: Floats, count_days: str) -> tuple[Ints, str]:
    """The tenure on each date, and a note on how it was counted.

    ``dates`` has each worker's distinct days in order, beginning at his element of ``starts``.
    """
    counts = np.diff(starts, append=len(dates))
    first, last = dates[starts], dates[starts + counts - 1]
    hire = np.where(np.isnan(hired), first, hired).astype(np.int64)
    if count_days == "calendar":
        note = "Tenure counts calendar days, so rates are per calendar day: a year has 365."
        return dates - np.repeat(hire, counts) + 1, note
    note = "Tenure counts the days on which a worker has a row (or give --count-days calendar)."
    # Before his first row, a worker is taken to have worked as often as the log shows staff to.
    weekdays = np.bincount((dates + 3) % 7, minlength=7) > 0  # day 0 was a Thursday

    def open_days(start: Ints, stop: Ints) -> Ints:
        return np.busday_count(start.astype("M8[D]"), stop.astype("M8[D]"), weekdays.tolist())

    attendance = len(dates) / open_days(first, last + 1).sum()
    before = np.round(open_days(hire, first) * attendance).astype(np.int64)
    if before.any():
        note += (
            " Between a hire date and the first row it counts the log's own rate, "
            f"{attendance * weekdays.sum():.3g} days a week."
        )
    return np.arange(len(dates)) + np.repeat(before + 1 - starts, counts), note
