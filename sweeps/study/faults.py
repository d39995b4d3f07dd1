"""Collecting a study's faults under their keys, and keeping their list short enough to read."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from retention import InputError, suggest

from .axes import whole_fault

_MOST_FAULTS = 40
_MOST_UNKNOWN = 12
_LONGEST_FAULT = 600


class Faults(list[str]):
    """What is wrong so far. Each fault starts with its key."""

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        """Collect an InputError's faults, which are worded to follow the key."""
        try:
            yield
        except InputError as error:
            self.extend(f"{key} {fault}" for fault in error.faults)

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
            self.append(f"{where}.{key}".removeprefix(".") + _unknown(key, keys, homes or {}))
        if more := unknown[_MOST_UNKNOWN:]:
            self.append(f"{where or 'the study'} has {len(more):,} more keys that are not known.")
        return {key: value for key, value in table.items() if key in keys}

    def whole(self, key: str, value: Any, low: int, high: int, default: int) -> int:
        """A whole number, or the default if there is none or it is wrong."""
        if value is not None and (fault := whole_fault(value, low, high)):
            self.append(f"{key} {fault}")
            return default
        return default if value is None else int(value)


def refuse(faults: Iterable[str]) -> None:
    """Raise InputError if there are any faults."""
    distinct = list(dict.fromkeys(faults))
    if len(distinct) > _MOST_FAULTS + 1:
        distinct[_MOST_FAULTS:] = [f"there are {len(distinct) - _MOST_FAULTS:,} more faults."]
    if distinct:
        raise InputError(*map(_shortened, distinct))


def _shortened(fault: str) -> str:
    half = _LONGEST_FAULT // 2
    return fault if len(fault) <= _LONGEST_FAULT else f"{fault[: half // 2]} ... {fault[-half:]}"


def _unknown(key: str, known: Collection[str], homes: Mapping[str, Collection[str]]) -> str:
    if tables := [f"[{name}]" for name, keys in homes.items() if key in keys]:
        return f" is in the wrong place. Put it under {' or '.join(tables)}."
    if homes and key in ("name", "cases"):
        return " is in the wrong place. Put it at the top, before any table."
    return f" is not a known key. {suggest(key[:80], known)}"
