"""The Prefect server to use: the one that is configured, or else one of our own on loopback.

Prefect's temporary server is not used. It cannot start in the background, gives up on a busy
machine, never fires a schedule, and outlives a parent that is killed.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, cast

import httpx
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from sweeps import RunError
from sweeps.engine.progress import in_notebook

from .errors import LostServerError
from .wording import note

_SECONDS_TO_DELIVER = 10
_RETRIES = 3  # With more, a finished sweep would wait many minutes for a server that has gone.
_WAY_ROUND = "`retention sweep --no-prefect` needs no server."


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
            _bypass_proxy()
        else:
            _greet()
        patience: dict[Any, int] = (
            {} if self._scheduling else {PREFECT_CLIENT_MAX_RETRIES: _RETRIES}
        )
        with temporary_settings({PREFECT_API_URL: api}, set_defaults=patience), _delivering():
            yield ui

    def _start(self, log: IO[bytes]) -> subprocess.Popen[str]:
        # -P keeps the user's folder off the module path. A session of its own spares the server
        # a Ctrl-C, so that it can still record how the run ended.
        script = Path(__file__).with_name("server_process.py")
        return subprocess.Popen(
            [sys.executable, "-P", script, *map(str, self._ports)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env=self._environment(),
            start_new_session=True,
        )

    def _environment(self) -> dict[str, str]:
        settings = get_current_settings()
        if self._scheduling:
            defaults = {
                "PREFECT_SERVER_UI_API_URL": "/api",
                # Prefect would unpack its UI inside the installation, which may be read-only.
                "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(settings.home / "retention-ui"),
            }
        else:
            defaults = {
                "PREFECT__SERVER_EPHEMERAL": "1",
                "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
                "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
            }
        return defaults | os.environ | settings.to_environment_variables(exclude_unset=True)

    def _address(self) -> str:
        if not in_notebook():
            note("Waiting for the local Prefect server, which takes some seconds to start.")
        for line in self._process.stdout or ():
            if line.startswith("http://"):
                return line.strip()
        self._log.seek(0)
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        causes = [line for line in lines if "Error: " in line] or lines or ["it was killed"]
        raise RunError(f"The Prefect server did not start: {causes[-1].strip()}.\n{_WAY_ROUND}")


def _greet() -> None:
    from prefect.client.orchestration import get_client

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise RunError(
            f"The Prefect server at {get_current_settings().api.url} cannot be used: {reason}.\n"
            f"Start it, or unset PREFECT_API_URL. {_WAY_ROUND}"
        ) from error


def _bypass_proxy() -> None:
    """Keep requests to our server on this machine where a proxy is set."""
    hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if not {"127.0.0.1", "*"} & set(hosts.split(",")):
        os.environ["no_proxy"] = f"{hosts},127.0.0.1".lstrip(",")


@contextmanager
def _delivering() -> Iterator[None]:
    """On leaving, send the logs and task states that are still queued."""
    try:
        yield
    except BaseException as error:
        if not _deliver() or isinstance(error, httpx.HTTPError):
            raise LostServerError(
                f"The Prefect server at {get_current_settings().api.url} stopped answering. "
                "What was computed is kept, and the same command carries on from there."
            ) from error
        raise
    _deliver()


def _deliver() -> bool:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    with ThreadPoolExecutor() as pool:  # In a notebook's thread, draining would not wait.
        drains = [
            pool.submit(worker.drain_all, _SECONDS_TO_DELIVER)
            for worker in (EventsWorker, APILogWorker)
        ]
    return not any(cast(tuple[object, object], drain.result())[1] for drain in drains)
