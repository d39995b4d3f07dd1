"""A log's rows as numbers, with an account of each row that cannot be used."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from storage.tables import Floats, Ints, Mask, Table, TableError
from wording import Note, Option

from ...conditions import parse_condition
from .covariates import Covariate, read_covariate
from .dropped import DroppedRows
from .figures import drop_unusable, read_figures, read_zeros
from .filters import matching
from .options import LogOptions
from .records import Records, read_roster, records_of
from .redundant import computed_totals, labelled_totals, repeated_rows
from .times import drop_odd_dates, read_times, with_years
from .workers import id_notes, no_workers, read_workers


class Extent(NamedTuple):
    """How much was read, wanted or not. An export that failed shows in these."""

    rows: int
    last_date: str | None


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
    link: str
    extent: Extent

    @property
    def contents(self) -> list[Floats]:
        """What a row says about its worker and day."""
        return _contents(self.performance, self.volume, self.conditions)


def read_rows(
    table: Table, roster: Table | None, options: LogOptions, link: str | None
) -> tuple[Rows, list[Records]]:
    """Interpret the cells, and add a note to the table for each kind of row that is not used."""
    dropped = DroppedRows(table)
    if not (count := int(dropped.kept.sum())):
        raise TableError("There are no rows under the header.")
    options = with_years(table, options)
    filtered = _filter(table, options, dropped)
    ids, worker, owned = _read_owners(table, options, dropped)
    time, dates = read_times(table, worker, owned, options, dropped)
    performance, volume = read_figures(table, options, dropped)
    zeros = read_zeros(performance, worker, time, options, link, dropped)
    totals = computed_totals(worker, time, performance, volume, dropped.kept)
    dropped.drop(totals, "being a total or an average of other rows", expected=True)
    conditions = [
        read_covariate(table, table.columns[name], dropped.kept, options)
        for name in dict.fromkeys(options.adjust_for)
    ]
    _drop_repeats(table, worker, time, _contents(performance, volume, conditions), dropped)
    if options.date is not None and dropped.kept.any():
        drop_odd_dates(table, worker, time, options.date, dropped)
    dropped.require_some()
    seen = np.bincount(worker[dropped.kept], minlength=len(ids)) > 0
    records = [records_of(table, owned & ~totals & seen[worker], worker, time, dates, options)]
    if roster is not None:
        records.append(read_roster(roster, table, ids, seen, options))
        _mind_roster(table, worker, time, records[1], len(ids), options, dropped)
    dated, filtered = dropped.kept, filtered & owned
    performance = drop_unusable(table, performance, volume, conditions, options, zeros, dropped)
    dropped.require_most()
    table.notes.extend(dropped.notes + id_notes(table, ids, worker, dated))
    last = np.datetime64(int(np.nanmax(time[dated | filtered])), "D")
    extent = Extent(count, None if options.date is None else str(last))
    values, masks = (time, performance, volume, conditions), (dated, dropped.kept, filtered)
    return Rows(ids, worker, *values, *masks, dropped.unusable, zeros.link, extent), records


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
    errors, placeholders, several = (each[worker] for each in no_workers(ids))
    faults = {
        "being hidden in the workbook (unhide them to have them read)": table.hidden,
        "having more cells than the header, as a stray separator gives": table.overfull,
        blank: column.blank,
        f"{column.name!r} being an error cell": errors,
        f"{column.name!r} being a placeholder for a missing value, and not a worker": placeholders,
        f"{column.name!r} naming more than one worker, as after a transfer": several,
        "being a total": (totals := labelled_totals(ids, worker)),
    }
    for reason, rows in faults.items():
        dropped.drop(rows, reason, column if rows is errors else None, expected=rows is totals)
    return ids, worker, ~np.logical_or.reduce(list(faults.values()))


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


def _mind_roster(
    table: Table,
    worker: Ints,
    time: Floats,
    roster: Records,
    count: int,
    options: LogOptions,
    dropped: DroppedRows,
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
        early = time < first[worker] - options.early_days
        dropped.drop(early, "being before the roster's hire date, as with a rehire")
