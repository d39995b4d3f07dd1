"""From a log's rows to one figure for each worker and day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from storage.tables import Floats, Ints
from wording import Note, Option, caution

from .covariates import Covariate
from .options import LogOptions
from .redundant import fingerprints
from .rows import Rows
from .spacing import day_keys, workers_and_times

_UNEVEN = 1.15  # the mean of a day's rows over their harmonic mean


@dataclass(frozen=True)
class Tasks:
    """The usable rows, sorted by day of the panel. ``starts`` has each such day's first row.

    ``value`` is a row's figure for one task, and ``volume`` its number of tasks.
    """

    starts: Ints
    value: Floats
    volume: Floats
    conditions: list[Covariate]

    @property
    def day(self) -> Ints:
        """Each row's place in the panel."""
        return np.repeat(np.arange(len(self.starts)), np.diff(self.starts, append=len(self.value)))


class Days(NamedTuple):
    """Each distinct worker and time in order. ``figure`` is NaN if no row has one."""

    worker: Ints
    time: Ints
    figure: Floats
    tasks: Tasks


def by_day(rows: Rows, options: LogOptions, notes: list[Note]) -> Days:
    """Join the rows of each day. Any order of rows gives the same sums, bit for bit."""
    chosen = np.flatnonzero(rows.dated)
    keys = day_keys(rows.worker[chosen], rows.time[chosen])
    order = _order(keys, [part[chosen] for part in rows.contents])
    chosen, keys = chosen[order], keys[order]
    del order
    days = keys[np.diff(keys, prepend=-1) != 0]
    usable = rows.usable[chosen]
    chosen, keys = chosen[usable], keys[usable]
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    volume = np.ones(len(chosen)) if rows.volume is None else rows.volume[chosen]
    conditions = [condition.take(chosen) for condition in rows.conditions]
    tasks = Tasks(starts, rows.performance[chosen], volume, conditions)
    counts = np.diff(starts, append=len(chosen))
    joined = np.add.reduceat(tasks.value * volume, starts)
    if options.same_day == "mean":
        joined = np.where(counts > 1, joined / np.add.reduceat(volume, starts), tasks.value[starts])
    figure = np.full(len(days), np.nan)
    figure[np.searchsorted(days, keys[starts])] = joined
    notes += _sharing_notes(counts, options) + _doubling_notes(tasks, counts, options)
    return Days(*workers_and_times(days), figure, tasks)


def _order(keys: Ints, contents: list[Floats]) -> Ints:
    """By key, and then by contents. One sort of whole numbers is far faster than one a column."""
    bits = int(keys.max()).bit_length()
    return np.argsort((keys << (63 - bits)) | (fingerprints(contents) >> bits))


def _sharing_notes(counts: Ints, options: LogOptions) -> list[Note]:
    if options.row_is_task or counts.max() == 1:
        return []
    shared = Note(
        f"{counts[counts > 1].sum():,} rows share a worker and day with another. Each such day's "
        f"performance is their {options.same_day}",
        code="rows_joined",
    )
    if options.volume is not None:
        return [] if options.adjust_for else [shared + ", weighed by volume."]
    notes = [Note(shared, " (see ", Option("same_day"), ").")]
    if options.tenure and (counts > 1).mean() < 0.5 and counts.max() == 2:
        notes[0] += " A rehire whose tenure starts again looks like this, and needs a second id."
    if options.same_day == "mean" and counts.mean() * (1 / counts).mean() > _UNEVEN:
        uneven = Note(
            f"A day has from {counts.min():,} to {counts.max():,} rows, yet every day counts the "
            "same, and a day of few tasks is far noisier. ",
            Note("If each row is one task, give ", Option("row_is_task", True), ". "),
            Note("If a column counts a row's tasks, give ", Option("volume"), "."),
            code="uneven_days",
        )
        notes.append(uneven)
    return notes


def _doubling_notes(tasks: Tasks, counts: Ints, options: LogOptions) -> list[Note]:
    """Rows that stand twice leave a mean as it is, but not a sum or a number of tasks."""
    if counts.max() == 1 or not (options.has_volumes or options.same_day == "sum"):
        return []
    twin = np.append(False, (np.diff(tasks.value) == 0) & (np.diff(tasks.volume) == 0))
    for condition in tasks.conditions:
        twin[1:] &= np.diff(condition.values) == 0
    twin[tasks.starts] = False
    # Equal rows lie side by side. In a day that is there twice, every second row is a twin.
    second = np.zeros(len(twin), dtype=bool)
    second[1::2] = True
    second ^= np.repeat(tasks.starts % 2 == 1, counts)
    pairs, twins = (np.add.reduceat(x, tasks.starts, dtype=np.int64) for x in (twin & second, twin))
    doubled = (2 * pairs == counts) & (counts - twins >= (1 if options.volume else 6))
    if not doubled.any() or twins[~doubled].sum() > 0.3 * counts[~doubled].sum():
        return []
    return [
        caution(
            f"On {doubled.sum():,} of workers' days every row is there twice, as when exports that "
            "overlap were joined. The duplicates were counted. Remove them if they are not real.",
            code="rows_doubled",
            meaning="Some work seems to be in the log twice, so those days count for too much.",
        )
    ]
