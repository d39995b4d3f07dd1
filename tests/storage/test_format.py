"""Each format, as it was first written. Never regenerate these stores."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from retention import Rule, evaluate, solve
from storage import Lock, StorageError, Store, open_cube, prune, version_path
from sweeps import VARIABLES, Study, Validation, run, verify
from sweeps.cell import compute_cell
from sweeps.engine.planning.layout import same_sequence
from sweeps.variables import RATE_VARIABLES
from tests.helpers import ROOT, WINDOWS

from .writer import publish

STORE = Path(__file__).with_name("format1")
SECOND = Path(__file__).with_name("format2")
THIRD = Path(__file__).with_name("format3")
PAGE = (ROOT / "docs/store.md").read_text(encoding="utf-8")


def copied(fixture, tmp_path):
    """On Windows without the link, which Git checks out there as a file of text."""
    ignore = shutil.ignore_patterns("latest.zarr") if WINDOWS else None
    return shutil.copytree(fixture, tmp_path / "store", symlinks=True, ignore=ignore)


def manifest(store):
    return json.loads((store / "store.json").read_text())


@pytest.mark.filterwarnings("error")
def test_it_opens_with_and_without_this_project():
    cube = open_cube(STORE).load()
    xarray.testing.assert_identical(cube, xarray.open_zarr(STORE / "versions/0001.zarr").load())
    paper = cube.sel(curve="power", learning_rate=-0.1255)
    assert paper.gittins_index.item() == pytest.approx(1359.1483, abs=2e-3)
    assert paper.policy_cost.sel(policy="never").item() == pytest.approx(1686.7436, abs=2e-2)
    assert paper.fired_by.sel(tenure=1).item() == pytest.approx(0.4830, abs=2e-4)
    assert cube.status.values.tolist() == [[1, 2], [1, 1]]
    assert np.isnan(cube.boundary.sel(curve="linear", learning_rate=0.5)).all()
    assert Validation.of(cube.attrs).checked == 3


def test_status_reads_it(cli):
    code, text, _ = cli("status", STORE)
    assert code == 0
    assert "curve (2) × learning_rate (2)" in text
    assert "agree on all 3 cells" in text
    assert cli("status", STORE, "--format", "csv")[1].splitlines()[1].startswith("1,current,")
    (failure,) = json.loads(cli("status", STORE, "--version=1", "--failures", "--format=json")[1])
    assert (failure["curve"], failure["learning_rate"]) == ("linear", 0.5)
    assert failure["reason"] == open_cube(STORE).attrs["failures"][0]["reason"]
    assert cli("status", STORE, "--version", 2)[0] == 2


def test_a_sweep_adds_a_version_to_it(tmp_path):
    copied(STORE, tmp_path)
    assert run(Study(axes={"hiring_cost": (1,)}), tmp_path / "store", workers=1).version == 2
    xarray.testing.assert_identical(open_cube(tmp_path / "store", 1), open_cube(STORE))
    assert manifest(tmp_path / "store")["format"] == 3
    for name in open_cube(tmp_path / "store").attrs:
        assert f"`{name}`" in PAGE.partition("### Attributes")[2]


def test_the_formats_page_lists_the_declared_variables():
    section = PAGE.partition("### Variables")[2].partition("###")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    assert [[text.strip(" `") for text in row] for row in rows] == [
        [v.name, v.dimension or "", v.dtype, v.unit, v.description] for v in VARIABLES.values()
    ]


@pytest.mark.filterwarnings("error")
def test_format_2_opens_with_and_without_this_project(cli):
    cube = open_cube(SECOND).load()
    xarray.testing.assert_identical(cube, xarray.open_zarr(SECOND / "versions/0001.zarr").load())
    assert cube.policy_cost.dims == ("review_every", "case", "sample", "policy")
    assert cube.hiring_cost.values.tolist() == [2, 0]
    cell = cube.sel(review_every=5, case="own rates", sample=1)
    assert cell.policy_cost.sel(policy="present").item() == pytest.approx(1595.585, abs=2e-2)
    assert set(cube.data_vars) == {*VARIABLES, *RATE_VARIABLES}
    assert all(f"`{name}`" in PAGE for name in (*cube.attrs, *cube.data_vars))
    assert "review_every (1) × case (2) × sample (2)" in cli("status", SECOND)[1]


def test_the_study_of_format_2_still_gives_its_draws_and_results():
    cube = open_cube(SECOND).load()
    study = Study.from_dict(cube.attrs["study"])
    assert same_sequence(cube.attrs, study)
    for name, values in study.sample.values(range(2)).items():
        assert cube[name].values == pytest.approx(values, rel=1e-11)
    scenario, costs = study.scenario((0, 0, 1)), cube.policy_cost[0, 0, 1].to_series()
    assert solve(scenario).gittins_index == pytest.approx(costs["optimal"], rel=2e-6)
    assert evaluate(scenario, Rule({20: 0.9})).cost == pytest.approx(costs["present"], rel=2e-5)


@pytest.mark.filterwarnings("error")
def test_format_3_opens_with_and_without_this_project(cli, tmp_path):
    cube = open_cube(THIRD).load()
    xarray.testing.assert_identical(cube, xarray.open_zarr(THIRD / "versions/0002.zarr").load())
    assert cube.policy_cost.dims == ("design_effect", "case", "policy")
    assert all(f"`{name}`" in PAGE for name in cube.attrs)
    assert verify(copied(THIRD, tmp_path)).ok
    study = Study.stored(cube.attrs["study"])
    assert (study.measure.name, study.measure.average) == ("minutes a call", "plain")
    assert "made_up" in [note.code for note in study.cautions]
    assert study.decision.reviews == (5, 20)
    entries = json.loads(cli("history", THIRD, "--format", "json")[1])
    assert [entry["version"] for entry in entries] == [1, 2, None]
    assert entries[1]["cutoffs"] == pytest.approx({"5": 8.9775, "20": 7.9796}, abs=1e-4)
    assert entries[1]["annual_saving"] == pytest.approx(1150.85, abs=0.01)


@pytest.mark.parametrize(("version", "index"), [(1, (1,)), (2, (1, 1))])
def test_the_studies_of_format_3_still_give_their_results(version, index):
    cube = open_cube(THIRD, version)
    study = Study.from_dict(cube.attrs["study"])
    costs = compute_cell(study.scenario(index), study.settings)["policy_cost"]
    assert costs == pytest.approx(cube.policy_cost[index].values, rel=2e-5)


def test_the_checksums_of_format_3_tell_one_versions_chunk_from_anothers(tmp_path):
    store = copied(THIRD, tmp_path)
    old, new = (store / f"versions/000{n}.zarr/gittins_index" for n in (1, 2))
    shutil.copy(old / "c.0", new / "c.0.0")
    assert [(each.version, each.fault) for each in verify(store).damage] == [(2, "not of this run")]


@pytest.mark.parametrize(("source", "target"), [(1, 2), (2, 1)])
def test_a_version_that_was_copied_over_another_is_not_taken_for_it(tmp_path, cli, source, target):
    store = copied(THIRD, tmp_path)
    shutil.rmtree(store / version_path(target))
    shutil.copytree(store / version_path(source), store / version_path(target))
    damage = [(each.version, each.fault) for each in verify(store).damage if each.version]
    assert damage == [(target, "holds another version")]
    assert "damaged" in cli("status", store)[1]
    with pytest.raises(StorageError, match="holds another version"):
        open_cube(store, target)
    prune(store, 1)
    xarray.testing.assert_identical(open_cube(store, source), open_cube(THIRD, source))


@pytest.mark.parametrize("fixture", [STORE, SECOND])
def test_an_earlier_format_verifies_and_prunes_and_rises_only_with_a_run(fixture, tmp_path):
    store = copied(fixture, tmp_path)
    assert verify(store, repair=True).ok
    assert prune(store, 1, drafts=True) == []
    assert manifest(store) == manifest(fixture)
    with Lock(Store(store)) as lock:
        assert publish(Store(store), lock, 1) == 2
    assert manifest(store)["format"] == 3
    assert prune(store, 1) == [1]
