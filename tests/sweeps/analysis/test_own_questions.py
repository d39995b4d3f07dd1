"""The cube in other tools: xarray, Arrow, DuckDB, polars and Dask workers."""

import json
import re

import duckdb
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import xarray as xr
from zarr.storage import LocalStore

import sweeps
from retention import InputError
from sweeps import Query, elasticities, open_results, plot, query, sensitivity
from sweeps.analysis.selection.derived import DERIVED
from tests.helpers import ROOT
from tests.sweeps.synthetic import fail, make_cube


@pytest.fixture(scope="module")
def results(store):
    return open_results(store).load()


@pytest.fixture(scope="module")
def mixed(mixed_store):
    return open_results(mixed_store, exact=False)


def test_every_derived_result_is_the_one_that_query_gives(store, results):
    for dimension in (None, "tenure", "policy"):
        names = [name for name, result in DERIVED.items() if result.dimension == dimension]
        rows = query(store, variables=names)
        for name in names:
            np.testing.assert_array_equal(results[name].values.ravel(), rows[name])


def test_nothing_is_read_until_it_is_needed(store, monkeypatch):
    keys, get = [], LocalStore.get
    monkeypatch.setattr(
        LocalStore, "get", lambda s, k, *a, **o: keys.append(k) or get(s, k, *a, **o)
    )
    results = open_results(store)
    squared = results.saving_pct**2
    assert not {key.partition("/")[0] for key in keys} & set(results)
    squared.compute()
    assert {key.partition("/")[0] for key in keys} & set(results) == {"policy_cost"}


def test_any_part_of_a_lazy_result_is_that_part_of_the_whole(mixed):
    whole = mixed.cutoff.compute()
    for part in ({"sample": 5, "tenure": slice(9, 2, -3)}, {"case": [1, 0], "sample": slice(0)}):
        assert mixed.cutoff.isel(part).compute().identical(whole.isel(part))


def test_ordinary_xarray_code_groups_plots_and_saves_it(mixed_store, mixed, tmp_path):
    means = mixed.saving_pct.groupby("case").mean(...)
    np.testing.assert_allclose(means, query(mixed_store, "saving_pct", by="case").iloc[:, 1])
    assert mixed.saving_pct.groupby_bins("prior_variance", 3).mean(...).plot()
    assert set(mixed.policy_cost.idxmin("policy").values.ravel()) == {"optimal"}
    mixed.to_netcdf(tmp_path / "results.nc")
    saved = xr.load_dataset(tmp_path / "results.nc")
    assert "against the policy Our_rule" in saved.saving_pct.comment
    assert saved.annual_saving.units == "£ a year"
    names = ["annual_saving", "cutoff"]
    pd.testing.assert_frame_equal(query(saved, None, names), query(mixed_store, None, names))


def test_answers_with_notes_can_be_saved(mixed_store, tmp_path):
    indices = sensitivity(mixed_store, "saving_pct")
    indices.to_netcdf(tmp_path / "indices.nc")
    saved = xr.load_dataset(tmp_path / "indices.nc")
    assert list(saved.notes) == indices.notes
    assert [note.code for note in sweeps.notes_of(saved)] == [
        "cases_as_one",
        "baseline",
        "estimated",
    ]


def test_held_results_follow_the_options_that_are_asked_for(mixed_store, mixed):
    against_never = query(mixed_store, None, "saving", compare_with="never")
    assert query(mixed, None, "saving", compare_with="never").equals(against_never)
    held = query(open_results(mixed_store, compare_with="never"), None, "saving")
    assert held.equals(against_never)
    assert held.attrs["notes"] == against_never.attrs["notes"] == []
    assert query(mixed, None, "saving").attrs == query(mixed_store, None, "saving").attrs


def test_held_screening_periods_still_say_that_they_are_bounds(mixed):
    for name in ("shortest_screening", "fewest_screening_days"):
        assert query(mixed, None, name).attrs["notes"][-1].code == "not_solved"


def test_a_variable_of_ones_own_is_treated_like_a_stored_one(mixed):
    own = mixed.assign({"My square": mixed.saving_pct**2, "gittins_index": mixed.saving_pct**2})
    mine, stored = (sensitivity(own, name) for name in ("my-square", "gittins_index"))
    assert mine.equals(stored)
    rows = query(own, "my_square>4", ["My square", "saving_pct"], sort="My square", top=3)
    np.testing.assert_allclose(rows["My square"], rows["saving_pct"] ** 2)
    assert 4 < rows["My square"].min() == own["My square"].where(own["My square"] > 4).min()


