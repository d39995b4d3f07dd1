import numpy as np
import pytest
import xarray as xr
from numpy import inf, nan

from retention import InputError
from sweeps import (
    boundary_envelope,
    boundary_shapes,
    break_even,
    cup_region,
    policy_costs,
    screening_value,
)
from tests.sweeps.synthetic import by, fail, make_cube

pytestmark = pytest.mark.usefixtures("any_memory")


def cube_of(name, dim, rows, fixed=None):
    """One scenario for each row of values by tenure or policy."""
    values = xr.DataArray(rows, dims=["learning_rate", dim])
    return make_cube({"learning_rate": list(range(len(rows)))}, fixed, **{name: lambda c: values})


COSTS = cube_of(
    "policy_cost",
    "policy",
    [
        [100, 125, 110, 100.9, 100.1],
        [100, 100.5, 101.5, 100, 100 - 1e-9],
        [-100, -80, -90, -95, -98],
        [0, 4, 3, 2, 1],
        [nan] * 5,
    ],
)


def test_increases_are_positive_for_negative_costs_and_have_no_percentage_at_zero():
    rows = policy_costs(COSTS, "policy=never")
    np.testing.assert_allclose(rows["increase"], [25, 0.5, 20, 4, nan])
    np.testing.assert_allclose(rows["increase_pct"], [25, 0.5, 20, nan, nan])


def test_only_a_shortfall_within_the_solvers_accuracy_is_hidden():
    cube = cube_of("policy_cost", "policy", [[100, 100 - 1e-9, 99, 100, 100]])
    assert policy_costs(cube)["increase"].tolist() == [0, 0, -1, 0, 0]


def test_the_value_of_screening_and_the_shortest_period():
    rows = screening_value(COSTS)
    np.testing.assert_allclose(rows["saving_pct"], [20, 50 / 100.5, 25, 100, nan])
    np.testing.assert_array_equal(rows["shortest_screening"], [10, 0, inf, inf, nan])
    assert "stored periods (0, 1, 10, 50 days)" in rows.attrs["notes"][0]
    assert screening_value(COSTS, within=3)["shortest_screening"].tolist()[:3] == [10, 0, 50]


def test_break_even_finds_the_crossing_or_says_why_there_is_none():
    cube = make_cube(
        {"hiring_cost": [0, 10, 40], "firing_cost": [0, 1, 2, 3, 4]},
        policy_cost=lambda c: (
            100
            - by("policy", 1, 0, 0, 0, 0)
            * (by("firing_cost", 0.5, 1.5, 3, 9, 3) - c.hiring_cost / 10)
        ),
    )
    rows = break_even(fail(cube, hiring_cost=10, firing_cost=4), "hiring_cost")
    assert rows["holds"].tolist() == ["always", "above", "above", "never", "unknown"]
    np.testing.assert_allclose(rows["break_even"], [nan, 5, 20, nan, nan])
    np.testing.assert_array_equal(rows["upper"], [nan, 10, 40, nan, nan])
    rows = break_even(cube, "firing-cost", "saving>2", "hiring_cost=10")
    assert rows[["holds", "break_even", "changes"]].values.tolist() == [["above", 2, 2]]


@pytest.mark.parametrize(
    ("along", "condition", "message"),
    [("hiring_cost", "saving<1", "not an axis"), ("learning_rate", "saving=1", "must compare")],
)
def test_break_even_refuses_what_it_cannot_search(along, condition, message):
    with pytest.raises(InputError, match=message):
        break_even(COSTS, along, condition)


BOUNDARIES = cube_of(
    "boundary",
    "tenure",
    [
        [-0.1, -0.2, -0.3, -0.2, 0.2],
        [inf, 0.3, 0.1, 0.2, 0.4],
        [-0.3, -0.3 - 1e-6, -0.1, 0.0, 0.1],
        [0.3, 0.2, 0.1, 0.0, -0.1],
        [inf] * 5,
        [-inf] * 5,
        [nan] * 5,
    ],
    {"prior_mean": 0, "link": "identity"},
)


def test_cups_and_crossings():
    rows = boundary_shapes(BOUNDARIES)
    np.testing.assert_array_equal(rows["cupped"], [1, 1, 0, 0, 0, 0, nan])
    np.testing.assert_allclose(rows["cup_depth"], [0.2, 0.2, 0, 0.4, 0, 0, nan])
    np.testing.assert_array_equal(rows["cup_day"], [5, 5, nan, inf, nan, nan, nan])
    np.testing.assert_allclose(rows["crossing_day"], [1000**0.5, 1, 10, inf, 1, inf, nan])
    assert "5 stored tenures" in rows.attrs["notes"][0]


def test_a_cup_may_follow_an_early_rise():
    rows = boundary_shapes(cube_of("boundary", "tenure", [[0.0, 0.3, 0.2, 0.1, 0.5]]))
    assert rows[["cup_depth", "cup_day"]].values[0] == pytest.approx([0.2, 10])


def test_the_cup_disappears_between_two_grid_values():
    rows = cup_region(BOUNDARIES, "learning_rate", "learning_rate<=5")
    assert rows.values.tolist() == [["below", 1, 2, 1]]


def test_the_envelope_covers_the_selection_and_skips_what_failed():
    band = boundary_envelope(BOUNDARIES, "learning_rate=0,1,3,6")
    assert band.lowest.values.tolist() == [-0.1, -0.2, -0.3, -0.2, -0.1]
    assert band.highest.values.tolist() == [inf, 0.3, 0.1, 0.2, 0.4]
    assert set(band.scenarios.values) == {3}
    assert boundary_envelope(BOUNDARIES, "cupped=1").lowest[-1] == 0.2
