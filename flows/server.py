"""The Prefect server to use: the one that is configured, or else one of our own on loopback.

Prefect's temporary server is not used. It cannot start in the background, gives up on a busy
machine, never fires a schedule, and outlives a parent that is killed.
"""

import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, cast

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

from .embedded import EmbeddedServer
from .errors import WAY_ROUND, LostServerError
from .proxies import direct_to

_SECONDS_TO_DELIVER = 10
_SECONDS_TO_ANSWER = 8
_RETRIES = 3  # With more, a finished sweep would wait many minutes for a server that has gone.
_lost = threading.Event()


class Server(ExitStack):
    """Entering starts a server in the background, unless one is configured. Leaving stops it.

    ``early`` is one that has had a head start, and the other options are ``EmbeddedServer``'s.
    """

    def __init__(
        self,
        early: EmbeddedServer | None = None,
        *,
        scheduling: bool = False,
        ports: Sequence[int] = (0,),
    ) -> None:
        super().__init__()
        self.is_ours = not get_current_settings().api.url
        self._embedded, self._scheduling, self._ports = early, scheduling, ports

    def __enter__(self) -> "Server":
        settings = get_current_settings()
        if self._embedded and not (self.is_ours and self._embedded.users_home == settings.home):
            self._embedded.close()
            self._embedded = None
        if self.is_ours:
            users = settings.to_environment_variables(exclude_unset=True)
            self._embedded = self.enter_context(
                self._embedded
                or EmbeddedServer(settings.home, users, self._scheduling, self._ports)
            )
        return self

    @contextmanager
    def connected(self) -> Iterator[str | None]:
        """Wait until the server answers, and direct Prefect to it. Yields its UI's address."""
        api, ui = get_current_settings().api.url, get_current_settings().ui_url
        if self._embedded:
            address = self._embedded.address()
            api, ui = f"{address}/api", address if self._scheduling else None
        patience: dict[Any, int] = (
            {} if self._scheduling else {PREFECT_CLIENT_MAX_RETRIES: _RETRIES}
        )
        with direct_to(api or ""), temporary_settings({PREFECT_API_URL: api}, patience):
            if not self.is_ours:
                _greet()
            with _delivering():
                yield ui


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


def _greet() -> None:
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise RunError(
            f"The Prefect server at {get_current_settings().api.url} cannot be used: {reason}.\n"
            f"Start it, or unset PREFECT_API_URL. {WAY_ROUND}"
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
