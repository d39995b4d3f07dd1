"""What a solution and a policy offer."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Policy, Rule, Scenario, convert_policy, evaluate, solve
from retention.common_rate import passes

SCENARIO = Scenario()
SOLUTION = solve(SCENARIO)


def test_one_tenure_gives_a_float_and_an_array_an_array():
    assert type(SOLUTION.boundary(10)) is float
    assert SOLUTION.boundary([[1, 10], [20, 250]]).shape == (2, 2)
    assert type(SOLUTION.index(posterior_mean=-0.45, tenure=20)) is float
    assert SOLUTION.index([-0.5, -0.4], [[1], [2], [3]]).shape == (3, 2)


def test_the_performance_scale():
    expected = SOLUTION.boundary(10) - 0.1255 * math.log(11) + (1 + 1 / 20) / 2
    assert SOLUTION.performance_boundary(10) == approx(math.exp(expected))
    assert SOLUTION.average_performance(10) == approx(math.exp(0.1) * 11**-0.1255)


@pytest.mark.parametrize(
    "values", [{}, {"firing_cost": 3, "quit_shape": 0.8}, {"link": "identity"}]
)
def test_a_worker_at_the_boundary_has_the_index_of_a_new_hire(values):
    solution, days = solve(Scenario(**values)), [1, 20, 400]
    assert solution.index(solution.boundary(days), days) == approx(solution.gittins_index, rel=1e-7)
    assert solution.index(solution.boundary(20) - 0.1, 20) < solution.gittins_index


def test_the_boundary_past_the_horizon_is_as_accurate():
    days = [3, 600, 850, 3000]
    far = solve(SCENARIO, horizon=5000).boundary(days)
    assert SOLUTION.boundary(days) == approx(far, abs=1e-3 * 0.1**0.5)
    assert solve(SCENARIO, horizon=1).boundary(days) == approx(far, abs=1e-3 * 0.1**0.5)


@pytest.mark.parametrize("method", ["fast", "trinomial"])
def test_nobody_is_fired_after_the_screening_period(method):
    solution = solve(SCENARIO, method, screen_until=10)
    assert solution.gittins_index == approx(1383.487, abs=0.5)
    assert math.isfinite(solution.boundary(10))
    assert list(solution.boundary([11, 9000])) == [math.inf, math.inf]
    assert solve(SCENARIO, method, screen_until=0).gittins_index == approx(1686.7436, abs=1e-4)


@pytest.mark.parametrize("learning_rate", [-0.1255, 0.05])
def test_a_shared_pass_gives_the_very_same_results(learning_rate, monkeypatch):
    scenarios = [
        Scenario(learning_rate=learning_rate, prior_mean=mean, unit_cost=cost, hiring_cost=hiring)
        for mean in (-0.4, 0.3)
        for cost in (1, 2.5)
        for hiring in (0, 0.5)
    ]
    alone = []
    for scenario in scenarios:
        passes._SHARED.clear()
        alone.append(solve(scenario))
    rooms, true_pass = [], passes.work_backwards
    monkeypatch.setattr(passes, "work_backwards", lambda *a: rooms.append(a[-3]) or true_pass(*a))
    passes._SHARED.clear()
    assert [solve(scenario) for scenario in scenarios] == alone
    assert rooms.count(min(rooms)) == 1  # A pass that needs more room starts again.


def test_solutions_and_policies_pickle():
    SOLUTION.index(-0.4, 3)
    assert pickle.loads(pickle.dumps(SOLUTION)) == SOLUTION


def test_a_users_own_thresholds():
    policy = Policy([math.inf, -0.3])
    exact = evaluate(SCENARIO, policy)
    moved = math.sqrt(0.1 - 1 / 12)
    assert exact.fired_by([1, 2, 99]) == approx(
        np.array([0, 1, 1]) * 0.99**2 * math.erfc(0.1 / moved / 2**0.5) / 2, abs=1e-7
    )
    assert list(policy.threshold([2, 3])) == [-0.3, math.inf]
    assert exact.increase_over(SOLUTION.gittins_index) == approx(exact.cost / 1359.1483 - 1)
    assert evaluate(SCENARIO, Policy([0, 0, -math.inf])).quit_fraction == approx(0.0297, abs=1e-4)


def test_a_converted_policy_fires_the_same_people():
    believed = Scenario(prior_mean=-0.2, prior_variance=0.3, noise_variance=0.6, learning_rate=-0.3)
    policy, day = solve(believed).policy.until(30), np.arange(1, 31)
    logs = np.random.default_rng(1).normal(-0.5, 1, (500, 30))

    def fired(scenario, thresholds):
        s0 = scenario.noise_variance / scenario.prior_variance
        sums = np.cumsum(logs - scenario.learning(day), axis=1)
        return (scenario.prior_mean * s0 + sums) / (s0 + day) > thresholds

    converted = convert_policy(policy, believed, SCENARIO)
    assert (fired(SCENARIO, converted.thresholds) == fired(believed, policy.thresholds)).all()


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: SOLUTION.boundary(0), "tenure has 0"),
        (lambda: SOLUTION.boundary(2.5), "tenure has 2.5"),
        (lambda: SOLUTION.boundary(10**7), "limit is 100,000"),
        (lambda: SOLUTION.index(math.nan, 3), "finite"),
        (lambda: Policy([0, math.nan]), "nan for day 2"),
        (lambda: Policy(0.3), "a list of numbers"),
        (lambda: SOLUTION.policy.until(-1), "day has -1"),
        (lambda: evaluate(SCENARIO, SOLUTION), "solution.policy"),
        (lambda: solve(SCENARIO, "trinomal"), "Did you mean trinomial"),
        (lambda: solve(SCENARIO, kappa=10), "trinomial method only"),
        (lambda: solve(SCENARIO, horizon=0), "`horizon` has 0"),
        (lambda: convert_policy(Policy.never(), SCENARIO, Scenario(link="identity")), "link"),
    ],
)
def test_bad_use_is_named(action, message):
    with pytest.raises(InputError, match=message):
        action()


def test_results_show_as_tables_with_their_notes():
    scenario = Scenario(review_every=5, vacancy_days=1, vacancy_cost=0)
    solution = solve(scenario)
    for result in scenario, solution, evaluate(scenario, solution.policy):
        assert "for its own sake" in result._repr_html_()
    assert "<td>review_every</td><td>5</td>" in scenario._repr_html_()
    assert f"<td>5</td><td>{solution.cutoff(5):.4g}</td>" in solution._repr_html_()
    assert "<td>20</td><td>9.5</td>" in Rule({20: 9.5})._repr_html_()
