import numpy as np
import pytest

from sweeps import diff
from tests.sweeps.synthetic import fail, make_cube


def test_real_versions_share_the_cells_at_the_old_defaults(store):
    inputs, results, notes = diff(store, 1, 2)
    assert dict(zip(inputs["input"], inputs["change"], strict=True)) == {
        "name": "changed",
        "learning_rate": "added -0.1255",
        "prior_variance": "now swept",
        "quit_probability": "removed",
        "mean_tenure": "added",
    }
    assert results.set_index("variable").loc["policy_cost", "compared"] == 10
    assert results["changed"].sum() == 0
    assert "compared: 2, of 2 in version 1 and 12" in notes[0]


@pytest.fixture
def compare(monkeypatch, any_memory):
    def run(*cubes):
        monkeypatch.setattr("sweeps.analysis.diff.load", lambda store, version: cubes[version])
        return diff("store", 0, 1)

    return run


def test_the_largest_change_is_found_whatever_the_axes_order(compare):
    old = make_cube(
        {"hiring_cost": [1, 2, 3], "firing_cost": [1, 2, 3, 4]},
        gittins_index=lambda c: c.hiring_cost + 10 * c.firing_cost,
        boundary=lambda c: np.inf,
    )
    new = make_cube(
        {"firing_cost": [0, 1, 2, 3], "hiring_cost": [1, 2, 3]},
        {"unit_cost": 2},
        gittins_index=lambda c: 2 * c.hiring_cost + 20 * c.firing_cost,
        boundary=lambda c: np.inf,
    )
    inputs, results, _ = compare(old, fail(new, firing_cost=3, hiring_cost=3))
    assert inputs.set_index("input")["change"].to_dict() == {
        "unit_cost": "changed",
        "firing_cost": "added 0; removed 4",
    }
    rows = results.set_index("variable")
    assert rows.loc["gittins_index"].tolist() == [9, 9, 32, 32, 64, "firing_cost=3, hiring_cost=2"]
    assert rows.loc["boundary", ["compared", "changed"]].tolist() == [45, 5]


@pytest.mark.parametrize("new", [{"hiring_cost": [5]}, {"hiring_cost": [1], "mean_tenure": [7]}])
def test_versions_with_no_scenario_in_common_say_so(compare, new):
    _, results, notes = compare(make_cube({"hiring_cost": [1, 2]}), make_cube(new))
    assert results.empty
    assert "compared: 0," in notes[0]


def test_other_draws_are_not_compared(compare):
    uncertain = {"hiring_cost": {"distribution": "uniform", "low": 0, "high": 1}}
    designs = ({"uncertain": uncertain, "sampling": {"draws": 16, "seed": s}} for s in (1, 2))
    old, new = (make_cube({}, study=design) for design in designs)
    for other in (new, make_cube({"firing_cost": [0]})):
        _, results, notes = compare(old, other)
        assert results.empty
        assert "same values" in notes[1]


def test_cases_are_matched_by_name_or_by_what_the_other_version_fixes(compare):
    def cube(**costs):
        cases = [{"name": name, "hiring_cost": cost} for name, cost in costs.items()]
        return make_cube({}, study={"cases": cases}, gittins_index=lambda c: c.hiring_cost)

    inputs, results, _ = compare(cube(a=1, b=2), cube(c=9, b=5, a=1))
    assert inputs["input"].tolist() == ["cases.b.hiring_cost", "cases.c.hiring_cost"]
    assert results.iloc[0].tolist() == ["gittins_index", 2, 1, 3, 2, 5, "case=b"]
    fixed = make_cube({"firing_cost": [0]}, {"hiring_cost": 2})
    assert compare(fixed, cube(a=1, b=2)).results.iloc[0, -2:].tolist() == [2, "case=b"]
