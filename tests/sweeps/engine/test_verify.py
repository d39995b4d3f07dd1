"""Damage of every kind is found, and repaired to the same values."""

import json
import os
import shutil
from dataclasses import replace

import pytest
import xarray as xr

from storage import StorageError, Store, open_cube
from sweeps import Cluster, FailedCells, RunError, Sweep, run, store_status, verify
from sweeps.engine.runner import Runner
from tests.storage.test_pruning import flip

from .harness import assert_right, study

STUDY = study(costs=(1, 2, 3))


@pytest.fixture(scope="module")
def original(tmp_path_factory, cluster):
    path = tmp_path_factory.mktemp("verify") / "store"
    run(study(costs=(1, 2)), path, cluster.client())
    run(STUDY, path, cluster.client())
    return path


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "store", symlinks=True)


def chunk(store, name, version=2):
    return min((store / f"versions/{version:04d}.zarr" / name).glob("c.*"))


def assert_as_it_was(store, original):
    xr.testing.assert_equal(xr.open_zarr(store / "latest.zarr"), open_cube(original))


@pytest.mark.parametrize(
    ("name", "harm"),
    [
        ("boundary", flip),
        ("status", flip),
        ("tenure", os.unlink),
        ("gittins_index", lambda file: file.write_bytes(b"")),
        ("policy_cost", lambda file: file.with_name("zarr.json").write_text("{}")),
        ("fired_by", lambda file: shutil.rmtree(file.parent)),
    ],
)
def test_damage_is_found_and_repaired(store, original, client, cli, name, harm):
    assert cli("verify", store)[:2] == (0, "The store is whole. Versions: 1, 2.\n")
    harm(chunk(store, name))
    code, out, _ = cli("verify", store)
    assert code == 1
    assert f"versions/0002.zarr/{name}/" in out
    assert verify(store, client) == verify(store)
    verdict = verify(store, client, repair=True)
    assert (verdict.ok, verdict.versions) == (True, (1, 3))
    assert_as_it_was(store, original)
    assert verify(store).ok
    assert Sweep(STUDY, store).plan().current


def test_a_sweep_and_the_status_see_lost_chunks(store, original, client, cli):
    chunk(store, "boundary").unlink()
    assert store_status(store)["lost"] == {2: 1}
    assert "Damaged, with files missing: version 2" in cli("status", store)[1]
    assert "damaged" in " ".join(Sweep(STUDY, store).plan().reasons)
    assert run(STUDY, store, client).version == 3
    assert_as_it_was(store, original)
    assert verify(store, repair=True).repaired == ("Withdrew version 2, which version 3 replaces.",)


def test_the_status_and_a_plan_name_a_version_that_is_gone(store, cli):
    shutil.rmtree(store / "versions/0002.zarr")
    assert cli("status", store, "--format", "csv")[1].splitlines()[2] == "2,damaged,,,,,,"
    assert "amaged" not in cli("status", store, "--version", 1)[1]
    shutil.rmtree(store / "versions/0001.zarr")
    assert "no results" not in cli("status", store)[1]
    assert Sweep(STUDY, store).plan().reasons[0].startswith("Version 2 is lost")


def test_the_command_reads_and_repairs_on_a_schedulers_workers(store, client, cli, monkeypatch):
    flip(chunk(store, "boundary"))
    monkeypatch.setattr("storage.faults_in_part", None)  # so this process can read none itself
    code, out, _ = cli("verify", store, "--repair", "--scheduler", client.scheduler.address)
    assert (code, out.splitlines()[-1]) == (0, "The store is whole. Versions: 1, 3.")


def test_a_query_names_a_corrupt_file(store, cli):
    flip(chunk(store, "gittins_index"))
    code, _, errors = cli("query", store, "--var", "gittins_index")
    assert code == 2
    assert "corrupt file, gittins_index/c." in errors


@pytest.mark.parametrize("content", [None, "", '{"kind": "retention-sweeps store"}'])
def test_the_manifest_is_rebuilt(store, original, cli, content):
    manifest = store / "store.json"
    manifest.unlink() if content is None else manifest.write_text(content)
    with pytest.raises(StorageError, match="verify --repair` rebuilds"):
        Sweep(STUDY, store)
    assert cli("verify", store)[0] == 1
    assert cli("verify", store, "--repair")[0] == 0
    assert json.loads(manifest.read_text()) == json.loads((original / "store.json").read_text())


def test_a_link_that_became_a_folder_moves_on(original, tmp_path, client):
    copies = [shutil.copytree(original, tmp_path / name) for name in "abc"]
    run(study(costs=(1, 2, 3, 4)), copies[0], client)
    assert xr.open_zarr(copies[0] / "latest.zarr").attrs["version"] == 3
    assert [damage.file for damage in verify(copies[1]).damage] == ["latest.zarr"]
    shutil.rmtree(copies[2] / "versions/0002.zarr")  # The copy is now the only one.
    for copy in copies[1:]:
        assert verify(copy, repair=True).ok
        assert (copy / "latest.zarr").is_symlink()
        assert_as_it_was(copy, original)


def test_what_cannot_be_repaired_stays_a_failure(store, cli):
    flip(chunk(store, "hiring_cost", version=1))
    code, _, advice = cli("verify", store, "--repair")
    assert (code, Store(store).versions()) == (1, [1, 2])
    assert advice.endswith("--keep 1\n")
    shutil.rmtree(store / "versions/0002.zarr")
    code, _, advice = cli("verify", store, "--repair")
    assert code == 1
    assert "Sweep its study file" in advice


