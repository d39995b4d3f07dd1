"""The day that each row is about: a tenure, or the date of a working day."""

import numpy as np

from storage.tables import Floats, Ints, Mask, Table, TableError, read_dates, read_numbers, swapped
from wording import Note, Option

from .dropped import DroppedRows
from .options import LogOptions
from .spacing import Spacing

MAX_TENURE = 100_000
_FIRST_SERIAL_DATE = 20_000  # as spreadsheets number a day in 1954


def read_times(
    table: Table, owned: Mask, options: LogOptions, dropped: DroppedRows
) -> tuple[Floats, dict[str, Floats]]:
    """The tenures or the dates, and each column of dates by name."""
    if options.date is None:
        return _read_tenures(table, str(options.tenure), options.decimal, dropped), {}
    named = (options.date, options.hire_date, options.exit_date)
    names = [name for name in named if name and name in table.columns]
    columns = [table.columns[name].only(owned) for name in names]
    dates = dict(zip(names, read_dates(table, columns, options.date_order), strict=True))
    time = dates[options.date]
    order = f" in the order {options.date_order}" if options.date_order else ""
    dropped.drop(np.isnan(time), f"{options.date!r} not being a date{order}", columns[0])
    if options.hire_date in dates:
        early = time < dates[options.hire_date]
        dropped.drop(early, f"{options.date!r} being before {options.hire_date!r}", columns[0])
    return time, dates


def _read_tenures(table: Table, name: str, decimal: str | None, dropped: DroppedRows) -> Floats:
    column = table.columns[name]
    days = read_numbers(table, column, decimal, durations=False)
    whole = (days == np.round(days)) & (days >= 0) & (days <= MAX_TENURE)
    dropped.require_some()
    kept = dropped.kept
    if not (days[kept & whole] < _FIRST_SERIAL_DATE).any():
        message = Note(f"{name!r} holds no days of tenure. For dates, use ", Option("date"), ".")
        raise TableError(message, table.quote(column, kept))
    dropped.drop(~whole, f"{name!r} not being a whole number from 0 to {MAX_TENURE:,}", column)
    days = np.where(whole, days, np.nan)
    if (zero := kept & (days == 0)).any():
        table.note(
            "tenure_shifted",
            f"{name!r} starts at 0 ({table.where(zero)}), so all days were shifted to start at 1.",
        )
        return days + 1
    return days


def drop_odd_dates(
    table: Table, worker: Ints, time: Floats, name: str, dropped: DroppedRows
) -> None:
    """Refuse dates that are half swapped, and leave out those that are astray."""
    spacing, column = Spacing.of(worker[dropped.kept], time[dropped.kept]), table.columns[name]
    if spacing.is_half_swapped():
        rows = dropped.kept & (np.abs(swapped(time) - time) > 0)
        raise TableError(
            f"The dates in {name!r} seem to have day and month swapped wherever the day is 12 or "
            f"less, as on {table.where(rows)}: swapped back, each worker's days fall into runs. A "
            "program that expects the other order does this. Export them again as year-month-day.",
            table.quote(column, rows),
        )
    if len(strays := spacing.strays()):
        reason = f"{name!r} being far from all the other dates, and perhaps mistyped"
        dropped.drop(np.isin(time, strays), reason, column)
    if len(remote := np.setdiff1d(spacing.remote(), strays)):
        table.note(
            "remote_dates",
            f"Some dates in {name!r} are far from all the others, and were taken as written: "
            f"{table.where(dropped.kept & np.isin(time, remote))}. If their year is mistyped, "
            "correct it: the log's last date decides who is taken as current.",
        )
