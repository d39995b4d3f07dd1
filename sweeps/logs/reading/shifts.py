"""Working days that are not a stamp's own date: shifts across midnight, and times in UTC.

A shift that is cut in two counts as two days, so every tenure runs long.
"""

import numpy as np
from numpy.typing import NDArray

from storage.tables import (
    DAY,
    Column,
    Floats,
    Ints,
    Mask,
    Table,
    TableError,
    read_clock,
    zone_named,
    zone_offsets,
)
from wording import Note, Option, share

from .options import LogOptions, minutes_of

_PAUSE, _REST = 4 * 60, 8 * 60  # the longest wait within a shift, and the shortest between two
_LONGEST = 14 * 60  # minutes of one shift
_ROWS_EXAMINED = 200_000
_ZONE = Option("timezone")


def working_days(table: Table, column: Column, days: Floats, options: LogOptions) -> Floats:
    """The working day of each of a column's cells, whose dates as written are ``days``."""
    if not (options.timezone or (options.day_starts and column.name == options.date)):
        return days
    minutes, _ = _local_minutes(table.source, column, days, options)
    return np.where(np.isnan(minutes), days, minutes // DAY)


def _local_minutes(
    source: NDArray[np.int32], column: Column, days: Floats, options: LogOptions
) -> tuple[Floats, Floats]:
    """Each moment in minutes since the working day of 1 January 1970 began, and its stated offset.

    In a file whose times are all midnight, the cells are dates, and the moments are NaN.
    """
    minutes, offset = read_clock(column)
    timed = (np.bincount(source, minutes > 0) > 0)[source]
    moments = np.where(timed, days * DAY + np.nan_to_num(minutes), np.nan)
    own = column.name == options.date
    if options.timezone and (zone := zone_named(options.timezone)):
        # If no stamp says that it is in UTC, the option can only mean that all are.
        utc = moments if own and np.isnan(offset).all() else moments - offset
        known = np.isfinite(utc)
        moments[known] = utc[known] + zone_offsets(utc[known], zone)
    return moments - _day_start(options) * own, offset


def mind_shifts(
    table: Table, column: Column, days: Floats, worker: Ints, rows: Mask, options: LogOptions
) -> None:
    """Say what was made of the times of day, and caution if the days as read cut shifts in two."""
    chosen = np.flatnonzero(rows)
    if (step := 1 + len(chosen) // _ROWS_EXAMINED) > 1:  # runs of four days show every worker
        day = days[chosen].astype(np.int32)
        chosen = chosen[(day - day.min()) // 4 % step == 0]
    some = column.take(chosen)
    moments, offset = _local_minutes(table.source[chosen], some, days[chosen], options)
    name, timed = repr(column.name), np.isfinite(moments)
    if not timed.any():
        return _mind_no_times(table, name, options)
    moments, offset, worker = moments[timed], offset[timed], worker[chosen][timed]
    if options.timezone and np.isnan(offset).all():
        table.note(
            "taken_as_utc",
            f"The times in {name} name no zone, so they were taken as UTC, and converted to ",
            Note(f"{options.timezone}. If they are local times already, leave out ", _ZONE, "."),
        )
    utc = not options.timezone and bool((offset == 0).all())
    if utc and not options.day_starts and _are_local_midnights(moments):
        return _mind_midnights(table, name, options)
    order = np.lexsort((moments, worker))
    return _mind_cuts(table, name, worker[order], moments[order], utc, options)


def _mind_no_times(table: Table, name: str, options: LogOptions) -> None:
    text = f"{name} has no times of day, so "
    if options.day_starts:
        raise TableError(Note(text, Option("day_starts"), " cannot be applied. Leave it out."))
    if options.timezone:
        table.note("no_times", text, _ZONE, " does not change its dates.")


def _are_local_midnights(moments: Floats) -> bool:
    """One time of day, or two with summer time, at which it is midnight somewhere to the east."""
    times = np.unique(moments % DAY)
    times = np.where(times == 0, DAY, times)
    eastern = times.min() >= 11 * 60 and not (times == 12 * 60).all()  # noon is a convention
    return bool(eastern and np.ptp(times) in (0, 60) and len(times) < 3 and not (times % 15).any())


def _mind_midnights(table: Table, name: str, options: LogOptions) -> None:
    text = Note(
        f"The times in {name} look like local midnight written in UTC, so each date may be a day ",
        Note("early. Give the time zone in which the work was done with ", _ZONE, "."),
    )
    if options.hire_date or options.exit_date:
        meaning = "The dates may be a day early, so that each worker's first day was left out."
        table.caution("dates_early", text, meaning=meaning)
    else:
        table.note("dates_early", text)


def _mind_cuts(
    table: Table, name: str, worker: Ints, moments: Floats, utc: bool, options: LogOptions
) -> None:
    """A shift is some rows between two rests. It is cut if its work runs on into another day."""
    same, waits = np.diff(worker) == 0, np.diff(moments)
    starts = np.flatnonzero(np.append(True, ~same | (waits >= _REST)))
    sizes = np.diff(starts, append=len(moments))
    shifts = (sizes > 2) & (moments[starts + sizes - 1] - moments[starts] <= _LONGEST)
    running = same & (waits <= _PAUSE)
    cuts = int((running & (np.diff(moments // DAY) > 0) & np.repeat(shifts, sizes)[1:]).sum())
    if cuts < max(3, 0.02 * len(starts)):
        return
    clock = moments + _day_start(options)
    hour, busy = _quietest_hour(clock[:-1][running], clock[1:][running], clock[starts])
    advice = Note("Give ", Option("day_starts", hour), ", when the fewest are at work.")
    if busy > cuts / 5:
        advice = Note("Somebody works at every hour, so give each row the date of its shift.")
    if utc:
        advice = Note(
            "They are in UTC: give the time zone in which the work was done with ", _ZONE, "."
        )
    boundary = options.day_starts or "midnight"
    table.caution(
        "shifts_cut",
        f"By the times in {name}, {share(cuts / len(starts))} of the shifts were cut in two at "
        f"{boundary}, which makes tenures too long. ",
        advice,
        meaning="Some shifts were counted as two days, so the days of tenure here are not true "
        "working days, and a review would fall at the wrong time.",
    )


def _quietest_hour(start: Floats, stop: Floats, shifts: Floats) -> tuple[str, int]:
    """The hour that cuts the fewest spans of work, and how many it cuts.

    Of several, it keeps most ``shifts`` on the date on which they begin, and is furthest from work.
    """
    hours = [(start // 60 + i)[start // 60 + i <= stop // 60] for i in range(1, _PAUSE // 60 + 1)]
    busy = np.bincount(np.concatenate(hours).astype(np.int64) % 24, minlength=24)
    nearby = np.sum([np.roll(busy, i) * 0.5 ** abs(i) for i in range(-11, 12)], axis=0)
    backdated = np.searchsorted(np.sort(shifts % DAY), 60 * np.arange(24))
    quiet = int(np.lexsort((nearby, backdated, busy))[0])
    return f"{quiet:02}:00", int(busy[quiet])


def _day_start(options: LogOptions) -> int:
    return minutes_of(options.day_starts or "0") or 0
