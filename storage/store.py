"""A store: numbered versions of one cube, and their history."""

import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, Self

from .errors import ManifestError, StorageError
from .folders.folder import UNFINISHED, decode_json, encode_json
from .folders.location import open_folder
from .manifest import DRAFTS, FORMAT, KIND, Manifest, draft_path, version_at, version_path
from .text import to_json

LOCKS = ".lock"
READS_AT_ONCE = 8
_HISTORY = "history"
_MANIFEST = "store.json"
_LATEST = "latest.zarr"
_HARMLESS = {LOCKS, ".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


@dataclass(frozen=True)
class Cube:
    """A version or a draft: its path within the store, and its attributes."""

    path: str
    attributes: dict[str, Any]

    @classmethod
    def of(cls, path: str, group: Mapping[str, Any] | None) -> Self:
        """The cube at a path, from the JSON object in its group's file."""
        return cls(path, (group or {}).get("attributes") or {})

    @property
    def format(self) -> int:
        """The oldest store format that can hold it."""
        return int(self.attributes.get("format", 1))

    @property
    def is_misplaced(self) -> bool:
        """Whether it is one version in the folder of another, as after a copy by hand."""
        here, own = version_at(self.path), self.attributes.get("version")
        return self.format >= 3 and None not in (here, own) and here != own


class Store:
    """A store's versions and history. Naming one creates nothing.

    Parameters
    ----------
    location
        The store's folder or URL, or its ``latest.zarr``.

    Examples
    --------
    >>> Store("results/small").versions()
    [1]
    """

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.name = os.fspath(location)
        if not self.name.strip():
            raise StorageError("The store's name is empty. Give a folder or an s3:// URL.")
        if re.match(r"(s3|gs|gcs|az|abfs):[/\\][^/]", self.name):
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
        if self._parsed(self.folder.read(_MANIFEST)):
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
        if others and not self._parsed(self.folder.read(_MANIFEST)):
            raise StorageError(
                f"{self} holds other files ({', '.join(others[:3])}"
                f"{', ...' if len(others) > 3 else ''}) and is not a store. "
                "Name a new or an empty folder."
            )

    def manifest(self) -> Manifest:
        """What the store holds now. A store that is yet to be made holds nothing."""
        return self._parsed(self.folder.read(_MANIFEST)) or Manifest()

    def versions(self) -> list[int]:
        """The published versions, oldest first. The last is the current one."""
        return list(self.manifest().versions)

    def version_folders(self) -> list[int]:
        """The versions that have a folder, whatever the manifest says."""
        found = (version_at(f"versions/{name}") for name in self.folder.names("versions"))
        return sorted(filter(None, found))

    def next_version(self) -> int:
        """The first number that no run has taken."""
        return max([self.manifest().claimed, *self.version_folders()]) + 1

    def resolve(self, version: int | str | None = None) -> int:
        """The number of a published version, given as 2, "2" or "0002". None is the current one."""
        if not (versions := self.versions()):
            self.check_exists()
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
        """The cube at a path within the store, or None if there is none that belongs there."""
        cube = Cube.of(path, self.folder.read_json(f"{path}/zarr.json"))
        return cube if cube.attributes and not cube.is_misplaced else None

    def version(self, version: int | str | None = None) -> Cube:
        """A published version, given as for ``resolve``."""
        number = self.resolve(version)
        if cube := self.cube(version_path(number)):
            return cube
        raise StorageError(
            f"{self}: version {number} is published, but {version_path(number)} is missing, "
            "or holds another version. Run the sweep again."
        )

    def current(self) -> Cube | None:
        """The current version, or None if there is none or its folder is gone."""
        return self.cube(version_path(self.manifest().current))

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
        self.update(lambda manifest: manifest)

    def update(
        self, change: Callable[[Manifest], Manifest], check: Callable[[], None] | None = None
    ) -> Manifest:
        """Change the manifest by a conditional write, and return the one that was replaced.

        If another writer came between, the change is made anew to what that one wrote. ``check``
        is called before each try, and may raise.
        """
        while True:
            old = self.folder.read(_MANIFEST)
            found = self._parsed(old)
            if check:
                check()
            new = change(found or Manifest())
            if new == found or self.folder.swap(_MANIFEST, old, new.encoded()):
                return found or Manifest()

    def record(self, versions: list[int], *, holding: Iterable[Cube] = ()) -> None:
        """Make these the published versions, in one atomic step. Only the lock's holder may.

        The store's format rises to that of the cubes that it is ``holding``, and never falls.
        """
        formats = [cube.format for cube in holding]

        def change(old: Manifest) -> Manifest:
            claimed, number = max([old.claimed, *versions]), max([old.format, *formats])
            return replace(old, format=number, versions=tuple(versions), claimed=claimed)

        try:
            self.update(change)
        except ManifestError:
            self._overwrite(change(Manifest(format=1)))
        self.link_latest()

    def rebuild_manifest(self) -> None:
        """Publish every version whose folder says that it was published. Drafts stay drafts."""
        versions, drafts, number = [], {}, 1
        for cube in self._all_cubes():
            number = max(number, cube.format)
            version = version_at(cube.path)
            if version and version == cube.attributes.get("version"):
                versions.append(version)
            elif not version or "version" not in cube.attributes:
                drafts[cube.path.split("/")[1]] = cube.path
        claimed = max(self.version_folders(), default=0)
        self._overwrite(Manifest(number, tuple(versions), claimed, drafts))
        self.link_latest()

    def link_latest(self) -> None:
        """Point ``latest.zarr`` at the current version, where the file system has links."""
        linked = None
        while self.folder.can_rename and (versions := self.versions()) and versions != linked:
            with suppress(OSError):
                self._clear_copy(versions)
            self.folder.link(_LATEST, version_path(versions[-1]))
            linked = versions

    def has_stale_link(self) -> bool:
        """Whether there is a ``latest.zarr`` that is not a link to the current version."""
        versions = self.versions()
        if not versions or self.folder.is_same(_LATEST, version_path(versions[-1])):
            return False
        return _LATEST in self.folder.names()

    def _overwrite(self, manifest: Manifest) -> None:
        if not self.folder.swap(_MANIFEST, self.folder.read(_MANIFEST), manifest.encoded()):
            raise StorageError(f"{self}: another writer changed {_MANIFEST} meanwhile. Try again.")

    def _clear_copy(self, versions: list[int]) -> None:
        """``cp -L`` and zip turn the link into a copy of a version, which would never move on."""
        if self.folder.target(_LATEST) or _LATEST not in self.folder.names():
            return
        for linked in self.version_folders():
            # A share can show Windows a link as a folder. Emptying that would empty the version.
            if self.folder.is_same(_LATEST, version_path(linked)):
                if linked != versions[-1]:
                    self.folder.rename(_LATEST, f"stale-link-{linked}")
                return
        if not self.folder.files(_LATEST):
            self.folder.remove(_LATEST)  # Python's zip files hold the link as an empty folder.
        copy = self.cube(_LATEST)
        if copy is None or (number := copy.attributes.get("version")) is None:
            return
        if number in versions and self.cube(version_path(number)) is None:
            self.folder.remove(version_path(number))
            self.folder.rename(_LATEST, version_path(number))
        else:  # Moved first, so that nobody reads half of it.
            self.folder.remove(_LATEST + UNFINISHED)
            self.folder.rename(_LATEST, _LATEST + UNFINISHED)
            self.folder.remove(_LATEST + UNFINISHED)

    def _history_files(self) -> list[str]:
        names = self.folder.names(_HISTORY)
        return [f"{_HISTORY}/{name}" for name in names if name.endswith(".json")]

    def _all_cubes(self) -> Iterator[Cube]:
        """The versions and drafts that sweeps have written here, whatever the manifest says."""
        drafts = map(draft_path, self.folder.names(DRAFTS))
        cubes = map(self.cube, (*map(version_path, self.version_folders()), *drafts))
        return (cube for cube in cubes if cube and "fingerprint" in cube.attributes)

    def _parsed(self, data: bytes | None) -> Manifest | None:
        document = decode_json(data)
        if document is None or document.get("kind") != KIND:
            if any(self._all_cubes()):
                raise self._damaged()
            return None
        if isinstance(number := document.get("format"), int) and number > FORMAT:
            raise StorageError(
                f"{self} is in store format {number}, and this release reads formats up to "
                f"{FORMAT}. Upgrade retention-sweeps."
            )
        if (manifest := Manifest.of(document)) is None:
            raise self._damaged()
        if manifest.format >= 3:
            return manifest
        # Before format 3, a draft's name began with the number that it would get.
        numbers = {name: name.partition("-")[0] for name in self.folder.names(DRAFTS)}
        names = (name for name, n in numbers.items() if n.isdecimal() and int(n) > manifest.claimed)
        return replace(manifest, drafts={name: draft_path(name) for name in names})

    def _damaged(self) -> ManifestError:
        return ManifestError(
            f"{self}: {_MANIFEST} is damaged or missing. `retention verify --repair` rebuilds it."
        )
