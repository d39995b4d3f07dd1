"""Asking SLURM after its jobs, which dask-jobqueue does not do."""

import re
import subprocess
from typing import NamedTuple

_SECONDS_TO_ANSWER = 20
_ENDED = "BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT"
# The reasons for which a job waits until somebody changes the job or the rules.
# PartitionNodeLimit is not one, as it can mean only that nodes are down.
_HOPELESS = (
    "Partition(Config|TimeLimit)|BadConstraints|Invalid(Account|QOS)"
    "|DependencyNeverSatisfied|.*PerJob.*"
)


class JobState(NamedTuple):
    """A job's state and the reason for it, in SLURM's words."""

    state: str
    reason: str = "None"

    @property
    def is_over(self) -> bool:
        """Whether the job has ended, or will never start."""
        hopeless = self.state == "PENDING" and re.fullmatch(_HOPELESS, self.reason)
        return bool(hopeless or re.fullmatch(_ENDED, self.state))

    def __str__(self) -> str:
        return self.state if self.reason == "None" else f"{self.state}, {self.reason}"


def job_states() -> dict[str, JobState] | None:
    """This user's jobs by their ids, or None if SLURM does not answer."""
    command = ["squeue", "--me", "--noheader", "--states=all", "--format=%i %T %r"]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, check=True, timeout=_SECONDS_TO_ANSWER
        )
    except (OSError, subprocess.SubprocessError):
        return None
    rows = (line.split(maxsplit=2) for line in done.stdout.splitlines())
    return {row[0]: JobState(*row[1:]) for row in rows if len(row) > 1}
