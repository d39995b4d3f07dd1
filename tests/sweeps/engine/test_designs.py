"""Cubes of cases, samples and a study's own policies, and what a later run reuses of them."""

import json
import shutil
import warnings
from dataclasses import replace

import numpy as np
import pytest
import xarray
from pytest import approx

from retention import Measure, Rule, Scenario, evaluate, solve
from storage import open_cube
from sweeps import VARIABLES, Decision, Settings, Study, Sweep, failed_cells, run
from sweeps.cell import compute_cell
from sweeps.engine.planning import layout
from wording import caution

DESIGN = Study(
    fixed={"hiring_cost": 2},
    axes={"firing_cost": (0, 3)},
    cases=[{"name": "night", "mean_tenure": 60, "hiring_cost": 8}, {"name": "day"}],
    uncertain={
        "learning_rate": {"distribution": "uniform", "low": -0.25, "high": -0.05},
        "curve": {"distribution": "choice", "values": ["power", "hyperbolic"]},
    },
    sampling={"draws": 4},
    policies={"Our rule": {"fire_above": {33: 0.9}}, "monthly": {"reviews": [20, 44]}},
    settings=Settings(hires=200),
)


@pytest.fixture(scope="module")
def original(tmp_path_factory, cluster):
    run(DESIGN, path := tmp_path_factory.mktemp("design"), cluster.client())
    return path


@pytest.fixture
def store(tmp_path, original):
    return shutil.copytree(original, tmp_path / "store", symlinks=True)


def assert_right(store, study):
    """Each cell is what the scenario of its own coordinates gives alone."""
    cube = open_cube(store).load()
    assert cube.status.dims == tuple(study.dimensions)
    for index in np.ndindex(study.shape):
        cell = cube.isel(dict(zip(study.dimensions, index, strict=True)))
        given = {name: np.asarray(cell[name]).item() for name in study.varied}
        scenario = Scenario(**study.fixed | given)
        for name, value in compute_cell(scenario, study.settings).items():
            np.testing.assert_array_equal(cell[name].values, value, err_msg=name)


def test_plain_xarray_finds_the_parameters_as_coordinates(store):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xarray.open_zarr(store / "latest.zarr").load()
    assert set(cube.data_vars) == set(VARIABLES)
    assert cube.policy_cost.dims == ("firing_cost", "case", "sample", "policy")
    assert cube.case.values.tolist() == ["night", "day"]
    assert cube.sample.values.tolist() == [0, 1, 2, 3]
    assert cube.mean_tenure.values.tolist() == [60, 100]
    assert cube.hiring_cost.values.tolist() == [8, 2]
    assert cube.gittins_index.learning_rate.dims == ("sample",)
    assert Study.from_dict(cube.attrs["study"]) == DESIGN
    assert cube.attrs["format"] == json.loads((store / "store.json").read_text())["format"] == 3
    assert_right(store, DESIGN)


def test_own_policies_are_priced_in_every_cell(store):
    cube = open_cube(store).load()
    assert cube.policy.values.tolist()[-2:] == ["Our rule", "monthly"]
    assert {33, 44} <= set(cube.tenure.values)
    labels = {"firing_cost": 3, "case": "night", "sample": 2}
    cell, scenario = cube.sel(labels), DESIGN.scenario(DESIGN.index_of(labels))
    ours = evaluate(scenario, Rule({33: 0.9}))
    assert cell.policy_cost.sel(policy="Our rule").item() == approx(ours.cost, rel=1e-9)
    assert cell.fired_fraction.sel(policy="Our rule").item() == approx(ours.fired_fraction)
    best = solve(scenario, reviews=[20, 44]).gittins_index
    assert cell.policy_cost.sel(policy="monthly").item() == approx(best, rel=1e-5)


CAUTION = caution("The log is short.", code="short", meaning="Treat the rule as rough.")
SWAPPED = {"b": DESIGN.policies["monthly"], "a": DESIGN.policies["Our rule"]}
WIDER = {"distribution": "uniform", "low": -0.3, "high": -0.05}


@pytest.mark.parametrize(
    ("changes", "reused", "why"),
    [
        ({"sampling": {"draws": 7}}, 16, "draws was 4, and is now 7"),
        ({"sampling": {"draws": 3}}, 12, "is now 3"),
        ({"sampling": {"draws": 4, "seed": 2}}, 0, "sampling.seed"),
        ({"uncertain": DESIGN.uncertain | {"learning_rate": WIDER}}, 0, "uncertain.learning_rate"),
        ({"cases": [{"hiring_cost": 1}, *DESIGN.cases[::-1]]}, 16, "cases have changed"),
        ({"cases": ()}, 8, "cases have changed"),
        ({"fixed": {"hiring_cost": 3}}, 8, "hiring_cost was 2.0, and is now 3.0"),
        ({"currency": "£", "positions": 9, "compare_with": "monthly"}, 16, "affects no cell"),
        ({"fixed": {"hiring_cost": 2, "periods_per_year": 220}}, 16, "periods_per_year"),
        ({"measure": Measure("minutes a call")}, 16, "measure needs a new version"),
        ({"measure": Measure(average="plain")}, 0, "the cost of 1 of its policies"),
        ({"decision": Decision(reviews=(5, 20))}, 16, "decision needs a new version"),
        ({"stated_cautions": (CAUTION,)}, 16, "cautions needs a new"),
        (
            {"fit": {"cautions": [CAUTION.to_dict()]}},
            16,
            "other caution",
        ),
        ({"policies": SWAPPED}, 16, "cover"),
        ({"policies": dict(reversed(DESIGN.policies.items()))}, 16, "cover"),
        ({"policies": {"Our rule": {"fire_above": {33: 0.8}}}}, 0, "policies"),
    ],
)
def test_a_change_recomputes_only_what_it_affects(client, store, changes, reused, why):
    changed = replace(DESIGN, **changes)
    plan = Sweep(changed, store).plan()
    assert (plan.current, plan.reused) == (False, reused)
    assert why in " ".join(plan.reasons)
    assert run(changed, store, client).reused == reused
    assert_right(store, changed)
    assert Sweep(changed, store).plan().current


