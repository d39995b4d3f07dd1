"""Drafts, in which a run writes, and their way to becoming versions.

No lock can stop a request that is already on its way, so safety rests on three other rules.

1. Runs of different content never share a destination. On a disk, each run writes under a name of
   its own, and renames the cube to publish it, which fails if the version exists. In a bucket, a
   run claims a number in the manifest and writes there, and only a run of that content resumes it.
2. The manifest, and every file of a draft, changes only by a conditional write.
3. Nothing is removed while the manifest lists it, and no name or number is given out twice.
"""

import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from .contents import METADATA, Contents, checksum_of, lost_files
from .errors import StorageError
from .folders.folder import Guard, encode_json
from .lock import Lock
from .manifest import DRAFTS, FORMAT, Manifest, draft_path, version_at, version_path
from .store import Cube, Store

Checksums = dict[str, bytes]
# Up to this many files are flushed at the end, together. More are flushed by those who write them.
_FLUSHED_AT_THE_END = 5000


@dataclass(frozen=True)
class Draft:
    """One run's cube, and its folder: the job that workers read, and their attempts at blocks."""

    store: Store
    name: str

    @classmethod
    def start(cls, store: Store, resumed: Cube | None = None, *, lock: Lock | None = None) -> Self:
        """A new draft, which closes all others. It takes over an unpublished cube if given one."""
        name, renames = secrets.token_hex(6), store.folder.can_rename
        stays = resumed is not None and version_at(resumed.path) is not None
        others = store.folder.names(DRAFTS)
        empty = {path for path in store.manifest().drafts.values() if store.cube(path) is None}

        def enter(old: Manifest) -> Manifest:
            drafts = {run: path for run, path in _drafts(store, old).items() if path not in empty}
            if resumed and stays:
                if resumed.path not in drafts.values():
                    raise StorageError(f"{store} was changed by another writer meanwhile.")
                path = resumed.path
            else:
                path = draft_path(name) if renames else version_path(store.next_version())
            drafts = {run: other for run, other in drafts.items() if other != path} | {name: path}
            numbers = filter(None, map(version_at, drafts.values()))
            return Manifest(FORMAT, old.versions, max([old.claimed, *numbers]), drafts)

        store.update(enter, lock.check if lock else None)
        draft = cls(store, name)
        for other in others:
            cls(store, other).close()
        if resumed and not stays:
            with suppress(FileNotFoundError):  # Its own run has moved it after all.
                store.folder.rename(resumed.path, draft.path)
        _remove_waste(store, empty)
        return draft

    @classmethod
    def holding(cls, store: Store, cube: Cube) -> Self:
        """The draft of an unpublished cube."""
        names = {path: name for name, path in store.manifest().drafts.items()}
        return cls(store, names.get(cube.path, cube.path.split("/")[1]))

    @cached_property
    def path(self) -> str:
        """Where the cube lies within the store."""
        return self.store.manifest().drafts.get(self.name, draft_path(self.name))

    @property
    def url(self) -> str:
        """The cube's absolute path or URL."""
        return self.store.url(self.path)

    @property
    def version(self) -> int:
        """The number that it would be published under now."""
        return version_at(self.path) or self.store.next_version()

    def open_for(self, job: dict[str, Any]) -> None:
        """Let workers begin, once the cube's arrays exist."""
        self.store.folder.write(self._file("job.json"), encode_json(job))

    def job(self) -> dict[str, Any] | None:
        """What ``open_for`` was given. None if the run is over, or its store is out of sight."""
        return self.store.folder.read_json(self._file("job.json"))

    def claim(self, block: int, attempt: str) -> bool:
        """Note an attempt at a block. Returns whether there was an earlier one in this run."""
        folder, name = self.store.folder, self._file(f"attempts/{block}")
        with suppress(FileExistsError):
            folder.create(name, attempt.encode())
            return False
        folder.write(name, attempt.encode())
        folder.remove(self._stage(block))
        return True

    def is_open(self) -> bool:
        """Whether the run still takes results."""
        return self.store.folder.exists(self._file("job.json"))

    def is_claimed_by(self, block: int, attempt: str) -> bool:
        """Whether that is still the latest attempt at the block."""
        return self.store.folder.read(self._file(f"attempts/{block}")) == attempt.encode()

    def write(self, files: Mapping[str, bytes]) -> Checksums:
        """Write files of the cube that belong to no block, and return their checksums."""
        guard = Guard(lambda: self.name in self.store.manifest().drafts, self._stage("run"))
        if not self._put(files, guard, durable=True):
            raise self._superseded()
        return {name: checksum_of(data) for name, data in files.items()}

    def write_block(self, block: int, attempt: str, files: Mapping[str, bytes]) -> Checksums | None:
        """Write a block's chunks, and return their checksums. None if it is no longer wanted."""
        guard = Guard(
            lambda: self.is_open() and self.is_claimed_by(block, attempt), self._stage(block)
        )
        if not self._put(files, guard, durable=self._is_large):
            return None
        return {name: checksum_of(data) for name, data in files.items()}

    def checksums(self, files: Iterable[str]) -> Checksums | None:
        """The checksums of chunks that are there already. None if any is missing or damaged."""
        found = {}
        for name in files:
            data = self.store.folder.read(f"{self.path}/{name}")
            if data is None or self._contents.fault(name, data):
                return None
            found[name] = checksum_of(data)
        return found

    def record_workers(self, workers: list[dict[str, Any]]) -> None:
        """Say what each worker is doing, for ``status`` to show."""
        self.store.folder.write(self._file("workers.json"), encode_json({"workers": workers}))

    def workers(self) -> list[dict[str, Any]]:
        """What ``record_workers`` was last given."""
        record = self.store.folder.read_json(self._file("workers.json")) or {}
        return list(record.get("workers", []))

    def close(self) -> None:
        """Take no more results."""
        self.store.folder.remove(self._file("job.json"))

    def discard(self) -> None:
        """Remove the draft."""

        def leave(old: Manifest) -> Manifest:
            return replace(old, drafts={n: p for n, p in old.drafts.items() if n != self.name})

        path = self.path
        self.store.update(leave)
        _remove_waste(self.store, [path])

    def publish(
        self,
        lock: Lock,
        attributes: Mapping[str, Any] | None = None,
        checksums: Mapping[str, bytes] | None = None,
        *,
        keep_drafts: bool = False,
    ) -> int:
        """Make the finished cube the current version, and return its number.

        Given ``attributes``, the cube first gets those, its ``version``, and the list of its
        chunks' ``checksums``. Other drafts are removed, unless they are to be kept. No chunk is
        copied or read, and a crash at any point loses nothing.
        """
        store, path = self.store, self.path
        lock.check()
        if attributes is not None and (lost := lost_files(store, path)):
            raise StorageError(f"{self.url} has lost {lost[0]}, so nothing was published.")
        while True:
            number = self.version
            if attributes is not None:
                self.write(
                    self._contents.sealed({**attributes, "version": number}, checksums or {})
                )
            with suppress(FileExistsError):  # A stalled writer's cube has just arrived there.
                if path != version_path(number):
                    store.folder.flush(path, files=not (checksums and self._is_large))
                    store.folder.rename(path, version_path(number))
                break

        def enter(old: Manifest) -> Manifest:
            if self.name not in old.drafts or number <= old.current:
                raise self._superseded()
            ours = (path, version_path(number))
            kept = {n: p for n, p in old.drafts.items() if keep_drafts and p not in ours}
            return Manifest(FORMAT, (*old.versions, number), max(old.claimed, number), kept)

        old = store.update(enter, lock.check)
        _remove_waste(store, old.drafts.values())
        store.link_latest()
        return number

    @cached_property
    def _contents(self) -> Contents:
        return Contents.of(self.store, self.path)

    @cached_property
    def _is_large(self) -> bool:
        return sum(map(self._contents.count, self._contents.arrays)) > _FLUSHED_AT_THE_END

    @cached_property
    def _previous(self) -> tuple[str, Contents]:
        """The current version, with which a draft on a disk shares what is unchanged."""
        path = version_path(self.store.manifest().current)
        return path, Contents.of(self.store, path)

    def _put(self, files: Mapping[str, bytes], guard: Guard, durable: bool) -> bool:
        twins = {}
        if self.store.folder.can_rename:
            path, contents = self._previous
            found = {name: contents.twin(name, data) for name, data in files.items()}
            twins = {f"{self.path}/{n}": f"{path}/{twin}" for n, twin in found.items() if twin}
        placed = {f"{self.path}/{name}": data for name, data in files.items()}
        return self.store.folder.put(placed, guard, twins, durable)

    def _superseded(self) -> StorageError:
        return StorageError(
            f"{self.store}: another writer took over while this run was stalled. "
            "Nothing was published."
        )

    def _stage(self, writer: int | str) -> str:
        return self._file(f"new/{writer}")

    def _file(self, name: str) -> str:
        return f"{DRAFTS}/{self.name}/{name}"


