"""Removing a store's old versions."""

import errno
import os
from collections.abc import Callable
from dataclasses import replace

from wording import Note, Option

from .contents import seems_whole
from .errors import StorageError
from .lock import Lock, live_holder
from .manifest import DRAFTS, Manifest, version_path
from .store import Store


def prune(
    store: str | os.PathLike[str],
    keep: int,
    *,
    drafts: bool = False,
    note: Callable[[str], object] | None = None,
) -> list[int]:
    """Remove a store's old versions, under its lock.

    Parameters
    ----------
    store
        A store's folder or URL.
    keep
        How many of the newest versions stay. So does the newest that has lost no file.
    drafts
        Whether to remove the work of unfinished runs too.
    note
        A function that is told of a wait for the lock, and of a damaged version.

    Returns
    -------
    list of int
        The versions that were removed.

    Raises
    ------
    StorageError
        If another writer has the store, or something that was to go is still there.

    Examples
    --------
    >>> prune("results/small", keep=3)  # it has only one version
    []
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
    doomed = _unlisted(place.version_folders(), place.manifest()) or _doomed(place, keep, None)
    if doomed or drafts:
        place.folder.remove(version_path(doomed[0]) if doomed else DRAFTS, surely=True)
    return _prune(place, keep, drafts, note)


def _prune(
    store: Store, keep: int, drafts: bool, note: Callable[[str], object] | None
) -> list[int]:
    with Lock(store, note) as lock:
        store.link_latest()  # which may bring a lost version back
        doomed = _doomed(store, keep, note)
        # Only what is there before the manifest changes is removed, and so nothing of a later run.
        folders, runs = store.version_folders(), store.folder.names(DRAFTS)

        def change(old: Manifest) -> Manifest:
            new = old.without(doomed)
            return replace(new, claimed=max([old.claimed, *folders]), drafts={}) if drafts else new

        left = change(store.update(change, lock.check))
        for number in _unlisted(folders, left):
            store.folder.remove(version_path(number), surely=True)
        for name in set(runs) - left.drafts.keys():
            store.folder.remove(f"{DRAFTS}/{name}", surely=drafts)
    return doomed


def _unlisted(folders: list[int], manifest: Manifest) -> list[int]:
    """The folders of versions that were withdrawn, and of drafts that were given up."""
    listed = {*map(version_path, manifest.versions), *manifest.drafts.values()}
    return [n for n in folders if n <= manifest.claimed and version_path(n) not in listed]


def _doomed(store: Store, keep: int, note: Callable[[str], object] | None) -> list[int]:
    versions = store.versions()
    old = versions[:-keep]
    if not old:
        return []
    whole = next((n for n in reversed(versions) if seems_whole(store, version_path(n))), None)
    repair = "`retention verify --repair` mends what it can."
    if whole is None:
        raise StorageError(f"{store} has no whole version, so nothing was removed. {repair}")
    if whole in old and note:
        note(f"Version {whole} stays too, as every later one is damaged. {repair}")
    return [number for number in old if number != whole]
