"""A store: numbered versions of one cube, and the manifest that says which are published."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from .errors import ManifestError, StorageError
from .folders.folder import UNFINISHED, encode_json
from .folders.location import open_folder
from .text import to_json

FORMAT = 2  # the newest that this release reads
LOCKS = ".lock"
READS_AT_ONCE = 8
_HISTORY = "history"
_KIND = "retention-sweeps store"
_MANIFEST = "store.json"
_LATEST = "latest.zarr"
_HARMLESS = {LOCKS, ".DS_Store", "Thumbs.db", "lost+found"}


def version_path(number: int) -> str:
    """Where a version lies within its store."""
    return f"versions/{number:04d}.zarr"


@dataclass(frozen=True)
class Cube:
    """A version or a draft: its path within the store, and its attributes."""

    path: str
    attributes: dict[str, Any]

    @property
    def format(self) -> int:
        """The oldest store format that can hold it."""
        return int(self.attributes.get("format", 1))


class Store:
    """The store at a path or a URL, or around a ``latest.zarr``. Naming one creates nothing."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.name = os.fspath(location)
        if not self.name.strip():
            raise StorageError("The store's name is empty. Give a folder or an s3:// URL.")
        if re.match(r"(s3|gs|gcs|az|abfs):/[^/]", self.name):
            raise StorageError(f"{self.name} lacks a slash. Give a URL as a string, not a Path.")
        self.folder = open_folder(self.name)
        if inside := re.fullmatch(r"(?:(.*)[/\\])?latest\.zarr[/\\]*", self.name):
            outer = inside[1] or "."
            if open_folder(outer).exists(_MANIFEST) and not self.folder.exists(_MANIFEST):
                self.name, self.folder = outer, open_folder(outer)

    def __str__(self) -> str:
        return self.name

    def url(self, path: str) -> str:
        """The absolute path or URL of something within the store."""
        return f"{self.folder.url}/{path}"

    def check_exists(self) -> None:
        """Raise StorageError unless there is a store here."""
        if self._manifest() is not None:
            return
        if self.folder.exists("zarr.json"):
            raise StorageError(f"{self} is one version. Name the folder that holds {_MANIFEST}.")
        raise StorageError(
            f"{self} is not a store: it has no {_MANIFEST} that `retention sweep` wrote. "
            "Name the folder that a sweep wrote to."
        )

    def check_output(self, *, writing: bool = True) -> None:
        """Raise StorageError unless a sweep may write here: a store, an empty folder or nothing.

        Without ``writing``, the place may be read-only.
        """
        (self.folder.check_writable if writing else self.folder.check_place)()
        names = set(self.folder.names()) - _HARMLESS
        others = sorted(name for name in names if not name.endswith(UNFINISHED))
        if others and self._manifest() is None:
            raise StorageError(
                f"{self} holds other files ({', '.join(others[:3])}"
                f"{', ...' if len(others) > 3 else ''}) and is not a store. "
                "Name a new or an empty folder."
            )

    def versions(self) -> list[int]:
        """The published versions, oldest first. The last is the current one."""
        return list((self._manifest() or {}).get("versions", []))

    def version_folders(self) -> list[int]:
        """The versions that have a folder, whatever the manifest says."""
        found = (re.fullmatch(r"([0-9]{4,})\.zarr", name) for name in self.folder.names("versions"))
        return sorted(int(match[1]) for match in found if match)

    def next_version(self) -> int:
        """The number that the next version will get."""
        return max(self.versions(), default=0) + 1

    def resolve(self, version: int | str | None = None) -> int:
        """The number of a published version, given as 2, "2" or "0002". None is the current one."""
        self.check_exists()
        versions = self.versions()
        if not versions:
            raise StorageError(
                f"{self} has no published version yet. `retention status` shows why, "
                "and running the sweep again resumes it."
            )
        if version in (None, "latest"):
            return versions[-1]
        digits = str(version).removesuffix(".zarr")
        if digits.isdecimal() and int(digits) in versions:
            return int(digits)
        listed = ", ".join(map(str, versions))
        raise StorageError(f"{self} has no version {version}. It has: {listed}.")

    def cube(self, path: str) -> Cube | None:
        """The cube at a path within the store, or None if there is none."""
        metadata = self.folder.read_json(f"{path}/zarr.json") or {}
        return Cube(path, metadata["attributes"]) if metadata.get("attributes") else None

    def version(self, version: int | str | None = None) -> Cube:
        """A published version, given as for ``resolve``."""
        number = self.resolve(version)
        if cube := self.cube(version_path(number)):
            return cube
        raise StorageError(
            f"{self}: version {number} is published, but {version_path(number)} is missing. "
            "Run the sweep again."
        )

    def current(self) -> Cube | None:
        """The current version, or None if there is none or its folder is gone."""
        return self.cube(version_path(self.next_version() - 1))

    def published(self) -> Iterator[Cube]:
        """The published versions, newest first."""
        cubes = (self.cube(version_path(number)) for number in reversed(self.versions()))
        return filter(None, cubes)

    def append_history(self, entry: Mapping[str, Any]) -> None:
        """Add an entry, fit for JSON, to the store's history. It creates a missing store.

        It needs no lock, as each entry is a file of its own, and pruning leaves them all.
        """
        self.check_output()
        self.create()
        # The count comes first, as two machines' clocks may differ.
        count, time = len(self._history_files()), f"{datetime.now(UTC):%Y%m%dT%H%M%S%f}"
        name = f"{_HISTORY}/{count + 1:06d}-{time}-{secrets.token_hex(4)}.json"
        self.folder.write(name, encode_json(to_json(entry)), durable=True)

    def history(self) -> list[dict[str, Any]]:
        """The entries of the store's history, oldest first, less any that are damaged."""
        self.check_exists()
        with ThreadPoolExecutor(READS_AT_ONCE) as pool:
            return list(filter(None, pool.map(self.folder.read_json, self._history_files())))

    def create(self) -> None:
        """Write the manifest of a store with no versions, unless there is one."""
        if self._manifest() is None:
            self.record([])

    def record(self, versions: list[int], *, holding: Iterable[Cube] = ()) -> None:
        """Make these the published versions, in one atomic step. Only the lock's holder may.

        The store's format rises to that of the cubes that it is ``holding``, and never falls.
        """
        before = (self.folder.read_json(_MANIFEST) or {}).get("format")
        number = max([before if isinstance(before, int) else 1, *(cube.format for cube in holding)])
        current = versions[-1] if versions else None
        manifest = {"kind": _KIND, "format": number, "current": current, "versions": versions}
        self.folder.write(_MANIFEST, encode_json(manifest), durable=True)
        self.link_latest()

    def rebuild_manifest(self) -> None:
        """Publish every version whose folder says that it was published."""
        cubes = list(self._all_cubes())
        stated = ((cube.attributes.get("version"), cube.path) for cube in cubes)
        versions = [n for n, path in stated if isinstance(n, int) and path == version_path(n)]
        self.record(versions, holding=cubes)

    def link_latest(self) -> None:
        """Point ``latest.zarr`` at the current version, where the file system has links."""
        if versions := self.versions():
            with suppress(OSError):
                self._clear_copy(versions)
            self.folder.link(_LATEST, version_path(versions[-1]))

    def has_stale_link(self) -> bool:
        """Whether ``latest.zarr`` is not the link to the current version that it should be."""
        versions = self.versions()
        if not versions or self.folder.target(_LATEST) == version_path(versions[-1]):
            return False
        return _LATEST in self.folder.names() or self.folder.has_links()

    def _clear_copy(self, versions: list[int]) -> None:
        """``cp -L`` and zip turn the link into a copy of a version, which would never move on."""
        if not self.folder.can_rename or self.folder.target(_LATEST):
            return
        copy = self.cube(_LATEST)
        if copy is None or (number := copy.attributes.get("version")) is None:
            return
        if number in versions and self.cube(version_path(number)) is None:
            self.folder.remove(version_path(number))
            self.folder.transfer(_LATEST, version_path(number))
        else:  # Moved first, so that nobody reads half of it.
            self.folder.remove(_LATEST + UNFINISHED)
            self.folder.transfer(_LATEST, _LATEST + UNFINISHED)
            self.folder.remove(_LATEST + UNFINISHED)

    def _history_files(self) -> list[str]:
        names = self.folder.names(_HISTORY)
        return [f"{_HISTORY}/{name}" for name in names if name.endswith(".json")]

    def _all_cubes(self) -> Iterator[Cube]:
        """The versions and drafts that sweeps have written here, whatever the manifest says."""
        drafts = (f"drafts/{name}/cube.zarr" for name in self.folder.names("drafts"))
        cubes = map(self.cube, (*map(version_path, self.version_folders()), *drafts))
        return (cube for cube in cubes if cube and "fingerprint" in cube.attributes)

    def _manifest(self) -> dict[str, Any] | None:
        manifest = self.folder.read_json(_MANIFEST)
        if manifest is None or manifest.get("kind") != _KIND:
            if any(self._all_cubes()):
                raise self._damaged()
            return None
        number, versions = manifest.get("format"), manifest.get("versions")
        if isinstance(number, int) and number > FORMAT:
            raise StorageError(
                f"{self} is in store format {number}, and this release reads formats up to "
                f"{FORMAT}. Upgrade retention-sweeps."
            )
        if not isinstance(versions, list) or not all(isinstance(n, int) for n in versions):
            raise self._damaged()
        return manifest

    def _damaged(self) -> ManifestError:
        return ManifestError(
            f"{self}: {_MANIFEST} is damaged or missing. `retention verify --repair` rebuilds it."
        )
