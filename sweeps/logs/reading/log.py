"""A performance log in one form, whatever the file's: a sorted row for each worker and day."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from retention import LINKS, InputError
from retention.estimation import Panel
from storage.tables import Floats, Ints, Mask, TableError, read_table

from .exits import read_exits
from .options import LogOptions
from .rows import Rows, read_rows
from .tenures import hire_dates, tenures


@dataclass(frozen=True)
class Log:
    """The observations, and then one element for each worker. Only ``ids`` can name anyone."""

    panel: Panel
    ids: list[str]
    first_tenure: Ints
    last_tenure: Ints
    late: Mask  # who may have worked before the log shows him
    last_date: Ints | None
    exits: Ints | None
    unusable_rows: int
    notes: list[str]

    @property
    def digest(self) -> str:
        """A fingerprint of all that a fit uses. Names, row order and the file's form are not."""
        digest, panel = hashlib.sha256(), self.panel
        spells = (self.first_tenure, self.last_tenure, self.late, self.exits)
        for part in (panel.worker, panel.day, panel.value, *spells):
            digest.update(b"" if part is None else part.astype("<f8").data)
        return digest.hexdigest()


@contextmanager
def naming(log: str | os.PathLike[str], discreet: bool = False) -> Iterator[None]:
    """Turn a log's faults into an InputError that names it. If discreet, none quotes a cell."""
    try:
        yield
    except TableError as error:
        raise InputError(f"{log}: {error.message if discreet else error}") from None
    except InputError as error:
        raise InputError(*(f"{log}: {fault}" for fault in error.faults)) from None


def read_log(path: str | os.PathLike[str], options: LogOptions, link: str) -> Log:
    """Read a log for one link. Raises TableError."""
    table = read_table(path, options.columns, options.sheet, options.encoding)
    rows = read_rows(table, options, link)
    hired = hire_dates(table, rows, options)
    exits = None if options.exit is None else read_exits(table, rows, options)
    notes, ids, unusable = table.notes, rows.ids, rows.unusable
    del table  # the text is most of the memory
    codes, times, performance = _by_day(rows, options.same_day, notes)
    del rows
    new = np.diff(codes, prepend=-1) != 0
    starts, worker = np.flatnonzero(new), np.cumsum(new) - 1
    ends, present = np.append(starts[1:], len(new)) - 1, codes[starts]
    days, unknown = times, np.zeros(len(starts), dtype=bool)
    if options.date is not None:
        days, note = tenures(times, starts, hired[present], options.count_days)
        unknown = np.isnan(hired[present]) & (times[starts] == times.min())
        notes.append(note)
    if unknown.any():
        notes.append(
            f"The log's first date was taken as day 1 for {unknown.sum():,} of {len(starts):,} "
            "workers. If they were hired earlier, give --hire-date."
        )
    seen = np.isfinite(performance)
    values = LINKS[link].inverse(performance[seen]) * (-1 if options.higher_is_better else 1)
    return Log(
        Panel(worker[seen], days[seen], values),
        [ids[code] for code in present],
        first_tenure=days[starts],
        last_tenure=days[ends],
        late=unknown | (days[starts] > 1),
        last_date=None if options.date is None else times[ends],
        exits=None if exits is None else exits[present],
        unusable_rows=unusable,
        notes=notes,
    )


def _by_day(rows: Rows, same_day: str, notes: list[str]) -> tuple[Ints, Ints, Floats]:
    """Each distinct worker and time in order, with its performance: NaN if no row has one."""
    times = rows.time[rows.dated].astype(np.int64)
    earliest, span = times.min(), np.ptp(times) + 1
    keys = rows.worker[rows.dated] * span + (times - earliest)
    values = np.where(rows.usable, rows.performance, np.nan)[rows.dated]
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    if len(starts) == len(keys):
        values = values[order]
    else:
        # Adding a day's values in order of size makes the sum the same for any order of rows.
        order = np.lexsort((values, keys))
        counts = np.add.reduceat(np.isfinite(values[order]).astype(np.int64), starts)
        totals = np.add.reduceat(np.nan_to_num(values[order]), starts)
        values = np.where(
            counts, totals / (np.maximum(counts, 1) if same_day == "mean" else 1), np.nan
        )
        if (counts > 1).any():
            notes.append(
                f"{counts[counts > 1].sum():,} rows share a worker and day with another. Each such "
                f"day's performance is their {same_day} (see --same-day)."
            )
    keys = keys[order][starts]
    return keys // span, keys % span + earliest, values
