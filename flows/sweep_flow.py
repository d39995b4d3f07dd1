"""The Prefect flow. Its stages are tasks, and its blocks are plain Dask futures.

A Prefect task costs far more than a Dask future does, so the workers never see Prefect.
"""

import inspect
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from functools import wraps
from typing import Any, ClassVar, cast

from prefect import Flow, task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.exceptions import CancelledRun
from prefect.states import Cancelled

from retention import InputError
from sweeps import FailedCells, RunError, RunSummary, Study, Summary
from sweeps.engine.progress import in_notebook
from sweeps.errors import RESUMES
from sweeps.running.history import Journal

from .embedded import EmbeddedServer
from .errors import CancelledError, LostServerError
from .events import NOTIFY_VARIABLE, open_journal
from .job import Job, Options
from .messages import (
    describe_run,
    note,
    prefect_log_is_wanted,
    spelling_faults,
    spelt,
    stamped,
)
from .records import Watch, record_ending, run_name
from .server import Server, giving_up, still_there

_ENDINGS = {"failed": "failed", "held": "held back", "stopped": "stopped"}
_PLAIN = (str, int, bool, type(None))


def _stage(function: Callable[..., Any]) -> Any:
    @task(cache_policy=NO_CACHE, persist_result=False)
    @wraps(function)
    def stage(*arguments: Any) -> Any:
        with spelling_faults():
            return function(*arguments)

    return stage


class StudyFlow(Flow[..., RunSummary]):
    """A flow that, when called directly, refuses bad input and a locked store before it waits
    for any server, and computes while the server starts."""

    # The caller's job, for the flow run to take over. As a global it would be pickled with the
    # tasks when a schedule starts a run, and a ContextVar cannot be.
    started: ClassVar[ContextVar[Job | None]] = ContextVar("started", default=None)

    def __call__(self, *args: Any, return_state: bool = False, **kwargs: Any) -> Any:
        if FlowRunContext.get():
            return super().__call__(*args, return_state=return_state, **kwargs)
        call = inspect.signature(self.fn).bind(*args, **kwargs)
        call.apply_defaults()
        study, store, client = (call.arguments.pop(key) for key in ("study", "store", "client"))
        journal = open_journal(store, call.arguments["notify"])
        with journal.watching():
            loaded = study if isinstance(study, Study) else Study.load(study)
            job = Job(loaded, journal, cast(Options, call.arguments), client)
            return self.run_job(job, study, return_state)

    def run_job(
        self,
        job: Job,
        study: object,
        return_state: bool = False,
        early: EmbeddedServer | None = None,
    ) -> Any:
        """Run the flow on a job that is already planned. ``study`` is recorded as its source."""
        token = self.started.set(job)
        try:
            with _quiet_in_notebook(), job.started(), Server(early) as server:
                # A configured server may turn out not to answer, and then nothing is computed.
                ahead = job.computing() if server.is_ours else nullcontext()
                with ahead, server.connected(), giving_up():
                    arguments = {"study": study, "store": job.store, **job.options}
                    return super().__call__(**arguments, return_state=return_state)
        except CancelledRun as error:
            raise RunError(str(error)) from None
        except LostServerError as error:
            done = describe_run(job.summary) if isinstance(job.summary, RunSummary) else RESUMES
            raise LostServerError(f"{error}\n{done}") from error
        finally:
            self.started.reset(token)

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Record a Study by its name, and a client and a command, which may hold a secret, by
        their kind. Prefect would copy them all."""
        shown = dict(parameters)
        if isinstance(shown.get("study"), Study):
            shown["study"] = f"<Study {shown['study'].name}>"
        if shown.get("client") is not None:
            shown["client"] = "<Client>"
        if shown.get("notify") is not None:
            shown["notify"] = "<command>"
        if all(type(value) in _PLAIN for value in shown.values()):
            return shown  # Prefect would import FastAPI to find that out.
        return super().serialize_parameters(shown)


@contextmanager
def _quiet_in_notebook() -> Iterator[None]:
    """Keep Prefect's log out of a notebook, unless the user asked for it. The server has it."""
    wanted = not in_notebook() or prefect_log_is_wanted()
    handlers = [] if wanted else logging.getLogger().handlers
    levels = {
        each: each.level
        for each in handlers
        if isinstance(each, logging.StreamHandler) and each.__module__.startswith("prefect.")
    }
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


def _as_flow(function: Any) -> StudyFlow:
    return StudyFlow(function, name="retention-sweep", flow_run_name=run_name, persist_result=False)


