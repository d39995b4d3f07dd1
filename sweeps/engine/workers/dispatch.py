"""Feeding numbered blocks to a Dask cluster, a bounded number at a time."""

import asyncio
import itertools
import math
import os
import pkgutil
import secrets
import socket
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

import distributed
from distributed import Client, Future, KilledWorker

from ...errors import RunError
from ..planning.fingerprint import code_fingerprint
from .faults import Faults
from .monitor import Holding, Monitor

WORKER = "sweeps.engine.computing.task"
_TICK_SECONDS = 0.25
_CHECK_SECONDS = 15
_GOLDEN_SECTION = (math.sqrt(5) - 1) / 2
_STRIDES_TRIED = 20
_TASKS_A_THREAD = 4
_FEWEST_TASKS = 32
_MOST_LOSSES = 5
# The last is not among Dask's public names, so it may go.
_CLOSED = (OSError, CancelledError, getattr(distributed.client, "ClosedClientError", OSError))
_LOST_OFTEN = "A block was lost again and again. Look at the workers' logs and their memory."
_LOST_SCHEDULER = "The Dask scheduler was lost, or cancelled the run's tasks."


class Batch(NamedTuple):
    """The results that came in since the last batch, and the workers now. See ``Monitor``."""

    results: list[Any]
    workers: list[Holding]
    stall: str
    notes: tuple[str, ...]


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
            elif isinstance(error, OSError) and error.strerror:
                cause = f"it could not use the store: {error.strerror}."
            else:
                cause = str(error) or type(error).__name__
            worker = f"Worker on {socket.gethostname()} (process {os.getpid()})"
            failure: Any = RuntimeError(f"{worker}: {cause}")
            if isinstance(error, OSError):  # Another worker may do better.
                with suppress(ValueError):  # which says that this is no task
                    failure.address = distributed.get_worker().address
            raise failure from error

    return task


def check_workers(client: Client, store: str | None = None, draft: str = "") -> None:
    """Raise RunError, naming them, if any of a client's workers has other code than this process.

    Given a store and a draft in it, each must also see those.
    """
    task = on_worker(f"{WORKER}:check", code_fingerprint(), store, draft)
    if client.status != "running":
        raise RunError(_LOST_SCHEDULER)
    try:
        answers = client.run(task, on_error="return", callback_timeout=_CHECK_SECONDS)
    except TimeoutError:
        return  # One is frozen or slow. Each is checked again before every block.
    except _CLOSED as error:
        raise RunError(_LOST_SCHEDULER) from error
    # An OSError is the closed connection of a worker that is just leaving.
    faults = [str(error) for error in answers.values() if error and not isinstance(error, OSError)]
    if faults:
        more = [f"... and {len(faults) - 3} more."] if len(faults) > 3 else []
        raise RunError("\n".join(faults[:3] + more))


def scattered(count: int) -> Iterator[int]:
    """All the numbers below ``count``, in an order whose every beginning is spread among them.

    Cells in one part of a grid may cost a hundred times more than those in another. Taken in this
    order, the blocks done so far are a fair sample of those to come, and so foretell the time left.
    """
    golden = round(count * _GOLDEN_SECTION)
    near = range(max(golden - _STRIDES_TRIED, 1), golden + _STRIDES_TRIED)
    strides = (stride for stride in near if math.gcd(stride, count) == 1)
    stride = min(strides, key=lambda stride: _largest_quotient(count, stride))
    return (step * stride % count for step in range(count))