@pytest.mark.parametrize("kind", [None, "heatmap", "tornado", "sensitivity", "effects"])
def test_a_variable_of_ones_own_is_drawn_under_its_own_name(results, kind):
    figure = plot(results.assign(mine=results.saving_pct**2), kind, variable="mine")
    texts = " ".join(text.get_text() for text in figure.findobj(lambda a: hasattr(a, "get_text")))
    assert "mine" in texts.lower()
    assert "saving" not in texts.lower()


def test_labels_flags_and_variables_of_fewer_dimensions_work_too(results):
    own = results.assign(pays=results.saving_pct > 15, days=results.mean_tenure * 2)
    own = own.assign_coords(pace=("learning_rate", ["fast", "slow", "slow"]))
    rows = query(own, "days=100", "pays", by="pace")
    shares = own.pays.sel(mean_tenure=50).groupby("pace").mean(...)
    assert rows.values.tolist() == [list(pair) for pair in shares.to_series().items()]
    assert len(query(own, "pace=slow")) == 8
    assert sensitivity(own, "days").first_order.values.tolist() == pytest.approx([0, 1, 0])
    own["both"] = own.boundary * own.policy_cost
    for name, message in [("pace", "is text"), ("both", "either tenure or policy")]:
        with pytest.raises(InputError, match=message):
            sensitivity(own, name)


def test_the_solver_does_not_speak_for_what_the_user_has_changed(results):
    doubled = results.assign(saving_pct=2 * results.saving_pct, mine=2 * results.saving_pct)
    assert elasticities(results, "saving_pct")["exact"].all()
    on_the_grid = 2 * elasticities(results, "saving_pct", exact=False)["slope"]
    for name in ("saving_pct", "mine"):
        rows = elasticities(doubled, name)
        assert not rows["exact"].any()
        np.testing.assert_allclose(rows["slope"], on_the_grid)


@pytest.mark.parametrize(
    "question",
    [
        {"variables": "policy_cost,status"},
        {"where": "gittins_index<0"},
        {"where": "hiring_cost=0.5", "interpolate": True},
        {"by": "curve,hiring_cost,status", "bins": 2, "agg": "count,q05"},
    ],
)
def test_a_query_is_an_arrow_stream(any_memory, question):
    cube = make_cube({"hiring_cost": [0, 1, 2], "curve": ["linear", "power"], "first_review": [1]})
    rows = Query(fail(cube, hiring_cost=2), **question)
    expected = rows.table()
    for table in (pyarrow.table(rows), polars.DataFrame(rows), duckdb.sql("FROM rows").df()):
        found = table if isinstance(table, pd.DataFrame) else table.to_pandas()
        pd.testing.assert_frame_equal(found, expected, check_dtype=len(expected) > 0)


def test_the_stream_has_nulls_for_failed_cells_and_carries_the_notes(mixed_store):
    rows = Query(fail(make_cube({"hiring_cost": [0, 1]}), hiring_cost=1))
    assert duckdb.sql("SELECT avg(gittins_index) FROM rows").fetchall() == [(1,)]
    assert "1 failed" in rows.notes[0]
    schema = pyarrow.table(Query(mixed_store, variables="saving")).schema
    assert json.loads(schema.metadata[b"notes"]) == ["Savings are against the policy Our_rule."]


def test_the_manuals_examples_run(store, tmp_path, monkeypatch):
    page = (ROOT / "docs/analysis.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code.replace('"results/paper"', repr(str(store))), names)
    expected = query(store, None, "saving_pct", by="learning_rate")
    np.testing.assert_allclose(names["savings"].values, expected.values)


def test_workers_give_the_same_answers(store, mixed_store, mixed, client):
    for source, question in [
        (mixed_store, {"variables": "cutoff", "where": "tenure=5"}),
        (mixed_store, {"variables": "saving", "sort": "saving", "top": 4}),
        (mixed.assign(mine=mixed.saving**2), {"variables": "mine", "by": "case", "agg": "std,q05"}),
    ]:
        here, there = query(source, **question), query(source, **question, client=client)
        pd.testing.assert_frame_equal(here, there, rtol=1e-12)
        assert here.attrs == there.attrs
    for ask in (sweeps.sensitivity, sweeps.main_effects, sweeps.boundary_envelope):
        xr.testing.assert_allclose(ask(store, client=client), ask(store), rtol=1e-10)


def test_a_fault_on_a_worker_keeps_its_message(results, client):
    narrowed = results[["status", "policy_cost"]].sel(policy=["optimal"])
    with pytest.raises(InputError, match="leave out the policy never"):
        query(narrowed, None, "saving", client=client)


def test_the_commands_take_a_scheduler(cli, store, client):
    for command in ("query --by mean_tenure --agg q05", "costs", "boundaries", "sensitivity"):
        name, *flags = command.split()
        there = cli(name, store, *flags, "--scheduler", client.scheduler.address)
        assert there == cli(name, store, *flags)
