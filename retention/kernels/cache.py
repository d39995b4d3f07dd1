"""Where compiled kernels are kept, and how a damaged file is told from a sound one.

numba notices an edit only in the file of the cached function, so the cache's folder is named after
all the source that a kernel can call. It takes no lock either. That is safe here: it replaces each
file in one step, each machine has its own folder, and each kernel has one signature, so writers
that race write the same thing.
"""

import hashlib
import io
import os
import platform
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

_CONFIG: Any = numba.config
_CACHING: Any = caching
_SEAL = hashlib.sha256().digest_size


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Give a kernel its cache, if there is a folder for one."""
    if _CONFIG.DISABLE_JIT or not (folder := _folder(Path(function.__code__.co_filename).parent)):
        return
    users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, folder
    try:
        dispatcher.enable_caching()
    finally:
        _CONFIG.CACHE_DIR = users_folder
    dispatcher._cache._cache_file.__class__ = _SealedFiles


@cache
def _folder(source: Path) -> str | None:
    """A folder of this user's for the kernels in ``source``, which may call the top-level ones."""
    paths = sorted({*Path(__file__).parent.glob("*.py"), *source.glob("*.py")})
    sources = b"".join(path.read_bytes() for path in paths)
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


class _SealedFiles(_CACHING.IndexDataCacheFile):  # type: ignore[misc]
    """numba's files, each ending in its checksum. One that fails it is compiled again.

    Catching errors would not do: damaged machine code loads, and then crashes or miscalculates.
    """

    @contextmanager
    def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
        yield (content := io.BytesIO())
        with suppress(OSError), super()._open_for_write(filepath) as file:  # The disk may be full.
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

    def _load_index(self) -> Any:
        return super()._load_index() if _is_sound(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_sound(self._data_path(name)) else None


def _is_sound(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_SEAL]).digest() == content[-_SEAL:]