def _largest_quotient(a: int, b: int) -> int:
    """In Euclid's algorithm. It is large if b / a is close to a simple fraction, which clumps."""
    return max(a // b, _largest_quotient(b, a % b)) if b else 0


def dispatch(
    client: Client, task: Callable[[int], Any], numbers: Iterable[int], expected: float = 0.0
) -> Generator[Batch, None, None]:
    """Run ``task`` on every number. Yields several times a second, with results or without.

    A task that is lost, or returns None, is run again, and so is one that is stuck for far longer
    than the ``expected`` seconds. One of ``on_worker`` that meets an OSError is tried elsewhere.
    Closing the generator cancels the rest.
    """
    flight, waiting = _Flight(client, task), iter(numbers)
    try:
        monitor = Monitor(client, flight.name, expected)
        while True:
            notes = monitor.update()
            flight.meet(monitor.addresses)
            room = max(_TASKS_A_THREAD * monitor.threads, _FEWEST_TASKS) - len(flight)
            flight.submit(list(itertools.islice(waiting, max(room, 0))))
            if not flight:
                return
            results = flight.collect()
            yield Batch(results, monitor.workers, monitor.stall, notes + flight.faults.news())
    except _CLOSED as error:
        raise RunError(_LOST_SCHEDULER) from error
    finally:
        flight.cancel()


class _Flight:
    """The tasks that the scheduler has. A future is dropped as soon as its result is in.

    Results are fetched in the client's own thread, so a frozen worker cannot hold up the caller.
    """

    def __init__(self, client: Client, task: Callable[[int], Any]) -> None:
        self.name = f"block-{secrets.token_hex(16)}"
        self._client: Any = client
        self._task = task
        self._futures: dict[int, Future[Any]] = {}
        self._losses: Counter[int] = Counter()
        self._everyone: list[str] = []
        self._confined: dict[int, list[str]] = {}
        self.faults = Faults()
        # A future arrives when it is done, and again as its key and result when that is here.
        self._arrivals: SimpleQueue[Any] = SimpleQueue()

    def __len__(self) -> int:
        return len(self._futures)

    def meet(self, everyone: list[str]) -> None:
        """Take note of the workers, and free the tasks that wait for ones that have left."""
        self._everyone, present = everyone, set(everyone)
        self._again([n for n, some in self._confined.items() if present.isdisjoint(some)])

    def submit(self, numbers: list[int]) -> None:
        if not numbers:
            return
        keys = [(self.name, number, self._losses[number]) for number in numbers]
        some = self.faults.trusted(self._everyone, numbers)
        futures = self._client.map(self._task, numbers, key=keys, workers=some)
        for future, number in zip(futures, numbers, strict=True):
            self._futures[number] = future
            self._confined |= {number: some} if some else {}
            future.add_done_callback(self._arrivals.put)

    def collect(self) -> list[Any]:
        """Wait a moment for results, and submit again the tasks that were lost."""
        arrivals = []
        with suppress(Empty):
            arrivals.append(self._arrivals.get(timeout=_TICK_SECONDS))
            while True:
                arrivals.append(self._arrivals.get_nowait())
        if done := [one for one in arrivals if isinstance(one, Future)]:
            self._client.loop.add_callback(self._fetch, done)
        results = []
        for key, result in (pair for one in arrivals if isinstance(one, list) for pair in one):
            _, number, losses = key
            if losses != self._losses[number]:  # It was given up, and has been submitted again.
                continue
            if address := isinstance(result, RuntimeError) and getattr(result, "address", None):
                self.faults.add(address, number, str(result))
                self._again([number], str(result))
            elif isinstance(result, BaseException):
                lost_scheduler = isinstance(result, _CLOSED)
                raise RunError(_LOST_SCHEDULER if lost_scheduler else str(result)) from result
            elif result is None:
                self._again([number])
            else:
                self._drop(number)
                results.append(result)
        return results

    def _again(self, numbers: list[int], fault: str = _LOST_OFTEN) -> None:
        for number in numbers:
            self._drop(number)
            self._losses[number] += 1
            if self._losses[number] > _MOST_LOSSES:
                raise RunError(fault)
            self.submit([number])

    def _drop(self, number: int) -> None:
        self._futures.pop(number).release()
        self._confined.pop(number, None)

    def cancel(self) -> None:
        for future in self._futures.values():
            future.release()  # Unlike cancelling, this waits for no answer.
        self._futures.clear()

    async def _fetch(self, futures: "list[Future[Any]]") -> None:
        try:
            results = await self._client.gather(futures)
        except (Exception, asyncio.CancelledError):
            results = [await _result(future) for future in futures]
        self._arrivals.put(list(zip((future.key for future in futures), results, strict=True)))


async def _result(future: "Future[Any]") -> Any:
    """A task's result or error. None if Dask gave it up because its workers died."""
    try:
        return await future
    except KilledWorker:
        return None
    except asyncio.CancelledError:
        return CancelledError()
    except Exception as error:
        return error
