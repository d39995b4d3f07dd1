"""One sweep from its plan to its summary: what a run does, with Prefect or without."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from typing import TYPE_CHECKING, TypedDict

from retention import InputError
from sweeps import Cluster, Progress, Study, Summary, Sweep
from sweeps.engine.progress import progress_display

from .wording import note

if TYPE_CHECKING:
    from distributed import Client


class Options(TypedDict):
    """How to run, as the flow's parameters name it."""

    workers: int | None
    scheduler: str | None
    fail_fast: bool
    allow_failures: bool


class Job:
    """A study, its store and where to compute it.

    Making one checks them, and tells what the study's fit has noted. It writes nothing.
    """

    def __init__(
        self,
        study: Study,
        store: str | os.PathLike[str],
        options: Options,
        client: "Client | None" = None,
    ) -> None:
        if client is not None and (options["workers"] or options["scheduler"]):
            raise InputError("A client has its own workers. Give neither workers nor scheduler.")
        self.study, self.store, self.options = study, os.fspath(store), options
        self._client, self._cluster = client, Cluster(options["workers"], options["scheduler"])
        self._sweep = Sweep(study, store)
        self.plan = self._sweep.plan()
        self._started = False
        self.notes: list[str] = (study.fit or {}).get("notes", [])
        for sentence in self.notes:
            note(sentence)

    @contextmanager
    def started(self) -> Iterator[None]:
        """Hold the store's lock, with the workers warming up in the background. May be nested."""
        if self._started or self.plan.current:
            yield
            return
        with (
            self._sweep.locked(note),
            self._cluster if self._client is None else nullcontext(),
            progress_display() as self._show,
        ):
            self._started = True
            yield

    def connect(self) -> "Client":
        """The client of a started job, once its workers are ready."""
        if self._client is not None:
            return self._client
        # Importing it sets its log to INFO, and Prefect's handler would print all of that.
        logging.getLogger(import_module("distributed").__name__).setLevel(logging.WARNING)
        return self._cluster.client()

    def compute(self, watch: Callable[[Progress], None] = lambda progress: None) -> None:
        """Fill what the store lacks, showing the progress. ``watch`` may raise to stop it."""

        def report(progress: Progress) -> None:
            self._show(progress)
            watch(progress)

        self._sweep.compute(self.connect(), progress=report, fail_fast=self.options["fail_fast"])

    def publish(self) -> Summary:
        """Make the new version the current one, unless failures forbid it."""
        return self._sweep.publish(self.options["allow_failures"])

    def run(
        self,
        compute: Callable[["Job"], None] = compute,
        publish: Callable[["Job"], Summary] = publish,
    ) -> Summary:
        """Bring the store up to date. The flow passes the stages wrapped as its tasks."""
        if self.plan.current:
            return self._sweep.summary()
        with self.started():
            compute(self)
            return publish(self)

    def succeeded(self, summary: Summary) -> bool:
        """Whether the store now holds the study, with no failure that was not allowed."""
        return summary.version is not None and (summary.ok or self.options["allow_failures"])
