"""What Prefect is told of a run, as names, artifacts and events, and what it tells the run."""

import hashlib
import re
import textwrap
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from pathlib import PurePath
from typing import cast
from uuid import UUID

import httpx
from prefect import get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.objects import StateType
from prefect.context import FlowRunContext, get_run_context
from prefect.events import emit_event
from prefect.runtime import flow_run, task_run

from storage import StorageError, Store, to_json
from sweeps import Progress, RunError, Study
from sweeps.running.history import Entry
from wording import printable

from .errors import CancelledError
from .server import Server, answers, brief_client

# A server drops a connection after five idle seconds, and a request just then would fail.
_SECONDS_BETWEEN_VISITS = 4
_SECONDS_FOR_THE_LAST = 8
_CANCELLED = (StateType.CANCELLING, StateType.CANCELLED)
_PAGE_WIDTH = 104  # The summary comes wrapped at 100, and the block indents it.


def store_key(store: str) -> str:
    """A name that Prefect accepts, and that no other store has."""
    url = Store(store).url("").rstrip("/")
    words = re.findall(r"[a-z0-9]+", url.rpartition("/")[2].lower()[:40])
    return "-".join([*words, hashlib.sha256(url.encode(errors="replace")).hexdigest()[:6]])


def run_name() -> str:
    """The name that a flow run starts with, as in "sweep call-centre.toml into results"."""
    study, store = (flow_run.parameters[key] for key in ("study", "store"))
    source = study.name if isinstance(study, Study) else study
    return f"sweep {_last_part(source)} into {_last_part(store)}"


def record_ending(store: str, ending: str, text: str) -> None:
    """Add how a run ended to its name, and leave its summary as an artifact.

    As one code block, no part of the summary is read as Markdown or HTML.
    """
    page = textwrap.TextWrapper(
        _PAGE_WIDTH, "    ", "      ", break_long_words=False, break_on_hyphens=False
    )
    block = "\n".join(map(page.fill, text.splitlines()))
    with suppress(httpx.HTTPError, StorageError):  # The run's state tells of either fault.
        client = _runs_client()
        client.update_flow_run(flow_run.id, name=f"{run_name()}: {ending}")
        _add_artifact(client, "markdown", block, "Summary of the sweep", store_key(store))


def record_event(event: Entry) -> None:
    """Emit an event about the store: from a flow run, or else to the server that is configured."""
    with suppress(RunError, StorageError), ExitStack() as stack:
        if not FlowRunContext.get():
            if (server := Server()).is_ours or not answers():
                return
            stack.enter_context(server.connected())
        resource = {
            "prefect.resource.id": f"retention.store.{store_key(event['store'])}",
            "prefect.resource.name": _last_part(event["store"]),
        }
        emit_event(event["event"], resource, payload=cast(Entry, to_json(event)))


def record_warning(message: str) -> None:
    """Add to the flow run's log, if there is a flow run."""
    if FlowRunContext.get():
        get_run_logger().warning("%s", message)


def _runs_client() -> SyncPrefectClient:
    return cast(SyncPrefectClient, get_run_context().client)


def _add_artifact(
    client: SyncPrefectClient, kind: str, data: object, description: str, key: str | None = None
) -> UUID:
    """The functions of ``prefect.artifacts`` would each make a client, which is slow."""
    artifact = ArtifactCreate(
        type=kind,
        key=key,
        data=data,
        description=description,
        flow_run_id=flow_run.id,
        task_run_id=task_run.id,
    )
    return client.create_artifact(artifact).id


def _last_part(path: object) -> str:
    return printable(PurePath(str(path)).name or str(path))


class Watch:
    """Called with each progress report. The server is visited from a thread of its own, so a
    server that is slow or away never holds up the computation."""

    def __init__(self) -> None:
        self._percent = 0.0
        self._artifact: UUID | None = None
        self._cancelled = False

    def __call__(self, progress: Progress) -> None:
        self._percent = 100 * progress.done / progress.total
        if self._cancelled:
            raise CancelledError("The run was cancelled in Prefect. Running it again resumes it.")

    @contextmanager
    def visiting(self) -> Iterator["Watch"]:
        """Keep the progress artifact current, and look out for a cancellation."""
        over = threading.Event()
        thread = threading.Thread(target=copy_context().run, args=(self._visit, over), daemon=True)
        thread.start()
        try:
            yield self
            self._percent = 100.0  # The work may have ended before the flow run began.
        finally:
            over.set()
            thread.join(_SECONDS_FOR_THE_LAST)

    def _visit(self, over: threading.Event) -> None:
        with brief_client() as client:
            while not over.is_set():
                with suppress(Exception):  # The next visit may find the server back.
                    self._show(client)
                    self._cancelled = client.read_flow_run(flow_run.id).state_type in _CANCELLED
                over.wait(_SECONDS_BETWEEN_VISITS)
        with suppress(Exception):  # No visit follows, so this takes the client that retries.
            self._show(_runs_client())

    def _show(self, client: SyncPrefectClient) -> None:
        if self._artifact:
            client.update_artifact(self._artifact, ArtifactUpdate(data=self._percent))
        else:
            self._artifact = _add_artifact(client, "progress", self._percent, "Scenarios done")
