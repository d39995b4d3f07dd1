"""A log's rows as numbers, with an account of each row that cannot be used."""

import re
from dataclasses import dataclass

import numpy as np

from storage.tables import Floats, Ints, Mask, Table, TableError, read_dates, read_numbers

from .conditions import Condition, read_condition
from .options import LogOptions

MAX_TENURE = 100_000
_FIRST_SERIAL_DATE = 20_000  # as spreadsheets number a day in 1954
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|.* total|(gesamt|summe|gesamtergebnis):?", re.I)
_SUMMARY = re.compile(r"(sum|average|mean|all):?", re.I)  # these are also names
_MISSING = {"na", "n/a", "#n/a", "nan", "null", "none", "unknown", "\\n", "-", "?"}


@dataclass(frozen=True)
class Rows:
    """One element for each row of the table. ``time`` is a tenure or a date, as the log has it.

    A row is ``owned`` if it belongs to a worker, ``dated`` if it also shows a day that he worked,
    and ``usable`` if it also has a performance.
    """

    ids: list[str]
    worker: Ints
    time: Floats
    hired: Floats | None
    performance: Floats
    owned: Mask
    dated: Mask
    usable: Mask
    unusable: int
    volume: Floats | None
    conditions: list[Condition]

    @property
    def contents(self) -> list[Floats]:
        """What a row says about its worker and day."""
        parts = [self.performance, self.volume, *(each.values for each in self.conditions)]
        return [part for part in parts if part is not None]


class _Sieve:
    """Sets rows aside, each for the first reason that applies."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.kept: Mask = ~np.logical_and.reduce([each.blank for each in table.columns.values()])
        self.rows = int(self.kept.sum())
        self.reasons: list[str] = []

    def drop(self, rows: Mask, reason: str) -> Mask:
        """Returns the rows that are still kept."""
        if count := int((rows := rows & self.kept).sum()):
            self.reasons.append(
                f"{count:,} row{'s' * (count > 1)} not used, {reason}: {self._table.where(rows)}."
            )
            self.kept = self.kept & ~rows
        return self.kept


def read_rows(table: Table, options: LogOptions, link: str) -> Rows:
    """Interpret the cells, and add a note to the table for each kind of unusable row."""
    sieve, column = _Sieve(table), table.columns[options.performance]
    if not sieve.rows:
        raise TableError("There are no rows under the header.")
    ids, worker = table.columns[options.worker].labels()
    sieve.drop(table.overfull, "having more cells than the header, as a stray separator gives")
    sieve.drop(table.columns[options.worker].blank, f"{options.worker!r} being blank")
    owned = sieve.drop(_totals(ids, worker), "being a total")
    time, hired = _read_times(table, options, sieve)
    volume = None
    if options.volume is not None:
        volume = read_numbers(
            table, table.columns[options.volume], options.decimal, durations=False
        )
        sieve.drop(volume == 0, f"{options.volume!r} being 0")
    dated = sieve.kept
    performance = read_numbers(table, column, options.decimal, options.duration_unit)
    sieve.drop(column.blank, f"{column.name!r} being blank")
    sieve.drop(np.isnan(performance), f"{column.name!r} not being a finite number")
    sieve.drop(np.abs(performance) > 1e100, f"{column.name!r} being past 1e100")
    if link == "log":
        sieve.drop(performance <= 0, f"{column.name!r} being 0 or less under the log link")
    if volume is not None:
        sieve.drop(~(volume > 0), f"{options.volume!r} not being a number above 0")
        performance = (
            performance / np.where(volume > 0, volume, 1) if options.total else performance
        )
    conditions = [
        read_condition(table, table.columns[name], sieve.kept, options.decimal)
        for name in options.adjust_for
    ]
    for each in conditions:
        sieve.drop(np.isnan(each.values), f"{each.name!r} not being a number")
    unusable = sieve.rows - int(sieve.kept.sum())
    if unusable > sieve.rows / 2:
        heading = "Most rows cannot be used. Check the columns that were named, and --link."
        raise TableError("\n".join([heading, *sieve.reasons]))
    table.notes.extend(sieve.reasons + _id_notes(table, ids, worker, dated))
    return Rows(
        ids,
        worker,
        time,
        hired,
        performance,
        owned,
        dated,
        sieve.kept,
        unusable,
        volume,
        conditions,
    )


def _totals(ids: list[str], worker: Ints) -> Mask:
    counts = np.bincount(worker)
    total = [
        _TOTAL.fullmatch(x) or (n == 1 and _SUMMARY.fullmatch(x))
        for x, n in zip(ids, counts, strict=True)
    ]
    return np.array(total, dtype=bool)[worker]


def _read_times(table: Table, options: LogOptions, sieve: _Sieve) -> tuple[Floats, Floats | None]:
    """The tenures, or the dates and any hire dates."""
    if options.tenure is not None:
        return _read_tenures(table, options.tenure, options.decimal, sieve), None
    columns = [table.columns[name] for name in (options.date, options.hire_date) if name]
    dates, *hired = read_dates(table, columns, options.date_order)
    sieve.drop(np.isnan(dates), f"{options.date!r} not being a date")
    if not hired:
        return dates, None
    sieve.drop(dates < hired[0], f"{options.date!r} being before {options.hire_date!r}")
    return dates, hired[0]


def _read_tenures(table: Table, name: str, decimal: str | None, sieve: _Sieve) -> Floats:
    days = read_numbers(table, table.columns[name], decimal, durations=False)
    whole = (days == np.round(days)) & (days >= 0) & (days <= MAX_TENURE)
    kept = sieve.drop(~whole, f"{name!r} not being a whole number from 0 to {MAX_TENURE:,}")
    if not (days[kept] < _FIRST_SERIAL_DATE).any():
        raise TableError(
            "\n".join([f"{name!r} holds no days of tenure. For dates, use --date.", *sieve.reasons])
        )
    if (zero := kept & (days == 0)).any():
        table.notes.append(
            f"{name!r} starts at 0 ({table.where(zero)}), so all days were shifted to start at 1."
        )
        return days + 1
    return days


def _id_notes(table: Table, ids: list[str], worker: Ints, dated: Mask) -> list[str]:
    """007 and 7 may be one worker, and NULL may be many. They are taken as written, with a note."""
    first: dict[str, int] = {}
    twin = np.zeros(len(ids), dtype=bool)
    for i in np.flatnonzero(np.bincount(worker[dated], minlength=len(ids))).tolist():
        twin[i] = first.setdefault(re.sub(r"[\W_]", "", ids[i]).casefold().lstrip("0"), i) != i
    doubts = {
        "differs from another only in case, punctuation or leading zeros": twin,
        "looks like a missing value": np.array([x.casefold() in _MISSING for x in ids]),
    }
    return [
        f"An id that {doubt} was taken as a worker of its own: {table.where(rows)}."
        for doubt, odd in doubts.items()
        if (rows := odd[worker] & dated).any()
    ]
