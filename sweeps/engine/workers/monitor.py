"""Watching a run's workers: who is there, who holds which block, and who is stuck."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from distributed import Client, Scheduler, SchedulerPlugin

from wording import Note, Option, duration

from ...errors import RunError

_SECONDS_APART = 1.0
_SECONDS_TO_ANSWER = 60
_SECONDS_TO_RESTART = 10
_SECONDS_SILENT = 30.0
_SECONDS_A_WORKER = 0.02  # The more there are, the less often Dask has each one report.
_SECONDS_STUCK = 60.0
_SECONDS_DESERTED = 300.0
_TIMES_EXPECTED = 20
_TIMES_IF_BUSY = 10  # One that uses its processor may be compiling, or have dear cells.
_BUSY_PERCENT = 10
_MORE_PATIENCE = 4
_MOST_TIMES_STUCK = 3
_NAMED_FROM = 1 / 3  # of the time after which something is done about it


class Holding(NamedTuple):
    """A worker, and the block that it has been at for ``seconds``.

    ``state`` is "working", "idle", "slow" or "silent".
    """

    worker: str
    state: str
    block: int | None
    seconds: int


class Membership(SchedulerPlugin):
    """The workers of a scheduler in this process.

    It has the names of those that are ``present``, by address, and of all that have ``joined``.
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


class _Seen(NamedTuple):
    """What the scheduler knows of a worker."""

    name: str
    threads: int
    heard: float
    cpu: float
    blocks: list[int]


@dataclass
class _Watched:
    """For how long a worker has been silent, and at its block."""

    seen: _Seen
    silent: float = 0.0
    held: float = 0.0
    stuck: float = 0.0
    dismissed: bool = False

    @property
    def block(self) -> int | None:
        return next(iter(self.seen.blocks), None)

    def update(self, seen: _Seen, seconds: float) -> None:
        same = self.block in seen.blocks
        pace = 1 / _TIMES_IF_BUSY if seen.cpu >= _BUSY_PERCENT else 1
        self.silent = self.silent + seconds if seen.heard == self.seen.heard else 0.0
        self.held, self.stuck = (
            (self.held + seconds, self.stuck + seconds * pace) if same else (0.0, 0.0)
        )
        self.seen = seen


