"""What a performance of 0 means: a figure, such as a day with no errors, or a day off.

The log link cannot hold a 0. Dropping real ones takes the best days from whoever makes the fewest
errors, and the worst from whoever sells least. So where they are figures, the link is the identity.
"""

from typing import Literal, NamedTuple

import numpy as np

from storage.tables import Floats, TableError
from wording import Note, Option, caution, counted

from .options import LogOptions

Meaning = Literal["figure", "absent", "unknown"]

_FIGURE, _ABSENT = Option("zeros", "figure"), Option("zeros", "absent")
_RARE = 0.01  # of rows, for a few tasks are always logged as lasting no time


class Zeros(NamedTuple):
    """The link to read the log under, and what to say of its zeros."""

    link: str
    notes: list[Note]


def settle_zeros(
    values: Floats, time: Floats, filled: bool, options: LogOptions, link: str | None
) -> Zeros:
    """Choose the link, if none was chosen, from the figures of the rows that are kept.

    ``filled`` says that the log has a cell for every worker and day, whether or not it was worked.
    Raises TableError if the link was chosen, and cannot hold the figures.
    """
    name, count = repr(options.performance), int((values == 0).sum())
    if not count:
        return Zeros(link or ("identity" if options.zeros == "figure" else "log"), [])
    meaning = options.zeros or _shown(values, filled, options)
    rows = f"{name} is 0 on {counted(count, 'row')}."
    if link == "identity" or (link is None and meaning == "figure"):
        notes = [] if link else [_identity_note(rows, options)]
        if meaning == "absent":
            notes.append(_kept_caution(rows))
        elif options.date and not (options.zeros or options.has_volumes):
            notes += _closed_days(values, time, name)
        return Zeros("identity", notes)
    positive = values[values > 0]
    if options.zeros or (meaning == "figure" and not (len(positive) and np.ptp(positive))):
        raise TableError(
            Note(f"{rows} Those are figures, which ", Option("link", "log"), " cannot hold. ")
            + Note("Use ", Option("link", "identity"), ".")
        )
    if meaning == "absent" or (options.row_is_task and count < _RARE * len(values)):
        return Zeros("log", [_days_off_note(rows, options)])
    return Zeros("log", [_dropped_caution(rows, meaning == "figure", link, options)])


def _shown(values: Floats, filled: bool, options: LogOptions) -> Meaning:
    """What the other figures show a 0 to be."""
    others = values[values > 0]
    if not len(others):
        return "figure"
    least, low, usual = np.quantile(others, [0, 0.05, 0.5])
    whole = (others == np.round(others)).all() and not (values < 0).any()
    if whole and (usual <= 10 or (least <= 2 and usual <= 30 and not options.row_is_task)):
        return "unknown" if filled else "figure"
    # No task takes no time. But an output may well be 0, unless all the others are far from it.
    lengthy = not options.higher_is_better and usual >= 60 and low > 0.15 * usual
    if options.volume is not None:  # rows with no tasks are gone already
        return "absent" if lengthy and len(others) > (1 - _RARE) * len(values) else "figure"
    few = len(others) > (0.9 if options.row_is_task else 0.6) * len(values)
    return "absent" if (lengthy or low > 0.5 * usual) and (few or options.wide) else "unknown"


def _identity_note(rows: str, options: LogOptions) -> Note:
    reason = "Beside a volume" if options.volume else "Among small whole numbers"
    return Note(
        rows,
        " Those are figures" if options.zeros else f" {reason} those are figures",
        Note(", which the log link cannot hold, so ", Option("link", "identity"), " was used."),
        "" if options.zeros else Note(" If they are days off, give ", _ABSENT, "."),
        code="zeros_are_figures",
    )


def _days_off_note(rows: str, options: LogOptions) -> Note:
    counted_days = options.date and options.count_days == "worked"
    tenure = counted_days and not (options.wide or options.has_volumes)
    return Note(
        f"{rows} Beside the other figures, those look like "
        f"{'tasks that were not timed' if options.has_volumes else 'days off'}, and were left out.",
        Note(" They still add to a tenure, unless you give ", _ABSENT, ".") if tenure else "",
        Note(" If they are real figures, give ", _FIGURE, "."),
        code="zeros_are_absences",
    )


def _dropped_caution(rows: str, real: bool, link: str | None, options: LogOptions) -> Note:
    days, look = ("worst", "better") if options.higher_is_better else ("best", "worse")
    doubt = "They seem to be figures" if real else "The log does not show whether they are figures"
    effect = f"workers lose their {days} days, and those with the most look {look} than they are"
    return caution(
        f"{rows} {doubt}, and they were dropped, for the log link cannot hold them. ",
        Note(f"If they are figures, {effect}: give ", _FIGURE),
        Note(" and ", Option("link", "identity")) if link else "",
        Note(". If they are days off, give ", _ABSENT, "."),
        code="zeros_dropped",
        meaning=f"Results of 0 were left out. If those were real results, {effect}, so the wrong "
        "people may be let go.",
    )


def _kept_caution(rows: str) -> Note:
    return caution(
        f"{rows} Those look like work not done, yet the identity link takes them as figures. ",
        Note("Give ", _ABSENT, " to leave them out, or ", _FIGURE, " if they are real."),
        code="zeros_kept",
        meaning="Days with a result of 0 were counted as days worked. If they were days off, "
        "workers are judged partly by how often they were away.",
    )


def _closed_days(values: Floats, time: Floats, name: str) -> list[Note]:
    """Dates on which everybody has 0, and so many that it is no chance, as at weekends."""
    day = (time - time.min()).astype(np.int64)
    rows, zeros = np.bincount(day), np.bincount(day, values == 0)
    empty = (rows > 0) & (zeros == rows)
    chance = ((zeros.sum() / rows.sum()) ** rows[rows > 0]).sum()
    crowded = empty & ((zeros.sum() / rows.sum()) ** rows < 1e-4)
    if empty.sum() < 3 + 3 * chance or not crowded.any():
        return []
    text = (
        f"On {counted(empty.sum(), 'date')} every worker has 0 in {name}. If nobody worked then, "
        "leave those dates out with "
    )
    meaning = (
        "Some days on which nobody seems to have worked were counted as days with a result of 0, "
        "so the cut-offs may be too low."
    )
    return [caution(text, Option("where"), ".", code="closed_days", meaning=meaning)]
