"""A folder in an object store, through fsspec."""

import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import fsspec

from ..errors import StorageError
from .folder import Folder, Guard, Stat

REQUESTS_AT_ONCE = 32
_PAUSES = (0.1, 0.3, 1.0, 3.0)  # in seconds, after each try at a conditional write


class RemoteFolder(Folder):
    """A prefix in a bucket. An object appears whole and durable, but nothing can be renamed."""

    can_rename = False

    def __init__(self, url: str, **options: Any) -> None:
        self.url = url.rstrip("/")
        protocol, _, path = url.partition("://")
        if not path.strip("/"):
            raise StorageError(f"{url} names no bucket. Give a URL such as s3://bucket/study.")
        if any(character in url for character in "*?["):
            raise StorageError(f"{url}: a store's URL cannot hold *, ? or [.")
        try:
            self._files, self._root = fsspec.url_to_fs(self.url, **options)
        except ImportError as error:
            advice = 'Install the s3 extra: pip install ".[s3]"' if protocol == "s3" else error
            raise StorageError(f"{url} needs a package that is missing. {advice}") from None
        except ValueError:
            raise StorageError(
                f"{url}: {protocol}:// is not a known protocol. Give a path or an s3:// URL."
            ) from None

    def read(self, name: str) -> bytes | None:
        with self._reaching(), suppress(FileNotFoundError):
            return bytes(self._files.cat_file(self._path(name)))
        return None

    def write(self, name: str, data: bytes, durable: bool = False) -> None:
        with self._reaching():
            self._files.pipe_file(self._path(name), data)

    def create(self, name: str, data: bytes) -> None:
        if not self.swap(name, None, data):
            raise FileExistsError(name)

    def swap(self, name: str, old: bytes | None, new: bytes) -> bool:
        if old is None:
            return self._write_if(name, None, new, mode="create")
        found, condition = self._observe(name)
        return found == old and self._write_if(name, old, new, **condition)

    def put(
        self,
        files: Mapping[str, bytes],
        guard: Guard,
        twins: Mapping[str, str] | None = None,
        durable: bool = False,
    ) -> bool:
        def put_one(name: str) -> bool:
            old, condition = None, {"mode": "create"}
            while not self._write_if(name, old, files[name], **condition):
                # Looking comes before asking, so a successor's write always spoils the condition.
                old, condition = self._observe(name)
                if not guard.holds():
                    return False
            return True

        *first, last = files
        with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
            return guard.holds() and all(list(pool.map(put_one, first))) and put_one(last)

    def exists(self, name: str) -> bool:
        with self._reaching(), suppress(FileNotFoundError):
            return bool(self._files.info(self._path(name))["type"] == "file")
        return False

    def names(self, name: str = "") -> list[str]:
        with self._reaching(), suppress(FileNotFoundError):
            paths = self._files.ls(self._path(name), detail=False)
            return sorted(
                {path.rstrip("/").rpartition("/")[2] for path in paths if path != self._path(name)}
            )
        return []

    def files(self, name: str) -> dict[str, Stat]:
        with self._reaching():
            found = self._files.find(self._path(name), detail=True).items()
        prefix = f"{self._path(name)}/"
        return {path.removeprefix(prefix): Stat(entry["size"], 0.0) for path, entry in found}

    def remove(self, name: str, surely: bool = False) -> None:
        with self._reaching(), suppress(FileNotFoundError):
            self._files.rm(self._path(name), recursive=True)
        if surely and self.files(name):
            raise self._not_removed(name, "it is still there")

    def check_place(self) -> None:
        if self.exists(""):
            raise self._is_a_file()

    def _observe(self, name: str) -> tuple[bytes | None, dict[str, str]]:
        """A file's content, and the options of a write that only replaces that content.

        fsspec has no such option for all protocols, so here there is only that for a new file.
        """
        found = self.read(name)
        return found, {"mode": "create"} if found is None else {}

    def _write_if(self, name: str, old: bytes | None, new: bytes, **condition: str) -> bool:
        # The answer to a conditional write proves little: it may be a conflict that means "try
        # again", or a refusal of the client's own retry. What the object then holds decides.
        pauses = iter(_PAUSES)
        with self._reaching():
            while True:
                try:
                    self._send(name, new, **condition)
                    return True
                except Exception as error:
                    if (found := self.read(name)) == new or found != old:
                        return found == new
                    pause = next(pauses, None)
                    if pause is None or isinstance(error, PermissionError | FileNotFoundError):
                        raise OSError(str(error)) from error
                    time.sleep(pause)

    def _send(self, name: str, data: bytes, **condition: str) -> None:
        self._files.pipe_file(self._path(name), data, **condition)

    def _is_a_file(self) -> StorageError:
        return StorageError(f"{self.url} is a file. Name a new or an empty prefix.")

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}".rstrip("/")

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Every backend has its own errors for credentials and the network. Give them one form."""
        try:
            yield
        except (FileExistsError, StorageError):
            raise
        except Exception as error:
            raise StorageError(
                f"{self.url} cannot be reached: {str(error).rstrip('.') or type(error).__name__}. "
                "Check the credentials, what they permit, and the endpoint."
            ) from error
