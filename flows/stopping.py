"""How a schedule's runs, which Prefect starts as processes, end when the schedule does."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker


def run_until_stopped(serve: Callable[[], Awaitable[None]]) -> None:
    """Serve until Ctrl-C, and then terminate the run that is going.

    A terminal sends Ctrl-C to the runs too, and one that is starting or ending would print a
    traceback. So they never receive it.
    """

    def stop(task: "asyncio.Future[None]") -> None:
        task.cancel()
        for run in multiprocessing.active_children():
            run.terminate()

    async def main() -> None:
        task = asyncio.ensure_future(serve())
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, stop, task)
        with _children_deaf_to_ctrl_c(), suppress(asyncio.CancelledError):
            await task

    _start_resource_tracker()
    asyncio.run(main())


def _start_resource_tracker() -> None:
    """Start it now, as its start with the first run would unblock Ctrl-C.

    It frees the semaphores of a run that was terminated, and need not warn that it does.
    """
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        resource_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A process inherits the signals that are blocked in the thread that starts it."""
    over = threading.Event()
    threading.Thread(target=over.wait, name="hears Ctrl-C", daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        over.set()


def end_with_schedule(flow: object, flow_run: object, state: object) -> None:
    """In a run's process: stop if the schedule's is killed. The store is safe at any moment."""

    def follow() -> None:
        if schedule := multiprocessing.parent_process():
            schedule.join()
            os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
