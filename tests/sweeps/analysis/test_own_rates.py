"""Cubes in which each worker may have an individual learning rate."""

import numpy as np
import pytest

from retention import InputError, Scenario, evaluate, solve
from sweeps import (
    Settings,
    Study,
    break_even,
    elasticities,
    query,
    regret,
    run,
    screening_value,
    sensitivity,
)
from sweeps.analysis.elasticities import _steadiest
from tests.sweeps.cubes import computed

FIXED = {"mean_tenure": 10, "review_every": 5}
OWN = Scenario(**FIXED, learning_rate_variance=0.01)


@pytest.fixture(scope="module")
def rates(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("rates") / "store"
    settings = Settings(hires=0, screen_until=(5, 10), horizon=10, tenure=(5, 10))
    run(Study("rates", FIXED, {"learning_rate_variance": (0, 0.01)}, settings), path, client)
    return path


@pytest.mark.parametrize("name", ["cutoff", "crossing_day"])
def test_what_holds_for_one_rate_only_is_missing_and_says_why(rates, name):
    rows = query(rates, "tenure=5", name)
    assert rows[name].isna().tolist() == [False, True]
    assert "learning_rate_variance is above 0" in rows.attrs["notes"][-1]


def test_own_rates_may_be_actual_but_not_believed(rates):
    answer = regret(rates, believed="learning_rate_variance=0").isel(believed=0, actual=1)
    cost = evaluate(OWN, solve(Scenario(**FIXED)).rule()).cost
    assert answer.regret == pytest.approx(cost - solve(OWN).gittins_index, rel=0.01)
    assert answer.regret == pytest.approx(query(rates)["ignoring_rates_cost"][1], rel=0.01)
    with pytest.raises(InputError, match="believed='learning_rate_variance=0'"):
        regret(rates)


def test_answers_are_solved_again_with_own_rates(rates):
    assert screening_value(rates, within=0.05)["exact"].all()
    level = query(rates)["ignoring_rates_cost"][1] / 2
    (row,) = break_even(
        rates, "learning_rate_variance", f"ignoring_rates_cost>{level}"
    ).itertuples()
    found = solve(OWN.replace(learning_rate_variance=row.break_even)).ignoring_rates_cost
    assert (found, row.exact) == (pytest.approx(level, rel=1e-3), True)


def test_a_slope_that_the_solver_cannot_resolve_is_not_called_an_exact_zero():
    fixed = {"link": "identity", "prior_mean": -10, "prior_variance": 1, "noise_variance": 3}
    fixed |= {"learning_rate": -0.4, "mean_tenure": 25, "learning_correlation": -0.5}
    fixed |= {"firing_cost": 5, "hiring_cost": 1, "probation_days": 6, "review_every": 3}
    fixed |= {"vacancy_days": 0.5, "vacancy_cost": 0, "annual_discount_rate": 0.3}
    cube = computed(
        scenario=fixed, axes={"learning_rate_variance": [0.09, 0]}, output={"horizon": 30}
    )
    (row,) = elasticities(cube, "ignoring_rates_cost", "learning_rate_variance=0").itertuples()
    near = solve(Scenario(**fixed, learning_rate_variance=5e-4)).ignoring_rates_cost / 5e-4
    assert row.slope == pytest.approx(near, rel=0.05)


@pytest.mark.parametrize(
    ("result", "expected"),
    [
        (lambda x: 3 * x + x**2, (3, True)),
        (lambda x: 0 * x, (0, True)),
        # Cut off at 0, by an error that small moves cannot outweigh
        (lambda x: np.maximum(3 * x - 4 * x**1.5 - 1e-4, 0), (2.8, False)),
        (lambda x: np.maximum(x - 0.02, 0), (0, False)),
    ],
)
def test_a_slope_is_exact_only_if_it_settles_before_the_result_goes_flat(result, expected):
    moves = (np.arange(3) / 16 / 2**halvings for halvings in range(14))
    slope, exact = _steadiest((x, result(x)) for x in moves)
    assert (slope, exact) == (pytest.approx(expected[0], rel=0.05), expected[1])


def test_sensitivity_gives_the_true_reason_for_a_missing_result(rates):
    with pytest.raises(
        InputError, match=r"(?s)is missing in some.*learning_rate_variance is above"
    ):
        sensitivity(rates, "cutoff")
