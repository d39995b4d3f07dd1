"""A run's cube, and what a later run reuses of it."""

import json
import shutil
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray

from storage import StorageError, Store, open_cube, prune
from sweeps import VARIABLES, RunError, Study, Sweep, Validation, run, verify

from .harness import SETTINGS, assert_right, contents, study


def test_the_cube_holds_each_scenarios_own_results(client, script, store):
    axes = {"hiring_cost": (1, 2, 3), "link": ("identity", "log"), "mean_tenure": (20, 50, 70)}
    wide = Study(axes=axes, fixed={"prior_mean": 1}, settings=SETTINGS)
    summary = run(wide, store, client)
    assert (summary.version, summary.computed, summary.reused, summary.ok) == (1, 18, 0, True)
    assert_right(store, wide)
    assert sorted(
        path.name for path in store.iterdir() if any(path.glob("*")) or path.is_file()
    ) == [
        "history",
        "latest.zarr",
        "store.json",
        "versions",
    ]


def test_plain_xarray_opens_it_without_a_warning(client, store):
    run(study(), store, client)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xarray.open_zarr(store / "latest.zarr").load()
    assert set(cube.data_vars) == set(VARIABLES)
    assert cube.policy_cost.sel(policy="never").dims == ("learning_rate", "hiring_cost")
    assert cube.expected_tenure.dtype == float
    assert Study.from_dict(cube.attrs["study"]) == study()
    assert cube.attrs["packages"]["numpy"] == np.__version__
    assert cube.attrs["started"] <= cube.attrs["published"]
    json.dumps(cube.attrs, allow_nan=False)


def test_one_worker_and_two_give_identical_values(client, tmp_path):
    run(study(), tmp_path / "one", workers=1)
    run(study(), tmp_path / "two", client)
    xarray.testing.assert_equal(open_cube(tmp_path / "one"), open_cube(tmp_path / "two"))


def test_another_kind_of_processor_agrees_to_rounding(client, tmp_path, monkeypatch):
    run(study(), tmp_path / "this", client)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    run(study(), tmp_path / "plain", workers=1)
    cubes = (open_cube(tmp_path / name) for name in ("this", "plain"))
    xarray.testing.assert_allclose(*cubes, rtol=1e-9, atol=1e-9)


def test_an_up_to_date_store_is_left_alone_and_needs_no_cluster(client, store):
    first = run(study(), store, client)
    before = contents(store)
    code = (
        f"import sys, sweeps; s = sweeps.run(sweeps.Study.from_dict({study().to_dict()}), "
        f"{str(store)!r}); print(s.version, s.published, s.computed, s.reused, "
        "{'distributed', 'xarray', 'zarr'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True) == "1 False 0 24 set()\n"
    )
    assert contents(store) == before
    assert run(study(), store).validation == first.validation


def test_extending_an_axis_in_the_middle_computes_only_the_new_cells(client, script, store):
    run(study(), store, client)
    first = contents(store / "versions")
    script.computed()
    wider = study(rates=(-0.2, -0.15, -0.1), costs=[*range(2, 13), 6.5])
    plan = Sweep(wider, store).plan()
    assert (plan.reused, plan.to_compute) == (22, 14)
    assert plan.reasons == (
        "learning_rate gained 1 value.",
        "hiring_cost gained 1 value and lost 1 value.",
    )
    summary = run(wider, store, client)
    new = [(-0.15, cost) for cost in wider.axes["hiring_cost"]] + [(-0.2, 6.5), (-0.1, 6.5)]
    assert sorted(script.computed()) == sorted(new)
    assert (summary.version, summary.reused, summary.computed) == (2, 22, 14)
    assert_right(store, wider)
    assert first.items() <= contents(store / "versions").items()


@pytest.fixture(scope="module")
def first_store(cluster, tmp_path_factory):
    path = tmp_path_factory.mktemp("first") / "store"
    run(study(costs=(1, 2, 3)), path, cluster.client())
    return path


COSTS, RATES = {"hiring_cost": (1, 2, 3)}, {"learning_rate": (-0.2, -0.1)}


@pytest.mark.parametrize(
    ("changes", "reused", "why"),
    [
        ({"axes": COSTS | RATES}, 6, "another order"),
        ({"axes": RATES | {"mean_tenure": (50, 100)} | COSTS}, 6, "is now an axis"),
        ({"axes": COSTS, "fixed": {"learning_rate": -0.1}}, 3, "is now -0.1"),
        ({"fixed": {"mean_tenure": 100}}, 6, "mean_tenure"),
        ({"fixed": {"firing_cost": 1}}, 0, "firing_cost was not given"),
        ({"name": "renamed"}, 6, "new name"),
        ({"fit": {"digest": "abc"}}, 6, "log has changed"),
        ({"settings": replace(SETTINGS, seed=2)}, 0, "validation.seed"),
        ({"settings": replace(SETTINGS, hires=2000)}, 0, "validation.hires"),
        ({"settings": replace(SETTINGS, horizon=600)}, 0, "output.horizon"),
        ({"settings": replace(SETTINGS, screen_until=(2,))}, 0, "output.screen_until"),
        ({"settings": replace(SETTINGS, hires=0, tenure=(2, 50), screen_until=(50,))}, 6, "cover"),
    ],
)
def test_a_change_recomputes_what_it_affects(
    client, first_store, script, store, changes, reused, why
):
    shutil.copytree(first_store, store, symlinks=True)
    changed = study(costs=(1, 2, 3), **changes)
    plan = Sweep(changed, store).plan()
    assert (plan.current, plan.reused) == (False, reused)
    assert why in " ".join(plan.reasons)
    assert run(changed, store, client).version == 2
    # A new simulation needs none of the cell's other results.
    assert len(script.computed()) == (0 if "validation" in why else changed.size - reused)
    assert_right(store, changed)
    assert Sweep(changed, store).plan().current


