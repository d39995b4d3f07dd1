"""What every kind of folder offers."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..errors import StorageError

# The ending of a file that is still being written. Zarr uses the same one.
UNFINISHED = ".partial"


class Stat(NamedTuple):
    """A file's length in bytes, and when it was last written, in seconds since 1970."""

    size: int
    modified: float


class Guard(NamedTuple):
    """What keeps a writer that has been replaced from undoing the work of its successor.

    ``holds`` says whether it is still the writer. On a disk its files wait in the folder ``stage``
    while it asks, and a successor begins by removing that folder.
    """

    holds: Callable[[], bool]
    stage: str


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
    def swap(self, name: str, old: bytes | None, new: bytes) -> bool:
        """Replace a file durably if it still holds ``old``, where None is no file.

        That holds however long the writer is held up on the way. Returns whether it was replaced.
        """

    @abstractmethod
    def put(
        self,
        files: Mapping[str, bytes],
        guard: Guard,
        twins: Mapping[str, str] | None = None,
        durable: bool = False,
    ) -> bool:
        """Write files, the last of them last. Returns False if the guard no longer holds.

        However late a write arrives, it replaces nothing that the guard's successor wrote. A file
        shares the space of its twin, where that has the same content and files can be shared.
        """

    @abstractmethod
    def exists(self, name: str) -> bool:
        """Whether there is such a file."""

    @abstractmethod
    def names(self, name: str = "") -> list[str]:
        """What a folder holds, sorted. A folder that does not exist holds nothing."""

    @abstractmethod
    def files(self, name: str) -> dict[str, Stat]:
        """All the files below a folder, by their paths within it."""

    @abstractmethod
    def remove(self, name: str, surely: bool = False) -> None:
        """Remove a file or a tree, if it is there. ``surely`` raises if any of it stays."""

    def rename(self, source: str, target: str) -> None:
        """Give a tree a new name in one step, which needs ``can_rename``.

        Raises FileExistsError if a tree has that name already.
        """
        raise StorageError(f"Nothing can be renamed in {self.url}.")

    def flush(self, name: str, files: bool = True) -> None:
        """Make a tree, or only its folders, outlast a power cut. A bucket needs nothing."""
        return

    @abstractmethod
    def check_place(self) -> None:
        """Raise StorageError if no folder can be here, or it cannot be reached."""

    def check_writable(self) -> None:
        """Raise StorageError if it is plain that nothing can be written here."""
        self.check_place()

    def link(self, name: str, target: str) -> None:
        """Point a link at a target in one step, where there are links."""
        return

    def target(self, name: str) -> str | None:
        """Where a link points, or None if that is no link."""
        return None

    def is_same(self, name: str, other: str) -> bool:
        """Whether two names lead to one and the same file or folder."""
        return False

    def read_json(self, name: str) -> dict[str, Any] | None:
        """A file's JSON object, or None if the file is absent or holds something else."""
        return decode_json(self.read(name))

    def _not_removed(self, name: str, cause: object) -> StorageError:
        return StorageError(f"{self.url}/{name} could not be removed: {str(cause).rstrip('.')}.")


def decode_json(data: bytes | None) -> dict[str, Any] | None:
    """The JSON object in a file's bytes, or None if there is no file or it holds something else."""
    try:
        document = json.loads(data or b"")
    except ValueError:
        return None
    return document if isinstance(document, dict) else None


def encode_json(document: object) -> bytes:
    """A document as the bytes of a file."""
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"
