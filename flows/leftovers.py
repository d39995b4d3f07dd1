"""Keeping the server's account of a schedule true, when runs die unseen.

A server that is killed with a run counts that run for ever. It holds the deployment's one slot,
and every later run is cancelled. The store's lock, and not the slot, is what keeps writers apart,
so the slot can be freed whenever no run is alive.
"""

import multiprocessing
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

from storage import StorageError, Store, live_holder

from .messages import note, stamped
from .server import brief_client

_SECONDS_BETWEEN_LOOKS = 5
_UNFINISHED = ["PENDING", "RUNNING", "CANCELLING"]


class Leftovers:
    """The runs of a deployment, as the process that serves it sees them.

    ``on_crash`` is given the name of each run that has died, and so cannot report its own failure.
    """

    def __init__(self, deployment: UUID, store: str, on_crash: Callable[[str], None]) -> None:
        self._on_crash = on_crash
        self._crashed: set[UUID] = set()
        self._deployment, self._store = deployment, Store(store)
        self._suspected: object = None
        self._began = self._told_until = datetime.now(UTC)
        self._answers = True

    @contextmanager
    def watched(self) -> Iterator[None]:
        """Clear them now, whenever they appear, and on leaving."""
        self._look(at_once=True)
        over = threading.Event()
        thread = threading.Thread(target=copy_context().run, args=(self._watch, over), daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            self._look(at_once=True)

    def _watch(self, over: threading.Event) -> None:
        while not over.wait(_SECONDS_BETWEEN_LOOKS):
            self._look()

    def _look(self, at_once: bool = False) -> None:
        answers = True
        try:
            with brief_client() as client, suppress(StorageError, OSError):
                self._tell_of_cancelled(client)
                self._clear(client, at_once)
                since = {"after_": self._began}
                self._report(self._runs(client, ["CRASHED"], expected_start_time=since))
        except Exception:
            answers = False
        if answers != self._answers:
            note(
                stamped(f"The Prefect server {'answers again' if answers else 'is not answering'}.")
            )
        self._answers = answers

    def _clear(self, client: SyncPrefectClient, at_once: bool) -> None:
        before, self._suspected = self._suspected, None
        if multiprocessing.active_children() or live_holder(self._store):
            return
        runs = self._runs(client, _UNFINISHED)
        limit = client.read_deployment(self._deployment).global_concurrency_limit
        if not (runs or (limit and limit.active_slots)):
            return
        # A run that is just starting has no process yet, so wait for a second look like this one.
        self._suspected = {run.id for run in runs}, limit and limit.updated
        if not (at_once or self._suspected == before):
            return
        for run in runs:
            client.set_flow_run_state(run.id, Crashed(message="Its process is gone."), force=True)
            note(stamped(f"Run {run.name} did not finish. The next run resumes its work."))
        if limit:
            update = GlobalConcurrencyLimitUpdate(active_slots=0)
            client.update_global_concurrency_limit(limit.name, update)
        self._report(runs)

    def _report(self, crashed: list[FlowRun]) -> None:
        for run in crashed:
            if run.id not in self._crashed:
                self._crashed.add(run.id)
                self._on_crash(run.name)

    def _tell_of_cancelled(self, client: SyncPrefectClient) -> None:
        runs = self._runs(client, ["CANCELLED"], expected_start_time={"after_": self._told_until})
        skipped = [
            run.expected_start_time
            for run in runs
            if run.state and "concurrency limit" in (run.state.message or "").lower()
        ]
        if times := [time for time in skipped if time and time > self._told_until]:
            self._told_until = max(times)
            count = "A run was" if len(times) == 1 else f"{len(times)} runs were"
            note(stamped(f"{count} skipped, as an earlier one has not finished."))

    def _runs(self, client: SyncPrefectClient, states: list[str], **more: Any) -> list[FlowRun]:
        wanted = {
            "deployment_id": {"any_": [self._deployment]},
            "state": {"type": {"any_": states}},
        }
        return client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(wanted | more))
