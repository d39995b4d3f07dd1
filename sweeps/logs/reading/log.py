"""A performance log in one form, whatever the file's: a sorted row for each worker and day."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from retention import LINKS, InputError
from retention.estimation import Panel
from storage.tables import Floats, Ints, Mask, TableError
from wording import Note, distinct

from .days import Tasks, by_day
from .options import LogOptions
from .records import read_groups
from .rows import read_rows
from .sources import read_sources
from .spacing import Spacing
from .spells import read_spells
from .tenures import by_date, by_tenure

LogPaths: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


@dataclass(frozen=True)
class Log:
    """The observations, and then one element for each worker. Only ids and groups name anyone."""

    panel: Panel
    ids: list[str]
    first_tenure: Ints
    last_tenure: Ints
    late: Mask  # who may have worked before the log shows them
    last_date: Ints | None
    exits: Ints | None
    unusable_rows: int
    notes: list[Note]
    volumes: Floats | None  # the tasks of each day of the panel
    tasks: Tasks | None  # with volumes or conditions; values are on the panel's scale
    files: list[str]
    file_names: list[str]  # as the notes have them
    row_days: int  # the calendar days that a unit of tenure stands for, if clearly more than 1
    long_gone: Mask  # who has no exit, yet has long had no row
    link: str
    unit: str | None  # of the figures, if they were written as durations
    dates: Ints | None  # for each day of the panel, in days since 1970
    rows_read: int  # in all the files, before any was left out
    last_read: str | None  # the latest date among those, as 2026-03-24
    groups: list[str] | None  # for each worker, if a column was named for them

    @property
    def digest(self) -> str:
        """A fingerprint of all that a fit uses. Names, row order and the file's form are not."""
        digest, panel = hashlib.sha256(), self.panel
        spells = (self.first_tenure, self.last_tenure, self.late, self.exits)
        for part in (panel.worker, panel.day, panel.value, *spells):
            digest.update(b"" if part is None else part.astype("<f8").data)
        if self.dates is not None:
            digest.update(self.dates.astype("<f8").data)
        if tasks := self.tasks:
            kinds = (condition.values for condition in tasks.conditions)
            for each in (tasks.starts, tasks.value, tasks.volume, *kinds):
                digest.update(each.astype("<f8", copy=False).data)
        return digest.hexdigest()


def as_paths(paths: LogPaths) -> list[str]:
    """One path or several, as a list."""
    return [os.fspath(x) for x in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


@contextmanager
def naming(paths: LogPaths, discreet: bool = False) -> Iterator[None]:
    """Turn a log's faults into an InputError that names it. If discreet, none quotes a cell."""
    first, *others = as_paths(paths) or ["The log"]
    log = f"{first} and {len(others):,} more" if others else first
    try:
        yield
    except TableError as error:
        raise InputError(f"{log}: " + (error.message if discreet else error.faults[0])) from None
    except InputError as error:
        raise InputError(*(f"{log}: " + fault for fault in error.faults)) from None


def read_log(
    paths: LogPaths,
    options: LogOptions,
    link: str | None = None,
    folder: Path = Path(),
    groups: str | None = None,
    discreet: bool = False,
) -> Log:
    """Read a log under a link. Paths, the roster's too, start at ``folder``. Raises TableError.

    With no link, it is the identity if the log's zeros are figures, and otherwise the log link.
    ``groups`` is a column of the roster or the log, which changes nothing else that is read.
    If ``discreet``, the files in a folder or an archive are called by number, and not by name.
    """
    table, roster, files, names = read_sources(as_paths(paths), options, folder, groups, discreet)
    rows, records = read_rows(table, roster, options, link)
    labels = None if groups is None else read_groups(records, groups, len(rows.ids))
    rows, spells = read_spells(rows, records, options)
    notes, ids, unusable = table.notes, rows.ids, rows.unusable
    link, extent, unit = rows.link, rows.extent, table.units.get(options.performance)
    del table, roster, records  # the text is most of the memory
    pa.default_memory_pool().release_unused()
    codes, times, performance, tasks = by_day(rows, options, notes)
    del rows
    new = np.diff(codes, prepend=-1) != 0
    starts, worker = np.flatnonzero(new), np.cumsum(new) - 1
    ends, present = np.append(starts[1:], len(new)) - 1, codes[starts]
    exits = None if spells.exits is None else spells.exits[present]
    if options.date is None:
        timing = by_tenure(Spacing(worker, times), options, notes)
    else:
        timing = by_date(Spacing(worker, times), spells.hired[present], exits, options, notes)
    seen, sign = np.isfinite(performance), -1 if options.higher_is_better else 1
    detailed = options.has_volumes or options.adjust_for
    return Log(
        Panel(worker[seen], timing.days[seen], LINKS[link].inverse(performance[seen]) * sign),
        [ids[code] for code in present],
        first_tenure=timing.days[starts],
        last_tenure=timing.days[ends],
        late=timing.unsure | (timing.days[starts] > 1) | spells.rehired[present],
        last_date=None if options.date is None else times[ends],
        exits=exits,
        unusable_rows=unusable,
        notes=list(distinct(notes)),
        volumes=np.add.reduceat(tasks.volume, tasks.starts) if options.has_volumes else None,
        tasks=replace(tasks, value=LINKS[link].inverse(tasks.value) * sign) if detailed else None,
        files=files,
        file_names=names,
        row_days=timing.row_days,
        long_gone=timing.long_gone,
        link=link,
        unit=unit,
        dates=None if options.date is None else times[seen],
        rows_read=extent.rows,
        last_read=extent.last_date,
        groups=None if labels is None else [labels[i] for i in spells.person[present]],
    )