def test_lost_reasons_are_damage(tmp_path, client, script):
    script.fault(2, "raise")
    with pytest.raises(FailedCells):
        run(STUDY, tmp_path, client)
    run(STUDY, tmp_path, client, allow_failures=True)
    assert verify(tmp_path).ok
    chunk(tmp_path, "failures/reason", version=1).unlink()
    assert not verify(tmp_path).ok
    assert verify(tmp_path, client, repair=True).versions == (2,)


def test_a_sound_chunk_of_another_run_or_place_is_found_and_never_read(
    store, original, client, cli, tmp_path
):
    run(study(costs=(4, 5, 6)), tmp_path / "other", client)
    shutil.copy(chunk(tmp_path / "other", "policy_cost", 1), chunk(store, "policy_cost"))
    first = chunk(store, "gittins_index")
    shutil.copy(first.with_name("c.0.1"), first)
    assert [(x.file.partition(".zarr/")[2], x.fault) for x in verify(store).damage] == [
        ("gittins_index/c.0.0", "not of this run"),
        ("policy_cost/c.0.0.0", "not of this run"),
    ]
    code, _, errors = cli("query", store, "--var", "gittins_index")
    assert code == 2
    assert "a file of another run, gittins_index/c.0.0" in errors
    assert verify(store, client, repair=True).ok
    assert_as_it_was(store, original)


def test_a_repair_keeps_the_cells_of_an_interrupted_sweep(store, client, script):
    unfinished = Sweep(wider := study(costs=range(4, 9)), store)
    with unfinished.locked():
        unfinished.compute(client)
    flip(chunk(store, "boundary"))
    assert verify(store, client, repair=True).ok
    assert store_status(store)["draft"]["cells"]["ok"] == wider.size
    assert run(wider, store, client).computed == 0
    assert_right(store, wider)


def test_a_repair_that_was_stopped_at_its_last_step_keeps_them_too(store, client, monkeypatch):
    def rename_and_stop(folder, source, target):
        os.rename(folder.root / source, folder.root / target)
        raise OSError("Stopped")

    unfinished = Sweep(wider := study(costs=(4, 5)), store)
    with unfinished.locked():
        unfinished.compute(client)
    flip(chunk(store, "boundary"))
    with monkeypatch.context() as patch:
        patch.setattr("storage.folders.local.LocalFolder.rename", rename_and_stop)
        with pytest.raises(RunError, match="Stopped"):
            verify(store, client, repair=True)
    assert verify(store, client, repair=True).versions == (1, 3)
    assert Sweep(wider, store).plan().reused == wider.size


def test_what_other_code_left_is_not_taken_for_this_codes(store, client, cli):
    unfinished = Sweep(study(costs=(4,)), store)
    with unfinished.locked():
        unfinished.compute(client)
    for file in (store / "latest.zarr/zarr.json", *store.glob("drafts/*/cube.zarr/zarr.json")):
        group = json.loads(file.read_text())
        group["attributes"] |= {"fingerprint": "other", "decision": {"least": -1}}
        file.write_text(json.dumps(group))
    assert "other code, so they cannot be reused" in cli("status", store)[1]
    flip(chunk(store, "boundary"))
    assert verify(store, client, repair=True).ok
    assert open_cube(store).attrs["decision"] == {"least": -1}
    sweep = Sweep(STUDY, store)
    assert sweep.plan().reasons[0] == "The decision dates from before a repair, and is made again."
    summary = Runner(sweep, Cluster(), client, review=lambda cube: {"decision": "new"}).run()
    assert (summary.computed, open_cube(store).attrs["decision"]) == (0, "new")
    assert Sweep(STUDY, store).plan().current


def test_a_file_that_versions_share_is_mended_in_all_of_them(store, original, client):
    run(replace(STUDY, currency="£"), store, client)
    flip(chunk(store, "boundary", version=3))
    assert {each.version for each in verify(store).damage} == {2, 3}
    verdict = verify(store, client, repair=True)
    assert (verdict.ok, verdict.versions) == (True, (1, 2, 4))
    xr.testing.assert_equal(open_cube(store, 2), open_cube(original))


def test_a_store_needs_no_link(store, client, monkeypatch):
    monkeypatch.setattr("storage.folders.local.ON_WINDOWS", True)
    run(replace(STUDY, name="again"), store, client)
    assert not os.path.lexists(store / "latest.zarr")  # rather than one to the old version
    monkeypatch.undo()
    assert verify(store).ok
    assert verify(store, repair=True).repaired == ("Rebuilt latest.zarr.",)


def test_a_review_reads_the_finished_cube_and_adds_to_it_or_holds_it_back(client, script, tmp_path):
    def hold(cube):
        raise RunError(f"Version {cube.attrs['version']} is held back.")

    def decide(cube):
        return {"decision": {"least": cube.gittins_index.values.min()}}

    def sweep(review):
        return Runner(Sweep(STUDY, tmp_path), Cluster(), client, review=review).run()

    with pytest.raises(RunError, match="Version 1 is held back"):
        sweep(hold)
    assert Store(tmp_path).versions() == []
    assert (sweep(decide).version, len(script.computed())) == (1, STUDY.size)
    decision = {"least": open_cube(tmp_path).gittins_index.min().item()}
    flip(chunk(tmp_path, "boundary", version=1))
    assert verify(tmp_path, client, repair=True).versions == (2,)
    assert open_cube(tmp_path).attrs["decision"] == decision
    assert Sweep(STUDY, tmp_path).plan().current


def test_a_read_only_store_can_be_planned_for(store, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    assert Sweep(study(costs=(1, 2, 3, 4)), store).plan().reused == STUDY.size
    assert not run(STUDY, store).published
    with pytest.raises(StorageError, match="read-only"):
        run(study(costs=(1, 2, 3, 4)), store)
