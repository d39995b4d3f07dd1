"""Reading every file of a store, and repairing what is damaged."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import storage
from wording import counted

from .planning.fingerprint import code_fingerprint
from .planning.layout import CARRIED_OVER, REASONS
from .planning.sources import study_of
from .runner import Runner
from .status import failed_cells
from .sweep import Sweep
from .workers.cluster import Cluster

if TYPE_CHECKING:
    from distributed import Client

Tell = Callable[[str], object]
_MANIFEST, _LINK = "store.json", "latest.zarr"


@dataclass(frozen=True)
class Damage:
    """A file or a folder that is not as it was written. The store's own have no ``version``."""

    version: int | None
    file: str
    fault: str


@dataclass(frozen=True)
class Verdict:
    """What ``verify`` found.

    Attributes
    ----------
    versions
        The versions that the store has.
    damage
        The damage that is left. ``ok`` says that there is none.
    repaired
        What was repaired.

    Examples
    --------
    >>> verify("results/small")
    Verdict(versions=(1,), damage=(), repaired=())
    """

    versions: tuple[int, ...]
    damage: tuple[Damage, ...]
    repaired: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        """Whether the store is whole."""
        return not self.damage


def verify(
    store: str | os.PathLike[str],
    client: "Client | None" = None,
    *,
    repair: bool = False,
    workers: int | None = None,
    note: Tell | None = None,
) -> Verdict:
    """Check that every file of every version is sound, and is what its run wrote.

    Parameters
    ----------
    store
        A store's folder or URL.
    client
        A Dask client whose workers read the files, and compute what a repair needs.
    repair
        Whether to rebuild the manifest and the link, and to replace a damaged current version by
        one in which only the damaged cells are computed again. Unfinished runs keep their cells.
    workers
        The number of local processes for a repair without a client.
    note
        A function that is told of what takes time.

    Returns
    -------
    Verdict
        The versions, the damage that is left, and what was repaired.

    Examples
    --------
    >>> verify("results/small").ok
    True
    """
    place, done = storage.Store(store), []
    try:
        place.check_exists()
    except storage.ManifestError:
        if not repair:
            return Verdict((), (Damage(None, _MANIFEST, "damaged or missing"),))
        if holder := storage.live_holder(place):
            raise storage.StorageError(f"{place} is locked by {holder}. Stop that run.") from None
        place.rebuild_manifest()
        done.append(f"Rebuilt {_MANIFEST}.")
    if repair:
        before = place.folder.target(_LINK)
        place.link_latest()
        done += [f"Rebuilt {_LINK}."] * (place.folder.target(_LINK) not in (None, before))
    found = {number: list(_damage(place, number, client)) for number in place.versions()}
    if repair and any(found.values()):
        current = place.versions()[-1]
        if found[current] and (new := _recompute(place, client, workers, note, done)):
            found[new] = list(_damage(place, new, client))
        _withdraw(place, found, note, done)
        for number in place.versions()[:-1]:
            files = [each.file for each in found.get(number, ())]
            if restored := storage.restore(place, number, files):
                found[number] = [each for each in found[number] if each.file not in restored]
                done.append(f"Restored {counted(len(restored), 'file')} of version {number}.")
    versions = place.versions()  # less any that were pruned while they were read
    damage = [each for number in versions for each in found.get(number, ())]
    if place.has_stale_link():
        damage.append(Damage(None, _LINK, "not a link to the current version"))
    return Verdict(tuple(versions), tuple(damage), tuple(done))


def _damage(store: storage.Store, version: int, client: "Client | None") -> Iterator[Damage]:
    path = storage.version_path(version)
    if not store.folder.names(path):
        yield Damage(version, path, "missing")
        return
    if storage.Cube.of(path, store.folder.read_json(f"{path}/zarr.json")).is_misplaced:
        yield Damage(version, path, "holds another version")
        return
    faults = dict(_faults(store, path, client))
    faults |= dict.fromkeys(storage.lost_files(store, path), "missing or empty")
    if not faults and store.version(version).attributes["cells"]["failed"]:
        reasons = (failure.reason for failure in failed_cells(store.name, version))
        faults = {} if all(reasons) else {REASONS: "missing"}
    yield from (Damage(version, f"{path}/{file}", faults[file]) for file in sorted(faults))


def _faults(store: storage.Store, path: str, client: "Client | None") -> Iterator[tuple[str, str]]:
    parts = range(storage.part_count(store, path))
    if client is None:
        for part in parts:
            yield from storage.faults_in_part(store, path, part).items()
        return
    from .workers.dispatch import dispatch, on_worker

    task = on_worker(f"{__name__}:read_part", store.folder.url, path)
    with closing(dispatch(client, task, parts)) as batches:
        for batch in batches:
            yield from (fault for faults in batch.results for fault in faults.items())


def read_part(location: str, path: str, part: int) -> dict[str, str]:
    """A worker's task: what is wrong with the files in one part of a version."""
    store = storage.Store(location)
    store.check_exists()  # or a worker that cannot see the store would find nothing wrong
    return storage.faults_in_part(store, path, part)


def _recompute(
    store: storage.Store,
    client: "Client | None",
    workers: int | None,
    note: Tell | None,
    done: list[str],
) -> int | None:
    """Sweep the current version's own study again. Returns the new version, if there is one."""
    cube = store.current()
    if not cube or not (study := study_of(cube.attributes)):
        return None
    if cube.attributes["fingerprint"] != code_fingerprint() and note:
        note("Other code made the damaged version, so every cell is computed again.")
    runner = Runner(
        Sweep(study, store.name, damaged=True),
        Cluster(workers),
        client,
        allow_failures=cube.attributes["cells"]["failed"] > 0,
        note=note,
        review=lambda new: _added_to(cube.attributes, new.attrs),
    )
    with runner.started():
        if store.current() != cube:
            raise storage.StorageError(f"{store} has a new version by now. Verify it again.")
        summary = runner.run()
    if not summary.published:
        return None
    done.append(
        f"Published version {summary.version} in place of version {cube.attributes['version']}: "
        f"{counted(summary.computed, 'cell')} computed again, and {summary.reused:,} copied."
    )
    return summary.version


def _added_to(old: dict[str, Any], new: dict[Any, Any]) -> dict[str, Any]:
    """What a review added to the damaged version, such as its decision.

    If the new results may differ, that is marked, so that the next sweep reviews them.
    """
    added = {name: value for name, value in old.items() if name not in new}
    same = all(old[name] == new[name] for name in ("fingerprint", "failures"))
    if added and not (same and old["cells"]["failed"] == new["cells"]["failed"]):
        added.setdefault(CARRIED_OVER, list(added))
    return added


def _withdraw(
    store: storage.Store, found: dict[int, list[Damage]], note: Tell | None, done: list[str]
) -> None:
    """Stop publishing old versions that are gone, or damaged and replaced. No file is removed."""
    with storage.Lock(store, note) as lock:
        versions, withdrawn = store.versions(), set()
        cubes = {number: store.cube(storage.version_path(number)) for number in versions}
        studies = {n: cube.attributes["study"] for n, cube in cubes.items() if cube}
        whole = [number for number in studies if found.get(number) == []]
        for old in versions[:-1]:
            copies = [n for n in whole if n > old and studies[n] == studies.get(old)]
            if found.get(old) and (copies or old not in studies):
                withdrawn.add(old)
                why = f"version {copies[0]} replaces" if copies else "is lost"
                done.append(f"Withdrew version {old}, which {why}.")
        store.update(lambda manifest: manifest.without(withdrawn), lock.check)
