"""What every kind of folder offers."""

import json
from abc import ABC, abstractmethod
from typing import Any

from ..errors import StorageError

# The ending of a file that is still being written. Zarr uses the same one.
UNFINISHED = ".partial"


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
    def sizes(self, name: str) -> dict[str, int]:
        """The files in a folder that holds only files, with their lengths in bytes."""

    @abstractmethod
    def remove(self, name: str, surely: bool = False) -> None:
        """Remove a file or a tree, if it is there. ``surely`` raises if any of it stays."""

    @abstractmethod
    def transfer(self, source: str, target: str) -> None:
        """Put a tree under a new name, out of reach of whoever still writes to the old one."""

    @abstractmethod
    def flush(self, name: str) -> None:
        """Make a finished tree outlast a power cut."""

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

    def has_links(self) -> bool:
        """Whether links can be made here."""
        return False

    def read_json(self, name: str) -> dict[str, Any] | None:
        """A file's JSON object, or None if the file is absent or holds something else."""
        try:
            document = json.loads(self.read(name) or b"")
        except ValueError:
            return None
        return document if isinstance(document, dict) else None

    def _not_removed(self, name: str, cause: object) -> StorageError:
        return StorageError(f"{self.url}/{name} could not be removed: {str(cause).rstrip('.')}.")


def encode_json(document: object) -> bytes:
    """A document as the bytes of a file."""
    return json.dumps(document, indent=2, allow_nan=False).encode() + b"\n"
