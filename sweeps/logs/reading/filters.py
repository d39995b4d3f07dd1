"""Which rows meet a condition of the option ``where``."""

import re
from dataclasses import replace

import numpy as np

from storage.tables import Column, Floats, Mask, Table, TableError, read_numbers, text_column
from wording import Note, Option

from ...conditions import Condition, rejoined, unquoted, word_key
from .options import LogOptions
from .times import dates_in

_WHERE = Option("where")
_DATE = re.compile(r"\d{4}-(\d\d-\d\d|W\d\d(-\d)?)")


def matching(table: Table, condition: Condition, options: LogOptions) -> Mask:
    """Words match in any case, and numbers and dates by their values. Raises TableError."""
    # Reading the column for a comparison must not repeat the notes of reading it for the fit.
    scratch, column = replace(table, notes=[]), table.columns[condition.name]
    if condition.is_order:
        return _compared(scratch, column, [condition], options)
    labels, codes = column.labels()
    keys = np.array(list(map(word_key, labels)), dtype=object)
    cells, whole = set(keys), word_key(condition.value)
    bounds = condition.bounds
    if whole not in cells and bounds and all(_is_amount(bound.value) for bound in bounds):
        found = _compared(scratch, column, bounds, options)
    else:
        pieces = ",".join(condition.words).split(",")
        words = [whole] if whole in cells else rejoined(pieces, cells)
        found, unmatched = np.zeros(len(codes), dtype=bool), 0
        for word in dict.fromkeys(words):
            rows = (keys == word)[codes]
            if _is_amount(word) and any(key[:1].isdigit() or key[-1:].isdigit() for key in cells):
                rows |= _same_value(scratch, column, word, options)
            found, unmatched = found | rows, unmatched + (not rows.any())
        _mind_typos(
            table, column, labels, unmatched, bool(found.any()) or condition.comparison == "!="
        )
    return found if condition.comparison == "=" else ~found


def _mind_typos(table: Table, column: Column, labels: list[str], count: int, some: bool) -> None:
    if not some:
        raise TableError(
            Note("No row has the value that ", _WHERE, f" asks of {column.name!r}."),
            f"It has: {', '.join(repr(label[:40]) for label in labels[:12])}"
            f"{' and more' * (len(labels) > 12)}.",
        )
    if count:
        table.note(
            "value_not_found",
            Note(f"No row has {count:,} of the values that ", _WHERE),
            f" names for {column.name!r}. Check their spelling.",
        )


def _is_amount(text: str) -> bool:
    return bool(
        re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text)
        or _DATE.fullmatch(text.upper())
    )


def _same_value(table: Table, column: Column, word: str, options: LogOptions) -> Mask:
    """So that 2 is 2.0. But ids are text, where 7 is not 007, and a long one is no exact number."""
    if _DATE.fullmatch(word.upper()):
        return _compared(
            table, column, [Condition(column.name, x, word) for x in (">=", "<=")], options
        )
    if column.name == options.worker or len(word) > 15:
        labels, codes = column.labels()
        same = [re.sub(r"\.0+$", "", label) == word for label in labels]
        return np.array(same, dtype=bool)[codes]
    values = read_numbers(table, column, options.decimal, durations=False)
    return np.asarray(values == float(word))


def _compared(table: Table, column: Column, bounds: list[Condition], options: LogOptions) -> Mask:
    """A cell that holds no number or date meets no bound."""
    texts = [unquoted(bound.value) for bound in bounds]
    typed = Table.of(1, [Column("", text_column(texts))], np.arange(len(texts)), ",")
    given = typed.columns[""]
    dated = column.name in (options.date, options.hire_date, options.exit_date)
    limits: Floats = np.full(1, np.nan)
    try:
        if not dated:
            limits = read_numbers(typed, given, None, options.duration_unit or "seconds")
        if dated := bool(np.isnan(limits).any()):
            (limits,) = dates_in(typed, [given], options)
    except TableError:
        limits[:] = np.nan  # it is ambiguous
    if np.isnan(limits).any():
        raise TableError(
            Note(_WHERE, f" compares {column.name!r} with what is not a number like 1234.5, a ")
            + "duration like 4:35, or a date like 2026-03-24.",
            f"It has {' and '.join(map(repr, texts))}.",
        )
    if dated:
        (values,) = dates_in(table, [column], options)
    else:
        values = read_numbers(table, column, options.decimal, options.duration_unit)
    if np.isnan(values).all():
        raise TableError(
            Note(_WHERE, f" compares {column.name!r} with a {'date' if dated else 'number'}, ")
            + "but the column holds none.",
            table.quote(column, ~column.blank),
        )
    met = (bound.holds(values, [limit]) for bound, limit in zip(bounds, limits, strict=True))
    return np.asarray(np.logical_and.reduce(list(met)))
