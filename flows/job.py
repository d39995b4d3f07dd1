"""One sweep from its plan to its summary: what a run does, with Prefect or without."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, TypedDict

import storage
from retention import InputError
from sweeps import Cluster, Progress, RunError, Study, Summary, Sweep
from sweeps.engine.progress import in_notebook, progress_display
from wording import Note, Option, joined

from .messages import note, spelt

if TYPE_CHECKING:
    from distributed import Client


class Options(TypedDict):
    """How to run, as the flow's parameters name it."""

    workers: int | None
    scheduler: str | None
    fail_fast: bool
    allow_failures: bool
    keep: int | None
    cluster: str | None
    logs: str | None
    dashboard: int | None


class Job:
    """A study, its store and where to compute it.

    Making one checks them, and tells what the study has noted. It writes nothing.
    """

    def __init__(
        self,
        study: Study,
        store: str | os.PathLike[str],
        options: Options,
        client: "Client | None" = None,
    ) -> None:
        ours = ("workers", "scheduler", "cluster", "logs", "dashboard")
        given = [name for name, value in options.items() if name in ours and value is not None]
        if client is not None and given:
            names = joined(" and ", map(Option, given))
            raise InputError(Note("A client has its own workers. Leave out ", names, "."))
        if options["keep"] is not None and options["keep"] < 1:
            raise InputError(
                Note(Option("keep"), f" has {options['keep']}, but it must be 1 or more.")
            )
        self.study, self.store, self.options = study, os.fspath(store), options
        self._client = client
        self.cluster = Cluster(
            options["workers"],
            options["scheduler"],
            file=options["cluster"],
            logs=options["logs"],
            dashboard=options["dashboard"],
            note=note,
        )
        self._sweep = Sweep(study, store)
        self.plan = self._sweep.plan()
        self.summary: Summary | None = None
        self._started = False
        for sentence in () if in_notebook() else self._sweep.notes:  # There, the summary has them.
            note(sentence)

    def check(self) -> None:
        """Raise InputError or StorageError if this machine could not compute into the store."""
        self._sweep.store.check_output()
        if self._client is None:
            self.cluster.check()

    @contextmanager
    def started(self) -> Iterator[None]:
        """Hold the store's lock, with the workers warming up in the background. May be nested.

        Old versions are removed on leaving, as that takes the lock anew.
        """
        if self._started:
            yield
            return
        self._started = True
        with ExitStack() as stack:
            if not self.plan.current:
                self.check()
                stack.enter_context(self._sweep.locked(note))
                if self._client is None:
                    stack.enter_context(self.cluster)
                self._show = stack.enter_context(progress_display())
            yield
        self._prune()

    def connect(self) -> "Client":
        """The client of a started job, once its workers are ready."""
        if self._client is not None:
            return self._client
        # Importing it sets its log to INFO, and Prefect's handler would print all of that.
        logging.getLogger(import_module("distributed").__name__).setLevel(logging.WARNING)
        return self.cluster.client()

    def compute(self, watch: Callable[[Progress], None] = lambda progress: None) -> None:
        """Fill what the store lacks, showing the progress. ``watch`` may raise to stop it."""

        def report(progress: Progress) -> None:
            self._show(replace(progress, notes=tuple(spelt(progress.notes))))
            watch(progress)

        try:
            self._sweep.compute(
                self.connect(), progress=report, fail_fast=self.options["fail_fast"]
            )
        except RunError:
            self.cluster.raise_fault()
            raise

    def publish(self) -> Summary:
        """Make the new version the current one, unless failures forbid it."""
        return self._sweep.publish(self.options["allow_failures"])

    def run(
        self,
        compute: Callable[["Job"], None] = compute,
        publish: Callable[["Job"], Summary] = publish,
    ) -> Summary:
        """Bring the store up to date. The flow passes the stages wrapped as its tasks."""
        with self.started():
            if self.plan.current:
                self.summary = self._sweep.summary()
            else:
                compute(self)
                self.summary = publish(self)
        return self.summary

    def succeeded(self, summary: Summary) -> bool:
        """Whether the store now holds the study, with no failure that was not allowed."""
        return summary.version is not None and (summary.ok or self.options["allow_failures"])

    def _prune(self) -> None:
        keep, summary = self.options["keep"], self.summary
        if not (keep and summary and self.succeeded(summary)):
            return
        if len(self._sweep.store.versions()) <= keep:
            return
        try:
            removed = storage.prune(self.store, keep, note=note)
        except (storage.StorageError, OSError) as error:
            raise RunError(
                f"Version {summary.version} is published, but old ones were not removed: {error}"
            ) from error
        if removed:
            note(f"Old versions removed: {', '.join(map(str, removed))}.")
