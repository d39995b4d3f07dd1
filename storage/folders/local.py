"""A folder on a file system."""

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import StorageError
from ..files import ON_WINDOWS, patiently, roomy
from .folder import UNFINISHED, Folder, Guard, Stat

_FLUSHING_THREADS = 16
if sys.platform == "win32":
    # It flushes only what is open for writing, and opening that as text drops a last byte of 0x1A.
    _TO_FLUSH = os.O_RDWR | os.O_BINARY
else:
    _TO_FLUSH = os.O_RDONLY


class LocalFolder(Folder):
    """A folder on a local or a network file system."""

    can_rename = True

    def __init__(self, root: Path) -> None:
        self.root = Path(roomy(str(root)))
        self.url = str(root)

    def read(self, name: str) -> bytes | None:
        path = self.root / name
        with suppress(FileNotFoundError, NotADirectoryError):
            return None if path.is_dir() else patiently(path.read_bytes)
        return None

    def write(self, name: str, data: bytes, durable: bool = False) -> None:
        with self._beside(name) as unfinished:
            _write(unfinished, data, durable)
            patiently(unfinished.replace, self.root / name)
        if durable:
            _sync(unfinished.parent)

    def create(self, name: str, data: bytes) -> None:
        path = self._made_room_for(name)
        file = patiently(lambda: path.open("xb"))  # Windows refuses a name that is being removed.
        try:
            with file:
                file.write(data)
        except OSError:
            self.remove(name)
            raise

    def swap(self, name: str, old: bytes | None, new: bytes) -> bool:
        # Each writer prepares its file, removes those of all others, and only then compares. Of
        # two that overlap, one thus loses its file before it can rename it, or sees the other's.
        path = self.root / name
        with self._beside(name) as mine:
            try:
                _write(mine, new, durable=True)
                for other in os.listdir(path.parent):
                    if other.startswith(f".{path.name}.") and other != mine.name:
                        patiently(path.with_name(other).unlink, True)
                if self.read(name) != old:
                    return False
                patiently(mine.replace, path)
            except FileNotFoundError:
                return False
        _sync(path.parent)
        return True

    def put(
        self,
        files: Mapping[str, bytes],
        guard: Guard,
        twins: Mapping[str, str] | None = None,
        durable: bool = False,
    ) -> bool:
        stage, token = self.root / guard.stage, secrets.token_hex(4)
        waiting = {name: stage / f"{token}.{n}" for n, name in enumerate(files)}
        try:
            stage.mkdir(parents=True, exist_ok=True)
            for name, path in waiting.items():
                if not self._share((twins or {}).get(name), files[name], path):
                    _write(path, files[name], durable)
            if not guard.holds():
                return False
            for name, path in waiting.items():
                patiently(path.replace, self._made_room_for(name))
            return True
        except FileNotFoundError:
            if guard.holds():
                raise
            return False
        finally:
            with suppress(OSError):
                for path in waiting.values():
                    path.unlink(missing_ok=True)
                stage.rmdir()

    def exists(self, name: str) -> bool:
        return (self.root / name).is_file()

    def names(self, name: str = "") -> list[str]:
        try:
            return sorted(os.listdir(self.root / name))
        except (FileNotFoundError, NotADirectoryError):
            return []

    def files(self, name: str) -> dict[str, Stat]:
        files = {}
        with suppress(FileNotFoundError, NotADirectoryError), os.scandir(self.root / name) as found:
            for entry in found:
                if entry.is_dir():
                    inside = self.files(f"{name}/{entry.name}").items()
                    files.update({f"{entry.name}/{file}": stat for file, stat in inside})
                else:
                    with suppress(FileNotFoundError):
                        files[entry.name] = Stat(entry.stat().st_size, entry.stat().st_mtime)
        return files

    def remove(self, name: str, surely: bool = False) -> None:
        path = self.root / name
        if not path.is_dir() or path.is_symlink():
            with suppress(FileNotFoundError, NotADirectoryError):
                patiently(path.unlink)
            return
        # A task that outlived its run may still add a file. The next tidying takes it.
        shutil.rmtree(path, ignore_errors=True)
        if surely and path.exists():
            try:
                patiently(shutil.rmtree, path)
            except OSError as error:
                raise self._not_removed(name, error.strerror) from error

    def rename(self, source: str, target: str) -> None:
        path = self._made_room_for(target)
        try:
            patiently((self.root / source).rename, path)
        except OSError as error:
            if error.errno == errno.ENOTEMPTY:
                raise FileExistsError(target) from None
            raise
        _sync(path.parent)

    def flush(self, name: str, files: bool = True) -> None:
        with ThreadPoolExecutor(_FLUSHING_THREADS) as pool:
            for folder, _, names in os.walk(self.root / name):
                list(pool.map(_sync, (Path(folder, file) for file in names if files)))
                _sync(Path(folder))

    def link(self, name: str, target: str) -> None:
        if self.target(name) == target:
            return
        # There a link needs a privilege, cannot hold "/", and cannot be replaced in one step.
        if not ON_WINDOWS:
            with suppress(OSError), self._beside(name) as unfinished:
                unfinished.symlink_to(target, target_is_directory=True)
                unfinished.replace(self.root / name)
        if self.target(name) not in (None, target):  # No link is better than one that is stale.
            with suppress(OSError):
                (self.root / name).unlink()

    def target(self, name: str) -> str | None:
        try:
            return Path(os.readlink(self.root / name)).as_posix()
        except OSError:
            return None

    def is_same(self, name: str, other: str) -> bool:
        with suppress(OSError):
            return (self.root / name).samefile(self.root / other)
        return False

    def check_place(self) -> None:
        if not self._nearest().is_dir():
            raise StorageError(f"{self._nearest()} is not a folder. Name a new or an empty folder.")

    def check_writable(self) -> None:
        self.check_place()
        if not os.access(nearest := self._nearest(), os.W_OK | os.X_OK):
            raise StorageError(f"{nearest} is read-only. Name a folder that you may write to.")

    def _nearest(self) -> Path:
        for path in (self.root, *self.root.parents):
            if os.path.lexists(path):
                return path
        raise StorageError(f"{self.url}: the drive {self.root.drive} is absent or not connected.")

    def _made_room_for(self, name: str) -> Path:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def _share(self, twin: str | None, data: bytes, path: Path) -> bool:
        """Make the path another name of the twin, if that holds this data."""
        with suppress(OSError):  # Not every file system has hard links, and none has any number.
            if twin and self.read(twin) == data:
                path.hardlink_to(self.root / twin)
                return True
        return False

    @contextmanager
    def _beside(self, name: str) -> Iterator[Path]:
        """A path of its own for a file that is to replace the named one."""
        path = self._made_room_for(name)
        unfinished = path.with_name(f".{path.name}.{secrets.token_hex(4)}{UNFINISHED}")
        try:
            yield unfinished
        finally:
            with suppress(OSError):
                unfinished.unlink()


def _write(path: Path, data: bytes, durable: bool) -> None:
    # A link that NFS reported as failed may be there, and writing to it would change its twin.
    path.unlink(missing_ok=True)
    path.write_bytes(data)
    if durable:
        _sync(path)


def _sync(path: Path) -> None:
    """Make a file, or a folder's list of names, outlast a power cut."""
    if ON_WINDOWS and path.is_dir():
        return
    descriptor = patiently(os.open, path, _TO_FLUSH)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin" and path.is_dir():
            import fcntl

            # There, only this empties the drive's own cache, of the files before it too.
            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno != errno.EINVAL:  # what a file system that cannot flush a folder answers
            raise
    finally:
        os.close(descriptor)
