"""A log's rows as numbers, with an account of each row that cannot be used."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from storage.tables import Floats, Ints, Mask, Table, TableError, read_dates, read_numbers, swapped
from wording import Note, Option

from ...conditions import parse_condition
from .covariates import Covariate, read_covariate
from .dropped import DroppedRows
from .filters import matching
from .options import LogOptions
from .records import Records, read_roster, records_of
from .redundant import computed_totals, labelled_totals, repeated_rows
from .spacing import Spacing
from .workers import ERROR, id_notes, read_workers

MAX_TENURE = 100_000
_FIRST_SERIAL_DATE = 20_000  # as spreadsheets number a day in 1954
_ZEROS = Note(
    "A row whose performance is 0 still adds a day to the worker's tenure. If such rows are days "
    "off, leave them out with ",
    Option("where"),
    ", or name the number of tasks with ",
    Option("volume"),
    ".",
    code="zeros",
)


@dataclass(frozen=True)
class Rows:
    """One element for each row of the table. ``time`` is a tenure or a date, as the log has it.

    A row is ``dated`` if it shows a day that a worker worked, and ``usable`` if it also has a
    performance, which is that of one task. It is ``filtered`` if it is a worker's, but not wanted.
    """

    ids: list[str]
    worker: Ints
    time: Floats
    performance: Floats
    volume: Floats | None
    conditions: list[Covariate]
    dated: Mask
    usable: Mask
    filtered: Mask
    unusable: int

    @property
    def contents(self) -> list[Floats]:
        """What a row says about its worker and day."""
        return _contents(self.performance, self.volume, self.conditions)


def read_rows(
    table: Table, roster: Table | None, options: LogOptions, link: str
) -> tuple[Rows, list[Records]]:
    """Interpret the cells, and add a note to the table for each kind of row that is not used."""
    dropped = DroppedRows(table)
    if not dropped.kept.any():
        raise TableError("There are no rows under the header.")
    filtered = _filter(table, options, dropped)
    ids, worker, owned = _read_owners(table, options, dropped)
    time, dates = _read_times(table, owned, options, dropped)
    performance, volume = _read_figures(table, options, link, dropped)
    totals = computed_totals(worker, time, performance, volume, dropped.kept)
    dropped.drop(totals, "being a total or an average of other rows")
    conditions = [
        read_covariate(table, table.columns[name], dropped.kept, options)
        for name in dict.fromkeys(options.adjust_for)
    ]
    _drop_repeats(table, worker, time, _contents(performance, volume, conditions), dropped)
    if options.date is not None and dropped.kept.any():
        _drop_odd_dates(table, worker, time, options.date, dropped)
    dropped.require_some()
    seen = np.bincount(worker[dropped.kept], minlength=len(ids)) > 0
    records = [records_of(table, owned & ~totals & seen[worker], worker, time, dates, options)]
    if roster is not None:
        records.append(read_roster(roster, table, ids, seen, options))
        _mind_roster(table, worker, time, records[1], len(ids), dropped)
    dated = dropped.kept
    performance = _drop_unusable(table, performance, volume, conditions, options, link, dropped)
    dropped.require_most()
    table.notes.extend(dropped.reasons + id_notes(table, ids, worker, dated))
    masks = (dated, dropped.kept, filtered & owned)
    return Rows(
        ids, worker, time, performance, volume, conditions, *masks, dropped.unusable
    ), records


def _contents(value: Floats, volume: Floats | None, conditions: list[Covariate]) -> list[Floats]:
    parts: list[Any] = [value, volume, *(each.values for each in conditions)]
    return [part for part in parts if part is not None]


def _filter(table: Table, options: LogOptions, dropped: DroppedRows) -> Mask:
    """The rows that do not meet the conditions."""
    before = dropped.kept
    for condition in map(parse_condition, options.where):
        met = matching(table, condition, options) | table.overfull
        dropped.omit(~met, Note(f"{condition.name!r} not meeting ", Option("where")))
    filtered = before & ~dropped.kept
    if filtered.any() and options.date and options.count_days == "worked":
        table.note(
            "days_filtered",
            "A day on which no row of a worker is kept adds nothing to their tenure.",
        )
    return filtered


def _read_owners(
    table: Table, options: LogOptions, dropped: DroppedRows
) -> tuple[list[str], Ints, Mask]:
    """The ids, each row's place among them, and the rows that belong to a worker."""
    column = table.columns[options.worker]
    ids, worker = read_workers(table, column, dropped.kept & ~table.hidden)
    many = not options.fill_down and bool(column.blank[dropped.kept].sum() > dropped.kept.sum() / 3)
    hint = Note(" (if that means the one above, see ", Option("fill_down"), ")") if many else ""
    blank = f"{column.name!r} being blank" + hint
    errors = np.array([bool(ERROR.fullmatch(label)) for label in ids])[worker]
    faults = {
        "being hidden in the workbook (unhide them to have them read)": table.hidden,
        "having more cells than the header, as a stray separator gives": table.overfull,
        blank: column.blank,
        f"{column.name!r} being an error cell": errors,
        "being a total": labelled_totals(ids, worker),
    }
    for reason, rows in faults.items():
        dropped.drop(rows, reason, column if rows is errors else None)
    return ids, worker, ~np.logical_or.reduce(list(faults.values()))


