import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from retention import InputError
from sweeps import Query, query
from tests.sweeps.synthetic import by, fail, make_cube

pytestmark = pytest.mark.usefixtures("any_memory")

CUBE = make_cube(
    {
        "prior_variance": np.linspace(0, 0.5, 6).tolist(),
        "mean_tenure": np.geomspace(50, 400, 5).tolist(),
        "curve": ["linear", "power"],
    },
    {"hiring_cost": 5},
    gittins_index=lambda c: c.mean_tenure * (1 + c.prior_variance) + (c.curve == "power"),
    boundary=lambda c: xr.where(c.prior_variance > 0, c.prior_variance * c.tenure, np.inf),
    policy_cost=lambda c: by("policy", 1, 5, 4, 3, 2),
)
POINT = ["mean_tenure=50", "curve=linear"]


def test_the_whole_cube_is_xarrays_own_table():
    expected = CUBE.boundary.to_dataframe().reset_index()
    pd.testing.assert_frame_equal(query(CUBE, variables="boundary"), expected)


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ("prior_variance=0.3", [0.3]),
        (" Prior-Variance == 3e-1 ", [0.3]),
        (f"prior_variance={0.1 + 0.2}", [0.3]),
        ("prior_variance=0.5, .1", [0.1, 0.5]),
        ("prior_variance=0.1:0.3", [0.1, 0.2, 0.3]),
        ("prior_variance=0.15..0.3", [0.2, 0.3]),
        ("prior_variance=:0.1", [0, 0.1]),
        ("prior_variance>0.3", [0.4, 0.5]),
        ("prior_variance!=0,0.2,0.4", [0.1, 0.3, 0.5]),
    ],
)
def test_values_match_as_people_type_them(where, values):
    assert query(CUBE, [where, *POINT])["prior_variance"].tolist() == values


def test_a_mapping_takes_values_lists_and_slices():
    where = {"prior_variance": slice(0.4, None), "mean_tenure": [50, 400], "curve": "power"}
    assert query(CUBE, where)["gittins_index"].tolist() == pytest.approx([71, 561, 76, 601])


def test_a_printed_value_finds_its_cell_and_says_so():
    rows = query(CUBE, "mean_tenure=141.42136")
    assert set(rows["mean_tenure"]) == {141.421356237}
    assert "141.421356237" in rows.attrs["notes"][0]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("prior_variance=0.31", r"no value 0.31. Its values are: 0, 0.1, 0.2, 0.3, 0.4, 0.5\."),
        ("mean_tenure=141", "no value 141"),
        ("prior_variance=0.3:0.1", "No value meets"),
        (["prior_variance=0.1", "prior_variance=0.2"], "prior_variance=A,B"),
        ("prior_varience=0.1", "Did you mean prior_variance"),
        ("quit_probability=0.02", "Select by mean_tenure"),
        ("hiring_cost=6", "fixed at 5"),
        ("curve=cubic", "linear, power"),
        ("curve<power", "by name"),
        ("prior_variance=nan", "not a number"),
        ("gittins_index<1+1", "not a number"),
        ("gittins_index<1,2", "not a condition"),
        ("len('text')>0", "not a condition"),
    ],
)
def test_bad_conditions_are_refused_by_name(where, message):
    with pytest.raises(InputError, match=message):
        query(CUBE, where)


def test_a_fixed_parameter_may_be_named_at_its_value():
    assert len(query(CUBE, ["hiring_cost=5", "noise_variance=1"])) == CUBE.status.size


def test_filter_sort_and_top_agree_with_pandas():
    everything = CUBE.gittins_index.to_dataframe().reset_index()
    expected = everything[everything["gittins_index"] < 300].nlargest(4, "gittins_index")
    rows = query(
        CUBE, "gittins_index<300", "gittins_index", sort="gittins_index", descending=True, top=4
    )
    pd.testing.assert_frame_equal(rows, expected.reset_index(drop=True))
    pd.testing.assert_frame_equal(query(CUBE, None, "gittins_index", top=9), everything.head(9))


def test_naming_a_policy_gives_the_results_by_policy():
    assert set(query(CUBE, "policy=screen_10")["policy_cost"]) == {3}


def test_failed_cells_are_reported_even_when_a_filter_drops_them():
    cube = fail(CUBE, prior_variance=0.5, curve="power")
    rows = query(cube, "gittins_index!=0")
    assert len(rows) == 55
    assert "5 failed" in rows.attrs["notes"][0]
    assert len(query(cube, "status=failed")) == 5


def test_interpolation_is_exact_for_a_bilinear_result_and_is_marked():
    where = ["prior_variance=0.1,0.25", "mean_tenure=50,300", "curve=linear"]
    rows = query(CUBE, where, interpolate=True)
    assert rows["gittins_index"].tolist() == pytest.approx([55, 330, 62.5, 375])
    assert rows["interpolated"].tolist() == [False, True, True, True]
    assert rows["validation_z"].notna().tolist() == [True, False, False, False]
    assert "prior_variance=0.25" in rows.attrs["notes"][0]


def test_interpolation_invents_nothing_beside_a_failure_or_an_infinity():
    where = ["prior_variance=0,0.05,0.15,0.4,0.45", "tenure=3", *POINT]
    rows = query(fail(CUBE, prior_variance=0.5), where, "boundary,status", interpolate=True)
    np.testing.assert_allclose(rows["boundary"], [np.inf, np.nan, 0.45, 1.2, np.nan])
    assert rows["status"].tolist() == [1, 1, 1, 1, 2]


def test_nothing_is_extrapolated():
    with pytest.raises(InputError, match="Nothing is extrapolated"):
        query(CUBE, "prior_variance=0.6", interpolate=True)


def test_an_open_cube_may_be_narrowed_reordered_or_chunked():
    point = CUBE.sel(prior_variance=0.1, mean_tenure=50, curve="linear")
    assert query(point, "prior_variance=0.1")["gittins_index"].tolist() == pytest.approx([55])
    backwards = CUBE.sortby("prior_variance", ascending=False).chunk()
    pd.testing.assert_frame_equal(query(backwards, POINT), query(CUBE, POINT))


@pytest.mark.parametrize("where", [None, "boundary>30", "boundary<0"])
@pytest.mark.parametrize("suffix", ["csv", "json", "parquet", "nc"])
def test_exports_keep_every_bit(tmp_path, suffix, where):
    cube = fail(CUBE, mean_tenure=400).isel(prior_variance=[0, 4], mean_tenure=[1, 4])
    question = cube, where, ["gittins_index", "boundary"]
    Query(*question).export(path := tmp_path / f"cells.{suffix}")
    expected = query(*question)
    read = {
        "csv": lambda: pd.read_csv(path, dtype=str),
        "json": lambda: pd.DataFrame(json.loads(path.read_text()), columns=expected.columns),
        "parquet": lambda: pd.read_parquet(path),
        "nc": lambda: xr.load_dataset(path).to_dataframe(None if where else grid).reset_index(),
    }
    grid = list(CUBE.boundary.dims)
    rows = read[suffix]()[expected.columns].astype(expected.dtypes)
    pd.testing.assert_frame_equal(rows, expected, check_exact=True)


def test_netcdf_keeps_the_grid_the_study_and_the_marks(tmp_path):
    Query(CUBE, "prior_variance=0.1,0.25", interpolate=True).export(tmp_path / "cells.nc")
    saved = xr.load_dataset(tmp_path / "cells.nc")
    assert saved.gittins_index.shape == (2, 5, 2)
    assert saved.interpolated.values.tolist() == [False, True]
    assert json.loads(saved.attrs["study"])["scenario"] == {"hiring_cost": 5}
