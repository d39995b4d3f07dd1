"""A folder on S3, which asks for nothing outside its own prefix.

A policy may allow only that prefix. s3fs looks at the bucket and at parent prefixes, and hides the
errors of a listing and of a batch delete, so those calls are made here.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import fsspec
from fsspec.asyn import sync

from ..errors import StorageError
from .folder import Stat
from .remote import REQUESTS_AT_ONCE, RemoteFolder

_DELETES_AT_ONCE = 1000
_LARGEST_PUT = 5 * 2**30


class S3Folder(RemoteFolder):
    """A prefix in an S3 bucket."""

    def __init__(self, url: str, **options: Any) -> None:
        users = fsspec.config.conf.get("s3", {}).get("config_kwargs", {})
        pool = {"max_pool_connections": REQUESTS_AT_ONCE}
        super().__init__(url, config_kwargs=pool | users, **options)
        self._bucket = self._root.partition("/")[0]

    def read(self, name: str) -> bytes | None:
        try:
            return super().read(name)
        except StorageError as error:
            # S3 says "forbidden" for a missing key to whoever may not list the whole bucket.
            if isinstance(error.__cause__, PermissionError) and not self.exists(name):
                return None
            raise

    def exists(self, name: str) -> bool:
        first = next(self._pages(self._key(name), MaxKeys=1))
        return [entry["Key"] for entry in first.get("Contents", ())] == [self._key(name)]

    def names(self, name: str = "") -> list[str]:
        prefix = self._prefix(name)
        found = {
            (entry.get("Key") or entry["Prefix"]).removeprefix(prefix).rstrip("/")
            for page in self._pages(prefix, Delimiter="/")
            for entry in (*page.get("Contents", ()), *page.get("CommonPrefixes", ()))
        }
        return sorted(found - {""})

    def files(self, name: str) -> dict[str, Stat]:
        prefix = self._prefix(name)
        return {
            entry["Key"].removeprefix(prefix): Stat(
                entry["Size"], entry["LastModified"].timestamp()
            )
            for page in self._pages(prefix)
            for entry in page.get("Contents", ())
        }

    def remove(self, name: str, surely: bool = False) -> None:
        keys = self._keys(name)
        for start in range(0, len(keys), _DELETES_AT_ONCE):
            batch = [{"Key": key} for key in keys[start : start + _DELETES_AT_ONCE]]
            answer = self._call("delete_objects", Delete={"Objects": batch, "Quiet": True})
            if surely and (errors := answer.get("Errors")):
                raise self._not_removed(name, errors[0].get("Message") or errors[0].get("Code"))
        self._files.invalidate_cache()
        if surely and keys and self._keys(name):
            raise self._not_removed(name, "it is still there")

    def check_place(self) -> None:
        if next(self._pages(self._prefix(""), MaxKeys=1)).get("Contents") or not self._key(""):
            return
        is_file = False
        with suppress(StorageError):  # the name itself lies outside the prefix
            is_file = self.exists("")
        if is_file:
            raise self._is_a_file()

    def _observe(self, name: str) -> tuple[bytes | None, dict[str, str]]:
        with self._reaching(), suppress(FileNotFoundError):
            answer = self._files.call_s3("get_object", Bucket=self._bucket, Key=self._key(name))
            with closing(answer["Body"]) as body:
                return sync(self._files.loop, body.read), {"IfMatch": answer["ETag"]}
        return None, {"mode": "create"}

    def _send(self, name: str, data: bytes, **condition: str) -> None:
        # In one piece, as s3fs would not put the condition on an upload in parts.
        self._files.pipe_file(self._path(name), data, chunksize=_LARGEST_PUT, **condition)

    def _keys(self, name: str) -> list[str]:
        """The keys of a file, or of all that a folder holds."""
        inside = [self._prefix(name) + file for file in self.files(name)]
        return inside or [self._key(name)] * self.exists(name)

    def _key(self, name: str) -> str:
        return self._path(name).partition("/")[2]

    def _prefix(self, name: str) -> str:
        return f"{self._key(name)}/".lstrip("/")

    def _pages(self, prefix: str, **options: Any) -> Iterator[dict[str, Any]]:
        while True:
            yield (page := self._call("list_objects_v2", Prefix=prefix, **options))
            if not page.get("IsTruncated"):
                return
            options["ContinuationToken"] = page["NextContinuationToken"]

    def _call(self, method: str, **options: Any) -> dict[str, Any]:
        with self._reaching():
            try:
                return dict(self._files.call_s3(method, Bucket=self._bucket, **options))
            except FileNotFoundError:
                raise StorageError(
                    f"{self.url}: there is no bucket {self._bucket!r}. Create it first."
                ) from None
