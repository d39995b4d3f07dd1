"""A sweep that also decides, writes its report, keeps its history and announces its news."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import storage
from retention import InputError
from wording import FaultError, Note, Option, distinct, html_notes, joined

from ..engine.progress import in_notebook, progress_display
from ..engine.runner import Runner, Watch
from ..engine.summary import FailedCells, Summary
from ..engine.sweep import Sweep
from ..engine.workers.cluster import Cluster
from ..errors import RunError
from ..study.study import Study
from .history import Entry, Journal, Listener, Location, entry_of, news
from .notify import listeners
from .shorter_log import HeldBack, shorter_log, still_shorter

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from ..analysis.rules.recommendation import Recommendation


@dataclass(frozen=True)
class RunSummary(Summary):
    """A run's ``Summary``, with the answer of a study that has ``[decision]``.

    Attributes
    ----------
    recommendation
        The one that the version stores.
    entry
        The version's entry in the ``history``.
    report
        The path of the report, if this run wrote it.

    Examples
    --------
    >>> summary = run("examples/small.toml", "results/small")  # nothing is new
    >>> summary.changed, list(summary.recommendation.cutoffs)
    (False, [5, 20])
    """

    recommendation: "Recommendation | None" = None
    entry: Entry | None = None
    report: Path | None = None

    @property
    def changed(self) -> bool:
        """Whether this run changed the answer."""
        return bool(self.published and self.entry and self.entry["changed"])

    @property
    def news(self) -> str:
        """Whether the standing rule still stands, in words. It is empty with no decision."""
        if not self.entry:
            return ""
        if self.entry["changed"] and not self.published:
            return f"The answer has not changed since version {self.version}, whose rule stands."
        return news(self.entry)

    def _repr_html_(self) -> str:
        if not self.recommendation:
            return super()._repr_html_()
        return super()._repr_html_() + self.recommendation._repr_html_() + html_notes([self.news])


def run(
    study: Study | Location,
    store: Location,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    fail_fast: bool = False,
    allow_failures: bool = False,
    progress: Watch | None = None,
    accept_shorter_log: bool = False,
    notify: str | Listener | None = None,
) -> RunSummary:
    """Compute what the store lacks of a study, and publish it as a version, without Prefect.

    With ``[decision]``, the version stores its recommendation, and the report is written. If the
    store is up to date, nothing is computed. A run that fails is added to the store's history.

    Parameters
    ----------
    study
        A ``Study``, or the path of a study file.
    store
        The store's folder or URL.
    client
        A ``distributed.Client``, in place of local workers.
    workers
        The number of local worker processes. By default there is one for each core.
    fail_fast
        Stop at the first scenario that fails.
    allow_failures
        Publish even if some scenarios failed.
    progress
        Is called with each ``Progress``. Without it, a notebook gets a bar.
    accept_shorter_log
        Publish a decision even if the log is shorter than the current version's.
    notify
        Is told of a change of answer, a failure or a held version. A function is called with the
        event, and a command gets it as JSON on its standard input. If either fails, the run warns.

    Returns
    -------
    RunSummary
        The counts and the validation, and the ``recommendation`` and whether it ``changed``.

    Raises
    ------
    InputError, StorageError
        For bad input.
    RunError
        If the run could not finish. It is ``FailedCells`` if cells failed and that is not allowed,
        and ``HeldBack`` for a shorter log.

    Examples
    --------
    >>> summary = run("examples/small.toml", "results/small", workers=1)
    >>> summary.version, summary.total, summary.validation.agrees
    (1, 12, True)
    """
    if client is not None and workers is not None:
        both = Note(Option("client"), " and ", Option("workers"), " were both given.")
        raise InputError(both + " A client has its own workers.")
    journal = Journal(store, listeners(notify, warnings.warn))
    shown = progress_display() if progress is None and in_notebook() else nullcontext(progress)
    with journal.watching():
        runner = DecidingRunner(
            study if isinstance(study, Study) else Study.load(study),
            journal,
            Cluster(workers),
            client,
            accept_shorter_log=accept_shorter_log,
            fail_fast=fail_fast,
            allow_failures=allow_failures,
            display=shown,
        )
        result = runner.run()
    if not runner.succeeded(result):
        raise FailedCells(result)
    return result


class DecidingRunner(Runner):
    """A ``Runner`` for the journal's store, which takes a study on to its answer.

    ``held`` is the caution that holds the new version back, if any. That is known from the log
    alone, so such a run takes no lock and computes nothing. The other options are a ``Runner``'s.
    """

    def __init__(
        self,
        study: Study,
        journal: Journal,
        cluster: Cluster,
        client: "Client | None" = None,
        *,
        accept_shorter_log: bool = False,
        **options: Any,
    ) -> None:
        current = storage.Store(journal.store).current()
        shorter = shorter_log(study, current.attributes) if current else None
        caution = shorter or (still_shorter(study, current.attributes) if current else None)
        self.study, self.journal = study.with_caution(caution) if caution else study, journal
        self.held = shorter if study.decision and not accept_shorter_log else None
        review = self._decide if study.decision else None
        sweep = Sweep(self.study, journal.store)
        super().__init__(sweep, cluster, client, review=review, **options)

    @property
    def has_work(self) -> bool:
        """Whether the run will compute, or at least publish."""
        return not (self.plan.current or self.held)

    def check(self) -> None:
        """Raise InputError or StorageError if the cube or the report could not be written."""
        super().check()
        if path := self.study.report_path:
            _check_report(path)

    @contextmanager
    def started(self) -> Iterator[None]:
        """Hold the store's lock, with the workers warming up, unless the version is held back."""
        with nullcontext() if self.held else super().started():
            yield

    def run(
        self,
        compute: Callable[[Self], None] | None = None,
        publish: Callable[[Self], Summary] | None = None,
    ) -> RunSummary:
        """Bring the store up to date, and then its report and its history. Raises ``HeldBack``."""
        if self.held:
            raise HeldBack(self.held)
        with self.started():  # Old versions are removed on leaving, so they are recorded before.
            summary = super().run(compute, publish)
            result = self._conclude(summary) if summary.version else RunSummary(**vars(summary))
            if not self.succeeded(summary):
                self.journal.ended_by(FailedCells(summary))
            elif not summary.published:
                self.journal.record_recovery()
            self.summary = result
        return result

    def _decide(self, cube: "xarray.Dataset") -> dict[str, Any]:
        from .decision import decide

        assert self.study.decision
        tolerance = self.study.decision.tolerance
        return {"decision": decide(self._with_log(cube), self.journal.store, tolerance)}

    def _with_log(self, cube: "xarray.Dataset") -> "xarray.Dataset":
        """The replay reads the log again, and no cube stores where this machine keeps it."""
        file = self.study.file
        return cube.assign_attrs(study_folder=str(file.parent)) if file else cube

    def _conclude(self, summary: Summary) -> RunSummary:
        attributes = self.sweep.store.version(summary.version).attributes
        if "decision" not in attributes:
            if summary.published:
                self.journal.record_versions()
            return RunSummary(**vars(summary))
        from ..analysis.rules.recommendation import Recommendation

        found = Recommendation.from_dict(attributes["decision"]["recommendation"])
        report = None
        # A run that has only just published this version is still busy with these two.
        if self.has_work or not storage.live_holder(self.sweep.store):
            try:  # Whoever is told of a new answer should find its report.
                report = self._write_report(summary)
            finally:
                self.journal.record_versions()
        summary = replace(summary, notes=distinct([*summary.notes, *found.notes]))
        return RunSummary(
            **vars(summary), recommendation=found, entry=entry_of(attributes), report=report
        )

    def _write_report(self, summary: Summary) -> Path | None:
        """Write it for a new version, or if it is gone, or if an earlier run may not have."""
        path = self.study.report_path
        if not path or (path.exists() and self.journal.is_settled()):
            return None
        from ..reporting.report import report

        try:
            report(self._with_log(storage.open_cube(self.journal.store, summary.version)), path)
        except (FaultError, OSError) as error:
            cause = joined("\n", getattr(error, "faults", [str(error)]))
            done = f"Version {summary.version} is published, but its report was not written: "
            raise RunError(Note(done, cause)) from error
        return path


def _check_report(path: Path) -> None:
    folder = next(each for each in path.absolute().parents if each.exists())
    if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"decision.report names {path}, which cannot be written.")
