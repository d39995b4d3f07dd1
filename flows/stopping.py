"""How a schedule's runs, which Prefect starts as processes, end when the schedule does."""

import asyncio
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from sweeps.engine.workers.interrupts import STOP_SIGNALS

_SECONDS_BETWEEN_CHECKS = 0.2
# What a terminal sends to every process that it has started.
_FROM_TERMINAL = set(STOP_SIGNALS) - {signal.SIGTERM}


def run_until_stopped(runner: Any, on_stop: Callable[[], None]) -> None:
    """Serve until a signal says to stop, and then terminate the run that is going.

    Later signals change nothing, or they would cut short the recording of that run's end.
    """
    asked: list[object] = []
    terminated: set[object] = set()

    def ask(*arguments: object) -> None:
        asked.append(arguments)

    def terminate_runs() -> None:
        for run in multiprocessing.active_children():
            if run not in terminated:
                terminated.add(run)
                run.terminate()

    async def main() -> None:
        task = asyncio.ensure_future(runner.start())
        with _children_deaf_to_terminal(), suppress(asyncio.CancelledError):
            while not (asked or task.done()):
                await asyncio.wait([task], timeout=_SECONDS_BETWEEN_CHECKS)
            task.cancel()
            terminate_runs()
            if asked:
                on_stop()
            while not task.done():  # The runner may have been just about to start one.
                await asyncio.wait([task], timeout=_SECONDS_BETWEEN_CHECKS)
                terminate_runs()
            await task

    _start_resource_tracker()
    runner.handle_sigterm = ask  # which it installs as it starts
    for number in STOP_SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, ask)
    asyncio.run(main())


def _start_resource_tracker() -> None:
    """Start it now, as its start with the first run would unblock Ctrl-C.

    It frees the semaphores of a run that was terminated, and need not warn that it does.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows needs no tracker
        return
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        with _children_deaf_to_terminal():
            resource_tracker.ensure_running()
    finally:
        sys.warnoptions.pop()


@contextmanager
def _children_deaf_to_terminal() -> Iterator[None]:
    """A run that got Ctrl-C as it started or ended would print a traceback, and record nothing.

    A process inherits the signals that are blocked in the thread that starts it.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    over = threading.Event()
    threading.Thread(target=over.wait, name="hears the terminal", daemon=True).start()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _FROM_TERMINAL)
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
