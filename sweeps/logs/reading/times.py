"""The day that each row is about: a tenure, or the date of a working day."""

import re
from dataclasses import replace

import numpy as np

from storage.tables import (
    Column,
    Floats,
    Ints,
    Mask,
    Table,
    TableError,
    in_format,
    read_dates,
    read_numbers,
    swapped,
)
from wording import Note, Option

from .dropped import DroppedRows
from .options import LogOptions
from .shifts import mind_shifts, working_days
from .spacing import Spacing

MAX_TENURE = 100_000
_FIRST_SERIAL_DATE = 20_000  # as spreadsheets number a day in 1954
_YEAR = re.compile(r"(19|20)\d\d(\.0)?")


def with_years(table: Table, options: LogOptions) -> LogOptions:
    """The options, with the format of a year if the column of dates holds years."""
    if options.date is None or options.date_format:
        return options
    column = table.columns[options.date]
    some = column.text[:1000].to_pylist()
    years = sum(bool(_YEAR.fullmatch(cell)) for cell in some)
    return replace(options, date_format="%Y") if years > 0.8 * sum(map(bool, some)) else options


def dates_in(table: Table, columns: list[Column], options: LogOptions) -> list[Floats]:
    """Each column's working days, in days since 1970. NaN is a cell that holds no date."""
    return [working_days(table, *each, options) for each in _as_written(table, columns, options)]


def _as_written(
    table: Table, columns: list[Column], options: LogOptions
) -> list[tuple[Column, Floats]]:
    """A format is for the log's dates, and for any other column that turns out to have it."""
    if form := options.date_format:
        formatted = [in_format(column, form) for column in columns]
        for column, found in zip(columns, formatted, strict=True):
            if found is None and column.name == options.date:
                raise TableError(
                    Note(f"No cell of {column.name!r} is a date in ", Option("date_format", form))
                    + ".",
                    table.quote(column, ~column.blank),
                )
        columns = [found or column for column, found in zip(columns, formatted, strict=True)]
    return list(zip(columns, read_dates(table, columns, options.date_order), strict=True))


def read_times(
    table: Table, worker: Ints, owned: Mask, options: LogOptions, dropped: DroppedRows
) -> tuple[Floats, dict[str, Floats]]:
    """The tenures or the dates, and each column of dates by name."""
    if options.date is None:
        return _read_tenures(table, str(options.tenure), options.decimal, dropped), {}
    named = (options.date, options.hire_date, options.exit_date)
    names = [name for name in named if name and name in table.columns]
    written = _as_written(table, [table.columns[name].only(owned) for name in names], options)
    column, undated = table.columns[options.date], np.isnan(written[0][1])
    reason = Note(f"{options.date!r} not being a date")
    if options.date_format or options.date_order:
        reason += f" in the form {options.date_format or options.date_order}"
    elif (undated & dropped.kept & ~column.blank).sum() > dropped.kept.sum() / 10:
        reason += Note(" (for an unusual form, give ", Option("date_format"), ")")
    dropped.drop(undated, reason, column)
    if dropped.kept.any():
        mind_shifts(table, *written[0], worker, dropped.kept, options)
    dates = {each[0].name: working_days(table, *each, options) for each in written}
    time = dates[options.date]
    if options.hire_date in dates:
        early = time < dates[options.hire_date] - options.early_days
        dropped.drop(early, f"{options.date!r} being before {options.hire_date!r}", column)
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
    if (np.abs(days[kept & whole] - 2000) < 100).all():
        message = Note(f"{name!r} holds years, not tenures. Name it with ", Option("date"), ".")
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
