"""Format 1, as the first release wrote it. Never regenerate the store in ``format1``."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

from storage import open_cube
from sweeps import VARIABLES, Study, Validation, run
from tests.helpers import ROOT

STORE = Path(__file__).with_name("format1")
PAGE = (ROOT / "docs/store.md").read_text(encoding="utf-8")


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
    shutil.copytree(STORE, tmp_path / "store", symlinks=True)
    assert run(Study(axes={"hiring_cost": (1,)}), tmp_path / "store", workers=1).version == 2
    xarray.testing.assert_identical(open_cube(tmp_path / "store", 1), open_cube(STORE))
    for name in open_cube(tmp_path / "store").attrs:
        assert f"`{name}`" in PAGE.partition("### Attributes")[2]


def test_the_formats_page_lists_the_declared_variables():
    section = PAGE.partition("### Variables")[2].partition("###")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("| `")]
    assert [[text.strip(" `") for text in row] for row in rows] == [
        [v.name, v.dimension or "", v.dtype, v.unit, v.description] for v in VARIABLES.values()
    ]