def unpublished(store: Store) -> list[Cube]:
    """What runs that did not publish have left, newest first."""
    paths = reversed(_drafts(store, store.manifest()).values())
    return [cube for path in paths if (cube := store.cube(path))]


def tidy(store: Store) -> None:
    """Finish what a publication or a pruning began, as far as we may. Safe without the lock."""
    _remove_waste(store, ())
    store.link_latest()


def _drafts(store: Store, manifest: Manifest) -> dict[str, str]:
    """The manifest's drafts, and a cube whose run was stopped between renaming and listing it."""
    path = version_path(manifest.claimed + 1)
    stranded = store.folder.exists(f"{path}/{METADATA}")
    return manifest.drafts | ({path.split("/")[1]: path} if stranded else {})


def _remove_waste(store: Store, former: Iterable[str]) -> None:
    """Remove the folders of runs that the manifest does not list, and such cubes as it did."""
    with suppress(OSError, StorageError):
        store.check_exists()
        # A run is listed before its folder is made, so the folders are looked at first.
        names, manifest = store.folder.names(DRAFTS), store.manifest()
        listed = {*manifest.drafts.values(), *map(version_path, manifest.versions)}
        for path in set(former) - listed:
            store.folder.remove(path)
        for name in set(names) - manifest.drafts.keys():
            store.folder.remove(f"{DRAFTS}/{name}")
