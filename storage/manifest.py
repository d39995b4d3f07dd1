"""The manifest, which says what a store holds, and the paths of what it lists."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from .folders.folder import encode_json

FORMAT = 3  # the one that this release writes, and the newest that it reads
KIND = "retention-sweeps store"
DRAFTS = "drafts"


def version_path(number: int) -> str:
    """Where a version lies within its store."""
    return f"versions/{number:04d}.zarr"


def version_at(path: str) -> int | None:
    """The number of the version that lies at a path within a store, if it is a version's."""
    found = re.fullmatch(r"versions/([0-9]{4,})\.zarr", path)
    return int(found[1]) if found else None


def draft_path(name: str) -> str:
    """Where a run's cube lies until it is published, in a store that can rename it."""
    return f"{DRAFTS}/{name}/cube.zarr"


@dataclass(frozen=True)
class Manifest:
    """What a store holds. All that is not listed here is waste.

    ``drafts`` has the path of each unpublished cube, oldest first, under the name of its run. No
    number up to ``claimed`` is given out again. Formats 1 and 2 record neither.
    """

    format: int = FORMAT
    versions: tuple[int, ...] = ()
    claimed: int = 0
    drafts: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> Self | None:
        """The manifest that a file's JSON object describes, or None if that is damaged."""
        number, versions = document.get("format"), document.get("versions")
        claimed, drafts = document.get("claimed", 0), document.get("drafts", {})
        if not (
            isinstance(versions, list)
            and all(isinstance(n, int) for n in (number, claimed, *versions))
            and isinstance(drafts, dict)
            and all(_is_draft(name, path) for name, path in drafts.items())
        ):
            return None
        return cls(document["format"], tuple(versions), max([claimed, *versions]), drafts)

    @property
    def current(self) -> int:
        """The current version, or 0."""
        return max(self.versions, default=0)

    def without(self, numbers: Collection[int]) -> "Manifest":
        """The same manifest without those versions."""
        return replace(self, versions=tuple(n for n in self.versions if n not in numbers))

    def encoded(self) -> bytes:
        """The bytes of its file."""
        document = {"kind": KIND, "format": self.format, "current": self.current or None}
        more = {"claimed": self.claimed, "drafts": self.drafts} if self.format >= 3 else {}
        return encode_json(document | {"versions": self.versions} | more)


def _is_draft(name: str, path: object) -> bool:
    """Drafts are removed, so a manifest may name only places that a run could have written."""
    plain = re.fullmatch(r"\w[\w.-]*", name) is not None
    return plain and (path == draft_path(name) or version_at(str(path)) is not None)
