"""The covariates that a fit adjusts for: kinds of task, or numbers that describe a task."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from storage.tables import Column, Floats, Mask, Table, read_numbers

from ...conditions import word_key
from .options import LogOptions

_MOST_CODES = 20  # so few whole numbers are likelier to be codes than amounts


class Covariate(NamedTuple):
    """``values`` has each row's place in ``levels``, or its number if there are no levels."""

    name: str
    levels: list[str] | None
    values: NDArray[np.int32] | Floats

    def take(self, rows: NDArray[np.int64]) -> "Covariate":
        """The covariate on these rows, without the levels that none of them has."""
        values = self.values[rows]
        if self.levels is None:
            return self._replace(values=values)
        codes = values.astype(np.int32, copy=False)
        present = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = [level for level, there in zip(self.levels, present, strict=True) if there]
        return Covariate(self.name, levels, (np.cumsum(present) - 1).astype(np.int32)[codes])


def read_covariate(table: Table, column: Column, rows: Mask, options: LogOptions) -> Covariate:
    """Numbers if nearly all of these rows have one, with NaN for the rest. Otherwise kinds."""
    if _mostly_numbers(table, column, rows):
        numbers = read_numbers(table, column.only(rows), options.decimal, options.duration_unit)
        numbers[np.abs(numbers) > 1e100] = np.nan
        known = numbers[np.isfinite(numbers)]
        if (known != np.round(known)).any() or len(np.unique(known)) > _MOST_CODES:
            table.note(
                "amount",
                f"{column.name!r} was taken as an amount, whose effect is a straight line. "
                "If its numbers are codes for kinds of task, write them as words.",
            )
            return Covariate(column.name, None, numbers)
    return Covariate(column.name, *kinds_of(column))


def kinds_of(column: Column) -> tuple[list[str], NDArray[np.int32]]:
    """The kinds that a column names, in order, and each row's place among them."""
    labels, codes = column.labels()
    labels = [re.sub(r"^(\d+)\.0$", r"\1", label) or "(blank)" for label in labels]
    spelling: dict[str, str] = {}  # Sales and sales are one kind
    names = [spelling.setdefault(word_key(label), label) for label in labels]
    levels = sorted(set(names))
    place = {level: i for i, level in enumerate(levels)}
    return levels, np.array([place[x] for x in names], np.int32)[codes]


def _mostly_numbers(table: Table, column: Column, rows: Mask) -> bool:
    """Judged by some thousands of the cells that are filled, from all over the log."""
    filled = np.flatnonzero(rows & ~column.blank)
    if not len(filled):
        return False
    some = replace(table.take(filled[:: 1 + len(filled) // 5000]), notes=[])
    cells = some.columns[column.name]
    readings = (read_numbers(some, cells, mark, "seconds") for mark in ("point", "comma"))
    return bool(np.isfinite(np.fmax(*readings)).mean() > 0.9)
