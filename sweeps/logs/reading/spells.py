"""Spells of employment: when each began and how it ended. A rehire starts another."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from storage.tables import Floats, Ints, Mask, TableError

from .exits import CURRENT, FIRED, LEFT, QUIT
from .options import LogOptions
from .records import Records
from .rows import Rows
from .spacing import Spacing, day_keys, sorted_set, workers_and_times

_OWN_IDS = "Correct it, or give each spell of employment its own id."


class Employment(NamedTuple):
    """One element for each id. ``hired`` is NaN where it is not known."""

    hired: Floats
    exits: Ints | None
    rehired: Mask
    person: Ints  # the worker's place among the ids as the log has them


def read_spells(rows: Rows, records: list[Records], options: LogOptions) -> tuple[Rows, Employment]:
    """The rows with an id for each spell, and the spells. The first records are the log's own."""
    starts, count = np.zeros(0, dtype=np.int64), len(rows.ids)
    if options.date is not None and (options.exit or options.exit_date or options.roster):
        starts = _rehires(rows, records)
    if len(starts):
        rows = _split(rows, starts, count)
        if (later := rows.dated & (rows.worker >= count)).any():
            records[0].table.note(
                "rehires",
                "Workers who left and have rows again were taken as rehired: "
                f"{records[0].table.where(later)}. Each spell of employment counts as a worker of "
                "its own, from day 1, though a rehire may remember the work.",
            )
    hired = _hire_dates(rows, records, starts, count, options)
    exits = _exits(rows, records, starts, count) if options.exit or options.exit_date else None
    person = np.append(np.arange(count), workers_and_times(starts)[0])
    return rows, Employment(hired, exits, np.arange(len(rows.ids)) >= count, person)


def _rehires(rows: Rows, records: list[Records]) -> Ints:
    """The worker and date of each later hire: on the roster, or a return well after an exit."""
    spacing = Spacing.of(rows.worker[rows.dated], rows.time[rows.dated])
    days = day_keys(spacing.worker, spacing.date)
    back = np.flatnonzero(spacing.waits > max(14, 3 * spacing.usual))
    log, ended, hires = records[0], np.zeros(len(back), dtype=bool), days[:0]

    def between(exits: Ints) -> Mask:
        return np.searchsorted(exits, days[back - 1]) < np.searchsorted(exits, days[back])

    for each in records:
        if each.left is not None:
            ended |= between(_keys(each, each.left, each.counted))
        if each.hired is not None and each is not log:
            hires = _keys(each, each.hired, each.counted)
            hires = hires[np.diff(workers_and_times(hires)[0], prepend=-1) == 0]
    if log.ways is not None and len(back):
        # A word that stands on all of a worker's rows says nothing of when they left.
        marked = _keys(log, log.time, log.ways != CURRENT)
        ended |= between(marked) & ~np.isin(days[back], marked)
    listed = np.searchsorted(hires, days[back - 1], "right") < np.searchsorted(
        hires, days[back], "right"
    )
    return sorted_set(np.concatenate([hires, days[back[ended & ~listed]]]))


def _keys(records: Records, time: Floats, rows: Mask) -> Ints:
    rows = rows & np.isfinite(time)
    return sorted_set(day_keys(records.worker[rows], time[rows]))


def _spell(worker: Ints, time: Floats, starts: Ints, count: int) -> Ints:
    """A first spell keeps the worker's number. Later ones follow the ``count`` first ones."""
    if not len(starts):
        return worker
    last = np.searchsorted(starts, day_keys(worker, time), side="right") - 1
    return np.where(
        (last >= 0) & (workers_and_times(starts)[0][last] == worker), count + last, worker
    )


def _split(rows: Rows, starts: Ints, count: int) -> Rows:
    worker = _spell(rows.worker, rows.time, starts, count)
    seen = np.bincount(worker[rows.dated], minlength=count + len(starts)) > 0
    ids, spells = list(rows.ids), seen[:count].astype(np.int64)
    for i, own in enumerate(workers_and_times(starts)[0].tolist(), count):
        spells[own] += seen[i]
        ids.append(f"{ids[own]} (spell {spells[own]})" if spells[own] > 1 else ids[own])
    return replace(rows, ids=ids, worker=worker)


