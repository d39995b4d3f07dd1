"""Cubes of cases and draws, with a study's own policy and its money."""

import numpy as np
import pytest
import xarray as xr

from retention import InputError, Rule, Scenario, evaluate, solve
from storage import open_cube
from sweeps import Query, Study, diff, policy_costs, query, regret, screening_value
from sweeps.analysis.selection.cubes import parameter, scenarios
from sweeps.analysis.selection.selection import Selection
from tests.sweeps.synthetic import fail, make_cube

NIGHT = "Night, 22:00"
POINT = {"hiring_cost": 0, "case": NIGHT, "sample": 3}


@pytest.fixture(scope="module")
def cube(mixed_store):
    return open_cube(mixed_store).load()


@pytest.fixture(scope="module")
def scenario(cube):
    return Study.from_dict(cube.attrs["study"]).scenario((0, 1, 3))


def test_rows_show_the_listed_and_drawn_parameters(mixed_store, cube):
    rows = query(mixed_store, variables="gittins_index", sort="prior_variance")
    expected = cube.gittins_index.to_dataframe().reset_index()
    expected = expected.sort_values("prior_variance", kind="stable")
    assert sorted(rows) == sorted(expected)
    assert rows.values.tolist() == expected[rows.columns].values.tolist()


def test_a_condition_on_a_drawn_or_listed_parameter_narrows_its_dimension(mixed_store, cube):
    rows = query(mixed_store, ["prior_variance=0.1:0.2", "sample<32", "quit_probability>0.03"])
    inside = (cube.prior_variance >= 0.1) & (cube.prior_variance <= 0.2) & (cube["sample"] < 32)
    assert set(rows["sample"]) == set(np.flatnonzero(inside))
    assert set(rows["case"]) == {NIGHT}


@pytest.mark.parametrize("where", ['case="night, 22:00"', {"case": NIGHT}, "case!=day"])
def test_a_case_is_selected_by_its_name(mixed_store, where):
    assert set(query(mixed_store, where)["case"]) == {NIGHT}


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("prior_variance=0.1", "Select a range"),
        ("sample=1.5", "Select a range"),
        ("learning_rate<0", "Select by annual_improvement"),
        ("case=Night", "double quotes"),
    ],
)
def test_values_between_draws_are_never_estimated(cube, where, message):
    with pytest.raises(InputError, match=message):
        query(cube, where, interpolate=True)


def test_cells_have_the_studys_own_scenarios(cube, any_memory):
    study, cells = Study.from_dict(cube.attrs["study"]), Selection(cube, "sample<3").cells()
    expected = [study.scenario(index) for index in np.ndindex(2, 2, 3)]
    assert scenarios(cells) == expected
    for name in ("learning_rate", "quit_probability", "discount_factor"):
        values = parameter(cells, name).broadcast_like(cells.status)
        np.testing.assert_allclose(values, [getattr(s, name) for s in expected], rtol=1e-11)


def test_a_cube_narrowed_to_one_cell_still_knows_its_scenario(cube, scenario):
    assert scenarios(Selection(cube.sel(POINT)).cells()) == [scenario]


def test_a_stored_study_opens_even_if_todays_checks_refuse_it(cube):
    document = cube.attrs["study"]
    assert Study.stored(document) == Study.from_dict(document)
    refused = document | {"validation": {"hires": 3, "seed": 1}, "name": "x" * 500}
    with pytest.raises(InputError):
        Study.from_dict(refused)
    rows = query(cube.assign_attrs(study=refused), POINT, "annual_saving")
    assert rows.equals(query(cube, POINT, "annual_saving"))


def test_too_many_cells_are_cut_to_the_first_draws_subsampled_or_refused(cube, any_memory):
    assert set(Selection(cube).cells(most=100)["sample"].values) == set(range(16))
    grid = Selection(fail(make_cube({"hiring_cost": list(range(30))}), hiring_cost=0))
    with pytest.raises(InputError, match="over 5 scenarios"):
        grid.cells(most=5)
    lots = np.random.default_rng(0).random(29)
    chosen = grid.cells(most=5, subsample=True)
    assert chosen.hiring_cost.values.tolist() == sorted(lots.argsort()[:5] + 1)
    assert "5 of the 29" in grid.notes[-1]


def test_cutoffs_are_the_solutions(cube, scenario):
    rows = query(cube, POINT, "cutoff")
    np.testing.assert_allclose(rows["cutoff"], solve(scenario).cutoff(rows["tenure"]), rtol=1e-4)


def test_cutoffs_follow_each_curve_and_link():
    axes = {"curve": ["hyperbolic", "power"], "link": ["identity", "log"], "curve_scale": [2, 9]}
    rows = query(make_cube(axes, boundary=lambda c: -0.3), "tenure=5", "cutoff")
    for row in rows.to_dict("records"):
        learnt = Scenario(**{name: row[name] for name in axes}).learning(range(1, 6)).sum()
        average = (-0.3 * (10 + 5) + 0.4 * 10 + learnt) / 5
        assert row["cutoff"] == pytest.approx(np.exp(average) if row["link"] == "log" else average)


def test_savings_are_against_the_studys_policy_a_year_for_all_positions(cube, scenario):
    ours, best = evaluate(scenario, Rule({20: 0.8})).cost, solve(scenario).gittins_index
    yearly = 120 * 200 * (1 - 0.8 ** (1 / 200))
    rows = query(cube, POINT, ["saving_pct", "annual_saving", "annual_cost"])
    expected = [100 * (1 - best / ours), (ours - best) * yearly, best * yearly]
    assert rows.iloc[0, -3:].tolist() == pytest.approx(expected, rel=1e-4)
    assert "against the policy Our_rule" in rows._repr_html_()
    assert "£ a year for 120 positions" in rows._repr_html_()


def test_any_policy_can_be_the_baseline(cube):
    rows = policy_costs(cube, POINT, compare_with="NEVER").set_index("policy")
    savings = rows.loc["never", "annual_policy_cost"] - rows["annual_policy_cost"]
    np.testing.assert_allclose(rows["annual_policy_saving"], savings, atol=1e-8)
    assert screening_value(cube, POINT, compare_with="optimal")["saving"].item() == 0
    with pytest.raises(InputError, match="Did you mean Our_rule"):
        policy_costs(cube, compare_with="our_rules")


def test_netcdf_keeps_the_parameters_as_coordinates(mixed_store, cube, tmp_path, any_memory):
    Query(mixed_store, "sample=2:4", "annual_saving").export(tmp_path / "draws.nc")
    saved = xr.load_dataset(tmp_path / "draws.nc")
    assert saved.annual_saving.units == "£ a year"
    assert saved.annual_saving.prior_variance.equals(saved.prior_variance)
    np.testing.assert_array_equal(saved.prior_variance, cube.prior_variance[2:5])


def test_regret_pairs_draws_and_cases(cube):
    answer = regret(cube, ["hiring_cost=0", "sample<2"])
    assert answer.attrs["notes"] == []
    assert answer.believed_case.values.tolist() == ["Day", "Day", NIGHT, NIGHT]
    assert ((answer.regret.values > 0) == ~np.eye(4, dtype=bool)).all()


def test_more_draws_change_no_earlier_one(mixed_store):
    inputs, results, notes = diff(mixed_store, 1, 2)
    assert inputs.values.tolist() == [["sampling.draws", 16, 64, "changed"]]
    assert results["changed"].sum() == 0
    assert "compared: 64," in notes[0]
