"""numba's options, and where compiled kernels are kept.

Kernels are serial and release the GIL, so a worker's heartbeat goes on while one runs.

numba notices an edit only in the file of the cached function, so the cache's folder is named after
every kernel's source. It takes no lock either. That is safe here: it replaces each file in one
step, each machine has its own folder, and each kernel has one signature, so writers that race
write the same thing.
"""

import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# "contract" allows fused multiply-adds, and leaves infinities and the order of sums alone.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_CONFIG: Any = numba.config


def _cache_folder() -> str | None:
    """A folder of this user's that can be written, if there is one."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources + repr(_CONFIG.BOUNDSCHECK).encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (
        Path(_CONFIG.CACHE_DIR or home, "retention-sweeps"),
        Path(tempfile.gettempdir(), f"retention-sweeps-{user}"),
    ):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == user:  # The cache holds code: never load another user's.
                folder = root / f"{platform.node()}-{digest}"
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
    return None


_FOLDER = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk."""
    users_folder = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = _FOLDER or users_folder
    try:
        return cast(Function, numba.njit(cache=_FOLDER is not None, **_OPTIONS)(function))
    finally:
        _CONFIG.CACHE_DIR = users_folder


def part(function: Function) -> Function:
    """Compile a function into the kernels that call it. It may not allocate an array.

    Without numba's runtime, passing it an array costs no reference counting.
    """
    inner: dict[str, Any] = {
        "forceinline": True,
        "_nrt": False,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
    }
    return cast(Function, numba.njit(**_OPTIONS | inner)(function))
