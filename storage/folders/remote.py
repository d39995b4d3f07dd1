"""A folder in an object store, through fsspec."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import fsspec

from ..errors import StorageError
from .folder import Folder

_COPIES_AT_ONCE = 64


class RemoteFolder(Folder):
    """A prefix in a bucket. An object appears whole and durable, but nothing can be renamed."""

    can_rename = False

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        protocol, _, path = url.partition("://")
        if not path.strip("/"):
            raise StorageError(f"{url} names no bucket. Give a URL such as s3://bucket/study.")
        if any(character in url for character in "*?["):
            raise StorageError(f"{url}: a store's URL cannot hold *, ? or [.")
        try:
            self._files, self._root = fsspec.url_to_fs(self.url, use_listings_cache=False)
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
        with self._reaching():
            self._files.pipe_file(self._path(name), data, mode="create")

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

    def remove(self, name: str) -> None:
        with self._reaching(), suppress(FileNotFoundError):
            self._files.rm(self._path(name), recursive=True)

    def transfer(self, source: str, target: str) -> None:
        old, new = self._path(source), self._path(target)
        with self._reaching():
            paths = self._files.find(old)
            copies = [new + path.removeprefix(old) for path in paths]
            self._files.copy(paths, copies, on_error="raise", batch_size=_COPIES_AT_ONCE)

    def flush(self, name: str) -> None:
        """An object is durable once it is written."""

    def link(self, name: str, target: str) -> None:
        """An object store has no links."""

    def check_writable(self) -> None:
        bucket = self._root.lstrip("/").partition("/")[0]
        with self._reaching():
            if not self._files.exists(bucket):
                raise StorageError(f"{self.url}: there is no bucket {bucket!r}. Create it first.")
            if bucket != self._root and self._files.isfile(self._root):
                raise StorageError(f"{self.url} is a file. Name a new or an empty prefix.")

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
                "Check the credentials, the endpoint and the bucket's name."
            ) from error