def _read_times(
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


def _read_figures(
    table: Table, options: LogOptions, link: str, dropped: DroppedRows
) -> tuple[Floats, Floats | None]:
    """The performances as written, and any volumes. A day with no tasks is not a day worked."""
    volume = None
    if options.volume is not None:
        column = table.columns[options.volume].only(dropped.kept)
        volume = read_numbers(table, column, options.decimal, options.duration_unit)
        idle = (volume == 0) | (column.blank & table.columns[options.performance].blank)
        dropped.omit(idle, f"{column.name!r} showing no tasks, which is not a day worked")
    column = table.columns[options.performance].only(dropped.kept)
    performance = read_numbers(table, column, options.decimal, options.duration_unit)
    if options.wide and link == "log":
        dropped.omit(performance == 0, "a cell of 0 being a day not worked")
    return performance, volume


def _drop_repeats(
    table: Table, worker: Ints, time: Floats, contents: list[Floats], dropped: DroppedRows
) -> None:
    repeats, differing = repeated_rows(table, worker, time, contents, dropped.kept)
    dropped.omit(repeats, "being duplicates, where files or sheets overlap")
    if differing.any():
        table.note(
            "files_differ",
            "Files or sheets overlap with different figures for one worker and day, and all were "
            f"used: {table.where(differing)}. If one corrects another, leave the older one out.",
        )


def _drop_odd_dates(
    table: Table, worker: Ints, time: Floats, name: str, dropped: DroppedRows
) -> None:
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


def _mind_roster(
    table: Table, worker: Ints, time: Floats, roster: Records, count: int, dropped: DroppedRows
) -> None:
    listed = np.bincount(roster.worker[roster.counted], minlength=count) > 0
    if (unlisted := dropped.kept & ~listed[worker]).any():
        table.note(
            "not_on_roster",
            f"Workers not on the roster were taken as still there: {table.where(unlisted)}.",
        )
    if roster.hired is not None:
        first = np.full(count, np.nan)
        np.fmin.at(first, roster.worker[roster.counted], roster.hired[roster.counted])
        dropped.drop(time < first[worker], "being before the roster's hire date, as with a rehire")


def _drop_unusable(
    table: Table,
    performance: Floats,
    volume: Floats | None,
    conditions: list[Covariate],
    options: LogOptions,
    link: str,
    dropped: DroppedRows,
) -> Floats:
    """Set aside the days worked that have no sound figure. Returns the figures for one task."""
    column = table.columns[options.performance]
    dropped.drop(column.blank, f"{column.name!r} being blank")
    dropped.drop(np.isnan(performance), f"{column.name!r} not being a finite number", column)
    dropped.drop(np.abs(performance) > 1e100, f"{column.name!r} being past 1e100", column)
    if link == "log":
        if options.count_days == "worked" and options.date and not options.has_volumes:
            table.notes.extend([_ZEROS] * bool((performance[dropped.kept] == 0).sum() > 2))
        dropped.drop(
            performance <= 0, f"{column.name!r} being 0 or less under the log link", column
        )
    for each in (table.columns[name] for name in (options.performance, options.volume) if name):
        if each.merged is not None:
            dropped.drop(each.merged, f"{each.name!r} being merged with the cell above", each)
    for condition in conditions:
        if condition.levels is None:
            reason = f"{condition.name!r} not being a number"
            dropped.drop(np.isnan(condition.values), reason, table.columns[condition.name])
    if volume is None:
        return performance
    tasks, sound = table.columns[str(options.volume)], (volume > 1e-9) & (volume < 1e15)
    dropped.drop(~sound, f"{tasks.name!r} not being a number of tasks", tasks)
    return performance / np.where(sound, volume, 1) if options.total else performance
