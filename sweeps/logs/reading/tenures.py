"""From dates to days of tenure."""

from typing import NamedTuple

import numpy as np

from storage.tables import Floats, Ints, Mask
from wording import Note, Option, brief, share

from .exits import CURRENT
from .options import LogOptions
from .spacing import Spacing, days_in_unit, period_note


class Timing(NamedTuple):
    """The tenure on each day worked, and then what the dates show of each worker."""

    days: Ints
    unsure: Mask  # who has no hire date, and may have been there before their first row
    long_gone: Mask
    row_days: int


def by_tenure(spacing: Spacing, options: LogOptions, notes: list[Note]) -> Timing:
    """The timing of a log that gives tenures, which ``spacing`` has for its dates."""
    if (row_days := days_in_unit(str(options.tenure))) > 1:
        notes.append(period_note(row_days, per_row=True))
    elif spacing.usual > 1:
        notes.append(period_note(spacing.usual, per_row=False))
    nobody = np.zeros(spacing.worker[-1] + 1, dtype=bool)
    return Timing(spacing.date, nobody, nobody, row_days)


def by_date(
    spacing: Spacing, hired: Floats, exits: Ints | None, options: LogOptions, notes: list[Note]
) -> Timing:
    """The timing of a log that gives dates."""
    dates, starts = spacing.date, np.flatnonzero(spacing.waits == 0)
    days, note = _tenures(dates, starts, hired, options.count_days, spacing.usual)
    notes.append(note)
    per_row = options.count_days == "worked"
    if (unsure := np.isnan(hired) & spacing.soon_after_opening(dates[starts])).any():
        notes.append(
            Note(
                f"{unsure.sum():,} of {len(starts):,} workers are first seen at or soon after the "
                f"log's start{', or a gap in it' * (len(spacing.openings) > 1)}, which was taken "
                "as their day 1. If they were hired earlier, give ",
                "the dates" if options.hire_date else Option("hire_date"),
                ".",
                code="guessed_tenure",
                weight="caution" if _many(unsure) and not options.new_hires_only else "note",
                meaning=f"{share(unsure.mean())} of the workers were taken as new hires only "
                "because the log begins where they are first seen. If they were experienced, real "
                "new hires do worse than assumed, and the cut-offs are too strict.",
            )
        )
    if spacing.usual > 1:
        notes.append(period_note(spacing.usual, per_row))
    notes += _gap_notes(spacing)
    last = dates[np.append(starts[1:], len(dates)) - 1]
    long_gone = last.max() - last > (limit := max(30, 4 * spacing.usual))
    if exits is not None and (long_gone := long_gone & (exits == CURRENT)).any():
        notes.append(
            Note(
                f"{long_gone.sum():,} of {len(starts):,} workers have no exit, yet no row in the "
                f"log's last {limit} days. If they have left, quits may be missing from the fit.",
                code="long_gone",
                weight="caution" if _many(long_gone) else "note",
                meaning="Some workers seem to have left with no record of it. If they quit, hires "
                "stay for less time than assumed, and screening them saves less.",
            )
        )
    return Timing(days, unsure, long_gone, spacing.usual if per_row else 1)


def _many(workers: Mask) -> bool:
    """Whether they are enough to move the estimates. Somebody is always the first in a log."""
    return bool(workers.sum() > max(1, len(workers) / 10))


def _gap_notes(spacing: Spacing) -> list[Note]:
    notes, limit = [], max(90, 4 * spacing.usual)
    if spacing.across_gaps.any():  # a gap matters only to those with rows on both sides of it
        gaps = np.diff(spacing.dates)[np.isin(spacing.dates[1:], spacing.openings)] - 1
        notes.append(
            Note(
                f"The log has gaps with no row for anyone: {len(gaps):,}, of up to {gaps.max():,} "
                "days. If work went on then, a file may be missing, and tenures are too short.",
                code="gaps",
            )
        )
    if away := len(np.unique(spacing.worker[spacing.waits > limit])):
        notes.append(
            Note(
                f"Workers with over {limit} days between two rows were taken to have stayed on: "
                f"{away:,}. If they were rehired, give each spell its own id. Or a date may be "
                "mistyped.",
                code="long_absences",
            )
        )
    return notes


def _tenures(
    dates: Ints, starts: Ints, hired: Floats, count_days: str, usual: int
) -> tuple[Ints, Note]:
    """The tenure on each date, and a note on how it was counted.

    ``dates`` has each worker's distinct days in order, beginning at their element of ``starts``.
    """
    counts = np.diff(starts, append=len(dates))
    first, last = dates[starts], dates[starts + counts - 1]
    hire = np.fmin(first, hired).astype(np.int64)
    if count_days == "calendar":
        note = Note(
            "Tenure counts calendar days, so rates are per calendar day: a year has 365.",
            code="tenure_counted",
        )
        return dates - np.repeat(hire, counts) + 1, note
    note = Note(
        "Tenure counts the days on which a worker has a row (or give ",
        Option("count_days", "calendar"),
        ").",
        code="tenure_counted",
    )
    if usual == 365:
        before = np.round((first - hire) / 365.25).astype(np.int64)
        return np.arange(len(dates)) + np.repeat(before + 1 - starts, counts), note
    # Before their first row, a worker is taken to have worked as often as the log shows staff to.
    weekdays = np.bincount((dates + 3) % 7, minlength=7) > 0  # day 0 was a Thursday

    def open_days(start: Ints, stop: Ints) -> Ints:
        return np.busday_count(start.astype("M8[D]"), stop.astype("M8[D]"), weekdays.tolist())

    attendance = len(dates) / open_days(first, last + 1).sum()
    before = np.round(open_days(hire, first) * attendance).astype(np.int64)
    if before.any():
        note += (
            " Between a hire date and the first row it counts the log's own rate, "
            f"{brief(attendance * weekdays.sum(), 3)} days a week."
        )
    return np.arange(len(dates)) + np.repeat(before + 1 - starts, counts), note
