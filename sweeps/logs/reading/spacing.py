"""Workers' days in order, and what their spacing shows: mistakes, rows that are weeks, gaps."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from storage.tables import Floats, Ints, Mask, swapped
from wording import Note, brief, caution

_SPAN, _EARLIEST = 1 << 18, -(1 << 16)  # room for any tenure, and any date in days since 1970
_YEAR = 300  # days, so that a mistyped year stands apart from a log of some weeks
_PERIODS = {7: "a week", 14: "two weeks", 30: "a month", 91: "a quarter", 365: "a year"}
_UNITS = {
    7: re.compile(r"(?i)(?<![a-z])(weeks?|wk|wochen?|semaines?|semanas?|settiman[ae])(?![a-z])"),
    30: re.compile(r"(?i)(?<![a-z])(months?|monate?|mois|mes|meses|mes[ei]|maand)(?![a-z])"),
    365: re.compile(r"(?i)(?<![a-z])(years?|yrs?|jahre?|années?|años?|ann[oi]|jaar)(?![a-z])"),
}


def day_keys(worker: Ints, time: Floats | Ints) -> Ints:
    """Numbers that sort by worker and then by time. An unknown time comes last."""
    keys = np.fmin(time, _EARLIEST + _SPAN - 1).astype(np.int64)
    keys += worker * _SPAN - _EARLIEST
    return keys


def workers_and_times(keys: Ints) -> tuple[Ints, Ints]:
    """What ``day_keys`` was given."""
    return keys // _SPAN, keys % _SPAN + _EARLIEST


def sorted_set(keys: Ints) -> Ints:
    """The distinct keys in order. On millions, this is faster than ``np.unique``."""
    keys = np.sort(keys)
    return np.compress(np.diff(keys, prepend=-1) != 0, keys)


@dataclass(frozen=True)
class Spacing:
    """Each distinct worker and date, in order."""

    worker: Ints
    date: Ints

    @classmethod
    def of(cls, worker: Ints, time: Floats | Ints) -> "Spacing":
        return cls(*workers_and_times(sorted_set(day_keys(worker, time))))

    @cached_property
    def waits(self) -> Ints:
        """The days since the worker's last row, or 0 for their first."""
        return np.where(np.diff(self.worker, prepend=-1), 0, np.diff(self.date, prepend=0))

    @cached_property
    def dates(self) -> Ints:
        """The dates on which anyone has a row."""
        return sorted_set(self.date - self.date.min()) + int(self.date.min())

    @cached_property
    def usual(self) -> int:
        """The days that a row stands for: 1, unless few rows follow another within a week."""
        waits = self.waits[self.waits > 0]
        if not len(waits) or (waits < 6).mean() > 0.2:
            return 1
        median = float(np.median(waits))
        return next((days for days in (30, 91, 365) if abs(median - days + 0.5) < 2), round(median))

    @cached_property
    def openings(self) -> Ints:
        """The log's first date, and the first after each gap in it."""
        return np.compress(
            np.append(True, np.diff(self.dates) > max(7, 3 * self.usual)), self.dates
        )

    @cached_property
    def across_gaps(self) -> Mask:
        """Which waits span a gap in the log."""
        stretch = np.searchsorted(self.openings, self.date, side="right")
        return (self.waits > 0) & (np.diff(stretch, prepend=0) > 0)

    def is_half_swapped(self) -> bool:
        """Whether workers' days fall into far fewer runs once day and month are exchanged."""
        breaks = int((self.waits > 14).sum())
        if breaks < max(3, (self.waits == 0).sum() / 2):
            return False
        other = swapped(self.date.astype(float))
        fixed = np.isnan(other)
        if fixed.mean() < 0.2:  # a row on each month's first day would become a run too
            return False
        mended = Spacing.of(self.worker, np.where(fixed, self.date, other))
        return bool((mended.waits > 14).sum() < breaks / 3)

    def strays(self) -> Ints:
        """Up to three dates that lie far from all the others, if the log is otherwise dense."""
        gaps = np.diff(self.dates)
        if len(gaps) < 5:
            return self.dates[:0]
        far = gaps > max(30, 10 * np.quantile(gaps, 0.75, method="lower"))
        island = np.cumsum(np.append(False, far))
        strays = self.dates[np.bincount(island)[island] <= 3]
        odd = np.isin(self.date, strays)
        if odd.mean() > 0.1:
            return self.dates[:0]
        # Within a year or so, they may be all the days of someone who stayed only briefly.
        rest = self.date[~odd]
        remote = (self.date < rest.min() - _YEAR) | (self.date > rest.max() + _YEAR)
        return np.unique(self.date[odd & (remote | np.isin(self.worker, self.worker[~odd]))])

    def remote(self) -> Ints:
        """The dates that a gap of most of a year, or more, parts from three in four of the days."""
        stretch = np.cumsum(np.append(False, np.diff(self.dates) > max(_YEAR, 3 * self.usual)))
        sizes = np.bincount(stretch[np.searchsorted(self.dates, self.date)])
        apart = (stretch != sizes.argmax()) & (sizes.max() >= 0.75 * sizes.sum())
        return np.compress(apart, self.dates)

    def soon_after_opening(self, first: Ints) -> Mask:
        """Which first rows may be those of someone who was already there.

        That is a week's, or an eighth of a short log's. It is longer if staff are often away for
        longer: so long that one who is there would have shown by then 99 times in 100.
        """
        waits = self.waits[~self.across_gaps & (self.waits <= max(60, 3 * self.usual))]
        longer = np.cumsum(np.bincount(waits, minlength=2)[:0:-1])  # waits of at least so many days
        unseen = np.cumsum(longer)[::-1]
        window = max(1, (unseen > 0.01 * unseen[0]).sum(), min(7, np.ptp(self.dates) / 8))
        opening = self.openings[np.searchsorted(self.openings, first, side="right") - 1]
        return np.asarray(first - opening < window)


def days_in_unit(column: str) -> int:
    """How many days a column of tenure counts by, as far as its name tells."""
    if re.search(r"(?i)day", column):
        return 1
    return next((days for days, name in _UNITS.items() if name.search(column)), 1)


def period_note(days: int, per_row: bool) -> Note:
    """The warning for rows that are not days."""
    period = _PERIODS.get(days, f"{days} days")
    if not per_row:
        text = f"The rows are {period} apart, so noise_variance is that of {period}, not of a day."
        return Note(text, code="rows_apart")
    yearly = f", and a year has about {brief(365 / days, 2)} of them (periods_per_year)"
    return caution(
        f"Each row seems to be {period}, not a day. So tenure, the learning curve and the quit "
        f"probability count such periods{yearly * (days < 365)}.",
        code="periods",
        meaning=f"Each row of the log is {period}, so wherever this says a day, read {period}.",
    )
