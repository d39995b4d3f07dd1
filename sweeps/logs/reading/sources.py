"""A log's files as one table, and its roster as another."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from storage.tables import (
    Budget,
    Column,
    Export,
    NoHeader,
    Table,
    TableError,
    Wanted,
    in_format,
    melt,
    plain_name,
    stack,
    text_column,
)
from wording import distinct

from ...conditions import parse_condition
from .options import OF_WORKER, LogOptions


class LogTables(NamedTuple):
    """What was read, the paths of the files that were opened, and what notes call them."""

    log: Table
    roster: Table | None
    files: list[str]
    labels: list[str]


def read_sources(
    paths: list[str], options: LogOptions, folder: Path, groups: str | None, discreet: bool
) -> LogTables:
    """What the roster lacks of a worker's own columns is sought in the log."""
    budget, roster, files, labels = Budget(), None, [], []
    if options.roster is not None:
        own = list(distinct([*(getattr(options, name) for name in OF_WORKER), groups]))
        export = Export(Wanted([options.worker], own, encoding=options.encoding), budget, discreet)
        try:
            roster = stack(export.read([folder / options.roster])).within("the roster")
        except TableError as error:
            message = f"The roster {options.roster}: " + error.message
            raise TableError(message, error.detail) from None
        files, labels = export.files, export.labels
    names, aliases = _names(options, roster, groups)
    wanted = Wanted(names, (), options.wide, options.sheet, options.all_sheets, options.encoding)
    export = Export(wanted, budget, discreet)
    try:
        parts = export.read([folder / path for path in paths], but=files)
    except NoHeader as error:
        if roster and set(own) & set(error.missing):
            error.reword(error.message + " The roster has no such column either.")
        raise
    for part in parts:
        part.columns.update({alias: part.columns[name] for alias, name in aliases.items()})
    if options.fill_down:
        parts = [_filled(part, options, groups) for part in parts]
    log = stack(_melted(parts, options) if options.wide else parts)
    return LogTables(log, roster, list(map(str, export.files + files)), export.labels + labels)


def _names(
    options: LogOptions, roster: Table | None, groups: str | None
) -> tuple[list[str], dict[str, str]]:
    """The columns to find in the log, and other spellings of them that options use."""
    made = [options.date or options.tenure, options.performance]
    own = [getattr(options, name) for name in OF_WORKER]
    named = [
        options.worker,
        *([] if options.wide else made),
        options.volume,
        *(name for name in own if not (roster and name in roster.columns)),
    ]
    names, aliases = [name for name in named if name is not None], {}
    in_log = [] if groups is None or (roster and groups in roster.columns) else [groups]
    for name in _describing(options) + in_log:
        same = [each for each in names if plain_name(each) == plain_name(name)]
        if same:
            aliases[name] = same[0]
        elif not (options.wide and name in made):
            names.append(name)
    return names, aliases


def _describing(options: LogOptions) -> list[str]:
    return [*options.adjust_for, *(parse_condition(text).name for text in options.where)]


def _melted(parts: list[Table], options: LogOptions) -> list[Table]:
    day, long = str(options.date or options.tenure), []
    for part in parts:
        if options.date_format:
            headers = Column("", text_column([column.name for column in part.others]))
            if dates := in_format(headers, options.date_format):
                pairs = zip(part.others, dates.text.to_pylist(), strict=True)
                part.others[:] = [replace(column, name=x or column.name) for column, x in pairs]
        try:
            long.append(melt(part, day, options.performance, dated=options.date is not None))
        except NoHeader as error:
            name = part.sources[0].name
            raise TableError(f"{name}: " * bool(name) + error.message, error.detail) from None
    return long


def _filled(table: Table, options: LogOptions, groups: str | None) -> Table:
    """Blanks take the cell above, in the columns that say whose a row is and of what kind."""
    own = (options.performance, options.volume, *(getattr(options, name) for name in OF_WORKER))
    kept = {table.columns[name].name for name in own if name in table.columns}
    used = (options.worker, options.date, options.tenure, *_describing(options))
    if groups and plain_name(groups) not in {plain_name(name) for name in used if name}:
        kept.add(groups)
    labels = {name: x for name, x in table.columns.items() if x.name not in kept}
    bare = np.logical_and.reduce([column.blank for column in labels.values()])
    empty = table.blank
    # Where nearly every row has some label of its own, one with none is a total.
    rare = not options.row_is_task and (bare & ~empty).sum() <= (~empty).sum() / 3
    left = bare if rare and not options.wide else empty
    worker = table.columns[options.worker]
    if not options.wide and 3 * worker.blank.sum() > len(table.lines):
        # A worker's name alone on a row is a heading, and no day worked.
        rest = [column.blank for column in table.columns.values() if column is not worker]
        left = left | np.logical_and.reduce(rest)
    rows, columns = np.arange(len(table.lines)), dict(table.columns)
    for name, column in labels.items():
        above = np.maximum.accumulate(np.where(column.blank, 0, rows))
        columns[name] = column.take(np.where(left, rows, above))
    return replace(table, columns=columns)
