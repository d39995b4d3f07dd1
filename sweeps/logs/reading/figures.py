"""The performance and the volume of each row, and the rows whose figures cannot be used."""

import numpy as np

from storage.tables import Column, Floats, Ints, Table, TableError, read_clock, read_numbers
from wording import Note, Option, caution

from .covariates import Covariate
from .dropped import DroppedRows
from .options import LogOptions
from .zeros import Zeros, settle_zeros

_VERDICTS = (("true", "false"), ("yes", "no"), ("y", "n"), ("pass", "fail"), ("passed", "failed"))
_PASSES_AS_COSTS = caution(
    "A pass was read as 1, and the model reads that as a cost: lower is better. If passing is "
    "good, give ",
    Option("higher_is_better", True),
    ".",
    code="passes_as_costs",
    meaning="This takes fewer passes to be better. If passing is good, the rule lets the best "
    "workers go.",
)


def read_figures(
    table: Table, options: LogOptions, dropped: DroppedRows
) -> tuple[Floats, Floats | None]:
    """The performances as written, and any volumes. A day with no tasks is not a day worked."""
    volume = None
    if options.volume is not None:
        column = table.columns[options.volume].only(dropped.kept)
        volume = read_numbers(table, column, options.decimal, options.duration_unit)
        idle = (volume == 0) | (column.blank & table.columns[options.performance].blank)
        dropped.omit(idle, f"{column.name!r} showing no tasks, which is not a day worked")
    column = table.columns[options.performance].only(dropped.kept)
    performance = read_numbers(table, column, options.decimal, options.duration_unit)
    if np.isnan(performance).all():
        _refuse_stamps(table, column)
        performance = _read_verdicts(table, column, options.higher_is_better)
    if options.zeros == "absent":
        dropped.omit(performance == 0, f"{column.name!r} being 0, which is no work done")
    return performance, volume


def _refuse_stamps(table: Table, column: Column) -> None:
    some = column.take(np.flatnonzero(~column.blank)[:100])
    if np.isfinite(read_clock(some).minutes).sum() > len(some.text) / 2:
        raise TableError(
            f"{column.name!r} holds dates or times, not figures. If it is the end of each task, "
            "add a column with the duration, which is the end less the start, and name that.",
            table.quote(column, ~column.blank),
        )


def _read_verdicts(table: Table, column: Column, higher_is_better: bool) -> Floats:
    """A column of passes and failures, as 1 and 0. Any other cell is NaN."""
    labels, codes = column.labels()
    words = [label.casefold() for label in labels]
    for yes, no in _VERDICTS:
        if yes in words and no in words:
            table.note("verdicts", f"In {column.name!r}, {yes} was read as 1, and {no} as 0.")
            if yes.startswith("pass") and not higher_is_better:
                table.notes.append(_PASSES_AS_COSTS)
            return np.array([{yes: 1, no: 0}.get(word, np.nan) for word in words], float)[codes]
    return np.full(len(codes), np.nan)


def read_zeros(
    performance: Floats,
    worker: Ints,
    time: Floats,
    options: LogOptions,
    link: str | None,
    dropped: DroppedRows,
) -> Zeros:
    """Settle what a 0 means. In a log with a column for each day, a day off adds to no tenure."""
    rows = dropped.kept & np.isfinite(performance)
    filled = options.wide and rows.sum() == len(set(worker[rows])) * len(set(time[rows]))
    zeros = settle_zeros(performance[rows], time[rows], filled, options, link)
    if options.wide and zeros.link == "log":
        dropped.omit(performance == 0, "a cell of 0 being a day not worked")
    return zeros


def drop_unusable(
    table: Table,
    performance: Floats,
    volume: Floats | None,
    conditions: list[Covariate],
    options: LogOptions,
    zeros: Zeros,
    dropped: DroppedRows,
) -> Floats:
    """Set aside the days worked that have no sound figure. Returns the figures for one task."""
    column = table.columns[options.performance]
    dropped.drop(column.blank, f"{column.name!r} being blank")
    dropped.drop(np.isnan(performance), f"{column.name!r} not being a finite number", column)
    dropped.drop(np.abs(performance) > 1e100, f"{column.name!r} being past 1e100", column)
    if zeros.link == "log":
        reason = f"{column.name!r} being 0 or less under the log link"
        negative = (performance[dropped.kept] < 0).any()
        dropped.drop(performance <= 0, reason, column, expected=not negative)
        if negative:
            advice = "If figures below 0 are real, give ", Option("link", "identity"), "."
            dropped.reasons.append(Note(*advice, code="negative_figures"))
    dropped.reasons += zeros.notes
    for each in (table.columns[name] for name in (options.performance, options.volume) if name):
        if each.merged is not None:
            dropped.drop(each.merged, f"{each.name!r} being merged with the cell above", each)
    for condition in conditions:
        if condition.levels is None:
            reason = f"{condition.name!r} not being a number"
            dropped.drop(np.isnan(condition.values), reason, table.columns[condition.name])
    if volume is None:
        return performance
    tasks, sound = table.columns[str(options.volume)], (volume > 1e-9) & (volume < 1e15)
    dropped.drop(~sound, f"{tasks.name!r} not being a number of tasks", tasks)
    return performance / np.where(sound, volume, 1) if options.total else performance
