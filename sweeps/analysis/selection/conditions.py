"""Conditions such as ``mean_tenure=50:200`` or ``gittins_index<1200``: parsed, never evaluated."""

import math
import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from retention import InputError

from ...variables import FAILED, OK, PENDING

Where: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None

_FORM = re.compile(r"\s*([A-Za-z_][\w-]*)\s*(<=|>=|!=|==|=|<|>)\s*(\S.*?)\s*")
_RANGE = re.compile(r"\.\.|:")
# A comma or a colon between double quotes is part of a name.
_WORD = re.compile(r'(?:^|,)\s*("[^"]*"\s*(?=,|$)|[^,]*)')
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_STATUS = {"pending": PENDING, "ok": OK, "failed": FAILED}
_FORMS = "Write NAME=VALUE, NAME=A,B,C, NAME=LOW:HIGH, or NAME<VALUE with <, <=, >, >= or !=."


@dataclass(frozen=True)
class Condition:
    """A name, a comparison, and the values as they were typed."""

    name: str
    comparison: str
    words: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name}{self.comparison}{','.join(self.words)}"

    @property
    def is_order(self) -> bool:
        return self.comparison in _ORDERS

    def numbers(self) -> list[float]:
        """The values as numbers."""
        return [self._number(word) for word in self.words]

    def holds(self, actual: NDArray[Any], values: list[Any]) -> NDArray[np.bool_]:
        """Where ``actual`` meets the condition. NaN never does."""
        if self.is_order:
            return np.asarray(_ORDERS[self.comparison](actual, values[0]))
        among = np.isin(actual, values)
        return np.asarray(among if self.comparison == "=" else ~among & (actual == actual))

    def _number(self, word: str) -> float:
        if self.name == "status" and word.lower() in _STATUS:
            return _STATUS[word.lower()]
        try:
            number = float(word.replace("−", "-"))
        except ValueError:
            number = math.nan
        if math.isnan(number):
            allowed = "ok, failed or pending" if self.name == "status" else "a number"
            raise InputError(f"{self}: {word!r} is not {allowed}. {_FORMS}")
        return number


def plain_name(name: str) -> str:
    """A name as the cube spells it, whatever its case and hyphens."""
    return name.strip().lower().replace("-", "_")


def as_list(names: str | Iterable[str] | None) -> list[str]:
    """One text, several or none."""
    return [names] if isinstance(names, str) else list(names or ())


def as_texts(where: Where) -> list[str]:
    """Conditions as they would be typed. A mapping gives values, lists or inclusive slices."""
    if not isinstance(where, Mapping):
        return as_list(where)
    texts = []
    for name, value in where.items():
        if isinstance(value, slice):
            ends = ("" if end is None else str(end) for end in (value.start, value.stop))
            texts.append(f"{name}={':'.join(ends)}")
        else:
            texts.append(f"{name}={','.join(_quoted(name, item) for item in np.ravel(value))}")
    return texts


def _quoted(name: str, value: object) -> str:
    """A case's name is its user's own text."""
    return f'"{value}"' if plain_name(name) == "case" else str(value)


def parse(where: Where) -> list[Condition]:
    """Read conditions. A range becomes one condition for each of its ends."""
    return [condition for text in as_texts(where) for condition in _parse_one(text)]


def _parse_one(text: str) -> list[Condition]:
    if match := _FORM.fullmatch(text):
        name, comparison, values = plain_name(match[1]), match[2].replace("==", "="), match[3]
        ends = [values] if '"' in values else [end.strip() for end in _RANGE.split(values)]
        words = tuple(word.strip(" '\"") for word in _WORD.findall(values.strip("[]")))
        if len(ends) == 1 and all(words) and (len(words) == 1 or comparison not in _ORDERS):
            return [Condition(name, comparison, words)]
        if len(ends) == 2 and any(ends) and comparison == "=":
            bounds = zip((">=", "<="), ends, strict=True)
            return [Condition(name, order, (end,)) for order, end in bounds if end]
    raise InputError(f"{text!r} is not a condition. {_FORMS}")
