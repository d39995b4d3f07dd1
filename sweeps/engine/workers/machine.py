"""What a run needs of the machine that drives it: cores, descriptors, Dask's settings, scratch."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

import psutil

from retention import InputError

_DESCRIPTORS_A_WORKER = 8
_DESCRIPTORS_BESIDES = 40
_DESCRIPTORS_TO_SPARE = 1024


def default_workers() -> int:
    """The number of cores that this process may use. In a SLURM job, no more than it was given."""
    with blaming_settings():
        from dask.system import CPU_COUNT

    given = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return min(int(CPU_COUNT), int(given) if given.isdecimal() and int(given) else sys.maxsize)


def allow_descriptors(workers: int) -> None:
    """Raise the limit on open files to suit so many workers. InputError if it cannot be."""
    if sys.platform == "win32":
        return None
    import resource

    besides = psutil.Process().num_fds() + _DESCRIPTORS_BESIDES
    needed = besides + _DESCRIPTORS_A_WORKER * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    for limit in (needed + _DESCRIPTORS_TO_SPARE, hard, needed):
        if soft == resource.RLIM_INFINITY or soft >= max(limit, needed):
            return None
        if limit >= needed:
            with suppress(ValueError, OSError):
                return resource.setrlimit(resource.RLIMIT_NOFILE, (limit, hard))
    fitting = (hard - besides) // _DESCRIPTORS_A_WORKER
    raise InputError(
        f"With workers = {workers}, a run needs about {needed} open files, but `ulimit -Hn` allows "
        f"{hard}. Raise that limit{f', or use at most {fitting}' if fitting > 0 else ''}."
    )


def check_scratch() -> None:
    """Raise InputError unless Dask loads, and it and Python can write temporary files."""
    with blaming_settings():
        config = import_module("dask").config
    configured = config.get("temporary-directory", None)
    _try_writing(None, "Set TMPDIR to a folder that can be written.")
    if configured:
        _try_writing(str(configured), "Change temporary-directory in Dask's settings.")


@contextmanager
def blaming_settings() -> Iterator[None]:
    """Around a step in which Dask reads its settings, and fails in any way if they are wrong."""
    try:
        yield
    except (ImportError, InputError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).rstrip(".")
        raise InputError(
            f"Dask could not start: {cause}.\nLook at its settings: the YAML files in "
            f"{os.environ.get('DASK_CONFIG', '~/.config/dask')}, and variables named DASK_..."
        ) from error


def _try_writing(folder: str | None, advice: str) -> None:
    try:
        if folder:
            os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
            file.write(b"room")
    except OSError as error:
        place = folder or tempfile.tempdir or ""
        raise InputError(
            f"The temporary directory {place}{' ' * bool(place)}cannot be used: "
            f"{error.strerror}. {advice}"
        ) from None
