"""The simulation is unbiased, knows its own error, and so can judge the solver."""

import math

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Policy, Scenario, evaluate, simulate, solve
from retention.common_rate import simulation

SCENARIO = Scenario()
OPTIMAL = solve(SCENARIO).policy
WRONG = Policy(np.append(OPTIMAL.thresholds[:60] + 0.08 * np.cos(np.arange(60)), [math.inf, -0.5]))


def z_scores(scenario, policy, seeds, **options):
    exact = evaluate(scenario, policy).cost
    samples = [simulate(scenario, policy, seed=seed, **options) for seed in range(seeds)]
    return np.array([(sample.cost - exact) / sample.standard_error for sample in samples])


def assert_standard_normal(z):
    assert abs(z.mean()) < 4 / math.sqrt(z.size)
    assert abs(z.std() - 1) < 4 / math.sqrt(2 * z.size)


@pytest.mark.parametrize("estimator", ["reduced", "plain"])
@pytest.mark.parametrize("policy", [OPTIMAL, WRONG], ids=["optimal", "wrong"])
def test_z_scores_have_mean_0_and_spread_1(policy, estimator):
    assert_standard_normal(z_scores(SCENARIO, policy, 800, hires=4000, estimator=estimator))


def test_z_scores_in_the_general_model():
    scenario = Scenario(link="identity", quit_shape=0.7, quit_probability=0.1, firing_cost=0.5)
    assert_standard_normal(z_scores(scenario, WRONG, 500, hires=2000))


def test_a_wrong_index_is_caught():
    index = solve(SCENARIO).gittins_index
    sample = simulate(SCENARIO, OPTIMAL, seed=1)
    assert abs(sample.z_score(index)) < 3
    assert sample.z_score(index * 1.002) < -8
    assert sample.z_score(index * 0.998) > 8


def test_a_wrong_boundary_is_caught():
    sample = simulate(SCENARIO, Policy(OPTIMAL.thresholds + 0.03), seed=1)
    assert sample.z_score(solve(SCENARIO).gittins_index) > 8


def test_a_wrong_value_function_adds_noise_and_no_bias(monkeypatch):
    honest_error = simulate(SCENARIO, WRONG, 4000, seed=0).standard_error
    true_value_function = simulation._value_function

    def wrong_value_function(*arguments):
        known = true_value_function(*arguments)
        known.rows[:, 3:] = 1.3 * known.rows[:, 3:] + 1
        return known._replace(lines=0.8 * known.lines)

    monkeypatch.setattr(simulation, "_value_function", wrong_value_function)
    assert simulate(SCENARIO, WRONG, 4000, seed=0).standard_error > 3 * honest_error
    assert_standard_normal(z_scores(SCENARIO, WRONG, 500, hires=4000))


def test_a_wrong_exact_cost_does_not_carry_into_the_simulation(monkeypatch):
    true_pass = simulation.run_forward

    def wrong_pass(*arguments):
        forward = true_pass(*arguments)
        return forward._replace(costs=1.02 * forward.costs)

    monkeypatch.setattr(simulation, "run_forward", wrong_pass)
    z = z_scores(SCENARIO, WRONG, 300, hires=4000)
    assert abs(z.mean()) < 4 / math.sqrt(z.size)
    assert z.std() < 1.2


def test_the_default_estimator_has_far_less_variance():
    plain = simulate(SCENARIO, OPTIMAL, seed=1, estimator="plain")
    assert simulate(SCENARIO, OPTIMAL, seed=1).standard_error < plain.standard_error / 20


@pytest.mark.parametrize("estimator", ["reduced", "plain"])
def test_the_histogram_matches_the_exact_fractions(estimator):
    exact, days = evaluate(SCENARIO, WRONG), [0, 1, 2, 10, 61, 62, 300, 10**6]
    sample = simulate(SCENARIO, WRONG, 300_000, seed=2, estimator=estimator)
    assert sample.fired_by(days) == approx(exact.fired_by(days), abs=0.003)
    assert sample.quit_by(days) == approx(exact.quit_by(days), abs=0.003)
    assert sample.expected_tenure == approx(exact.expected_tenure, rel=0.02)
    assert sample.fired_fraction + sample.quit_fraction == approx(1)


def test_table_one_confirms_the_closed_form_of_never_firing():
    scenario = Scenario(quitting_cost=4, hiring_cost=2, quit_shape=0.8)
    plain = simulate(scenario, Policy.never(), 50_000, seed=1, estimator="plain")
    assert abs(plain.z_score(simulate(scenario, Policy.never()).cost)) < 4


def test_the_seed_decides_the_sample():
    first, again, other = (simulate(SCENARIO, OPTIMAL, seed=seed).cost for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hires": 3}, "`hires` has 3"),
        ({"hires": 1e3 + 0.5}, "whole number"),
        ({"seed": -1}, "`seed` has -1"),
        ({"estimator": "plane"}, "Did you mean plain"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        simulate(SCENARIO, OPTIMAL, **options)
