"""Checks of single values, and collecting a study's faults under their keys."""

import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from retention import PARAMETERS, InputError, suggest
from wording import Note, distinct, exact

MAX_NAME = 100
_MOST_FAULTS = 40
_MOST_UNKNOWN = 12
_LONGEST_FAULT = 600


def whole_fault(value: object, low: int, high: int, key: str = "") -> str | None:
    """What keeps a value from being a whole number from ``low`` to ``high``; None if nothing."""
    shown = key + (exact(value, 12) if isinstance(value, float) else repr(value))
    number = finite(value)
    if isinstance(value, str):
        return f"has {shown}, but it must be a number, without quotes."
    if number is None or number != int(number) or not low <= number <= high:
        return f"has {shown}, but it must be a whole number from {low:,} to {high:,}."
    return None


def text_fault(value: object, longest: int) -> str | None:
    """What keeps a value from being a name or a label; None if nothing."""
    if not isinstance(value, str) or not 0 < len(value.strip()) <= longest:
        return f"has {value!r:.120}, but it must be text in quotes, of 1 to {longest} characters."
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in "".join(value.split())):
        return f"has {value!r:.120}, which holds a character that cannot be printed."
    return None


def one_line(text: object) -> str:
    """A name as it is kept: with single spaces, and each accent in one form."""
    return " ".join(unicodedata.normalize("NFC", str(text)).split())


def plain(name: str, value: Any) -> Any:
    """A parameter's checked value as it is kept: text, a whole number or a float."""
    if isinstance(value, str):
        return value
    return int(value) if PARAMETERS[name].whole else float(value) + 0.0


def finite(value: object) -> float | None:
    """The value, if it is a number that a float can hold."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return value if abs(value) < 1e308 else None


class Faults(list[str]):
    """What is wrong so far. Each fault starts with its key."""

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Collect an InputError's faults, which are worded to follow the key."""
        try:
            yield
        except InputError as error:
            self.extend(Note(f"{key} ", fault, about=key) for fault in error.faults)

    def known(
        self,
        where: str,
        table: Mapping[str, Any],
        keys: Collection[str],
        homes: Mapping[str, Collection[str]] | None = None,
    ) -> dict[str, Any]:
        """The table's known keys. ``homes`` has the keys of the tables where others may belong."""
        unknown = [key for key in table if key not in keys]
        for key in unknown[:_MOST_UNKNOWN]:
            full = f"{where}.{key}".removeprefix(".")
            self.append(Note(full, _unknown(key, keys, homes or {}), code="unknown", about=full))
        if more := unknown[_MOST_UNKNOWN:]:
            self.append(f"{where or 'the study'} has {len(more):,} more keys that are not known.")
        return {key: value for key, value in table.items() if key in keys}

    def whole(self, key: str, value: Any, low: int, high: int, default: int) -> int:
        """A whole number, or the default if there is none or it is wrong."""
        if value is not None and (fault := whole_fault(value, low, high)):
            self.append(Note(f"{key} {fault}", about=key))
            return default
        return default if value is None else int(value)


def refuse(faults: Iterable[str]) -> None:
    """Raise InputError if there are any faults."""
    found = list(distinct(faults))
    if len(found) > _MOST_FAULTS + 1:
        found[_MOST_FAULTS:] = [f"there are {len(found) - _MOST_FAULTS:,} more faults."]
    if found:
        raise InputError(*map(_shortened, found))


def _shortened(fault: str) -> str:
    half = _LONGEST_FAULT // 2
    return fault if len(fault) <= _LONGEST_FAULT else f"{fault[: half // 2]} ... {fault[-half:]}"


def _unknown(key: str, known: Collection[str], homes: Mapping[str, Collection[str]]) -> str:
    if homes and key in ("name", "cases"):
        return " is in the wrong place. Put it at the top, before any table."
    if tables := [f"[{name}]" for name, keys in homes.items() if key in keys]:
        return f" is in the wrong place. Put it under {' or '.join(tables)}."
    return f" is not a known key. {suggest(key[:80], known)}"
