"""Removing a store's old versions."""

import errno
import os
from collections.abc import Callable

from wording import Note, Option

from .damage import is_whole
from .drafts import tidy
from .errors import StorageError
from .lock import Lock, live_holder
from .store import Store, version_path


def prune(
    store: str | os.PathLike[str],
    keep: int,
    *,
    drafts: bool = False,
    note: Callable[[str], object] | None = None,
) -> list[int]:
    """Remove all but the newest ``keep`` versions, and return the numbers of those removed.

    The current version always stays, and so does the newest whole one. With ``drafts``, unfinished
    runs' work is removed too. It takes the store's lock, and ``note`` is as for ``Lock``.

    Raises StorageError if something that was to go is still there.
    """
    if keep < 1:
        fault = f" has {keep}, but the current version always stays. Give 1 or more."
        raise StorageError(Note(Option("keep"), fault))
    place = Store(store)
    place.check_exists()
    try:
        return _prune(place, keep, drafts, note)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or live_holder(place):
            raise
    # The lock and the manifest need room too. Nobody else can write until there is some.
    doomed = _unlisted(place) or _doomed(place, keep, None)
    if doomed or drafts:
        place.folder.remove(version_path(doomed[0]) if doomed else "drafts", surely=True)
    return _prune(place, keep, drafts, note)


def _prune(
    store: Store, keep: int, drafts: bool, note: Callable[[str], object] | None
) -> list[int]:
    with Lock(store, note):
        store.link_latest()  # which may bring a lost version back
        doomed = _doomed(store, keep, note)
        store.record([number for number in store.versions() if number not in doomed])
        for number in _unlisted(store):
            store.folder.remove(version_path(number), surely=True)
        if drafts:
            store.folder.remove("drafts", surely=True)
            store.folder.remove(version_path(store.next_version()), surely=True)
        tidy(store)
    return doomed


def _unlisted(store: Store) -> list[int]:
    """The versions that a pruning or a repair has withdrawn, and that still have a folder."""
    listed = store.versions()
    return [n for n in store.version_folders() if n < max(listed, default=0) and n not in listed]


def _doomed(store: Store, keep: int, note: Callable[[str], object] | None) -> list[int]:
    versions = store.versions()
    old = versions[:-keep]
    if not old:
        return []
    whole = next((n for n in reversed(versions) if is_whole(store, version_path(n))), None)
    repair = "`retention verify --repair` mends what it can."
    if whole is None:
        raise StorageError(f"{store} has no whole version, so nothing was removed. {repair}")
    if whole in old and note:
        note(f"Version {whole} stays too, as every later one is damaged. {repair}")
    return [number for number in old if number != whole]
