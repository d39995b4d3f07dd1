"""Running the user's command for an event, which it gets as JSON on its standard input."""

import json
import os
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import suppress

from retention import InputError
from storage import to_json
from wording import Note, Option, duration, printable

from .history import Entry, Listener

_SECONDS_TO_END = 30.0
_BYTES_SHOWN = 500


def listeners(target: str | Listener | None, tell: Callable[[str], object]) -> list[Listener]:
    """The listener for a command or a function, if any. Its failure is told, and never raised."""
    if target is None:
        return []
    if not (callable(target) or (isinstance(target, str) and target.strip())):
        raise InputError(Note(Option("notify"), f" has {target!r}, but it must be a command."))

    def listen(event: Entry) -> None:
        fault = ""
        try:
            if isinstance(target, str):
                fault = _call(target, event)
            else:
                target(event)
        except Exception as error:
            fault = f"It raised {error!r}"
        if fault:
            lost = f" failed, so {event['event']} may not have reached anybody. {fault}"
            tell(Note(Option("notify"), lost, code="notify_failed"))

    return [listen]


def _call(command: str, event: Entry) -> str:
    """Run the command in the system's shell, and say what went wrong, if anything.

    Nothing of the event is put into the command line, and that line, which may hold a secret, is
    never repeated.
    """
    # Unlike pipes, files cannot block on a command that reads nothing or leaves a child behind.
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as said:
        given.write(f"{json.dumps(to_json(event), allow_nan=False)}\n".encode())
        given.seek(0)
        process = subprocess.Popen(command, shell=True, stdin=given, stdout=said, stderr=said)
        try:
            code = process.wait(_SECONDS_TO_END)
            fault = f"The command ended with exit code {code}." if code else ""
        except subprocess.TimeoutExpired:
            fault = f"The command was stopped after {duration(_SECONDS_TO_END)}."
        finally:
            if process.poll() is None:
                _end_with_children(process)
        said.seek(max(said.seek(0, os.SEEK_END) - _BYTES_SHOWN, 0))
        words = printable(" ".join(said.read().decode(errors="replace").split()))
    return f"{fault} It said: {words}" if fault and words else fault


def _end_with_children(process: "subprocess.Popen[bytes]") -> None:
    import psutil

    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    process.wait()