NEW_RULE = {"policies": {"new": {"fire_above": {20: 0.8}}} | DESIGN.policies}


@pytest.mark.parametrize(
    ("before", "after", "calls"),
    [
        ({}, NEW_RULE, {("compute_policies", 0, "new")}),
        (
            {"settings": Settings(hires=0)},
            {},
            {("compute_validation", 200), ("compute_policies", 200)},
        ),
        ({}, {"settings": Settings(hires=200, screen_until=(1, 2))}, {("compute_cell", 0)}),
    ],
)
def test_only_the_results_that_are_lacking_are_computed(client, tmp_path, before, after, calls):
    def watch(start):
        from sweeps import cell

        def watched(name):
            def function(scenario, settings, *rest):
                cell.calls.add((name, settings.hires, *(own.name for own in settings.own)))
                return cell.real[name](scenario, settings, *rest)

            return function

        names = ("compute_cell", "compute_policies", "compute_validation")
        if start:
            cell.calls, cell.real = set(), {name: getattr(cell, name) for name in names}
        vars(cell).update({name: watched(name) for name in names} if start else cell.real)
        return cell.calls

    run(replace(DESIGN, **before), tmp_path, client)
    changed = replace(DESIGN, **after)
    plan = Sweep(changed, tmp_path).plan()
    assert (plan.reused, plan.partly) == (0, 16)
    assert plan.partly == 16
    client.run(watch, True)
    try:
        run(changed, tmp_path, client)
    finally:
        made = set().union(*client.run(watch, False).values())
    assert made == calls
    assert_right(tmp_path, changed)


def test_draws_from_another_sequence_are_not_reused(store):
    metadata = store / "versions/0001.zarr/zarr.json"
    document = json.loads(metadata.read_text())
    document["attributes"]["sequence"] = "0" * 16
    metadata.write_text(json.dumps(document))
    plan = Sweep(replace(DESIGN, sampling={"draws": 8}), store).plan()
    assert plan.reused == 0
    assert "SciPy" in plan.reasons[0]


def test_a_long_sample_is_written_in_chunks(client, tmp_path, monkeypatch):
    monkeypatch.setattr(layout, "_DRAWS_A_CHUNK", 3)
    study = Study(uncertain=DESIGN.uncertain, sampling={"draws": 8}, settings=Settings(hires=0))
    run(study, tmp_path / "store", client)
    assert open_cube(tmp_path / "store").curve.encoding["chunks"] == (3,)
    assert_right(tmp_path / "store", study)


def test_an_interrupted_sample_is_resumed(client, tmp_path):
    study, store = replace(DESIGN, sampling={"draws": 6}), tmp_path / "store"
    sweep = Sweep(study, store)
    with sweep.locked():
        sweep.compute(client)
    (draft,) = store.glob("drafts/*/cube.zarr")
    sorted(draft.glob("status/c.*"))[1].unlink()
    assert Sweep(study, store).plan().resumes
    assert 0 < run(study, store, client).computed <= 4
    assert_right(store, study)


def test_a_failed_case_is_named(client, tmp_path):
    study = Study(cases=[{}, {"name": "worse", "curve": "linear", "learning_rate": 0.5}])
    summary = run(study, tmp_path / "store", client, allow_failures=True)
    assert list(failed_cells(tmp_path / "store")) == list(summary.failures)
    assert [failure.cell for failure in summary.failures] == [{"case": "worse"}]


def test_individual_rates_add_their_variables_and_keep_the_cells_that_have_one_rate(
    client, tmp_path
):
    store, settings = tmp_path / "store", Settings(hires=500, horizon=20, tenure=(5, 20))
    common = Study(fixed={"mean_tenure": 20}, axes={"hiring_cost": (1,)}, settings=settings)
    mixed = replace(common, axes=common.axes | {"learning_rate_variance": (0, 0.01)})
    run(common, store, client)
    afresh = Sweep(mixed, tmp_path / "empty").plan().worker_seconds
    assert 0.98 * afresh < Sweep(mixed, store).plan().worker_seconds < afresh  # the dear one is due
    assert run(mixed, store, client).reused == 1
    assert_right(store, mixed)
    cube = open_cube(store).isel(hiring_cost=0)
    assert set(cube.data_vars) - set(VARIABLES) == {"boundary_slope", "ignoring_rates_cost"}
    solution, days = solve(mixed.scenario((0, 1)), horizon=20), [5, 20]
    up, down = (solution.boundary(days, learning_rate=-0.1255 + h) for h in (1e-3, -1e-3))
    assert cube.boundary_slope.values == approx(np.array([[0, 0], (up - down) / 2e-3]), rel=1e-2)
    assert cube.gittins_index[1] == solution.gittins_index
    assert cube.ignoring_rates_cost.values.tolist() == [0, solution.ignoring_rates_cost]
    assert run(replace(common, name="again"), store, client).reused == 1
    assert set(open_cube(store).data_vars) == set(VARIABLES)
