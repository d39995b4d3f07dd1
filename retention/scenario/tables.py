"""A learning curve or a quit hazard that is given as a table of days and values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wording import counted

from ..arrays import Floats
from .limits import MAX_HORIZON

_EXAMPLES = {
    "curve": "{ days = [1, 10, 60], values = [0, -0.2, -0.3] }",
    "quit_hazard": "{ days = [1, 31, 91], values = [0.03, 0.012, 0.005] }",
}


@dataclass(frozen=True)
class DayTable:
    """A function of the day, as ``Scenario`` holds a table once it has checked it.

    A curve is straight between its days and level outside them. A hazard has ``steps``: each value
    holds from its day on. Unlike a user's function, a table can be compared, hashed and stored.
    """

    days: tuple[int, ...]
    values: tuple[float, ...]
    steps: bool = False

    @classmethod
    def of(cls, name: str, table: "Mapping[str, Any] | DayTable") -> "DayTable":
        """The table for ``curve`` or ``quit_hazard``, from one that has no fault."""
        given = table.to_dict() if isinstance(table, DayTable) else table
        values = tuple([float(value) + 0.0 for value in given["values"]])
        return cls(tuple(map(int, given["days"])), values, name == "quit_hazard")

    def to_dict(self) -> dict[str, list[float]]:
        """The table as it is given."""
        return {"days": list(self.days), "values": list(self.values)}

    def __call__(self, day: ArrayLike) -> Floats:
        n = np.asarray(day, dtype=float)
        if not self.steps:
            return np.asarray(np.interp(n, self.days, self.values))
        row = np.searchsorted(self.days, n, side="right") - 1
        return np.asarray(np.take(self.values, row, mode="clip"))


def table_fault(name: str, table: object) -> str | None:
    """What is wrong with a table for ``curve`` or ``quit_hazard``, worded to follow that name."""
    given = table.to_dict() if isinstance(table, DayTable) else table
    if not isinstance(given, Mapping):
        return f"has {given!r}, but it must be a table such as {_EXAMPLES[name]}."
    if given.keys() != {"days", "values"}:
        keys = ", ".join(map(repr, given)) or "no keys"
        return f"has {keys}, but a table has just days and values, as in {_EXAMPLES[name]}."
    days, values = given["days"], given["values"]
    if fault := _list_fault("days", days) or _list_fault("values", values):
        return fault
    if len(days) != len(values):
        sizes = f"{counted(len(days), 'day')} and {counted(len(values), 'value')}"
        return f"has {sizes}. Give one value for each day."
    for day in days:
        if not 1 <= day <= MAX_HORIZON or day % 1:
            return f"has day {day}, but a day is a whole number from 1 to {MAX_HORIZON:,}."
    for before, day in pairwise(days):
        if day <= before:
            return f"has day {day} after day {before}. Give each day once, in rising order."
    return _hazard_fault(days, values) if name == "quit_hazard" else None


def _list_fault(key: str, items: object) -> str | None:
    items = items.tolist() if isinstance(items, np.ndarray) else items
    if not isinstance(items, list | tuple | range) or not items:
        return f"has {items!r} for its {key}, but they must be a list of one or more numbers."
    for item in items:
        is_number = isinstance(item, float | int | Real) and not isinstance(item, bool)
        if not (is_number and abs(item) < 1e100):
            return f"has {item!r} among its {key}, but each must be a finite number."
    return None


def _hazard_fault(days: Sequence[float], values: Sequence[float]) -> str | None:
    if days[0] != 1:
        return f"starts on day {days[0]}, but each value holds from its day on. Start on day 1."
    for day, value in zip(days, values, strict=True):
        if not 0 <= value <= 1:
            return f"has {value} from day {day}, but a probability is between 0 and 1."
    return None
