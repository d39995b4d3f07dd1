"""From a log's rows to one figure for each worker and day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from storage.tables import Floats, Ints

from .conditions import Condition
from .options import LogOptions
from .rows import Rows

_UNEVEN = 1.15  # the mean of a day's rows over their harmonic mean
_ODD = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class Tasks:
    """The usable rows, sorted by day of the panel. ``starts`` has each such day's first row.

    ``value`` is a row's figure for one task, and ``volume`` its number of tasks.
    """

    starts: Ints
    value: Floats
    volume: Floats
    conditions: list[Condition]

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


def by_day(rows: Rows, options: LogOptions, notes: list[str]) -> Days:
    """Join the rows of each day. Any order of rows gives the same sums, bit for bit."""
    chosen = np.flatnonzero(rows.dated)
    keys = rows.time[chosen].astype(np.int64)
    earliest, span = keys.min(), np.ptp(keys) + 1
    keys += rows.worker[chosen] * span - earliest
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
    notes += _sharing_notes(counts, options)
    return Days(days // span, days % span + earliest, figure, tasks)


def fingerprints(parts: list[Floats]) -> Ints:
    """A number for each row, which for practical purposes is equal only for equal contents."""
    mixed = np.zeros(len(parts[0]), dtype=np.uint64)
    for part in parts:
        mixed ^= part.astype(np.float64, copy=False).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _ODD
    return (mixed >> np.uint64(1)).view(np.int64)


def _order(keys: Ints, contents: list[Floats]) -> Ints:
    """By key, and then by contents. One sort of whole numbers is far faster than one a column."""
    bits = int(keys.max()).bit_length()
    return np.argsort((keys << (63 - bits)) | (fingerprints(contents) >> bits))


def _sharing_notes(counts: Ints, options: LogOptions) -> list[str]:
    if options.row_is_task or counts.max() == 1:
        return []
    shared = f"{counts[counts > 1].sum():,} rows share a worker and day with another."
    if options.volume is not None:
        weighed = f"{shared} Each such day's performance is their mean, weighed by volume."
        return [] if options.adjust_for else [weighed]
    notes = [f"{shared} Each such day's performance is their {options.same_day} (see --same-day)."]
    if options.same_day == "mean" and counts.mean() * (1 / counts).mean() > _UNEVEN:
        notes.append(
            f"A day has from {counts.min():,} to {counts.max():,} rows, yet every day counts the "
            "same, and a day of few tasks is far noisier. If each row is one task, give "
            "--row-is-task. If a column counts a row's tasks, give --volume."
        )
    return notes
