"""Keeping a cluster file's jobs in the queue for as long as a run needs them.

dask-jobqueue writes and submits each job, but would neither replace one that ends nor notice one
that never starts.
"""

import itertools
import os
import re
import shlex
import shutil
import socket
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import dask
import psutil

from retention import InputError
from wording import Note, Option, in_words

from ....errors import RunError
from ..interrupts import uninterrupted
from ..monitor import Membership
from .file import ClusterFile
from .job import BatchJob, job_of
from .slurm import JobState, job_states

_SECONDS_APART = 1.0
_SECONDS_BETWEEN_QUESTIONS = 10.0
_SECONDS_FOR_LOGS = 2.0
_MOST_FALSE_STARTS = 3


class JobManager:
    """A context manager for the folder of the jobs' logs, which the nodes must see.

    The folder is within ``logs``. Without that it is in the working directory, and stays only if a
    job failed to start. ``give_up`` is told why, if there is no worker and none will come.
    """

    def __init__(
        self,
        file: ClusterFile,
        logs: Path | None,
        note: Callable[[str], object],
        give_up: Callable[[str], None],
    ) -> None:
        self._file, self._logs, self._note, self._give_up = file, logs, note, give_up
        self._jobs: list[BatchJob] = []
        self._numbers = itertools.count(1)
        self._faults: list[str] = []
        self._keeps_logs = logs is not None
        self._asked = 0.0
        self._guessed_host = False
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._manage, name="batch jobs", daemon=True)

    def __enter__(self) -> Self:
        prefix = f"retention-jobs-{time.strftime('%Y%m%d-%H%M%S')}-"
        try:
            folder = os.path.abspath(tempfile.mkdtemp(prefix=prefix, dir=self._logs or "."))
        except OSError as error:
            raise InputError(
                Note(f"The jobs' logs cannot be kept: {error.strerror}. Use ", Option("logs"), ".")
            ) from None
        # dask-jobqueue writes paths into the job's script without quotes.
        plain = [path for path in (folder, os.path.relpath(folder)) if shlex.quote(path) == path]
        if not plain:
            os.rmdir(folder)
            raise InputError(
                f"logs has {self._logs}, but a job needs a path with no space or sign."
            )
        self._folder = Path(plain[0])
        return self

    def __exit__(self, *error: object) -> None:
        if not self._keeps_logs:
            shutil.rmtree(self._folder, ignore_errors=True)
        for key in self._folder.glob(".dask-jobqueue.*"):
            key.unlink(missing_ok=True)

    def start_scheduler(self, dashboard: dict[str, Any]) -> Any:
        """The dask-jobqueue cluster, with no jobs. Only holders of this run's key can reach it."""
        options = {"security": True} | self._file.options
        settings = dask.config.get(f"jobqueue.{self._file.kind.lower()}")
        scheduler = options.get("scheduler_options", settings.get("scheduler-options", {}))
        interface = scheduler.get("interface") or options.get("interface") or settings["interface"]
        place = {} if interface else {"host": socket.gethostname()}
        self._guessed_host = bool(place) and not {"host", "contact_address"} & scheduler.keys()
        options |= {"scheduler_options": place | scheduler | dashboard}
        options |= {"security": options["security"] or None}
        # A job may be long in the queue. We decide when to give up, and not the run's monitor.
        with dask.config.set({"distributed.scheduler.no-workers-timeout": "52 weeks"}):
            return self._file.cluster_class(
                **options, shared_temp_directory=str(self._folder), silence_logs=False
            )

    def start(self, cluster: Any, members: Membership) -> None:
        """Submit the jobs. Raises RunError if the first is refused."""
        self._cluster, self._members = cluster, members
        if advice := self._unreachable():
            self._note(advice)
        with uninterrupted():  # or a job could be left in the queue with its id unknown
            self._submit()
        self._note(
            f"Asking {self._file.kind} for {self._file.jobs} × {self._file.options['processes']} "
            f"workers, from job {self._jobs[0].id} on. Their logs are in {self._folder}."
        )
        self._thread.start()

    def stop(self) -> None:
        """Cancel the jobs."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join()
        for job in self._jobs:
            job.cancel()

    def _unreachable(self) -> str | None:
        """On Debian and in containers, a machine's own name is often a loopback address."""
        address = self._cluster.scheduler_address
        if not (self._guessed_host and re.search(r"//(127\.|\[::1\])", address)):
            return None
        networks = [
            name
            for name, found in psutil.net_if_addrs().items()
            if any(x.family == socket.AF_INET and not x.address.startswith("127.") for x in found)
        ]
        choices = f" This machine has {in_words(networks)}." if networks else ""
        return Note(
            f"The jobs are told to connect to {address}, which only this machine can reach, as its "
            f"name resolves to that. For other nodes, set interface or scheduler_options.host in "
            f"{self._file.path}.{choices}",
            code="loopback-scheduler",
        )

    def _manage(self) -> None:
        try:
            while not self._stopped.is_set():
                self._top_up()
                if not self._jobs and not self._stopped.is_set():
                    raise RunError(f"No {self._file.kind} job could start. {self._faults[-1]}")
                self._stopped.wait(_SECONDS_APART)
                self._ask()
                self._drop_ended()
        except Exception as error:
            self._give_up(str(error))

    def _top_up(self) -> None:
        while len(self._jobs) < self._file.jobs and len(self._faults) < _MOST_FALSE_STARTS:
            if self._stopped.is_set():
                return
            try:
                self._submit()
            except RunError as error:
                self._faults.append(str(error))
                self._note(str(error))
                self._stopped.wait(_SECONDS_BETWEEN_QUESTIONS)

    def _submit(self) -> None:
        job = BatchJob(self._cluster, self._folder / f"job{next(self._numbers)}")
        job.submit()
        self._jobs.append(job)

    def _ask(self) -> None:
        present = set(map(job_of, list(self._members.present.values())))
        due = time.monotonic() - self._asked > _SECONDS_BETWEEN_QUESTIONS
        if self._file.kind != "SLURM" or len(present) == len(self._jobs) or not due:
            return
        found, self._asked = job_states(), time.monotonic()
        for job in self._jobs if found is not None else ():
            before = job.queued
            # SLURM forgets a job some minutes after its end.
            job.queued = (found or {}).get(job.id, before and JobState("COMPLETED"))
            waits = job.queued and job.queued.state == "PENDING" and not job.queued.is_over
            if waits and job.queued != before and job is self._jobs[0]:
                self._note(f"Job {job.id} is in the queue ({job.queued}).")

    def _drop_ended(self) -> None:
        present = set(map(job_of, list(self._members.present.values())))
        joined = set(map(job_of, list(self._members.joined)))
        ended = [job for job in self._jobs if job.is_over(present, joined)]
        if ended and self._stopped.wait(_SECONDS_FOR_LOGS):
            return
        for job in ended:
            job.cancel()
            self._jobs.remove(job)
            if job.has_worked:
                self._faults.clear()
                self._note(f"Job {job.id} has ended, and another takes its place.")
            else:
                self._keeps_logs = True
                why = f" ({job.queued})" if job.queued and job.queued.is_over else ""
                self._note(f"Job {job.id} gave no worker{why}.")
                self._faults.append(f"Job {job.id} was the last to fail{why}. {job.last_words()}")
