"""Removing a store's old versions."""

import os
from collections.abc import Callable

from .drafts import tidy
from .errors import StorageError
from .lock import Lock
from .store import Store, version_path


def prune(
    store: str | os.PathLike[str],
    keep: int,
    *,
    drafts: bool = False,
    note: Callable[[str], object] | None = None,
) -> list[int]:
    """Remove all but the newest ``keep`` versions, and return the numbers of those removed.

    The current version always stays. With ``drafts``, unfinished runs' work is removed too.
    It takes the store's lock, and ``note`` is as for ``Lock``.
    """
    if keep < 1:
        raise StorageError(
            f"keep has {keep}, but the current version always stays. Give 1 or more."
        )
    place = Store(store)
    place.check_exists()
    with Lock(place, note):
        versions = place.versions()
        kept = versions[-keep:]
        place.record(kept)
        for number in range(1, kept[0] if kept else 0):
            place.folder.remove(version_path(number))
        if drafts:
            place.folder.remove("drafts")
            place.folder.remove(version_path(place.next_version()))
        tidy(place)
    return versions[:-keep]
