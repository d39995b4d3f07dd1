"""Policies and rules where rates differ: their exact costs, and the simulations that check them."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

from retention import Policy, RatePolicy, Rule, Scenario, Survey, evaluate, simulate, solve
from retention.individual_rates import problem, simulation
from retention.individual_rates.mixture import MixedEvaluation

BASE = Scenario(
    prior_mean=0.45,
    prior_variance=0.06,
    noise_variance=0.08,
    learning_rate=-0.1,
    learning_rate_variance=0.017,
    learning_correlation=-0.9,
    quit_probability=0.04,
)
TERMS = BASE.replace(
    learning_correlation=0.3,
    review_every=3,
    probation_days=10,
    firing_cost=4,
    quitting_cost=1,
    quit_shape=0.8,
    vacancy_days=5,
    vacancy_cost=2,
)
LINEAR = BASE.replace(
    link="identity", curve="linear", learning_rate=-0.002, learning_rate_variance=1e-4
)
RULE = Rule({3: 1.9, 10: 1.5, 11: 1.45, 40: 1.2})


def mixture_cost(s, rule):
    """A rule reads only averages, so given their rate a hire is one of a one-rate scenario."""
    costs, spans = [], []
    day = np.arange(3000)
    for z in (nodes := np.arange(-6.5, 6.6, 0.125)):
        one = s.replace(
            prior_mean=s.prior_mean + s.learning_correlation * s.prior_variance**0.5 * z,
            prior_variance=s.prior_variance * (1 - s.learning_correlation**2),
            learning_rate=s.learning_rate + s.learning_rate_variance**0.5 * z,
            learning_rate_variance=0,
        )
        found, theta = evaluate(one, rule), s.discount_factor
        gone = np.diff(found.fired_by(day) + found.quit_by(day))
        costs.append(found.cost)
        spans.append(1 - gone @ theta ** (day[1:] + s.vacancy_days))
    return np.average(costs, weights=spans * np.exp(-nodes * nodes / 2))


@pytest.mark.parametrize(
    "scenario",
    [
        BASE,
        TERMS,
        BASE.replace(learning_correlation=-1),
        BASE.replace(prior_variance=0, learning_correlation=0),
        LINEAR,
    ],
)
def test_a_rules_cost_is_that_of_a_mixture_of_one_rate_scenarios(scenario):
    rule = RULE if scenario.link == "log" else Rule({3: 0.7, 10: 0.5, 11: 0.5, 40: 0.4})
    exact = evaluate(scenario, rule)
    assert exact.cost == approx(mixture_cost(scenario, rule), rel=1e-5)
    assert exact.until(10).cost == approx(mixture_cost(scenario, rule.until(10)), rel=1e-5)


@pytest.mark.parametrize("scenario", [BASE, TERMS, LINEAR])
def test_no_other_policy_beats_the_optimum(scenario):
    solution, random = solve(scenario, horizon=10), np.random.default_rng(1)
    curves = solution.policy.curves
    rivals = [Policy.never(), Policy(solution.policy.thresholds), solution.policy.until(12)]
    for lift, tilt in random.normal(size=(4, 2)):
        change = 0.03 * (lift + tilt * curves.rates / scenario.learning_rate_variance**0.5)
        rivals.append(RatePolicy(curves._replace(values=curves.values + change)))
    assert evaluate(scenario, solution.policy).cost == approx(solution.gittins_index, rel=1e-5)
    for rival in rivals:
        assert evaluate(scenario, rival).cost > solution.gittins_index


def test_rules_are_priced_where_the_plane_cannot_resolve_them():
    one = Scenario(
        prior_mean=0,
        prior_variance=0.0586,
        noise_variance=0.413,
        learning_rate=-0.342,
        mean_tenure=73,
    )
    s = one.replace(learning_rate_variance=0.00315, learning_correlation=1)
    solution, rule = solve(s, horizon=10), solve(one).rule()
    exact, sample = evaluate(s, rule), simulate(s, rule, 200_000, 1)
    assert isinstance(exact, MixedEvaluation)
    assert abs(sample.z_score(exact.cost)) < 3.5
    assert sample.fired_by([2, 6, 50]) == approx(exact.fired_by([2, 6, 50]), abs=4e-3)
    assert sample.quit_fraction == approx(exact.quit_fraction, abs=4e-3)
    assert solution.gittins_index + solution.ignoring_rates_cost == approx(exact.cost, rel=1e-4)
    assert 0 < solution.one_average_cost < solution.ignoring_rates_cost


@pytest.mark.parametrize("scenario", [BASE, TERMS])
def test_the_mixture_agrees_with_the_plane(scenario):
    mixed, exact = MixedEvaluation(scenario, RULE), evaluate(scenario, RULE)
    assert mixed.cost == approx(exact.cost, rel=1e-5)
    assert mixed.until(10).cost == approx(exact.until(10).cost, rel=1e-5)
    assert mixed.expected_tenure == approx(exact.expected_tenure, rel=2e-3)


def test_the_best_rule_lies_between_the_optimum_and_ignoring_the_spread():
    solution = solve(BASE, horizon=10)
    ignoring = evaluate(BASE, solve(BASE.replace(learning_rate_variance=0)).rule()).cost
    assert solution.gittins_index + solution.ignoring_rates_cost == approx(ignoring, rel=1e-4)
    assert 0 < solution.one_average_cost < solution.ignoring_rates_cost
    assert solution.cutoff(1) == math.inf  # A slow first day is good news.


@pytest.mark.parametrize(("variance", "correlation"), [(0.016, -1), (0.05, -0.9)])
def test_the_best_rule_beats_never_screening_where_early_averages_mislead(variance, correlation):
    s = BASE.replace(learning_rate_variance=variance, learning_correlation=correlation)
    solution = solve(s, horizon=20)
    saving = evaluate(s, Policy.never()).cost - solution.gittins_index
    assert solution.one_average_cost < 0.9 * min(saving, solution.ignoring_rates_cost)


def test_the_best_rules_late_cutoffs_are_steady():
    cutoffs = solve(BASE).cutoff(np.arange(50, 501))
    assert np.abs(np.diff(np.log(cutoffs))).max() < 2e-3


def test_no_change_to_a_cutoff_improves_the_best_rule():
    solution = solve(BASE.replace(learning_correlation=-0.5), reviews=[5, 20, 60])
    s, cutoffs = solution.scenario, dict(solution.rule().cutoffs)
    best = solution.gittins_index + solution.one_average_cost
    assert list(cutoffs.values()) == solution.cutoff([5, 20, 60]).tolist()
    for day, cutoff in cutoffs.items():
        for factor in (0.99, 1.01):
            assert evaluate(s, Rule(cutoffs | {day: factor * cutoff})).cost > best


@pytest.mark.parametrize("scenario", [BASE, TERMS, LINEAR])
def test_table_one_agrees_with_the_exact_cost_and_fractions(scenario):
    optimal = solve(scenario, horizon=10).policy
    for policy in (optimal, Policy([math.inf, 0.6, 0.5, math.inf, -math.inf])):
        exact, sample = evaluate(scenario, policy), simulate(scenario, policy, 200_000, 1, "plain")
        assert abs(sample.z_score(exact.cost)) < 3.5
        assert sample.fired_by([2, 6, 50]) == approx(exact.fired_by([2, 6, 50]), abs=4e-3)
        assert sample.quit_fraction == approx(exact.quit_fraction, abs=4e-3)


@pytest.mark.parametrize(
    ("scenario", "estimator"), [(BASE, "reduced"), (TERMS, "reduced"), (TERMS, "plain")]
)
def test_z_scores_have_mean_0_and_spread_1(scenario, estimator):
    solution = solve(scenario.replace(quit_probability=0.1), horizon=1, screen_until=30)
    z = [
        simulate(solution.scenario, solution.policy, 1000, seed, estimator).z_score(
            solution.gittins_index
        )
        for seed in range(300)
    ]
    assert np.mean(z) == approx(0, abs=0.2)
    assert np.std(z) == approx(1, abs=0.15)


def test_the_simulation_catches_a_wrong_boundary():
    solution = solve(BASE, horizon=10)
    flat = Policy(solution.policy.thresholds)
    assert simulate(BASE, flat, 2000, 1).z_score(solution.gittins_index) > 10


def test_a_wrong_backward_pass_is_caught_by_both_estimators_and_by_evaluate(monkeypatch):
    right, true_pass = solve(BASE, horizon=10).gittins_index, problem.work_backwards
    monkeypatch.setattr(
        problem, "work_backwards", lambda at, levels, *rest: true_pass(at, 1.01 * levels, *rest)
    )
    wrong = solve(BASE, horizon=10)
    exact = evaluate(BASE, wrong.policy).cost
    assert wrong.gittins_index < right < exact
    for estimator, hires in ("reduced", 2000), ("plain", 200_000):
        sample = simulate(BASE, wrong.policy, hires, 1, estimator)
        assert sample.z_score(wrong.gittins_index) > 8
        assert abs(sample.z_score(exact)) < 3.5
    survey = Survey(BASE, 10)
    assert survey.simulate(2000, 1).z_score(survey.gittins_index) > 8


def test_a_wrong_value_function_adds_noise_and_no_bias(monkeypatch):
    solution, follow = solve(BASE, horizon=10), simulation.follow_backwards
    right = simulate(BASE, solution.policy, 20_000, 1)
    monkeypatch.setattr(
        simulation, "follow_backwards", lambda at, levels, known: follow(at, 1.2 * levels, known)
    )
    wrong = simulate(BASE, solution.policy, 20_000, 1)
    assert wrong.standard_error > 3 * right.standard_error
    assert abs(wrong.z_score(solution.gittins_index)) < 3.5


def test_a_policy_keeps_its_meaning_in_another_scenario():
    policy = pickle.loads(pickle.dumps(solve(BASE, horizon=10).policy))
    assert policy == solve(BASE, horizon=10).policy != Policy(policy.thresholds)
    one = BASE.replace(learning_rate_variance=0, learning_rate=-0.15, prior_mean=0.5)
    near = one.replace(learning_rate_variance=1e-16)
    assert evaluate(one, policy).cost == approx(evaluate(near, policy).cost, rel=1e-5)
