"""A folder on a file system."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import StorageError
from .folder import UNFINISHED, Folder

_FLUSHING_THREADS = 16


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

    def sizes(self, name: str) -> dict[str, int]:
        sizes = {}
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(self.root / name) as found:
            for entry in found:
                with suppress(FileNotFoundError):
                    sizes[entry.name] = entry.stat().st_size
        return sizes

    def remove(self, name: str, surely: bool = False) -> None:
        path = self.root / name
        if not path.is_dir() or path.is_symlink():
            with suppress(FileNotFoundError, NotADirectoryError):
                path.unlink()
            return
        # A task that outlived its run may still add a file. The next tidying takes it.
        shutil.rmtree(path, ignore_errors=True)
        if surely and path.exists():
            try:
                shutil.rmtree(path)
            except OSError as error:
                raise self._not_removed(name, error.strerror) from error

    def transfer(self, source: str, target: str) -> None:
        (self.root / source).rename(self._made_room_for(target))

    def flush(self, name: str) -> None:
        with ThreadPoolExecutor(_FLUSHING_THREADS) as pool:
            for folder, _, files in os.walk(self.root / name):
                list(pool.map(_finish, (Path(folder, file) for file in files)))
                _sync(Path(folder))
        _sync((self.root / name).parent)

    def link(self, name: str, target: str) -> None:
        if self.target(name) != target:
            with suppress(OSError), self._replacing(name) as unfinished:
                unfinished.symlink_to(target, target_is_directory=True)

    def target(self, name: str) -> str | None:
        try:
            return Path(os.readlink(self.root / name)).as_posix()
        except OSError:
            return None

    def has_links(self) -> bool:
        trial = self.root / _unfinished_name()
        try:
            trial.symlink_to("nowhere", target_is_directory=True)
            trial.unlink()
        except OSError:
            return False
        return True

    def check_place(self) -> None:
        if not self._nearest().is_dir():
            raise StorageError(f"{self._nearest()} is not a folder. Name a new or an empty folder.")

    def check_writable(self) -> None:
        self.check_place()
        if not os.access(nearest := self._nearest(), os.W_OK | os.X_OK):
            raise StorageError(f"{nearest} is read-only. Name a folder that you may write to.")

    def _nearest(self) -> Path:
        return next(path for path in (self.root, *self.root.parents) if os.path.lexists(path))

    def _made_room_for(self, name: str) -> Path:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    @contextmanager
    def _replacing(self, name: str) -> Iterator[Path]:
        path = self._made_room_for(name)
        unfinished = path.with_name(_unfinished_name())
        try:
            yield unfinished
            unfinished.replace(path)
        finally:
            unfinished.unlink(missing_ok=True)


def _unfinished_name() -> str:
    return f".{secrets.token_hex(8)}{UNFINISHED}"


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
