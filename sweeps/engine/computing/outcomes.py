"""Computing a cell such that its failure, even one that ends the process, is its own alone."""

import io
import os
import pickle
import signal
import threading
from contextlib import suppress
from queue import SimpleQueue
from subprocess import Popen
from typing import IO, Any, NamedTuple

from retention import InputError, Scenario

from ... import cell
from ...errors import RunError
from ...study.settings import Settings
from ..planning.fingerprint import code_fingerprint
from ..processes import end, private_input, private_output, start_process

_LONGEST_REASON = 500

# Taken now, so that it describes the code that this process has just loaded.
LOADED_FINGERPRINT = code_fingerprint()


class Fault(NamedTuple):
    """Why a cell has no results. The model would refuse a ``refused`` one again."""

    reason: str
    refused: bool = False


def fault_of(error: Exception) -> Fault:
    """An error as one line of text."""
    refused = isinstance(error, InputError)
    text = str(error) if refused else f"{type(error).__name__}: {error}"
    return Fault(" ".join(text.split())[:_LONGEST_REASON], refused)


def outcome(scenario: Scenario, settings: Settings, optimum: bool = True) -> cell.Results | Fault:
    """A cell's results or what it raised. Without the ``optimum``, only those that remain."""
    try:
        if optimum:
            return cell.compute_cell(scenario, settings)
        results = cell.compute_validation(scenario, settings) if settings.hires else {}
        return results | cell.compute_policies(scenario, settings, [x.name for x in settings.own])
    except Exception as error:
        return fault_of(error)


class Quarantine:
    """Computes cells in a child process, which is replaced when a cell kills it."""

    def __init__(self) -> None:
        self._child: Popen[bytes] | None = None

    def outcome(
        self, scenario: Scenario, settings: Settings, optimum: bool = True
    ) -> cell.Results | Fault:
        """As ``outcome``. A cell is blamed once it has killed two children in a row."""
        for _ in range(2):
            child = self._child = self._child or _start_child()
            assert child.stdin
            with suppress(EOFError, OSError, pickle.UnpicklingError):
                pickle.dump((scenario, settings, optimum), child.stdin)
                child.stdin.flush()
                answer: cell.Results | Fault = _receive(child)
                return answer
            child.wait()
            code = end(child)
            self._child = None
        how = f"exit code {code}" if code >= 0 else f"signal {-code}, {signal.strsignal(-code)}"
        return Fault(f"The scenario killed its process ({how}).")

    def close(self) -> None:
        """End the child, if there is one."""
        if self._child:
            end(self._child)


def _start_child() -> "Popen[bytes]":
    child = start_process(__name__)
    with suppress(EOFError):
        if _receive(child) == LOADED_FINGERPRINT:
            return child
    end(child)
    raise RunError("A worker could not start a process with its own code. Restart the workers.")


def _receive(child: "Popen[bytes]") -> Any:
    assert child.stdout
    return pickle.load(child.stdout)


def serve() -> None:
    """The child's loop. It ends when its parent does."""
    parent, pipe = private_output(), io.BufferedReader(private_input())
    orders: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_follow_parent, args=(pipe, orders), daemon=True).start()
    answer: object = LOADED_FINGERPRINT
    with suppress(OSError):
        while True:
            pickle.dump(answer, parent)
            parent.flush()
            answer = outcome(*orders.get())
    os._exit(0)


def _follow_parent(pipe: IO[bytes], orders: "SimpleQueue[Any]") -> None:
    """A thread of its own reads the pipe, as a cell that never ends would not see it close."""
    try:
        while True:
            orders.put(pickle.load(pipe))
    finally:
        os._exit(0)