def test_results_from_other_code_are_not_reused(first_store, store):
    shutil.copytree(first_store, store, symlinks=True)
    metadata = store / "versions/0001.zarr/zarr.json"
    document = json.loads(metadata.read_text())
    document["attributes"]["fingerprint"] = "0" * 16
    metadata.write_text(json.dumps(document))
    plan = Sweep(study(costs=(1, 2, 3)), store).plan()
    assert (plan.current, plan.reused) == (False, 0)
    assert "code has changed" in plan.reasons[0]


def test_scattered_cells_are_found_under_another_spelling_and_order(client, script, store):
    old = {"mean_tenure": (10, 20, 25, 50, 100), "hiring_cost": (1, 2, 3, 4)}
    new = {"hiring_cost": (1, 3, 4), "quit_probability": (0.01, 0.02, 0.03, 0.1)}
    run(study(axes=old), store, client)
    assert run(study(axes=new), store, client).computed == 3
    assert_right(store, study(axes=new))


def test_cells_of_older_versions_are_reused_too(client, script, store):
    run(study(costs=(1, 2)), store, client)
    run(study(costs=(3, 4)), store, client)
    script.computed()
    run(study(costs=range(1, 6)), store, client)
    assert sorted(script.computed()) == [(-0.2, 5), (-0.1, 5)]
    assert_right(store, study(costs=range(1, 6)))


def test_a_lost_or_damaged_chunk_is_computed_again(client, script, store):
    run(study(), store, client)
    script.computed()
    (store / "latest.zarr/boundary/c.0.0.0").unlink()
    damaged = store / "latest.zarr/gittins_index/c.1.2"
    damaged.write_bytes(damaged.read_bytes()[:-9] + b"\1" * 9)
    with pytest.raises(StorageError, match=r"lacks its file boundary/c\.0\.0\.0"):
        open_cube(store).boundary.load()
    run(study(name="again"), store, client)
    assert len(script.computed()) == 8
    assert_right(store, study())


def test_a_current_version_that_was_deleted_is_made_again(client, store):
    run(study(costs=(1,)), store, client)
    run(study(costs=(2,)), store, client)
    shutil.rmtree(store / "versions/0002.zarr")
    (store / "drafts/.DS_Store").touch()
    with pytest.raises(StorageError, match="is missing"):
        open_cube(store)
    assert run(study(costs=(1,)), store, client).version == 3
    assert_right(store, study(costs=(1,)))


def test_the_summary_names_the_cells_that_disagree(client, script, store):
    assert run(study(), store, client).validation.agrees
    script.fault(13, "disagree")
    summary = run(study(costs=range(1, 14)), store, client)
    cube, validation = open_cube(store), summary.validation
    assert validation == Validation.of(cube.attrs)
    assert "DISAGREE on 2 of 26 cells" in str(validation)
    assert [one["cell"]["hiring_cost"] for one in validation.worst] == [13, 13]
    assert validation.mean == pytest.approx(cube.validation_z.values.mean())
    assert validation.spread == pytest.approx(cube.validation_z.values.std())


def test_progress_counts_up_to_the_total(client, store):
    seen = []
    run(study(), store, client, progress=seen.append)
    assert [p.done for p in seen] == sorted(p.done for p in seen)
    assert (seen[-1].done, seen[-1].to_compute, seen[-1].workers) == (24, 24, 2)


def disk_use(store):
    files = {path.lstat().st_ino: path.lstat().st_blocks * 512 for path in store.rglob("*")}
    return sum(files.values())


def test_a_plan_writes_nothing_and_foretells_files_and_space_and_a_label_adds_little(client, store):
    axes = {"learning_rate": np.linspace(-0.3, -0.1, 8), "hiring_cost": range(1, 17)}
    large = study(axes=axes | {"unit_cost": range(1, 7)}, settings=replace(SETTINGS, hires=0))
    plan = Sweep(large, store).plan(trial=True)
    assert not store.exists()
    run(large, store, client)
    assert plan.files == len(contents(store / "versions"))
    assert plan.disk_bytes == pytest.approx(before := disk_use(store), rel=1 / 3)
    assert plan.seconds(10_000) == plan.seconds(len(plan.blocks)) < plan.seconds(1)
    relabelled = replace(large, currency="£")
    assert Sweep(relabelled, store).plan().disk_bytes < before / 10
    run(relabelled, store, client)
    assert disk_use(store) - before < before / 10
    prune(store, 1)
    assert verify(store).ok


def test_the_best_policy_can_be_found_by_its_label(first_store):
    assert (open_cube(first_store).policy_cost.idxmin("policy") == "optimal").all()


def test_a_plan_is_made_anew_if_another_run_came_between(client, script, store):
    late = Sweep(study(), store)
    assert late.plan().to_compute == 24
    run(study(), store, client)
    with late.locked():
        late.compute(client)
        assert not late.publish().published
    assert Store(store).versions() == [1]


def test_computing_needs_the_lock(client, store):
    with pytest.raises(RunError, match="locked"):
        Sweep(study(), store).compute(client)
    assert not store.exists()
