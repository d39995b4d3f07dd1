"""A folder in an object store, through fsspec."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import fsspec

from ..errors import StorageError
from .folder import Folder

COPIES_AT_ONCE = 64
_PAUSES = (0.1, 0.3, 1.0, 3.0, None)  # in seconds, after each try at a conditional write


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
            self._files, self._root = fsspec.url_to_fs(
                self.url, use_listings_cache=False, **options
            )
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
        # The answer to a conditional write proves little: it may be a conflict that means "try
        # again", or a refusal of the client's own retry. What the object then holds decides.
        for pause in _PAUSES:
            with self._reaching():
                try:
                    self._files.pipe_file(self._path(name), data, mode="create")
                    return
                except Exception as error:
                    found = self.read(name)
                    if found == data:
                        return
                    if found is not None:
                        raise FileExistsError(name) from None
                    if pause is None or isinstance(error, PermissionError | FileNotFoundError):
                        raise OSError(str(error)) from error
                    time.sleep(pause)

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

    def sizes(self, name: str) -> dict[str, int]:
        with self._reaching():
            found = self._files.find(self._path(name), detail=True)
            return {path.rpartition("/")[2]: entry["size"] for path, entry in found.items()}

    def remove(self, name: str, surely: bool = False) -> None:
        with self._reaching(), suppress(FileNotFoundError):
            self._files.rm(self._path(name), recursive=True)
        if surely and self.sizes(name):
            raise self._not_removed(name, "it is still there")

    def transfer(self, source: str, target: str) -> None:
        old, new = self._path(source), self._path(target)
        with self._reaching():
            paths = self._files.find(old)
            copies = [new + path.removeprefix(old) for path in paths]
            self._files.copy(paths, copies, on_error="raise", batch_size=COPIES_AT_ONCE)

    def flush(self, name: str) -> None:
        """An object is durable once it is written."""

    def check_place(self) -> None:
        if self.exists(""):
            raise self._is_a_file()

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
