"""One sweep from its plan to its summary: what a run does, with Prefect or without."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypedDict

import storage
from retention import InputError
from sweeps import Cluster, Progress, RunError, Study
from sweeps.engine.progress import in_notebook, progress_display
from sweeps.engine.runner import Watch
from sweeps.running.history import Journal
from sweeps.running.run import DecidingRunner
from wording import Note, Option, joined

from .messages import note, spelt

if TYPE_CHECKING:
    from distributed import Client

_SECONDS_BETWEEN_LOOKS = 0.25
_SMALL = 4.0  # seconds of work
_FOR_A_DECISION = ("sweeps.running.decision", "dask.array")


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
    accept_shorter_log: bool
    notify: Any


class Job(DecidingRunner):
    """A study, its store and where to compute it, as a command or the flow gives them.

    Making one checks them, and tells what the study has noted. It writes nothing.
    """

    def __init__(
        self,
        study: Study,
        journal: Journal,
        options: Options,
        client: "Client | None" = None,
    ) -> None:
        _check(options, client)
        self.store, self.options = journal.store, options
        cluster = Cluster(
            options["workers"],
            options["scheduler"],
            file=options["cluster"],
            logs=options["logs"],
            dashboard=options["dashboard"],
            note=note,
        )
        super().__init__(
            study,
            journal,
            cluster,
            client,
            accept_shorter_log=options["accept_shorter_log"],
            fail_fast=options["fail_fast"],
            allow_failures=options["allow_failures"],
            note=note,
            display=_display(),
        )
        self._ahead: Future[None] | None = None
        self._watch: Watch = lambda progress: None
        if self.plan.worker_seconds < _SMALL and not _places(options):
            # The last core is better spent on this process and the server than on one more worker.
            self.cluster = Cluster(max(cluster.size - 1, 1), note=note)
        for sentence in () if in_notebook() else self.sweep.notes:  # There, the summary has them.
            if sentence != self.held:  # which the error will say
                note(sentence)

    def connect(self) -> "Client":
        """The client of a started job, once its workers are ready."""
        if self._client is None:
            # Importing it sets its log to INFO, and Prefect's handler would print all of that.
            logging.getLogger(import_module("distributed").__name__).setLevel(logging.WARNING)
        return super().connect()

    @contextmanager
    def computing(self) -> Iterator[None]:
        """Begin to compute in the background. ``compute`` then joins in, and leaving stops it."""
        if not self.has_work:
            yield
            return
        self.connect()
        with ThreadPoolExecutor(1, "compute") as pool:
            self._ahead = pool.submit(super().compute, lambda progress: self._watch(progress))
            try:
                yield
            finally:
                self._watch = _stop

    def compute(self, watch: Watch | None = None) -> None:
        """Fill what the store lacks, or wait for the work that ``computing`` began."""
        if self._ahead is None:
            super().compute(watch)
            return
        self._watch = watch or self._watch
        try:
            while not wait([self._ahead], _SECONDS_BETWEEN_LOOKS).done:
                pass  # On Windows, Ctrl-C does not end a wait that has no time-out.
        finally:
            self._watch = _stop
        self._ahead.result()

    def prepare(self) -> None:
        """Import what a decision needs. After the last block, the user would wait for it."""
        for module in _FOR_A_DECISION if self.study.decision else ():
            import_module(module)

    def finish(self) -> None:
        """Remove old versions, which takes the lock anew."""
        keep, summary = self.options["keep"], self.summary
        if not (keep and summary and self.succeeded(summary)):
            return
        if len(self.sweep.store.versions()) <= keep:
            return
        try:
            removed = storage.prune(self.store, keep, note=note)
        except (storage.StorageError, OSError) as error:
            done = f"Version {summary.version} is published, but old ones were not removed: "
            raise RunError(Note(done, *getattr(error, "faults", [str(error)]))) from error
        if removed:
            note(f"Old versions removed: {', '.join(map(str, removed))}.")


def _places(options: Options) -> list[str]:
    """The options that were given about where to compute."""
    ours = ("workers", "scheduler", "cluster", "logs", "dashboard")
    return [name for name, value in options.items() if name in ours and value is not None]


def _stop(progress: Progress) -> None:
    raise RunError("The run was stopped.")


def _check(options: Options, client: "Client | None") -> None:
    if client is not None and (given := _places(options)):
        names = joined(" and ", map(Option, given))
        raise InputError(Note("A client has its own workers. Leave out ", names, "."))
    if options["keep"] is not None and options["keep"] < 1:
        raise InputError(Note(Option("keep"), f" has {options['keep']}, but it must be 1 or more."))


@contextmanager
def _display() -> Iterator[Callable[[Progress], None]]:
    with progress_display() as show:
        yield lambda progress: show(replace(progress, notes=tuple(spelt(progress.notes))))