class Monitor:
    """The workers of the run whose tasks are called ``name``, and should take ``expected`` seconds.

    ``workers`` says who holds what, and ``stall`` names one that is holding the run up.

    Dask has no public way to ask which task a worker is executing. With a release of Dask in which
    our way fails, the run goes on, and only a block that is stuck goes unnoticed.
    """

    def __init__(self, client: Client, name: str, expected: float) -> None:
        self.workers: list[Holding] = []
        self.threads = 0
        self.stall = ""
        self._client: Any = client
        self._name = name
        self._knows_blocks = True
        with self._optional():
            client.run_on_scheduler(_installer(), callback_timeout=_SECONDS_TO_ANSWER)
        self._patience = max(_SECONDS_STUCK, _TIMES_EXPECTED * expected)
        self._watched: dict[str, _Watched] = {}
        self._times_stuck: Counter[int | None] = Counter()
        self._deserted: float | None = None
        self._taken = -_SECONDS_APART

    @property
    def addresses(self) -> list[str]:
        """The addresses of the workers."""
        return list(self._watched)

    def update(self) -> tuple[str, ...]:
        """Look again if it is time, and take their blocks from those that are stuck.

        Returns a sentence for each of them. Raises RunError if the run cannot go on.
        """
        # Time in which this process was itself suspended counts against nobody.
        seconds = min(time.monotonic() - self._taken, 2 * _SECONDS_APART)
        if seconds < _SECONDS_APART:
            return ()
        if self._client.status != "running":
            raise ConnectionError("The client has no scheduler.")
        found, has_limit = self._ask()
        self._taken = time.monotonic()
        before, self._watched = self._watched, {}
        for address, seen in zip(found, map(_Seen._make, found.values()), strict=True):
            self._watched[address] = before.get(address) or _Watched(seen)
            if address in before:
                before[address].update(seen, seconds)
        if not has_limit:
            self._check_deserted(seconds)
        everyone = self._watched.values()
        self.threads = sum(one.seen.threads for one in everyone)
        self.workers = [
            Holding(one.seen.name, self._state(one), one.block, round(one.held)) for one in everyone
        ]
        self.stall = next(filter(None, map(self._trouble, everyone)), "")
        return tuple(
            self._dismiss(address, one)
            for address, one in self._watched.items()
            if self._state(one, 1) in ("silent", "slow") and not one.dismissed
        )

    def _ask(self) -> tuple[dict[str, Any], bool]:
        """The fields of ``_Seen`` by address, and whether the scheduler limits a wait for none."""
        if self._knows_blocks:
            with self._optional():
                ask = self._client.scheduler.retention_workers
                found, has_limit = self._client.sync(
                    ask, name=self._name, callback_timeout=_SECONDS_TO_ANSWER
                )
                return found, has_limit
        now, threads = time.time(), self._client.nthreads()
        return {address: (address, count, now, 0, []) for address, count in threads.items()}, False

    @contextmanager
    def _optional(self) -> Iterator[None]:
        """Around a use of Dask's internals. Only a lost connection is an error."""
        try:
            yield
        except OSError:
            raise
        except Exception:
            self._knows_blocks = False

    def _state(self, one: _Watched, share: float = _NAMED_FROM) -> str:
        if one.silent >= share * (_SECONDS_SILENT + _SECONDS_A_WORKER * len(self._watched)):
            return "silent"
        if one.block is None:
            return "idle"
        patience = self._patience * _MORE_PATIENCE ** self._times_stuck[one.block]
        return "slow" if one.dismissed or one.stuck >= share * patience else "working"

    def _trouble(self, one: _Watched) -> str:
        troubles = {
            "silent": f"worker {one.seen.name} has not answered for {duration(one.silent)}",
            "slow": f"worker {one.seen.name} has held block {one.block} for {duration(one.held)}",
        }
        return troubles.get(self._state(one), "")

    def _dismiss(self, address: str, one: _Watched) -> str:
        trouble = self._trouble(one)
        if self._state(one, 1) == "slow":
            self._times_stuck[one.block] += 1
            if self._times_stuck[one.block] >= _MOST_TIMES_STUCK:
                raise RunError(
                    f"A block got stuck on {_MOST_TIMES_STUCK} workers in turn. Now {trouble}. "
                    "Check that the store's disk answers, and look at the workers' logs."
                )
        one.dismissed = True
        self._client.loop.add_callback(self._restart, address)
        return f"{trouble[0].upper()}{trouble[1:]}. It is stopped, and its blocks go to another."

    async def _restart(self, address: str) -> None:
        """As Dask does after five minutes' silence. A worker with no nanny is only removed."""
        with suppress(Exception):  # Client.restart_workers would refuse one with no nanny.
            await self._client.scheduler.restart_workers(
                workers=[address],
                timeout=_SECONDS_TO_RESTART,
                wait_for_workers=False,
                on_error="return",
                stimulus_id="stuck-block",
            )

    def _check_deserted(self, seconds: float) -> None:
        """The first worker may be long in a queue, but a cluster that has emptied is over."""
        if self._watched:
            self._deserted = 0.0
        elif self._deserted is not None:
            self._deserted += seconds
            if self._deserted > _SECONDS_DESERTED:
                raise RunError(
                    f"All the workers have left, and none came in {duration(self._deserted)}. "
                    + Note("With ", Option("cluster"), ", batch jobs that end are replaced.")
                )


def _installer() -> Callable[[Any], None]:
    """What teaches a scheduler our question, which would fill its log if it were sent each time.

    It is pickled by value, and uses nothing of this project.
    """

    def install(dask_scheduler: Any) -> None:
        def answer(name: str) -> object:
            workers = {}
            for address, worker in dask_scheduler.workers.items():
                keys = [task.key for task in worker.executing]
                blocks = [key[1] for key in keys if isinstance(key, tuple) and key[0] == name]
                label, cpu = f"{worker.host} (process {worker.pid})", worker.metrics.get("cpu", 0)
                workers[address] = label, worker.nthreads, worker.last_seen, cpu, blocks
            return workers, dask_scheduler.no_workers_timeout is not None

        dask_scheduler.handlers["retention_workers"] = answer

    return install
