"""One batch job: its submission, its logs, and whether it is over."""

import asyncio
import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....errors import RunError
from ..local_worker import LOOPBACK
from .slurm import JobState

_SECONDS_TO_ANSWER = 60
_SECONDS_ABSENT = 60  # A nanny restarts a worker in less.
_LINES_SHOWN = 12


class BatchJob:
    """A job for a dask-jobqueue cluster, with workers named after it, and its logs in ``folder``.

    ``queued`` is what the batch system last said of it, where it can be asked.
    """

    def __init__(self, cluster: Any, folder: Path) -> None:
        self.queued: JobState | None = None
        self.has_worked = False
        self._folder = folder
        self._ended = folder / "ended"
        self._last_present = 0.0
        self._job = _make_job(cluster, folder, f"touch {shlex.quote(str(self._ended.absolute()))}")

    @property
    def id(self) -> str:
        """The batch system's name for it."""
        return str(self._job.job_id)

    def submit(self) -> None:
        """Raises RunError, in the batch system's words, if it is refused."""
        try:
            asyncio.run(asyncio.wait_for(self._job.start(), _SECONDS_TO_ANSWER))
        except (OSError, RuntimeError, ValueError) as error:
            words = str(error).rpartition("stderr:\n")[2].strip() or "no answer"
            raise RunError(
                f"{type(self._job).submit_command} did not take the job: {words}"
            ) from None

    def cancel(self) -> None:
        """End it, if it has not ended."""
        with suppress(OSError):
            asyncio.run(asyncio.wait_for(self._job.close(), _SECONDS_TO_ANSWER))

    def is_over(self, present: set[str], joined: set[str]) -> bool:
        """Whether it will give no more workers, given the jobs that have some, or have had."""
        self.has_worked = self._folder.name in joined
        if self._folder.name in present:
            self._last_present = time.monotonic()
            return False
        absent = time.monotonic() - self._last_present if self._last_present else 0
        known = self.queued is not None and self.queued.is_over
        return known or absent > _SECONDS_ABSENT or self._ended.exists()

    def last_words(self) -> str:
        """The end of its logs."""
        if self.queued and self.queued.state == "PENDING" and self.queued.is_over:
            return "It would wait for ever. Ask for less, or for another queue."
        lines = []
        with suppress(OSError):
            for file in sorted(self._folder.iterdir(), reverse=True):  # .err after .out
                lines += file.read_text(errors="replace").splitlines()
        if not lines:
            return f"It left no log in {self._folder}, which the nodes must be able to write."
        shown = "".join(f"\n  {line}" for line in lines[-_LINES_SHOWN:])
        return f"Its log, in {self._folder}, ends:{shown}"


def job_of(worker: str) -> str:
    """A job's name, from that of one of its workers."""
    return worker.partition("-")[0]


def _make_job(cluster: Any, folder: Path, at_exit: str) -> Any:
    import dask

    options = dict(cluster.new_spec["options"])

    def given(key: str) -> list[str]:
        return list(options.get(key) or dask.config.get(f"jobqueue.{options['config_name']}.{key}"))

    arguments = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    if cluster.scheduler.ip.startswith("127.") and not options["interface"]:
        arguments += ["--host", LOOPBACK]
    options |= {
        "job_script_prologue": [f"trap {shlex.quote(at_exit)} EXIT", *given("job_script_prologue")],
        "worker_extra_args": [*arguments, *given("worker_extra_args")],
    }
    address = cluster.scheduler.contact_address or cluster.scheduler.address
    job = cluster.job_cls(address, name=folder.name, log_directory=str(folder), **options)
    if getattr(job, "use_stdin", False):
        # For LSF, dask-jobqueue ends the shell's command with "2> /dev/null", and a refusal's
        # message is lost. Its own redirections then apply to the group, and ours to bsub.
        job.submit_command = f"exec 3>&2; ({job.submit_command} 2>&3) "
    return job
