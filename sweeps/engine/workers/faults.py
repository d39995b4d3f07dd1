"""Keeping blocks from the workers and the hosts for which the store fails."""

import time
from collections import Counter, deque
from collections.abc import Iterable

from wording import duration

from ...errors import RunError

_MOST_FAULTS = 3
_SECONDS_REMEMBERED = 300.0


class Faults:
    """The recent faults of a run's workers. One that has several is set aside, with its host."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str]] = deque()
        self._counts: Counter[str] = Counter()  # by address, and by host
        self._failed_on: dict[int, set[str]] = {}
        self._latest = ""
        self._news: list[str] = []

    def add(self, address: str, number: int, message: str) -> None:
        """Note that a block failed on a worker."""
        self._recent.append((time.monotonic(), address))
        self._counts.update([address, _host(address)])
        self._failed_on.setdefault(number, set()).update([address, _host(address)])
        self._latest = message
        if self._counts[_host(address)] == _MOST_FAULTS:
            span = duration(_SECONDS_REMEMBERED)
            self._news.append(f"{message} For {span}, blocks go to others if there are any.")

    def news(self) -> tuple[str, ...]:
        """A sentence for each host that has been set aside since the last call."""
        news, self._news = tuple(self._news), []
        return news

    def trusted(self, everyone: list[str], numbers: Iterable[int]) -> list[str] | None:
        """The workers that should get those blocks, or None for any.

        Raises RunError if the store fails for every one.
        """
        while self._recent and self._recent[0][0] < time.monotonic() - _SECONDS_REMEMBERED:
            address = self._recent.popleft()[1]
            self._counts.subtract([address, _host(address)])
        if not (self._recent and everyone):
            return None
        aside = {name for name, count in self._counts.items() if count >= _MOST_FAULTS}
        tried = {name for number in numbers for name in self._failed_on.get(number, ())}
        if not (some := [address for address in everyone if address not in aside]):
            raise RunError(self._latest)
        for avoided in (aside, tried):
            some = [address for address in some if address not in avoided] or some
            some = [address for address in some if _host(address) not in avoided] or some
        return None if len(some) == len(everyone) else some


def _host(address: str) -> str:
    return address.rpartition(":")[0]
