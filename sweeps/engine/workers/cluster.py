"""A Dask client for a run: on local workers, on batch jobs, or on somebody else's scheduler."""

import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from retention import InputError

from ...errors import RESUMES, RunError
from .batch.file import ClusterFile
from .connecting import check_scheduler, scheduler_address
from .interrupts import uninterrupted
from .local_worker import LOOPBACK, OWN_DASK
from .machine import allow_descriptors, blaming_settings, check_scratch, default_workers
from .supervisor import Supervisor
from .warm_up import WarmUp

if TYPE_CHECKING:
    from distributed import Client

    from ...study.study import Study

Location = str | os.PathLike[str]
_WORKERS_A_CORE = 8
_SECONDS_TO_CLOSE = 10


class Cluster:
    """A context manager for the workers of a run. Making one checks it, and starts nothing.

    By default they are local processes, one a core, which listen on loopback and end with this
    process, however it ends. Entering returns at once, and they load the model in the background
    until ``client()`` is called.

    Parameters
    ----------
    workers
        The number of local processes.
    scheduler
        The address or the scheduler file of a running cluster, in their place.
    file
        A cluster file, whose batch jobs are submitted, replaced and cancelled, in their place.
    logs
        A folder in which to keep what the workers print.
    dashboard
        A port on loopback for Dask's dashboard; 0 is any.
    note
        A function that is told the dashboard's address, and what happens to batch jobs.

    Examples
    --------
    >>> with Cluster(workers=1) as cluster:
    ...     verify("results/small", cluster.client()).ok
    True
    """

    def __init__(
        self,
        workers: int | None = None,
        scheduler: Location | None = None,
        *,
        file: Location | None = None,
        logs: Location | None = None,
        dashboard: int | None = None,
        note: Callable[[str], object] | None = None,
    ) -> None:
        if scheduler is not None and (workers, file, logs, dashboard) != (None,) * 4:
            raise InputError(
                "A scheduler has its own workers, logs and dashboard. With it, give none of "
                "those, and no cluster file."
            )
        if workers is not None and file is not None:
            raise InputError("workers and a cluster file were both given. The file has its own.")
        if workers is not None and not 1 <= workers <= _WORKERS_A_CORE * (os.cpu_count() or 1):
            raise InputError(
                f"workers has {workers}, but it must be from 1 to {_WORKERS_A_CORE} for each of "
                f"this machine's {os.cpu_count()} cores. One a core is fastest."
            )
        self._workers = workers
        self._address = None if scheduler is None else scheduler_address(os.fspath(scheduler))
        self._file = None if file is None else ClusterFile.load(file)
        self._logs = None if logs is None else Path(logs)
        self._dashboard = dashboard
        self._note = note or (lambda sentence: None)
        self._supervisors: list[Supervisor] = []
        self._client: Client | None = None
        self._fault: str | None = None
        self._study: Study | None = None
        self._exits = ExitStack()

    @property
    def size(self) -> int:
        """The number of workers that it would start. For a scheduler, this machine's cores."""
        return self._file.workers if self._file else self._workers or default_workers()

    def check(self) -> None:
        """Raise InputError if this machine cannot start it. Entering checks that too."""
        check_scratch()
        allow_descriptors(1 if self._address else self.size)
        if self._dashboard is not None:
            _check_dashboard(self._dashboard)
        if self._file:
            self._file.check()
        if self._logs:
            try:
                self._logs.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(f"logs has {self._logs}: {error.strerror}.") from None

    def expect(self, study: "Study") -> None:
        """Before entering, say whose cells will come, so that workers load just what they need."""
        self._study = study

    def __enter__(self) -> Self:
        self.check()
        if not (self._address or self._file):
            orders = WarmUp.shared_out(self._study, self.size, default_workers())
            logs = [self._logs and self._logs / f"worker-{n + 1}.log" for n in range(self.size)]
            self._supervisors = [
                Supervisor(self._lose_supervisor, *each) for each in zip(orders, logs, strict=True)
            ]
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        self.close()
        if isinstance(error, RunError):
            self.raise_fault()

    def close(self) -> None:
        """End the local workers or cancel the batch jobs, as leaving does. It may be repeated."""
        with self._exits:
            for supervisor in self._supervisors:
                supervisor.stop()

    def client(self) -> "Client":
        """The client, once local workers are ready and all workers are known to have our code."""
        with blaming_settings():
            from .dispatch import check_workers

        if self._client is None:
            self._exits.enter_context(_silencing_dask())
            if self._address:
                with blaming_settings():
                    check_scheduler(self._address)
                self._open(self._address)
            elif self._file:
                self._start_jobs(self._file)
            else:
                self._start_local()
            assert self._client
            check_workers(self._client)
        return self._client

    def raise_fault(self) -> None:
        """If the client was closed because no worker can start, raise RunError to say why."""
        if self._fault:
            raise RunError(self._fault, RESUMES) from None

    def _start_local(self) -> None:
        from distributed import LocalCluster

        scheduler = self._start_scheduler(
            lambda options: LocalCluster(
                n_workers=0,
                host=LOOPBACK,
                dashboard_address=options.pop("dashboard_address"),
                scheduler_kwargs=options,
                silence_logs=False,
            )
        )
        for supervisor in self._supervisors:
            supervisor.connect(scheduler.scheduler_address)
        self._open(scheduler)
        for supervisor in self._supervisors:
            supervisor.wait()
            if supervisor.fault:
                raise RunError(f"A local worker could not start: {supervisor.fault}")

    def _start_jobs(self, file: ClusterFile) -> None:
        from .batch.manager import JobManager

        manager = self._exits.enter_context(JobManager(file, self._logs, self._note, self._give_up))
        scheduler = self._start_scheduler(manager.start_scheduler)
        self._open(scheduler)
        self._exits.callback(manager.stop)
        manager.start(scheduler, self._members)

    def _start_scheduler(self, start: Callable[[dict[str, Any]], Any]) -> Any:
        import dask

        from .monitor import Membership

        self._members = Membership(self._replace)
        options = {
            "dashboard": self._dashboard is not None,
            "dashboard_address": f"{LOOPBACK}:{self._dashboard or 0}",
        }
        with uninterrupted(), blaming_settings(), dask.config.set(OWN_DASK):
            scheduler = start(options)
            self._exits.callback(_close, scheduler)
        scheduler.scheduler.add_plugin(self._members)
        if self._dashboard is not None:
            self._note(f"Dask dashboard: {scheduler.dashboard_link}")
        return scheduler

    def _open(self, scheduler: Any) -> None:
        from distributed import Client

        # A Client that is half made hangs for a minute at exit.
        with uninterrupted(), blaming_settings():
            self._client = Client(scheduler, set_as_default=False)
            self._exits.callback(_close, self._client)

    def _replace(self, address: str) -> None:
        for supervisor in self._supervisors:
            supervisor.replace(address)

    def _lose_supervisor(self) -> None:
        if self._client and all(supervisor.fault for supervisor in self._supervisors):
            self._give_up(f"A local worker could not start: {self._supervisors[0].fault}")

    def _give_up(self, fault: str) -> None:
        """With no worker left or to come, end the run instead of letting it wait for one."""
        self._fault = fault
        _close(self._client)


@contextmanager
def _silencing_dask() -> Iterator[None]:
    """Dask logs every worker that comes and goes. The run reports what matters of that."""
    log = logging.getLogger("distributed")
    levels: dict[Any, int] = {log: log.level} | {each: each.level for each in log.handlers}
    for each in levels:
        each.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for each, level in levels.items():
            each.setLevel(level)


def _close(dask_object: Any) -> None:
    with suppress(OSError):  # With its scheduler gone or frozen, it would wait long or for ever.
        dask_object.close(timeout=_SECONDS_TO_CLOSE)


def _check_dashboard(port: int) -> None:
    if not find_spec("bokeh"):
        raise InputError('The dashboard needs Bokeh: pip install "retention-sweeps[dashboard]".')
    try:
        socket.create_server((LOOPBACK, port)).close()
    except (OSError, OverflowError):
        raise InputError(f"dashboard has port {port}, which is not free. 0 is any.") from None
