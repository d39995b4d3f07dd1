"""The few file operations that a store needs, and their form on a file system."""

import errno
import json
import os
import secrets
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from .errors import StorageError

# The ending of a file that is still being written. Zarr uses the same one.
UNFINISHED = ".partial"
_FLUSHING_THREADS = 16


class Folder(ABC):
    """A tree of files, named by paths with ``/`` relative to ``url``."""

    url: str
    can_rename: bool

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """A file's content, or None if there is no such file."""

    @abstractmethod
    def write(self, name: str, data: bytes, durable: bool = False) -> None:
        """Replace a file in one step. A durable write also outlasts a power cut."""

    @abstractmethod
    def create(self, name: str, data: bytes) -> None:
        """Write a new file. Raises FileExistsError if somebody else was first."""

    @abstractmethod
    def exists(self, name: str) -> bool:
        """Whether there is such a file."""

    @abstractmethod
    def names(self, name: str = "") -> list[str]:
        """What a folder holds, sorted. A folder that does not exist holds nothing."""

    @abstractmethod
    def remove(self, name: str) -> None:
        """Remove a file or a tree, if it is there."""

    @abstractmethod
    def transfer(self, source: str, target: str) -> None:
        """Put a tree under a new name, out of reach of whoever still writes to the old one."""

    @abstractmethod
    def flush(self, name: str) -> None:
        """Make a finished tree outlast a power cut."""

    @abstractmethod
    def link(self, name: str, target: str) -> None:
        """Point a link at a target in one step, where there are links."""

    @abstractmethod
    def check_writable(self) -> None:
        """Raise StorageError if it is plain that nothing can be written here."""

    def read_json(self, name: str) -> dict[str, Any] | None:
        """A file's JSON object, or None if the file is absent or holds something else."""
        try:
            document = json.loads(self.read(name) or b"")
        except ValueError:
            return None
        return document if isinstance(document, dict) else None


def encode_json(document: object) -> bytes:
    """A document as the bytes of a file."""
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"


def open_folder(location: str) -> Folder:
    """The folder at a path or a URL. Nothing is read or created."""
    if "://" in location and not location.startswith("file://"):
        from .remote import RemoteFolder

        return RemoteFolder(location)
    return LocalFolder(Path(os.path.abspath(os.path.expanduser(location.removeprefix("file://")))))


class LocalFolder(Folder):
    """A folder on a local or a network file system."""

    can_rename = True

    def __init__(self, root: Path) -> None:
        self.root = root
        self.url = str(root)

    def read(self, name: str) -> bytes | None:
        try:
            return (self.root / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, name: str, data: bytes, durable: bool = False) -> None:
        with self._replacing(name) as unfinished:
            unfinished.write_bytes(data)
            if durable:
                _sync(unfinished)
        if durable:
            _sync(unfinished.parent)

    def create(self, name: str, data: bytes) -> None:
        path = self._made_room_for(name)
        with path.open("xb", buffering=0) as file:
            try:
                file.write(data)
            except OSError:
                path.unlink()
                raise

    def exists(self, name: str) -> bool:
        return (self.root / name).is_file()

    def names(self, name: str = "") -> list[str]:
        try:
            return sorted(os.listdir(self.root / name))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def remove(self, name: str) -> None:
        path = self.root / name
        if path.is_dir() and not path.is_symlink():
            # A task that outlived its run may still add a file. The next tidying takes it.
            shutil.rmtree(path, ignore_errors=True)
        elif os.path.lexists(path):
            path.unlink(missing_ok=True)

    def transfer(self, source: str, target: str) -> None:
        (self.root / source).rename(self._made_room_for(target))

    def flush(self, name: str) -> None:
        with ThreadPoolExecutor(_FLUSHING_THREADS) as pool:
            for folder, _, files in os.walk(self.root / name):
                list(pool.map(_finish, (Path(folder, file) for file in files)))
                _sync(Path(folder))
        _sync((self.root / name).parent)

    def link(self, name: str, target: str) -> None:
        with suppress(OSError):
            if os.readlink(self.root / name) == target:
                return
        with suppress(OSError), self._replacing(name) as unfinished:
            unfinished.symlink_to(target, target_is_directory=True)

    def check_writable(self) -> None:
        nearest = next(path for path in (self.root, *self.root.parents) if os.path.lexists(path))
        if not nearest.is_dir():
            raise StorageError(f"{nearest} is not a folder. Name a new or an empty folder.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise StorageError(f"{nearest} is read-only. Name a folder that you may write to.")

    def _made_room_for(self, name: str) -> Path:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        path = self._made_room_for(name)
        unfinished = path.with_name(f".{secrets.token_hex(8)}{UNFINISHED}")
        try:
            yield unfinished
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


def _finish(path: Path) -> None:
    if path.suffix == UNFINISHED:
        path.unlink(missing_ok=True)
    else:
        _sync(path)


def _sync(path: Path) -> None:
    if os.name != "posix":
        return
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # what a file system that cannot flush a folder answers
            raise
    finally:
        os.close(descriptor)
