"""The comings and goings of workers, on a scheduler in this process."""

from collections.abc import Callable
from typing import Any

from distributed import Scheduler, SchedulerPlugin


class Roll(SchedulerPlugin):
    """Has the names of the workers that are ``present``, by address, and of all that ``joined``.

    ``left`` is called with the address of each that leaves or is removed.
    """

    def __init__(self, left: Callable[[str], None]) -> None:
        self.present: dict[str, str] = {}
        self.joined: set[str] = set()
        self._left = left

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.present[worker] = name = str(scheduler.workers[worker].name)
        self.joined.add(name)

    def remove_worker(self, scheduler: Scheduler, worker: str, **reasons: Any) -> None:
        self.present.pop(worker, None)
        self._left(worker)
