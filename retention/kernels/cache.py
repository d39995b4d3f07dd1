"""Where compiled kernels are kept, and how a damaged file is told from a sound one.

numba notices an edit only in the file of the cached function, so the cache's folder is named after
all the source that a kernel can call, and after the processor. Hosts and installations that are
alike therefore share it. numba takes no lock. That is safe here: it replaces each file in one step,
and each kernel has one signature, so writers that race write the same thing.

The folder is chosen through numba's public NUMBA_CACHE_LOCATOR_CLASSES. The checksums need its
private classes, and a version of numba without those gets its own plain files.
"""

import hashlib
import io
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

_CONFIG: Any = numba.config
_SEAL = hashlib.sha256().digest_size
# What the checksums rely on, in numba's class for a kernel's files
_PRIVATE = ("_open_for_write", "_load_index", "_load_data", "_data_path", "_index_path")


def compile_cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A kernel with its cache, or without one if there is no folder or numba will not take it."""
    if _CONFIG.DISABLE_JIT or not _folder(Path(function.__code__.co_filename).parent):
        return numba.njit(**options)(function)
    try:
        with _our_locator():
            compiled = numba.njit(**options, cache=True)(function)
    except Exception:  # Whatever numba has changed, it costs only the cache.
        return numba.njit(**options)(function)
    files: Any = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if all(hasattr(files, name) for name in _PRIVATE):
        files.__class__ = _sealed(files.__class__)
    return compiled


def marker(name: str) -> Path | None:
    """A file in the cache, in which to note that some kernels are compiled. None with no cache."""
    folder = None if _CONFIG.DISABLE_JIT else _folder(Path(__file__).parent)
    return Path(folder, f"{name}.{sys.implementation.cache_tag}") if folder else None


class Locator:
    """Tells numba where a kernel's files are."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._file, self._line = Path(file), function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_folder(self._file.parent))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return Path(self.get_cache_path()).name

    def get_disambiguator(self) -> str:
        return str(self._line)


@contextmanager
def _our_locator() -> Iterator[None]:
    """The setting is the whole process's, so a user's own functions get theirs back."""
    users = _CONFIG.CACHE_LOCATOR_CLASSES
    _CONFIG.CACHE_LOCATOR_CLASSES = f"{__name__}.Locator"
    try:
        yield
    finally:
        _CONFIG.CACHE_LOCATOR_CLASSES = users


def _target() -> tuple[object, ...]:
    """All but the source that decides the machine code."""
    processor = [binding.get_host_cpu_name(), platform.machine(), platform.system()]
    with suppress(RuntimeError):  # LLVM cannot list every processor's features.
        processor.append(binding.get_host_cpu_features().flatten())
    settings = "BOUNDSCHECK", "CPU_NAME", "CPU_FEATURES", "ENABLE_AVX"
    return *processor, numba.__version__, *(getattr(_CONFIG, name, None) for name in settings)


@cache
def _folder(source: Path) -> str | None:
    """A folder of this user's for the kernels in ``source``, which may call the top-level ones."""
    paths = sorted({*Path(__file__).parent.glob("*.py"), *source.glob("*.py")})
    sources = b"".join(path.read_bytes() for path in paths)
    digest = hashlib.sha256(sources + repr(_target()).encode()).hexdigest()[:16]
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (
        Path(getattr(_CONFIG, "CACHE_DIR", "") or home, "retention-sweeps"),
        Path(tempfile.gettempdir(), f"retention-sweeps-{user}"),
    ):
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == user:  # The cache holds code: never load another user's.
                folder = root / digest
                folder.mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return str(folder)
    return None


@cache
def _sealed(files: Any) -> type:
    """numba's files, each ending in its checksum. One that fails it is compiled again.

    Catching errors would not do: damaged machine code loads, and then crashes or miscalculates.
    """

    class SealedFiles(files):  # type: ignore[misc]
        @contextmanager
        def _open_for_write(self, filepath: str) -> Iterator[io.BytesIO]:
            yield (content := io.BytesIO())
            # The disk may be full.
            with suppress(OSError), super()._open_for_write(filepath) as file:
                file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())

        def _load_index(self) -> Any:
            return super()._load_index() if _is_sound(self._index_path) else {}

        def _load_data(self, name: str) -> Any:
            return super()._load_data(name) if _is_sound(self._data_path(name)) else None

    return SealedFiles


def _is_sound(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-_SEAL]).digest() == content[-_SEAL:]