def _hire_dates(
    rows: Rows, records: list[Records], starts: Ints, count: int, options: LogOptions
) -> Floats:
    """A hire date need stand on only one of the worker's rows."""
    hired, log = np.full(len(rows.ids), np.nan), records[0].table
    each = next((each for each in records if each.hired is not None), None)
    if each is None or each.hired is None:
        return hired
    known = (rows.dated if each.table is log else each.counted) & np.isfinite(each.hired)
    if not known.any():
        raise TableError(
            f"{options.hire_date!r} holds no hire date on or before a day worked.",
            each.table.quote(each.table.columns[str(options.hire_date)], each.counted),
        )
    spell = _spell(each.worker, each.hired, starts, count) if each.table is not log else rows.worker
    np.fmin.at(hired, spell[known], each.hired[known])
    if (other := known & (each.hired != hired[spell])).any():
        raise TableError(
            f"A worker has a second hire date on {log.where(other)}, as with a rehire. {_OWN_IDS}"
        )
    if (early := rows.dated & (rows.time < hired[rows.worker] - options.early_days)).any():
        raise TableError(f"A day is before the worker's hire on {log.where(early)}. Correct it.")
    if (missing := rows.dated & np.isnan(hired[rows.worker])).any():
        log.note(
            "no_hire_date",
            f"Workers with no date in {options.hire_date!r} were taken as hired on their first "
            f"day in the log: {log.where(missing)}.",
        )
    return hired


def _exits(rows: Rows, records: list[Records], starts: Ints, count: int) -> Ints:
    """How each spell ended. The word may stand on any or all of the worker's rows."""
    exits, left = np.full(len(rows.ids), CURRENT), np.full(len(rows.ids), np.nan)
    first, last = (
        _each(f, rows.worker, rows.time, rows.dated, len(exits)) for f in (np.fmin, np.fmax)
    )
    log = records[0].table
    for each in records:
        if each.ways is None and each.left is None:
            continue
        time = (
            each.time if each.left is None else np.where(np.isnan(each.left), each.time, each.left)
        )
        spell = _spell(each.worker, time, starts, count)
        if each.left is not None:
            left = _each(np.fmax, spell, each.left, each.counted, len(left))
        if each.ways is not None:
            marked = each.ways != CURRENT
            np.maximum.at(exits, spell[marked], each.ways[marked])
            if (both := (each.ways == QUIT) & (exits[spell] == FIRED)).any():
                where = each.table.where(both)
                raise TableError(f"A worker who quit on {where} is let go on another. {_OWN_IDS}")
            if each.table is log:
                mark = _each(np.fmax, spell, time, marked, len(left))
                _mind_later_rows(rows, records[0], np.where(mark > first, mark, np.nan))
    if np.isfinite(left).any():
        _mind_later_rows(rows, records[0], left)
        exits = _by_date(exits, left, last, records)
    # With only some of their rows, a worker's days in the log need not be their last.
    went_on = _each(np.fmax, rows.worker, rows.time, rows.filtered, len(exits)) > last + 7
    return np.where(went_on & (exits != CURRENT), LEFT, exits)


def _each(extreme: np.ufunc, spell: Ints, time: Floats, rows: Mask, count: int) -> Floats:
    """Each spell's first or last time among these rows, or NaN."""
    found = np.full(count, np.nan)
    extreme.at(found, spell[rows], time[rows])
    return found


def _mind_later_rows(rows: Rows, log: Records, left: Floats) -> None:
    if (later := rows.dated & (rows.time > left[rows.worker])).any():
        log.table.note(
            "rows_after_exit",
            f"Workers have rows after their exit: {log.table.where(later)}. They were taken to "
            "have left after their last row. If they were rehired, give each spell its own id.",
        )


def _by_date(exits: Ints, left: Floats, last: Floats, records: list[Records]) -> Ints:
    """The exits, given the dates on which workers left."""
    end, log = np.nanmax(last), records[0].table
    after = (left > end + 3) & ((last >= end - 7) | (exits == CURRENT))  # a weekend may lie between
    unexplained = np.isfinite(left) & np.isfinite(last) & ~after & (exits == CURRENT)
    if (after := after & np.isfinite(last)).any():
        log.note(
            "exits_after_end",
            f"Exits dated after the log's end do not count towards turnover: {after.sum():,}. "
            "Those of these workers who have no reason for leaving are taken as current.",
        )
    if unexplained.any() and any(each.ways is not None for each in records):
        log.note(
            "exits_unexplained",
            "Workers with an exit date but no reason were taken to have left without quitting: "
            f"{unexplained.sum():,}.",
        )
    return np.where(unexplained | (after & (exits != CURRENT)), LEFT, exits)
