"""Conditions on a log's rows, such as ``outcome=answered``: parsed, never evaluated."""

import re
import unicodedata
from typing import NamedTuple

from retention import InputError

_COMPARISON = re.compile(r"<=|>=|!=|<>|==|=|<|>")
_SYNONYMS = {"==": "=", "<>": "!="}
_QUOTES = "\"'`"
_FORMS = "Write COLUMN=VALUE, COLUMN=A,B,C, COLUMN=LOW:HIGH, or use !=, <, <=, > or >=."


class Filter(NamedTuple):
    """A column, a comparison, and what follows it as it was typed."""

    column: str
    comparison: str
    value: str


def parse_filter(text: str) -> Filter:
    """Read one condition. A column whose name holds a comparison is quoted. Raises InputError."""
    plain = text.strip()
    name_end = plain.find(plain[0], 1) if plain.startswith(tuple(_QUOTES)) else 0
    if sign := _COMPARISON.search(plain, max(name_end, 0)):
        column, value = unquoted(plain[: sign.start()]), plain[sign.end() :].strip()
        comparison = _SYNONYMS.get(sign[0], sign[0])
        if column and (value or comparison in ("=", "!=")) and not value.startswith(tuple("<=>")):
            return Filter(column, comparison, value)
    raise InputError(f"--where has {text!r}, which is not a condition. {_FORMS}")


def unquoted(text: str) -> str:
    """The text without spaces or quotation marks around it."""
    text = text.strip()
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in _QUOTES
    return text[1:-1].strip() if quoted and text[0] not in text[1:-1] else text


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
