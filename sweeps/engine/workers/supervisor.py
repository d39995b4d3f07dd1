"""Keeping one local worker process alive."""

import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from subprocess import Popen

import psutil

from ..processes import end, start_process
from .warm_up import WarmUp

_MOST_FALSE_STARTS = 3
_SECONDS_IDLE = 20.0


class Supervisor:
    """Starts a worker at once, and another whenever it dies.

    ``settled`` is set when one has joined the scheduler, or when none will start. In that case
    ``fault`` says why, and ``give_up`` is called. What the workers print is added to ``log``.
    """

    def __init__(self, give_up: Callable[[], None], warm_up: WarmUp, log: Path | None) -> None:
        self._warm_up, self._log = warm_up, log
        self._worker_address: str | None = None
        self.settled = threading.Event()
        self.fault: str | None = None
        self._give_up = give_up
        self._guard = threading.Lock()
        self._process: Popen[bytes] | None = None
        self._address: str | None = None
        self._stopped = False
        self._thread = threading.Thread(target=self._supervise, name="local worker", daemon=True)
        self._thread.start()

    def connect(self, address: str) -> None:
        """Tell this worker, and those that follow it, where the scheduler is."""
        with self._guard:
            self._address = address
            self._send_address()

    def wait(self) -> None:
        """Wait until it has settled. A process that gets nowhere as it starts is replaced."""
        before = None
        while not self.settled.wait(_SECONDS_IDLE):
            with self._guard, suppress(psutil.Error):
                if self._process:
                    top = psutil.Process(self._process.pid)
                    used = [one.cpu_times() for one in (top, *top.children())]
                    if used == before:
                        self._process.kill()
                    before = used

    def replace(self, address: str) -> None:
        """Kill the worker if it has that address. One that is frozen would not leave by itself."""
        with self._guard:
            if self._process and address == self._worker_address:
                self._process.kill()

    def stop(self) -> None:
        """End the worker for good."""
        with self._guard:
            self._stopped = True
            if self._process:
                self._process.kill()
        self._thread.join()

    def _supervise(self) -> None:
        # Only the first warms up: that may be the very thing that kills a process.
        false_starts, warm_up = 0, self._warm_up
        while false_starts < _MOST_FALSE_STARTS:
            try:
                fault = self._run_worker(warm_up)
            except OSError as error:
                fault = str(error)
            if self._stopped:
                return
            false_starts, warm_up = false_starts + 1 if fault else 0, WarmUp()
        self.fault = fault
        self.settled.set()
        self._give_up()

    def _run_worker(self, warm_up: WarmUp) -> str | None:
        """Run one process to its end. Returns its last words if it never joined the scheduler."""
        with self._log.open("a+b") if self._log else tempfile.TemporaryFile() as log:
            start = log.tell()
            with self._guard:
                if self._stopped:
                    return None
                process = start_process(f"{__package__}.local_worker", warm_up.text(), log=log)
                self._process = process
                self._send_address()
            assert process.stdout
            if joined := process.stdout.readline():
                self._worker_address = joined.decode().strip()
                self.settled.set()
            process.wait()
            with self._guard:
                self._process = self._worker_address = None
            code = end(process)
            if joined:
                return None
            log.seek(start)
            lines = log.read().decode(errors="replace").strip().splitlines()
            return lines[-1] if lines else f"exit code {code}"

    def _send_address(self) -> None:
        if self._address and self._process and self._process.stdin:
            with suppress(OSError):  # it has just died, and the next one is told
                self._process.stdin.write(f"{self._address}\n".encode())
                self._process.stdin.flush()
