"""Feeding numbered blocks to a Dask cluster, a bounded number at a time."""

import itertools
import os
import pkgutil
import secrets
import socket
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError

from ...errors import RunError
from ..planning.fingerprint import code_fingerprint

WORKER = "sweeps.engine.computing.task"
_TICK_SECONDS = 0.25
_CENSUS_SECONDS = 1.0
_TASKS_A_THREAD = 4
_FEWEST_TASKS = 32
_MOST_LOSSES = 5
_LOST_SCHEDULER = "The Dask scheduler was lost, or cancelled the run's tasks."


class Batch(NamedTuple):
    """The results that came in since the last batch, and the number of workers now."""

    results: list[Any]
    workers: int


def on_worker(name: str, *arguments: object) -> Callable[..., Any]:
    """The function ``module:name`` with its first arguments, as a task that names its worker.

    It is pickled by value, and imports the module when it runs. So the scheduler needs none of this
    project, and a worker that lacks it says so instead of dropping its connection.
    """

    def task(*more: object) -> Any:
        try:
            return pkgutil.resolve_name(name)(*arguments, *more)
        except Exception as error:
            if isinstance(error, ImportError):
                cause = f"it lacks retention-sweeps or a package that it needs ({error})."
            elif isinstance(error, OSError):
                cause = f"it could not write to the store: {error.strerror or error}."
            else:
                cause = str(error) or type(error).__name__
            worker = f"Worker on {socket.gethostname()} (process {os.getpid()})"
            raise RuntimeError(f"{worker}: {cause}") from error

    return task


def check_workers(client: Client, store: str | None = None, draft: str = "") -> None:
    """Raise RunError, naming them, if any of a client's workers has other code than this process.

    Given a store and a draft in it, each must also see those.
    """
    task = on_worker(f"{WORKER}:check", code_fingerprint(), store, draft)
    try:
        answers = client.run(task, on_error="return")
    except (OSError, ClosedClientError) as error:
        raise RunError(_LOST_SCHEDULER) from error
    # An OSError is the closed connection of a worker that is just leaving.
    faults = [str(error) for error in answers.values() if error and not isinstance(error, OSError)]
    if faults:
        more = [f"... and {len(faults) - 3} more."] if len(faults) > 3 else []
        raise RunError("\n".join(faults[:3] + more))


def dispatch(
    client: Client, task: Callable[[int], Any], numbers: Iterable[int]
) -> Generator[Batch, None, None]:
    """Run ``task`` on every number. Yields several times a second, with results or without.

    A task that is lost, or returns None, is run again. Closing the generator cancels the rest.
    """
    flight, waiting = _Flight(client, task), iter(numbers)
    threads: dict[str, int] = {}
    counted = -_CENSUS_SECONDS
    try:
        while True:
            if time.monotonic() - counted >= _CENSUS_SECONDS:
                threads, counted = client.nthreads(), time.monotonic()
            room = max(_TASKS_A_THREAD * sum(threads.values()), _FEWEST_TASKS) - len(flight)
            flight.submit(list(itertools.islice(waiting, max(room, 0))))
            if not flight:
                return
            yield Batch(flight.collect(), len(threads))
    except (OSError, CancelledError, ClosedClientError) as error:
        raise RunError(_LOST_SCHEDULER) from error
    finally:
        flight.cancel()


class _Flight:
    """The tasks that the scheduler has. A future is dropped as soon as its result is in."""

    def __init__(self, client: Client, task: Callable[[int], Any]) -> None:
        self._client = client
        self._task = task
        self._run = secrets.token_hex(16)
        self._numbers: dict[Future[Any], int] = {}
        self._losses: Counter[int] = Counter()
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._numbers)

    def submit(self, numbers: list[int]) -> None:
        if not numbers:
            return
        keys = [(f"block-{self._run}", number, self._losses[number]) for number in numbers]
        futures = self._client.map(self._task, numbers, key=keys)
        for future, number in zip(futures, numbers, strict=True):
            self._numbers[future] = number
            future.add_done_callback(self._finished.put)

    def collect(self) -> list[Any]:
        """Wait a moment for results, and submit again the tasks that were lost."""
        futures = []
        with suppress(Empty):
            futures.append(self._finished.get(timeout=_TICK_SECONDS))
            while True:
                futures.append(self._finished.get_nowait())
        sound = [future for future in futures if not _was_killed(future)]
        results = dict(zip(sound, self._client.gather(sound) if sound else [], strict=True))
        numbers = {future: self._numbers.pop(future) for future in futures}
        lost = [number for future, number in numbers.items() if results.get(future) is None]
        self._losses.update(lost)
        if any(self._losses[number] > _MOST_LOSSES for number in lost):
            raise RunError(
                "A block was lost again and again. Look at the workers' logs and their memory."
            )
        self.submit(lost)
        return [result for result in results.values() if result is not None]

    def cancel(self) -> None:
        if self._numbers and self._client.status == "running":
            with suppress(OSError):
                self._client.cancel(list(self._numbers))
        self._numbers.clear()


def _was_killed(future: "Future[Any]") -> bool:
    """Whether Dask gave the task up because its workers died. Raises any other error."""
    if future.status != "error":
        return False
    error = future.exception()
    if isinstance(error, KilledWorker):
        return True
    raise RunError(str(error)) from error
