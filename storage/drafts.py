"""Drafts, in which a run writes, and their way to becoming versions.

Every run writes under a name of its own, and publishing moves the cube away from that name. So a
task that outlives its run can reach neither a published version nor a later run's draft.
"""

import secrets
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Self

from .errors import StorageError
from .folders.folder import encode_json
from .lock import Lock
from .store import Cube, Store, version_path


@dataclass(frozen=True)
class Draft:
    """One run's folder: its cube, the job that workers read, and their attempts at blocks."""

    store: Store
    name: str

    @classmethod
    def start(cls, store: Store, resumed: Cube | None = None) -> Self:
        """A new draft. It takes over an unpublished cube, which needs ``folder.can_rename``."""
        stamp = f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        draft = cls(store, f"{store.next_version():04d}-{stamp}-{secrets.token_hex(4)}")
        if resumed:
            store.folder.transfer(resumed.path, draft.path)
        for name in store.folder.names("drafts"):
            old = cls(store, name)
            store.folder.remove(old._file("job.json"))
            if store.cube(old.path) is None:
                old.discard()
        return draft

    @classmethod
    def holding(cls, store: Store, cube: Cube) -> Self:
        """The draft of an unpublished cube."""
        return cls(store, cube.path.split("/")[1])

    @property
    def path(self) -> str:
        """Where the cube lies within the store."""
        return self._file("cube.zarr")

    @property
    def url(self) -> str:
        """The cube's absolute path or URL."""
        return self.store.url(self.path)

    def open_for(self, job: dict[str, Any]) -> None:
        """Let workers begin, once the cube's arrays exist."""
        if (cube := self.store.cube(self.path)) and cube.format > 1:
            self.store.record(self.store.versions(), holding=[cube])
        self.store.folder.write(self._file("job.json"), encode_json(job))

    def job(self) -> dict[str, Any] | None:
        """What ``open_for`` was given. None if the run is over, or its store is out of sight."""
        return self.store.folder.read_json(self._file("job.json"))

    def claim(self, block: int, attempt: str) -> bool:
        """Note an attempt at a block. Returns whether there was an earlier one in this run."""
        name = self._file(f"attempts/{block}")
        repeated = self.store.folder.exists(name)
        self.store.folder.write(name, attempt.encode())
        return repeated

    def record_workers(self, workers: list[dict[str, Any]]) -> None:
        """Say what each worker is doing, for ``status`` to show."""
        self.store.folder.write(self._file("workers.json"), encode_json({"workers": workers}))

    def workers(self) -> list[dict[str, Any]]:
        """What ``record_workers`` was last given."""
        record = self.store.folder.read_json(self._file("workers.json")) or {}
        return list(record.get("workers", []))

    def is_open(self) -> bool:
        """Whether the run still takes results."""
        return self.store.folder.exists(self._file("job.json"))

    def is_claimed_by(self, block: int, attempt: str) -> bool:
        """Whether that is still the latest attempt at the block."""
        return self.store.folder.read(self._file(f"attempts/{block}")) == attempt.encode()

    def close(self) -> None:
        """Take no more results."""
        self.store.folder.remove(self._file("job.json"))

    def discard(self) -> None:
        """Remove the draft."""
        self.store.folder.remove(f"drafts/{self.name}")

    def publish(self, lock: Lock) -> None:
        """Make the finished cube the current version. A crash at any point loses nothing."""
        store, number = self.store, self.store.next_version()
        path = version_path(number)
        _require(lock, store)
        store.folder.remove(path, surely=True)
        store.folder.transfer(self.path, path)
        store.folder.flush(path)
        _require(lock, store)
        store.record([*store.versions(), number])
        tidy(store)

    def _file(self, name: str) -> str:
        return f"drafts/{self.name}/{name}"


def unpublished(store: Store) -> list[Cube]:
    """What runs since the last publication have left, newest first."""
    number = store.next_version()
    names = [name for name in store.folder.names("drafts") if not _is_obsolete(name, number)]
    paths = [*(Draft(store, name).path for name in reversed(names)), version_path(number)]
    return [cube for path in paths if (cube := store.cube(path))]


def tidy(store: Store) -> None:
    """Finish what a publication or a pruning began, as far as we may. Safe without the lock."""
    number = store.next_version()
    with suppress(OSError, StorageError):
        for name in store.folder.names("drafts"):
            if _is_obsolete(name, number):
                Draft(store, name).discard()
    store.link_latest()


def _is_obsolete(draft_name: str, next_version: int) -> bool:
    number = draft_name.partition("-")[0]
    return number.isdecimal() and int(number) < next_version


def _require(lock: Lock, store: Store) -> None:
    if not lock.is_held():
        raise StorageError(
            f"{store}: another writer took the lock while this run was stalled. "
            "Nothing was published."
        )
