"""Statistics by group, against pandas on the same rows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from retention import InputError
from storage import open_cube
from sweeps import query
from sweeps.analysis import group_summary
from sweeps.analysis.selection import selection
from sweeps.analysis.selection.windows import tiles
from tests.sweeps.synthetic import by, fail, make_cube

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

STATISTICS = {name: name for name in ("mean", "median", "min", "max", "std", "count")} | {
    "q05": lambda values: values.quantile(0.05),
    "q97.5": lambda values: values.quantile(0.975),
}


def noisy(cube):
    shape = cube.status.shape
    return xr.DataArray(np.random.default_rng(0).normal(1e6, 1, shape), dims=cube.status.dims)


GRID = make_cube(
    {"hiring_cost": [0, 1, 2], "curve": ["linear", "power"], "firing_cost": [0, 5, 7, 9]},
    gittins_index=lambda c: c.hiring_cost * c.firing_cost - 3,
    boundary=lambda c: c.firing_cost / c.tenure + c.hiring_cost,
)
GRID["simulated_cost"] = noisy(GRID)
GRID = fail(fail(GRID, hiring_cost=1, firing_cost=5), hiring_cost=2, curve="power")


def assert_as_pandas(source, name, keys, where=None):
    found = query(source, where, name, by=keys, agg=list(STATISTICS))
    keys = list(found.columns[: -len(STATISTICS)])
    rows = query(source, where, [name, *set(keys) & {"status", "cupped"}]).assign(all=0)
    named = {f"{name}_{label}": statistic for label, statistic in STATISTICS.items()}
    expected = rows.groupby(keys or "all", dropna=False)[name].agg(**named)
    expected = expected.reset_index(drop=not keys)
    found = found.sort_values(keys, ignore_index=True)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "keys", "where"),
    [
        ("simulated_cost", "firing_cost", None),
        ("gittins_index", ["curve", "hiring_cost"], None),
        ("gittins_index", "hiring_cost", "gittins_index>0"),
        ("simulated_cost", "status", "firing_cost=5:9"),
        ("boundary", "hiring_cost", "tenure=2,10"),
        ("simulated_cost", None, None),
    ],
)
def test_groups_of_a_grid_equal_pandas(any_memory, name, keys, where):
    assert_as_pandas(GRID, name, keys, where)


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("saving_pct", "case"),
        ("annual_saving", "quit_probability,hiring_cost"),
        ("increase_pct", ["policy", "cupped"]),
        ("gittins_index", "prior_variance"),
    ],
)
def test_groups_of_cases_and_draws_equal_pandas(mixed_store, monkeypatch, name, keys):
    monkeypatch.setattr(selection, "PIECE", 1200)
    assert_as_pandas(mixed_store, name, keys, "sample<20")


def test_a_result_by_policy_is_never_pooled_over_policies():
    cube = make_cube({"hiring_cost": [0, 1]}, policy_cost=lambda c: by("policy", 1, 5, 4, 3, 2))
    rows = query(cube, None, "policy_cost", agg="mean")
    assert rows.values.tolist() == [[p, c] for p, c in cube.policy_cost[0].to_series().items()]


def test_a_drawn_parameter_is_grouped_in_ranges(mixed_store):
    cube = open_cube(mixed_store).load()
    rows = query(cube, None, "gittins_index", by="prior_variance", bins=4, agg=["mean", "count"])
    assert rows["gittins_index_count"].tolist() == [64] * 4
    for low, high, mean, _ in rows.values:
        inside = (cube.prior_variance >= low) & (cube.prior_variance <= high)
        assert mean == pytest.approx(cube.gittins_index.where(inside).mean().item())
    assert "`bins=10`" in query(cube, by="prior_variance").attrs["notes"][0]


def test_infinite_cutoffs_keep_their_place_in_the_order():
    values = by("hiring_cost", 1, 2, 3, np.inf, np.inf)
    cube = make_cube({"hiring_cost": list(range(5))}, gittins_index=lambda c: values)
    rows = query(cube, agg="min,q25,median,q60,q90,mean")
    assert rows.values.tolist() == [[1, 2, 3, np.inf, np.inf, np.inf]]


def test_quantiles_that_do_not_fit_say_how_near_they_are(monkeypatch):
    cube = make_cube({"hiring_cost": [0, 1], "firing_cost": list(range(2000))})
    cube["gittins_index"] = 10 * (noisy(cube) - 1e6).clip(-1)
    question = {"by": "hiring_cost", "agg": ["q01", "median", "q95", "mean"]}
    exact = query(cube, **question)
    assert exact.attrs["notes"] == []
    monkeypatch.setattr(group_summary, "MOST_KEPT", 1000)
    rough = query(cube, **question)
    (note,) = rough.attrs["notes"]
    assert note.code == "approximate_quantiles"
    claimed = float(note.partition("within ")[2].partition("%")[0]) / 100
    assert 0 < abs(rough / exact - 1).max(axis=None) <= claimed < 0.04
    assert rough["gittins_index_mean"].equals(exact["gittins_index_mean"])


def test_groups_are_sorted_and_marked_like_rows():
    question = {"by": "firing_cost", "interpolate": True, "sort": "gittins_index", "top": 2}
    rows = query(GRID, ["hiring_cost=0,1", "firing_cost=0,8,9"], descending=True, **question)
    assert rows.values.tolist() == [[9, 1.5, False], [8, 1, True]]
    assert query(GRID, "gittins_index>99", by="curve", agg="q05").shape == (0, 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "hiring_cots"}, "Did you mean hiring_cost"),
        ({"by": "policy"}, "none of the chosen results is by policy"),
        ({"agg": "avg,mean,sum"}, "'avg' and 'sum', which are not statistics"),
        ({"agg": "q975"}, "such as q05 or q97.5"),
        ({"by": "status", "bins": 3}, "needs a parameter"),
        ({"by": "curve", "sort": "hiring_cost"}, "not a column"),
    ],
)
def test_bad_groupings_are_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        query(GRID, **options)


@pytest.mark.parametrize("room", [1, 30, 100, 10_000])
def test_tiles_hold_each_chunk_whole_and_once(room):
    chunks = {
        "a": np.arange(3, 12) // 4,
        "b": np.array([0, 5, 6, 7, 19]) // 5,
        "c": np.arange(7) // 2,
    }
    seen = []
    for window in tiles(chunks, room):
        parts = [ids[window.get(axis, slice(None))] for axis, ids in chunks.items()]
        assert np.prod([part.size for part in parts]) <= max(room, 4 * 3 * 2)
        seen += pd.MultiIndex.from_product(map(np.unique, parts)).tolist()
    assert sorted(seen) == pd.MultiIndex.from_product(map(np.unique, chunks.values())).tolist()


def test_a_quantile_that_is_written_as_a_fraction_is_explained():
    note = query(GRID, agg="q0.95").attrs["notes"][0]
    assert "q0.95 is the 0.95% quantile" in note
