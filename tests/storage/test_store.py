"""What may be a store, its lock, and pruning."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

import psutil
import pytest
import zarr.core.codec_pipeline
from zarr.storage import LocalStore

from storage import (
    Draft,
    Lock,
    StorageError,
    Store,
    live_holder,
    open_cube,
    prune,
    replacing,
    unpublished,
)
from storage import lock as lock_module
from storage.files import roomy
from storage.lock import Holder
from tests.helpers import WINDOWS, needs_links

from . import writer


def start_draft(store):
    draft = Draft.start(store)
    store.folder.write(f"{draft.path}/zarr.json", b'{"attributes": {"a": 1}}')
    return draft


@pytest.fixture
def store(tmp_path):
    """Three versions, each an empty group."""
    store = Store(tmp_path / "store")
    with Lock(store) as lock:
        for _ in range(3):
            start_draft(store).publish(lock)
    return store


def plant_lock(store, **changes):
    holder = replace(Holder.this_process(), **changes)
    store.folder.write(".lock/7.json", json.dumps(asdict(holder)).encode())


@pytest.mark.parametrize("name", ["thesis.tex", "store.json", "versions/0001.zarr/zarr.json"])
def test_a_folder_that_holds_something_else_is_refused_untouched(tmp_path, name):
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / name).write_text('{"format": 1}')
    before = set(tmp_path.rglob("*"))
    with pytest.raises(StorageError, match="holds other files"), Lock(Store(tmp_path)):
        pass
    assert set(tmp_path.rglob("*")) == before
    assert (tmp_path / name).read_text() == '{"format": 1}'


@pytest.mark.parametrize("below", ["", "deeper/still"])
def test_a_file_is_no_place_for_a_store(tmp_path, below):
    (tmp_path / "file").write_text("precious")
    with pytest.raises(StorageError, match="file is not a folder"):
        Store(tmp_path / "file" / below).check_output()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "is empty"),
        ("s3://", "no bucket"),
        ("nonsense://x", "not a known protocol"),
        (Path("s3://b/x"), "not a Path"),
    ],
)
def test_a_name_that_cannot_be_a_store_is_refused(name, message):
    with pytest.raises(StorageError, match=message):
        Store(name)


@pytest.mark.parametrize("name", ["new/nested", "odd [1] é" + ("" if WINDOWS else " *::"), "."])
def test_a_new_or_empty_folder_becomes_a_store(tmp_path, name):
    (tmp_path / ".DS_Store").touch()
    with Lock(Store(tmp_path / name)):
        pass
    assert json.loads((tmp_path / name / "store.json").read_text())["format"] == 3
    with pytest.raises(StorageError, match="no published version yet"):
        open_cube(tmp_path / name)


def test_a_version_is_named_in_several_ways(store):
    assert [store.resolve(name) for name in (2, "2", "0002", None, "latest")] == [2, 2, 2, 3, 3]
    for name in (4, 0, "two", "../0002", -1):
        with pytest.raises(StorageError, match="It has: 1, 2, 3"):
            store.resolve(name)
    with pytest.raises(StorageError, match="is one version"):
        open_cube(store.url("versions/0002.zarr"))


def test_the_link_stands_for_its_store(store, tmp_path, monkeypatch):
    monkeypatch.chdir(store.name)
    for name in (store.url("latest.zarr"), store.url("latest.zarr/"), "latest.zarr"):
        assert Store(name).versions() == [1, 2, 3]
    with Lock(Store(store.url("nested/latest.zarr"))):
        assert Store(store.url("nested/latest.zarr")).folder.exists("store.json")


@pytest.mark.parametrize("words", [["status"], ["prune", "--keep", "1"]])
def test_a_newer_format_is_refused_by_name(store, cli, words):
    store.folder.write("store.json", b'{"kind": "retention-sweeps store", "format": 9}')
    code, _, errors = cli(*words, store)
    assert code == 2
    assert "store format 9" in errors
    with pytest.raises(StorageError, match="store format 9"):
        store.check_output()
    assert len(store.folder.names("versions")) == 3


@needs_links
def test_a_link_that_was_zipped_as_an_empty_folder_is_made_again(store, tmp_path):
    archive = shutil.make_archive(tmp_path / "archive", "zip", store.name)
    shutil.unpack_archive(archive, tmp_path / "copy")
    copy = Store(tmp_path / "copy")
    copy.link_latest()
    assert not copy.has_stale_link()
    assert copy.folder.target("latest.zarr") == "versions/0003.zarr"


@needs_links
def test_a_link_that_a_share_shows_as_a_folder_is_not_emptied(store, monkeypatch):
    monkeypatch.setattr("storage.folders.local.ON_WINDOWS", True)
    monkeypatch.setattr("storage.folders.local.LocalFolder.target", lambda *_: None)
    monkeypatch.setattr("storage.folders.local.LocalFolder.remove", pytest.fail)
    store.folder.write("versions/0003.zarr/zarr.json", b'{"attributes": {"version": 3}}')
    store.link_latest()
    assert store.folder.exists("latest.zarr/zarr.json")
    assert not store.has_stale_link()
    store.record([1, 2])
    assert {"latest.zarr", "stale-link-3"} & {*store.folder.names()} == {"stale-link-3"}


def test_a_shared_file_is_not_written_to_if_its_link_seemed_to_fail(tmp_path, monkeypatch):
    def link_and_fail(path, target):
        os.link(target, path)
        raise FileExistsError

    store = Store(tmp_path)
    with Lock(store) as lock:
        writer.publish(store, lock, 1)
        os.utime(chunk := tmp_path / "versions/0001.zarr/x/c.0", (0, 0))
        monkeypatch.setattr(Path, "hardlink_to", link_and_fail)
        writer.publish(store, lock, 1)
    assert chunk.stat().st_mtime == 0
    assert store.folder.read("versions/0002.zarr/x/c.0") == chunk.read_bytes()


def test_pruning_keeps_the_newest_and_the_unfinished(store, cli):
    start_draft(store)
    assert cli("prune", store, "--keep", 0)[0] == 2
    assert cli("prune", store, "--keep", 5)[1] == "Removed no version.\nKept versions 1, 2, 3.\n"
    assert prune(store.name, 2) == [1]
    assert store.folder.names("versions") == ["0002.zarr", "0003.zarr"]
    assert len(unpublished(store)) == 1
    assert prune(store.name, 1, drafts=True) == [2]
    assert unpublished(store) == []
    assert (store.resolve(), store.next_version()) == (3, 4)
    assert store.folder.exists("latest.zarr/zarr.json") is not WINDOWS


def test_a_file_that_is_refused_for_a_moment_is_tried_again(tmp_path, monkeypatch):
    def refusing(real):
        refusals = Counter()

        def call(path, *rest):
            refusals[path] += 1
            if refusals[path] <= 2:
                raise PermissionError(13, "It is being used by another process")
            return real(path, *rest)

        return call

    monkeypatch.setattr("storage.files.PAUSES", (0, 0, 0))
    for name in ("read_bytes", "replace", "rename"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    with Lock(store := Store(tmp_path / "store")) as lock:
        writer.publish(store, lock, 5)
    with replacing(tmp_path / "out.csv") as draft:
        draft.write_text("done")
    assert open_cube(store.name).x.values.tolist() == [5, 5]
    assert (tmp_path / "out.csv").read_text() == "done"
    monkeypatch.setattr("storage.files.PAUSES", (0,))
    with pytest.raises(PermissionError):
        store.folder.write("refused", b"for longer")


def test_a_chunk_that_is_refused_for_a_moment_is_read_again(tmp_path, monkeypatch):
    async def get(self, key, *rest, **options):
        tries[key] += 1
        if tries[key] <= 2:
            raise PermissionError(13, "It is being used by another process")
        return await real(self, key, *rest, **options)

    with Lock(store := Store(tmp_path)) as lock:
        writer.publish(store, lock, 5)
    tries, real = Counter(), LocalStore.get
    monkeypatch.setattr(LocalStore, "get", get)
    assert open_cube(tmp_path).x.values.tolist() == [5, 5]
    assert tries["x/c.0"] == 3


@pytest.mark.parametrize("flushed_at_the_end", [0, 5000])
def test_every_file_is_flushed_before_it_is_published(tmp_path, monkeypatch, flushed_at_the_end):
    def fsync(descriptor):
        if not store.versions():
            flushed.add(os.fstat(descriptor).st_ino)
        real(descriptor)

    flushed, real = set(), os.fsync
    monkeypatch.setattr("storage.drafts._FLUSHED_AT_THE_END", flushed_at_the_end)
    with Lock(store := Store(tmp_path)) as lock:
        monkeypatch.setattr(os, "fsync", fsync)
        writer.publish(store, lock, 5, chunks=2)
    files = ["store.json", *(f"versions/{name}" for name in store.folder.files("versions"))]
    assert len(files) == 6
    assert [name for name in files if (tmp_path / name).stat().st_ino not in flushed] == []


def test_flushing_keeps_a_last_byte_that_ends_a_text_file_on_windows(store):
    store.folder.write("drafts/chunk", b"\r\n\x1a", durable=True)
    store.folder.flush("drafts")
    assert store.folder.read("drafts/chunk") == b"\r\n\x1a"


@pytest.mark.parametrize("pipeline", ["BatchedCodecPipeline", "FusedCodecPipeline"])
def test_a_lost_chunk_is_noticed_however_zarr_reads(tmp_path, pipeline):
    if not hasattr(zarr.core.codec_pipeline, pipeline):
        pytest.skip(f"Zarr {zarr.__version__} has no {pipeline}")
    with Lock(store := Store(tmp_path)) as lock:
        writer.publish(store, lock, 5)
    store.folder.remove("versions/0001.zarr/x/c.0")
    with (
        zarr.config.set({"codec_pipeline.path": f"zarr.core.codec_pipeline.{pipeline}"}),
        pytest.raises(StorageError, match=r"lacks its file x/c\.0"),
    ):
        open_cube(tmp_path).load()


def test_a_store_may_lie_deeper_than_the_260_characters_of_windows(tmp_path):
    with Lock(store := Store(tmp_path / ("a" * 130) / ("b" * 130))) as lock:
        for number in (1, 2):
            writer.publish(store, lock, number)
    assert prune(store.name, 1) == [1]
    assert open_cube(store.name).x.values.tolist() == [2, 2]


def test_what_windows_cannot_take_as_a_path_is_respelt_or_named(monkeypatch):
    monkeypatch.setattr("storage.files.ON_WINDOWS", True)
    long = "x" * 200
    assert roomy(r"C:\short") == r"C:\short"
    assert roomy(rf"C:\{long}/versions") == rf"\\?\C:\{long}\versions"
    assert roomy(roomy(rf"\\host\share\{long}")) == rf"\\?\UNC\host\share\{long}"
    with pytest.raises(StorageError, match="Leave out the backslash before the closing quote"):
        Store('my results" --workers 2')  # which is how "my results\" --workers 2 arrives
    with pytest.raises(StorageError, match=r"cannot hold \?"), replacing("who?.csv"):
        pass


@pytest.mark.parametrize("drafts", [{"a": "../mine"}, {"..": "drafts/../cube.zarr"}, ["a"]])
def test_a_manifest_cannot_name_other_places_as_drafts(store, drafts):
    document = store.folder.read_json("store.json") | {"drafts": drafts}
    store.folder.write("store.json", json.dumps(document).encode())
    with pytest.raises(StorageError, match="damaged"):
        prune(store.name, 1, drafts=True)


def test_the_history_takes_many_writers_and_outlives_pruning(store):
    store.append_history({"n": "first"})
    with Lock(store), ThreadPoolExecutor(4) as pool:
        list(pool.map(store.append_history, ({"n": n} for n in range(8))))
    store.folder.write("history/000003-torn.json", b'{"n": ')
    store.append_history({"n": "last"})
    prune(store.name, 1, drafts=True)
    first, *others, last = (entry["n"] for entry in store.history())
    assert (first, sorted(others), last) == ("first", list(range(8)), "last")


def test_pruning_is_refused_during_a_run_and_outside_a_store(store, tmp_path):
    with Lock(store), pytest.raises(StorageError, match=f"locked by .* {os.getpid()},"):
        prune(store.name, 1)
    with pytest.raises(StorageError, match="is not a store"):
        prune(tmp_path / "absent", 1)
    assert not (tmp_path / "absent").exists()


def test_the_lock_of_a_dead_process_or_a_reused_id_does_not_block(store):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    for changes in ({"pid": ended.pid}, {"process_started": 1.0}):
        plant_lock(store, **changes)
        assert live_holder(store) is None
        with Lock(store, note=pytest.fail):
            assert live_holder(store).pid == os.getpid()
    assert store.folder.names(".lock") == []


@pytest.mark.parametrize("step", [5, -5, 86400])
def test_a_step_in_the_clock_does_not_free_a_live_lock(store, monkeypatch, step):
    monkeypatch.setattr(lock_module, "RENEWAL_SECONDS", 0.05)
    with Lock(store) as first:
        started = psutil.Process().create_time()
        monkeypatch.setattr(psutil.Process, "create_time", lambda self: started + step)
        assert live_holder(store)
        with pytest.raises(StorageError, match="locked by"), Lock(store):
            pass
        assert first.is_held()


def test_a_lease_that_a_step_in_the_clock_has_aged_is_still_watched(store):
    day_ago = {"process_started": psutil.Process().create_time() - 86400}
    plant_lock(store, renewed=time.time() - 86400, **day_ago)
    with (
        pytest.raises(StorageError, match="locked by"),
        Lock(store, note=lambda _: plant_lock(store, **day_ago)),
    ):
        pass


def test_a_holder_on_another_machine_is_watched(store, monkeypatch):
    plant_lock(store, host="node7")
    with (
        pytest.raises(StorageError, match="on node7"),
        Lock(store, note=lambda _: plant_lock(store, host="node7")),
    ):
        pass
    monkeypatch.setattr(lock_module, "LEASE_SECONDS", 0.3)
    notes = []
    with Lock(store, notes.append):
        assert "node7" in notes[0]
    plant_lock(store, host="node7", renewed=time.time() - 7200)
    with Lock(store, note=pytest.fail) as lock:
        assert lock.is_held()


def test_the_holder_renews_its_lease(store, monkeypatch):
    monkeypatch.setattr(lock_module, "RENEWAL_SECONDS", 0.01)
    with Lock(store):
        first = live_holder(store)
        while live_holder(store).renewed == first.renewed:
            time.sleep(0.01)
        assert live_holder(store).since == first.since


def test_only_one_of_many_takes_over_from_a_dead_holder(store):
    def contend(start, end):
        start.wait()
        try:
            with Lock(store):
                end.wait()
                return True
        except StorageError:
            end.wait()
            return False

    for _ in range(10):
        plant_lock(store, process_started=1.0)
        barriers = threading.Barrier(6), threading.Barrier(6)
        with ThreadPoolExecutor(6) as pool:
            assert sum(f.result() for f in [pool.submit(contend, *barriers) for _ in range(6)]) == 1
