"""A cluster file: which batch system, how many jobs, and dask-jobqueue's options for each."""

import inspect
import os
import shlex
import shutil
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from retention import InputError
from wording import Note, Option, suggest

from ....study.file import read_document
from ..interrupts import refusing_handlers_of
from ..machine import blaming_settings

KINDS = {name.lower(): name for name in ("SLURM", "PBS", "SGE", "LSF", "Moab", "OAR", "HTCondor")}
_OF_THE_CLUSTER = {"scheduler_options": dict, "security": bool}
_LISTS = ("job_script_prologue", "job_extra_directives", "job_directives_skip", "worker_extra_args")
_SET_BY_US = {"self", "scheduler", "name", "log_directory", "base_class_kwargs"}


@dataclass(frozen=True)
class ClusterFile:
    """``kind`` is the batch system as dask-jobqueue spells it. ``options`` are its keywords."""

    path: Path
    kind: str
    jobs: int
    options: dict[str, Any]

    @classmethod
    def load(cls, location: str | os.PathLike[str]) -> Self:
        """Read the file, without loading dask-jobqueue. Raises InputError."""
        path = Path(location)
        try:
            options = {key.replace("-", "_"): value for key, value in read_document(path).items()}
        except InputError as error:
            raise InputError(*(f"{path}: " + fault for fault in error.faults)) from None
        options = {"jobs": 1, "processes": options.get("cores", 1)} | options
        if faults := _faults(options):
            raise InputError(*(f"{path}: {fault}" for fault in faults))
        kind, jobs = KINDS[options.pop("kind").lower()], options.pop("jobs")
        # -P keeps the user's folder, in which a job starts, off the module path.
        return cls(path, kind, jobs, {"python": f"{shlex.quote(sys.executable)} -P"} | options)

    @property
    def workers(self) -> int:
        """The number of worker processes when every job is running."""
        return self.jobs * int(self.options["processes"])

    @property
    def cluster_class(self) -> Any:
        """dask-jobqueue's class for this batch system."""
        if not find_spec("dask_jobqueue"):
            raise InputError(
                f'{self.path} needs dask-jobqueue: pip install "retention-sweeps[cluster]".'
            )
        # As it loads, it would make Ctrl-C an exit with code 0.
        with blaming_settings(), refusing_handlers_of("dask_jobqueue"):
            import dask_jobqueue

        return getattr(dask_jobqueue, f"{self.kind}Cluster")

    def check(self) -> None:
        """Raise InputError unless dask-jobqueue can write the job, and this machine submit it."""
        job = self.cluster_class.job_cls
        signatures = (inspect.signature(parent) for parent in job.mro() if "Job" in parent.__name__)
        known = {name for each in signatures for name in each.parameters} - _SET_BY_US
        options = {key: value for key, value in self.options.items() if key not in _OF_THE_CLUSTER}
        if unknown := sorted(options.keys() - known):
            names = sorted({*known, *_OF_THE_CLUSTER, "kind", "jobs"})
            hints = {
                "log_directory": Note("Use ", Option("logs"), "."),
                "partition": "Did you mean queue?",
            }
            raise InputError(
                *(
                    f"{self.path}: {key} is not a key. " + (hints.get(key) or suggest(key, names))
                    for key in unknown
                )
            )
        try:
            job("the scheduler", name="trial", **options).job_script()
        except Exception as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise InputError(f"{self.path} does not make a job: {cause}.") from None
        if not shutil.which(job.submit_command):
            raise InputError(
                f"{self.path} is for {self.kind}, but this machine has no {job.submit_command}. "
                "Run the sweep where jobs can be submitted."
            )


def _faults(options: dict[str, Any]) -> list[str]:
    examples = {"kind": '"slurm"', "cores": "32", "memory": '"32GB"'}
    faults = [
        f"{key} is missing. Write it as in {key} = {example}."
        for key, example in examples.items()
        if key not in options
    ]
    if (kind := str(options.get("kind", "slurm"))).lower() not in KINDS:
        faults.append(f"kind has {kind!r}, which is not a batch system. {suggest(kind, KINDS)}")
    counts = {key: options.get(key, 1) for key in ("jobs", "cores", "processes")}
    wrong = [key for key, count in counts.items() if type(count) is not int or count < 1]
    for key in wrong[:1]:
        quotes = ", without quotes" * isinstance(counts[key], str)
        faults.append(f"{key} has {counts[key]!r}, but it must be 1, 2, 3 or so on{quotes}.")
    if not wrong and counts["processes"] > counts["cores"]:
        faults.append("processes is more than cores. Leave it out, for one process a core.")
    if not isinstance(options.get("memory", ""), str):
        faults.append(f'memory has {options["memory"]!r}, but it needs a unit, as in "32GB".')
    faults += [
        f"{key} must be a list, in square brackets."
        for key in _LISTS
        if not isinstance(options.get(key, []), list | dict)
    ]
    return faults + [
        f"{key} must be {'a table' if kind is dict else 'true or false'}."
        for key, kind in _OF_THE_CLUSTER.items()
        if not isinstance(options.get(key, kind()), kind)
    ]
