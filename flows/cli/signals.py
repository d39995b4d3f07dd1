"""How `sweep` and `schedule` stop: in order, however often they are told, and never late."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from sweeps.engine.workers.interrupts import STOP_SIGNALS

from ..errors import LostServerError
from .output import note

_SECONDS_TO_STOP = 60


@contextmanager
def stopping_in_order(late_code: int) -> Iterator[Callable[..., None]]:
    """Treat SIGTERM and SIGHUP as Ctrl-C, so that locks, processes and jobs are released.

    If that takes too long, the process exits with ``late_code``. For code that takes the signals
    over, it yields the function that starts that clock.
    """
    deadlines: list[threading.Timer] = []

    def start_deadline(seconds: float = _SECONDS_TO_STOP) -> None:
        late = "Stopped without waiting any longer. What was computed is kept."
        deadlines.append(threading.Timer(seconds, _exit, (late, late_code)))
        deadlines[-1].daemon = True
        deadlines[-1].start()

    def interrupt(number: int, frame: object) -> None:
        start_deadline()
        if not _is_stopping():
            raise KeyboardInterrupt

    before = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    for number, handler in before.items():
        if handler is not signal.SIG_IGN:  # as under nohup
            signal.signal(number, interrupt)
    try:
        yield start_deadline
    except LostServerError as error:
        _exit(str(error), 1)  # All is released, and a normal exit would wait minutes for Prefect.
    except BaseException as error:
        if deadlines and not isinstance(error, Exception):  # During a run, SIGTERM is Prefect's.
            raise KeyboardInterrupt from None
        raise
    finally:
        for deadline in deadlines:
            deadline.cancel()
        for number, handler in before.items():
            signal.signal(number, handler)


def _is_stopping() -> bool:
    """Whether the main thread is cleaning up after an interruption, which another would cut off."""
    error = sys.exception()
    while error is not None and isinstance(error, Exception | GeneratorExit):
        error = error.__context__
    return error is not None


def _exit(message: str, code: int) -> NoReturn:
    note(message)
    os._exit(code)
