"""Keeping Ctrl-C from a step that cannot be left half done, and from a library that takes it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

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


@contextmanager
def refusing_handlers_of(package: str) -> Iterator[None]:
    """In the block, that package sets no signal's handler.

    Putting ours back afterwards would not do: outside the main thread, its attempt raises.
    """
    module: Any = signal
    install = signal.signal

    def install_others(number: int, handler: Any) -> Any:
        refused = str(getattr(handler, "__module__", "")).partition(".")[0] == package
        return signal.getsignal(number) if refused else install(number, handler)

    module.signal = install_others
    try:
        yield
    finally:
        module.signal = install
