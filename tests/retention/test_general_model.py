"""What the reference cases leave out, against a slow solver and against Table 1."""

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Scenario, evaluate, simulate, solve

from .slow_solver import SlowSolver

BRIEF = {"discount_factor": 0.95, "quit_probability": 0.05, "noise_variance": 0.5}
SCENARIOS = {
    "firing is dearer, hazard falls": {"firing_cost": 0.3, "quit_shape": 0.7},
    "quitting is dearer, hazard rises": {"quitting_cost": 2, "quit_shape": 1.3},
    "quitting is dearer, hazard falls": {"quitting_cost": 3, "quit_shape": 0.8, "hiring_cost": 0.2},
    "everybody is let go before they quit": {"quitting_cost": 10, "quit_shape": 1.6},
    "workers get worse": {"learning_rate": 0.15, "hiring_cost": 0.5},
    "linear decline": {"curve": "linear", "learning_rate": 0.02, "hiring_cost": 2},
    "linear gain": {"curve": "linear", "learning_rate": -0.02},
    "identity, all costs": {
        "link": "identity",
        "prior_mean": 3,
        "hiring_cost": 0.2,
        "firing_cost": 0.1,
        "quitting_cost": 0.6,
        "quit_shape": 1.2,
    },
    "identity, linear decline": {"link": "identity", "curve": "linear", "learning_rate": 0.01},
    "a weekly cycle": {"curve": lambda n: 0.2 * np.sin(n * 2 * np.pi / 5) - 0.1 * np.log(n)},
    "a slump on day 20": {"curve": lambda n: 0.0 if n < 20 else 0.4, "hiring_cost": 1},
    "reviews and a vacancy": {"review_every": 5, "vacancy_days": 3, "vacancy_cost": 1},
    "late reviews of a decline": {"first_review": 15, "review_every": 4, "learning_rate": 0.15},
    "probation": {"probation_days": 12, "firing_cost": 2, "quitting_cost": 2, "quit_shape": 0.8},
    "identity, all terms": {
        "link": "identity",
        "prior_mean": 3,
        "review_every": 10,
        "probation_days": 19,
        "firing_cost": 1,
        "vacancy_days": 1.5,
        "vacancy_cost": 3.1,
    },
}


@pytest.fixture(params=SCENARIOS)
def scenario(request):
    return Scenario(**BRIEF | SCENARIOS[request.param])


def test_index_and_boundary_match_the_slow_solver(scenario):
    solution, slow = solve(scenario), SlowSolver(scenario)
    index = slow.index(near=solution.gittins_index)
    assert solution.gittins_index == approx(index, rel=3e-6)
    tenures = [1, 2, 7, 19, 20, 40]
    expected = np.where(scenario.is_review_day(tenures), slow.boundary(index, tenures), np.inf)
    assert solution.boundary(tenures) == approx(expected, abs=1e-4)


@pytest.mark.parametrize("tenure", [0, 1, 12])
def test_keeping_and_firing_tie_at_an_incumbents_index(scenario, tenure):
    mean = scenario.prior_mean - 0.15
    index = solve(scenario).index(posterior_mean=mean, tenure=tenure)
    assert SlowSolver(scenario).boundary(index, [tenure]) == approx([mean], abs=1e-4)


def test_table_one_agrees_with_the_exact_evaluation(scenario):
    policy = solve(scenario).policy
    exact, sample = evaluate(scenario, policy), simulate(scenario, policy, 200_000, 3, "plain")
    assert abs(sample.cost - exact.cost) < 4 * sample.standard_error
    days = [1, 5, 30, 1000]
    assert sample.fired_by(days) == approx(exact.fired_by(days), abs=0.004)
    assert sample.quit_by(days) == approx(exact.quit_by(days), abs=0.004)
    assert sample.expected_tenure == approx(exact.expected_tenure, rel=0.02)


def test_own_functions_give_what_the_named_forms_give():
    named = Scenario(quit_probability=0.08, quit_shape=0.75, firing_cost=1)
    own = Scenario(
        curve=lambda n: -0.1255 * np.log(n),
        quit_hazard=lambda n: 1 - 0.92 ** (n**0.75 - (n - 1) ** 0.75),
        firing_cost=1,
    )
    ours, theirs = (evaluate(s, solve(s).policy) for s in (own, named))
    assert ours.cost == approx(theirs.cost, rel=1e-8)
    assert ours.expected_tenure == approx(theirs.expected_tenure, rel=1e-7)
    assert ours.until(3).quit_by(5000) == approx(theirs.until(3).quit_by(5000), abs=1e-8)


def test_a_fixed_term_contract():
    scenario = Scenario(quit_hazard=lambda n: 1.0 if n >= 30 else 0.0)
    solution = solve(scenario)
    exact = evaluate(scenario, solution.policy)
    assert exact.cost == approx(solution.gittins_index, rel=1e-6)
    assert exact.quit_by([29, 30]) == approx([0, 1 - exact.fired_fraction])
    assert exact.until(0).expected_tenure == 30


def test_a_function_that_changes_is_not_remembered():
    rate = [-0.2511]
    scenario = Scenario(curve=lambda n: rate[0] * np.log(n))
    assert solve(scenario).gittins_index == approx(926.5602, abs=1e-3)
    rate[0] = -0.0521
    assert solve(scenario).gittins_index == approx(1686.9400, abs=1e-3)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"curve": lambda n: np.where(n == 7, np.nan, 0.0)}, "curve gives nan on day 7"),
        ({"quit_hazard": lambda n: n / 10}, "quit_hazard gives 1.1 on day 11"),
        ({"curve": lambda n: 0.05 * n}, "diverges"),
    ],
)
def test_a_bad_function_is_named(values, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario(**values))
