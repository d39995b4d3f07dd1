"""Cubes in which each worker may have an individual learning rate."""

import pytest

from retention import InputError, Scenario, evaluate, solve
from sweeps import Settings, Study, break_even, query, regret, run, screening_value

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