# Prefect coerces arguments to their annotations, so paths, studies and clients have none but Any.
@_as_flow
def run_study(
    study: Any,
    store: Any,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    fail_fast: bool = False,
    allow_failures: bool = False,
    keep: int | None = None,
    cluster: Any = None,
    logs: Any = None,
    dashboard: int | None = None,
    accept_shorter_log: bool = False,
    notify: Any = None,
) -> Any:
    """Compute what a study's store lacks and publish it, as a Prefect flow run.

    It does all that ``sweeps.run`` does, and also leaves artifacts and emits events.

    Parameters
    ----------
    study
        The path of a study file, or a ``Study``.
    store
        The store's folder, or its s3:// URL.
    workers
        The number of local worker processes. By default there is one for each core.
    scheduler
        The address of a Dask scheduler, or a scheduler file, in place of local workers.
    client
        A ``distributed.Client``, in place of local workers.
    fail_fast
        Stop at the first scenario that fails.
    allow_failures
        Publish even if some scenarios failed.
    keep
        After a run that succeeds, remove all but this many of the newest versions.
    cluster
        The path of a cluster file, whose batch jobs take the place of local workers.
    logs
        A folder in which to keep what the workers print.
    dashboard
        A port on loopback for Dask's dashboard; 0 is any.
    accept_shorter_log
        Publish a decision even if the log is shorter than the current version's.
    notify
        A command or a function to tell of a change of answer, a failure or a held version. A
        deployment's runs take the command from ``RETENTION_NOTIFY`` unless it is given.

    Returns
    -------
    sweeps.RunSummary
        The counts and the validation, and the ``recommendation`` and whether it ``changed``.

    Raises
    ------
    InputError, StorageError
        For a study or a store that cannot be used.
    RunError
        If the run could not finish. It is ``FailedCells`` if scenarios failed, and ``HeldBack``
        for a shorter log.

    Examples
    --------
    With a study such as ``retention init study.toml`` writes:

    >>> run_study("study.toml", "results/study", workers=1).version
    1
    """
    options = Options(
        workers=workers,
        scheduler=scheduler,
        fail_fast=fail_fast,
        allow_failures=allow_failures,
        keep=keep,
        cluster=cluster,
        logs=logs,
        dashboard=dashboard,
        accept_shorter_log=accept_shorter_log,
        notify=notify,
    )
    if job := StudyFlow.started.get():
        journal = job.journal
    else:
        journal = open_journal(store, notify or os.environ.get(NOTIFY_VARIABLE) or None)
    try:
        with spelling_faults(), journal.watching():
            job = plan(study, journal, options, client)
            summary = job.run(compute, publish)
    except BaseException as error:
        if isinstance(error, Exception):
            _tell(str(error) or repr(error))
        if still_there() and (entry := journal.ending):
            record_ending(journal.store, _ENDINGS[entry["outcome"]], spelt(entry["reason"]))
        if isinstance(error, CancelledError):
            return Cancelled(message=str(error))
        raise
    text = describe_run(summary)
    _tell(text)
    if still_there():
        lines = [f"Study {job.study.name}", text, "", *spelt(summary.notes)]
        record_ending(job.store, _ending(job, summary), "\n".join(lines).strip())
    if not job.succeeded(summary):
        with spelling_faults():
            raise FailedCells(summary)
    return summary


@_stage
def plan(study: Any, journal: Journal, options: Options, client: Any) -> Job:
    """Read the study, and find what its store lacks."""
    return StudyFlow.started.get() or Job(_read_privately(study), journal, options, client)


@_stage
def compute(job: Job) -> None:
    """Fill the new version."""
    with Watch().visiting() as watch:
        job.compute(watch)


@_stage
def publish(job: Job) -> Summary:
    """Find the decision, if the study has one, and make the version the current one."""
    return job.publish()


def _ending(job: Job, summary: RunSummary) -> str:
    if not job.succeeded(summary):
        return _ENDINGS["failed"]
    if not summary.published:
        return "up to date"
    answer = ", new answer" if summary.changed else ", same answer" if summary.entry else ""
    return f"version {summary.version}{answer}"


def _read_privately(study: Study | str | os.PathLike[str]) -> Study:
    """Read a study. Its own faults never quote a log's rows, but a library's error might."""
    try:
        return study if isinstance(study, Study) else Study.load(study)
    except InputError:
        raise
    except Exception as error:
        _tell(repr(error))
    # Raised out here, the new error carries no trace of the old one.
    raise RunError(f"{study} could not be read. The cause is in the run's own output.")


def _tell(message: str) -> None:
    """Report from a run that has no caller to report to, such as a scheduled one."""
    if StudyFlow.started.get() is None:
        note(stamped(message))
