"""The grammar of conditions, such as ``mean_tenure=50:200`` or ``queue=sales,support``.

A cube's cells and a log's rows are chosen in the same words. A condition is parsed, and never
evaluated as code. What its values mean is left to whoever knows the axis or the column.
"""

import math
import operator
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from retention import InputError

from .variables import FAILED, OK, PENDING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Where: TypeAlias = str | Iterable[str] | Mapping[str, Any] | None

_FORMS = "Write NAME=VALUE, NAME=A,B,C, NAME=LOW:HIGH, or NAME<VALUE with <, <=, >, >= or !=."
_COMPARISON = re.compile(r"<=|>=|!=|<>|==|=|<|>")
_SYNONYMS = {"==": "=", "<>": "!="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_RANGE = re.compile(r"\.\.|:")
# A comma or a colon between double quotes is part of a name.
_WORD = re.compile(r'(?:^|,)\s*("[^"]*"\s*(?=,|$)|[^,]*)')
_STATUS = {"pending": PENDING, "ok": OK, "failed": FAILED}
_QUOTES = "\"'`"


@dataclass(frozen=True)
class Condition:
    """A name, a comparison, and what follows it as it was typed."""

    name: str
    comparison: str
    value: str

    def __str__(self) -> str:
        return f"{self.name}{self.comparison}{','.join(self.words)}"

    @property
    def is_order(self) -> bool:
        """Whether it compares by size."""
        return self.comparison in _ORDERS

    @property
    def words(self) -> tuple[str, ...]:
        """The value as a list, without its brackets and quotation marks."""
        listed = self.value if self.value.startswith('"') else unquoted(self.value)
        words = map(str.strip, _WORD.findall(listed.strip("[]")))
        return tuple(word[1:-1].strip() if _is_quoted(word) else word for word in words)

    @property
    def bounds(self) -> list["Condition"]:
        """If the value is written as a range, a condition for each end that it gives."""
        ends = [end.strip() for end in _RANGE.split(self.value)]
        if len(ends) != 2 or self.is_order or '"' in self.value:
            return []
        pairs = zip((">=", "<="), ends, strict=True)
        return [replace(self, comparison=order, value=end) for order, end in pairs if end]

    def numbers(self) -> list[float]:
        """The values as numbers. Raises InputError."""
        return [self._number(word) for word in self.words]

    def holds(self, actual: "NDArray[Any]", values: list[Any]) -> "NDArray[np.bool_]":
        """Where ``actual`` meets the condition, whose words mean ``values``. NaN never does."""
        import numpy as np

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


def parse_condition(text: str) -> Condition:
    """Read one condition. A name that holds a comparison is quoted. Raises InputError.

    >>> parse_condition("Queue <> sales, support").words
    ('sales', 'support')
    """
    plain = text.strip()
    name_end = plain.find(plain[0], 1) if plain.startswith(tuple(_QUOTES)) else 0
    if sign := _COMPARISON.search(plain, max(name_end, 0)):
        name, value = unquoted(plain[: sign.start()]), plain[sign.end() :].strip()
        comparison = _SYNONYMS.get(sign[0], sign[0])
        if name and (value or comparison not in _ORDERS) and not value.startswith(tuple("<=>")):
            return Condition(name, comparison, value)
    raise no_condition(text)


def no_condition(text: str) -> InputError:
    """The error for a text that the grammar does not take."""
    return InputError(f"{text!r} is not a condition. {_FORMS}")


def as_list(names: str | Iterable[str] | None) -> list[str]:
    """One text, several or none."""
    return [names] if isinstance(names, str) else list(names or ())


def as_texts(where: Where) -> list[str]:
    """Conditions as they would be typed. A mapping gives values, lists or inclusive slices."""
    if not isinstance(where, Mapping):
        return as_list(where)
    import numpy as np

    texts = []
    for name, value in where.items():
        if isinstance(value, slice):
            ends = ("" if end is None else str(end) for end in (value.start, value.stop))
            texts.append(f"{name}={':'.join(ends)}")
        else:
            # A case's name is its user's own text.
            form = '"{}"' if str(name).strip().lower() == "case" else "{}"
            texts.append(f"{name}={','.join(form.format(str(x)) for x in np.ravel(value))}")
    return texts


def unquoted(text: str) -> str:
    """The text without spaces or quotation marks around it."""
    text = text.strip()
    return text[1:-1].strip() if _is_quoted(text) and text[0] not in text[1:-1] else text


def word_key(text: str) -> str:
    """A word as it is compared with a cell: in any case, spacing or width, with no full stop."""
    plain = unicodedata.normalize("NFKC", unquoted(text)).casefold().removesuffix(".")
    return ",".join(" ".join(part.split()) for part in plain.split(","))


def rejoined(pieces: list[str], cells: set[str]) -> list[str]:
    """The keys of a list that was cut at its commas, mended where a cell has a comma in it."""
    longest = 1 + max((cell.count(",") for cell in cells), default=0)
    words, start = [], 0
    while start < len(pieces):
        stops = range(min(len(pieces), start + longest), start + 1, -1)
        stop = next((i for i in stops if word_key(",".join(pieces[start:i])) in cells), start + 1)
        words.append(word_key(",".join(pieces[start:stop])))
        start = stop
    return words


def _is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] and text[0] in _QUOTES
