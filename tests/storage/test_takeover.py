"""A writer is held up at one request, another takes over, and the request arrives at a later step.

Both believe throughout that they hold the lock. The suite tries a spread of the pairs of steps, and
``EVERY_STEP=1`` tries them all.
"""

import itertools
import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from storage import StorageError, Store, faults_in_part, lost_files, prune, unpublished, version_at
from storage.folders import local
from storage.folders.s3 import S3Folder

from .writer import publish, spec

LOCK = SimpleNamespace(check=lambda: None)
EVERY_STEP = bool(os.environ.get("EVERY_STEP"))
# All the pairs of steps in a bucket take longer than the suite allows a test.
pytestmark = [pytest.mark.timeout(0)] if EVERY_STEP else []


class Race:
    """Holds the first writer's change number ``held`` until just before the second's ``freed``."""

    def __init__(self, held, freed):
        self.steps, self.counts = (held, freed), [0, 0]
        self.waiting, self.free, self.over = (threading.Event() for _ in range(3))

    def before_change(self, writer):
        self.counts[writer] += 1
        if self.counts[writer] - 1 == self.steps[writer]:
            (self.waiting, self.free)[writer].set()
            assert (self.free, self.over)[writer].wait(60)

    def run(self, first, second):
        def attempt(action):
            with suppress(StorageError, OSError):
                return action()

        def stalling():
            try:
                return attempt(first)
            finally:
                self.waiting.set()
                self.over.set()

        with ThreadPoolExecutor(1, thread_name_prefix="first") as pool:
            early = pool.submit(stalling)
            assert self.waiting.wait(60)
            late = attempt(second)
            self.free.set()
        return early.result(), late


@pytest.fixture(params=["disk", "bucket"])
def place(request, tmp_path, monkeypatch):
    """Gives two views of a new store, whose every change passes through ``place.race``."""
    place = SimpleNamespace(race=None, first=None, stride=5 if request.param == "disk" else 23)

    def gate(owner, name, is_first, changes=lambda *arguments: True):
        real = getattr(owner, name)

        def gated(*arguments, **options):
            if place.race and changes(*arguments):
                place.race.before_change(0 if is_first(*arguments) else 1)
            return real(*arguments, **options)

        monkeypatch.setattr(owner, name, gated)

    if request.param == "disk":
        monkeypatch.setattr(local, "_sync", lambda path: None)
        for owner, name in ((os, "replace"), (os, "rename"), (local.LocalFolder, "remove")):
            gate(owner, name, lambda *_: threading.current_thread().name.startswith("first"))
        numbers = itertools.count()
        place.new = lambda: Store(tmp_path / str(next(numbers)))
    else:
        gate(S3Folder, "_send", lambda self, *_: self is place.first.folder)
        deletes = lambda self, method: method == "delete_objects"  # noqa: E731
        gate(S3Folder, "_call", lambda self, *_: self is place.first.folder, deletes)
        place.new = request.getfixturevalue("in_bucket")
    return place


def anew(store):
    return publish(store, LOCK, 2)


def resuming(store):
    """As a sweep does, it writes among the versions only in a bucket."""
    cubes = [x for x in unpublished(store) if not (store.folder.can_rename and version_at(x.path))]
    return publish(store, LOCK, 2, next(iter(cubes), None))


def race(place, first, second, held, freed, versions=0):
    place.race, store = None, place.new()
    store.create()
    for _ in range(versions):
        publish(store, LOCK, 0)
    place.first, place.race = Store(store.name), Race(held, freed)
    numbers = place.race.run(lambda: first(place.first), lambda: second(store))
    counts, place.race = place.race.counts, None
    return store, numbers, counts


def pairs(place, counts):
    stride = 1 if EVERY_STEP else place.stride
    return list(itertools.product(range(counts[0]), range(counts[1] + 2)))[::-stride]


def writers(store):
    """The writer of each version, all of whose files must be that writer's."""
    found = {}
    for cube in store.published():
        writer = found[cube.attributes["version"]] = cube.attributes["writer"]
        assert store.folder.read(f"{cube.path}/x/c.0") == spec(1).encode(np.full(2, writer))
        assert not lost_files(store, cube.path)
        assert not faults_in_part(store, cube.path, 0)
    assert sorted(found) == store.versions()
    return found


@pytest.mark.parametrize("second", [anew, resuming])
def test_every_published_version_is_wholly_one_runs(place, second):
    def first(store):
        return publish(store, LOCK, 1)

    outcomes = set()
    for held, freed in pairs(place, race(place, first, second, math.inf, math.inf)[2]):
        store, numbers, _ = race(place, first, second, held, freed)
        published = {number: writer for writer, number in enumerate(numbers, 1) if number}
        assert writers(store) == published, (held, freed)
        outcomes.add(tuple(map(bool, numbers)))
    assert {(False, True), (True, True)} <= outcomes


def test_a_stalled_pruning_removes_nothing_of_a_later_run(place, monkeypatch):
    class NoLock(SimpleNamespace):
        __enter__, __exit__ = lambda self: LOCK, lambda *_: None

    def first(store):
        monkeypatch.setattr("storage.pruning.Store", lambda name: store)
        return prune(store.name, 1, drafts=True)

    monkeypatch.setattr("storage.pruning.Lock", lambda *_: NoLock())
    for held, freed in pairs(place, race(place, first, anew, math.inf, math.inf, 2)[2]):
        store, (_, number), _ = race(place, first, anew, held, freed, versions=2)
        found = writers(store)
        assert found[2] == 0
        assert number is None or found[number] == 2
