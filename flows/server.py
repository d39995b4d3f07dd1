"""The Prefect server to use: the one that is configured, or else one of our own on loopback.

Prefect's temporary server is not used. It cannot start in the background, gives up on a busy
machine, never fires a schedule, and outlives a parent that is killed.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any, cast

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.context import SyncClientContext
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from sweeps import RunError
from sweeps.engine.processes import DETACHED
from sweeps.engine.progress import in_notebook

from .errors import LostServerError
from .messages import note
from .proxies import direct_to
from .server_home import server_home

_SECONDS_TO_DELIVER = 10
_SECONDS_TO_ANSWER = 8
_RETRIES = 3  # With more, a finished sweep would wait many minutes for a server that has gone.
_WAY_ROUND = "`retention sweep --no-prefect` needs no server."
_lost = threading.Event()


class Server(ExitStack):
    """Entering starts a server in the background, unless one is configured. Leaving stops it.

    With ``scheduling``, our server also runs the scheduler and the UI. It listens on the first
    of ``ports`` that is free; 0 stands for any.
    """

    def __init__(self, *, scheduling: bool = False, ports: Sequence[int] = (0,)) -> None:
        super().__init__()
        self.is_ours = not get_current_settings().api.url
        self._scheduling, self._ports = scheduling, ports

    def __enter__(self) -> "Server":
        if self.is_ours:
            self._home = _home()
            self._log = self.enter_context(tempfile.TemporaryFile())
            self._process = self.enter_context(self._start(self._log))
        return self

    @contextmanager
    def connected(self) -> Iterator[str | None]:
        """Wait until the server answers, and direct Prefect to it. Yields its UI's address."""
        api, ui = get_current_settings().api.url, get_current_settings().ui_url
        if self.is_ours:
            address = self._address()
            api, ui = f"{address}/api", address if self._scheduling else None
        patience: dict[Any, int] = (
            {} if self._scheduling else {PREFECT_CLIENT_MAX_RETRIES: _RETRIES}
        )
        with direct_to(api or ""), temporary_settings({PREFECT_API_URL: api}, patience):
            if not self.is_ours:
                _greet()
            with _delivering():
                yield ui

    def _start(self, log: IO[bytes]) -> subprocess.Popen[str]:
        # -P keeps the user's folder off the module path. A session of its own spares the server
        # a Ctrl-C, so that it can still record how the run ended.
        script = Path(__file__).with_name("server_process.py")
        kind = "full" if self._scheduling else "brief"
        return subprocess.Popen(
            [sys.executable, "-P", script, kind, *map(str, self._ports)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=self._environment(),
            **DETACHED,
        )

    def _environment(self) -> dict[str, str]:
        settings = get_current_settings()
        if self._scheduling:
            defaults = {
                "PREFECT_SERVER_UI_API_URL": "/api",
                # Prefect would unpack its UI inside the installation, which may be read-only.
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(self._home / "ui"),
            }
        else:
            defaults = {
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
                "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            }
        # These win over the user's settings, wherever those are, and under either name.
        database = f"sqlite+aiosqlite:///{self._home / 'prefect.db'}"
        ours = {f"PREFECT_{part}_DATABASE_CONNECTION_URL": database for part in ("API", "SERVER")}
        ours["PREFECT_HOME"] = str(self._home)
        with direct_to("http://127.0.0.1"):
            users = os.environ | settings.to_environment_variables(exclude_unset=True)
        return defaults | users | ours

    def _address(self) -> str:
        if not in_notebook():
            note("Waiting for the local Prefect server, which takes some seconds to start.")
        for line in self._process.stdout or ():
            if line.startswith("http://"):
                return line.strip()
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        causes = [line for line in lines if "Error: " in line] or lines or ["it was killed"]
        raise RunError(
            f"The Prefect server did not start: {causes[-1].strip().rstrip('.')}.\n"
            f"Its database, in {self._home}, holds only the history of runs. {_WAY_ROUND}"
        )


@contextmanager
def brief_client() -> Iterator[SyncPrefectClient]:
    """A client that tries each request once, and not for long."""
    with (
        temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
        get_client({"timeout": _SECONDS_TO_ANSWER}, sync_client=True) as client,
    ):
        yield client


def answers() -> bool:
    """Whether the server in use is still there."""
    for pause in (0, 1):
        time.sleep(pause)
        with suppress(httpx.HTTPError), brief_client() as client:
            client.hello()
            return True
    return False


@contextmanager
def giving_up() -> Iterator[None]:
    """Give the flow run a client that fails at once when ``still_there`` has found no server.

    Prefect would go on trying for minutes, while the caller waits.
    """

    def refuse(request: httpx.Request) -> None:
        if _lost.is_set():
            raise httpx.TransportError("The server stopped answering.")

    _lost.clear()
    with SyncClientContext({"event_hooks": {"request": [refuse]}}):
        yield


def still_there() -> bool:
    """Whether the server answers. If not, a run within ``giving_up`` tries it no more."""
    if not (there := answers()):
        _lost.set()
    return there


def _home() -> Path:
    try:
        return server_home(get_current_settings().home)
    except RunError as error:
        raise RunError(f"{error}\n{_WAY_ROUND}") from None


def _greet() -> None:
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise RunError(
            f"The Prefect server at {get_current_settings().api.url} cannot be used: {reason}.\n"
            f"Start it, or unset PREFECT_API_URL. {_WAY_ROUND}"
        ) from error


@contextmanager
def _delivering() -> Iterator[None]:
    """On leaving, send the logs and task states that are still queued, if the server is there."""
    lost = LostServerError(
        f"The Prefect server at {get_current_settings().api.url} stopped answering, "
        "and has not recorded the end of the run."
    )
    try:
        yield
    except BaseException as error:
        if isinstance(error, httpx.HTTPError) or not answers():
            raise lost from error
        _deliver()
        raise
    if not (_deliver() or answers()):
        raise lost


def _deliver() -> bool:
    """Whether the queues were emptied. Prefect has no public way to wait for that.

    If this way goes, it empties them as Python exits, too late for a server of our own.
    """
    try:
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        with ThreadPoolExecutor() as pool:  # In a notebook's thread, draining would not wait.
            drains = [
                pool.submit(worker.drain_all, _SECONDS_TO_DELIVER)
                for worker in (EventsWorker, APILogWorker)
            ]
        return not any(cast(tuple[object, object], drain.result())[1] for drain in drains)
    except (ImportError, AttributeError, TypeError):
        return False
