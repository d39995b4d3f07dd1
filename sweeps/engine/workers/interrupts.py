"""Holding back Ctrl-C during a short step that cannot be cleaned up when half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Windows has no SIGHUP.
STOP_SIGNALS = tuple(one for one in signal.Signals if one.name in ("SIGINT", "SIGTERM", "SIGHUP"))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A signal whose handler would raise in the block reaches that handler after it."""
    heard: list[int] = []
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in STOP_SIGNALS:
            if callable(signal.getsignal(number)):
                before[number] = signal.signal(number, lambda sent, frame: heard.append(sent))
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if heard:
            signal.raise_signal(heard[0])
