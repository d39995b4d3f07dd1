"""The edges of the parameter range are right, or refused by name."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import norm

from benchmarks.accuracy import ALLOWED, errors
from benchmarks.scenarios import random_scenario
from retention import LONGEST_CAREER, InputError, Policy, Scenario, evaluate, simulate, solve

pytestmark = pytest.mark.filterwarnings("error")

THETA = Scenario().discount_factor
FIRST_DAY = math.exp(-0.4 + 1.1 / 2)
DAYS = np.arange(1, 501)

EDGES = [
    {"prior_variance": 0},
    {"prior_variance": 0, "learning_rate": 0},
    {"prior_variance": 0, "learning_rate": 0.2, "hiring_cost": 3},
    {"prior_variance": 0, "link": "identity", "learning_rate": 0, "prior_mean": 0},
    {"prior_variance": 1e-300},
    {"prior_variance": 1e-12},
    {"prior_variance": 1e-8, "learning_rate": 0},
    {"prior_variance": 25},
    {"prior_variance": 200},
    {"prior_variance": 25, "noise_variance": 25},
    {"prior_variance": 1e12, "link": "identity"},
    {"noise_variance": 1e-6},
    {"noise_variance": 1e-14},
    {"noise_variance": 1e-14, "learning_rate": 0},
    {"noise_variance": 1e-320, "hiring_cost": 5},
    {"noise_variance": 500},
    {"noise_variance": 1e9, "link": "identity"},
    {"quit_probability": 0},
    {"quit_probability": 0, "learning_rate": 0},
    {"quit_probability": 1},
    {"quit_probability": 1, "quit_shape": 0.5, "firing_cost": 2, "learning_rate": 0.1},
    {"quit_probability": 1 - 1e-12},
    {"quit_shape": 0.01, "discount_factor": 0.99},
    {"quit_shape": 500},
    {"discount_factor": 1e-300},
    {"discount_factor": 1 - 1e-12},
    {"hiring_cost": 1e12},
    {"firing_cost": 1e15},
    {"firing_cost": 1e9, "quit_shape": 0.8},
    {"quitting_cost": 1e9, "quit_shape": 2},
    {"quitting_cost": 1e9, "quit_shape": 0.5},
    {"quitting_cost": 1e9},
    {"quitting_cost": 1e20, "quit_probability": 0, "discount_factor": 0.9},
    {"quitting_cost": 1e9, "quit_shape": 2, "link": "identity"},
    {"learning_rate": -50},
    {"learning_rate": 5},
    {"learning_rate": -3, "curve": "linear"},
    {"learning_rate": 0.01, "curve": "linear", "hiring_cost": 5},
    {"learning_rate": 10.5, "curve": "linear", "link": "identity", "noise_variance": 960},
    {"curve": "hyperbolic", "curve_scale": 1e-9},
    {"curve": "log-hyperbolic", "curve_scale": 1e12},
    {"prior_mean": 150},
    {"prior_mean": -150},
    {"prior_mean": 1e9, "link": "identity"},
    {"unit_cost": 1e-30},
]


@pytest.mark.parametrize("values", EDGES, ids=str)
def test_three_derivations_of_the_cost_agree(values):
    scenario = Scenario(**values)
    solution = solve(scenario)
    index, exact = solution.gittins_index, evaluate(scenario, solution.policy)
    assert exact.cost == approx(index, rel=1e-6, abs=1e-6 * scenario.cost_scale)
    assert abs(simulate(scenario, solution.policy, 20_000, seed=1).z_score(index)) < 4.5
    assert index <= exact.until(0).cost + 1e-9 * abs(index)
    results = [
        solution.boundary(DAYS),
        solution.performance_boundary(DAYS),
        solution.index(scenario.prior_mean, [0, 1, 20]),
        exact.quit_by(DAYS),
        [exact.until(day).expected_tenure for day in (0, 1, 10**6)],
    ]
    assert not np.isnan(np.concatenate(results)).any()
    assert 0 <= exact.fired_fraction <= 1


def test_with_nothing_to_infer_an_improving_worker_is_kept():
    scenario = Scenario(prior_variance=0)
    day = np.arange(1, 20_000)
    weight = (THETA * 0.99) ** (day - 1)
    cost = math.exp(-0.4 + 0.5) * (weight * day**-0.1255).sum() / weight.sum() / (1 - THETA)
    assert solve(scenario).gittins_index == approx(cost, rel=1e-9)
    assert evaluate(scenario, solve(scenario).policy).fired_fraction == 0


def test_with_nothing_to_infer_or_learn_a_tie_keeps_him():
    scenario = Scenario(prior_variance=0, learning_rate=0)
    assert evaluate(scenario, solve(scenario).policy).fired_fraction == 0


def test_with_nothing_to_infer_a_declining_worker_serves_the_best_fixed_term():
    scenario = Scenario(prior_variance=0, learning_rate=0.2, hiring_cost=3, quit_probability=0.02)
    day = np.arange(1, 2000)
    weight = (THETA * 0.98) ** (day - 1)
    costs = (3 + np.cumsum(weight * math.exp(0.1) * day**0.2)) / np.cumsum(weight) / (1 - THETA)
    solution, term = solve(scenario), costs.argmin() + 1
    assert solution.gittins_index == approx(costs.min(), rel=1e-10)
    assert evaluate(scenario, solution.policy).fired_by([term - 1, term]) == approx([0, 0.98**term])


def test_when_everybody_quits_every_day_is_a_first_day():
    scenario = Scenario(quit_probability=1, hiring_cost=2, quitting_cost=3)
    solution = solve(scenario)
    exact = evaluate(scenario, solution.policy)
    assert solution.gittins_index == approx((FIRST_DAY + 2 + 3 * THETA) / (1 - THETA), rel=1e-10)
    assert (exact.fired_fraction, exact.quit_by(1), exact.expected_tenure) == (0, 1, 1)


@pytest.mark.parametrize("prior_variance", [0.1, 9])
def test_without_noise_one_day_reveals_him(prior_variance):
    deviation, carry = prior_variance**0.5, THETA * 0.99
    mean = math.exp(-0.4 + prior_variance / 2)

    def gain(daily):  # Of a new hire, against paying that much a day: a put on their ability
        z = (math.log(daily) + 0.4) / deviation
        return (
            daily
            - mean
            + carry / (1 - carry) * (daily * norm.cdf(z) - mean * norm.cdf(z - deviation))
        )

    scenario = Scenario(prior_variance=prior_variance, noise_variance=1e-16, learning_rate=0)
    assert solve(scenario).gittins_index * (1 - THETA) == approx(brentq(gain, 1e-9, mean), rel=1e-7)


@pytest.mark.parametrize("name", ["hiring_cost", "firing_cost"])
def test_a_huge_cost_of_switching_fires_nobody(name):
    scenario = Scenario(**{name: 1e9})
    solution = solve(scenario)
    assert solution.gittins_index == approx(evaluate(scenario, Policy.never()).cost, rel=1e-12)
    assert evaluate(scenario, solution.policy).fired_fraction == 0


def test_a_dear_quit_that_comes_later_fires_everybody_first():
    scenario = Scenario(quitting_cost=1e6, quit_shape=2)
    solution = solve(scenario)
    assert solution.gittins_index == approx((FIRST_DAY + THETA * 1e4) / (1 - THETA), rel=1e-9)
    assert solution.boundary(1) == -math.inf
    assert solution.performance_boundary(1) == 0
    assert evaluate(scenario, solution.policy).fired_by(1) == approx(0.99)


@pytest.mark.parametrize("seed", [154, 1154, 337])
def test_where_hires_outlast_a_century_a_finer_grid_fires_as_many(seed):
    scenario = random_scenario(seed)
    assert solve(scenario).policy.thresholds.size >= LONGEST_CAREER
    for kind, error in errors(scenario, refine=2).items():
        assert error <= ALLOWED[kind], kind


def test_a_longer_horizon_follows_the_same_firing_further():
    scenario = Scenario(quit_probability=0, learning_rate=0, noise_variance=50)
    usual, longer = (solve(scenario, horizon=days).policy for days in (500, 60_000))
    last, further = usual.thresholds.size, evaluate(scenario, longer)
    assert evaluate(scenario, usual).fired_fraction == approx(further.fired_by(last), abs=1e-5)
    assert evaluate(scenario, usual).cost == approx(further.cost, rel=1e-6)
    assert further.fired_fraction > further.fired_by(last) + 1e-4


def test_without_quits_some_stay_for_ever():
    scenario = Scenario(quit_probability=0)
    exact = evaluate(scenario, solve(scenario).policy)
    assert (exact.expected_tenure, exact.quit_by(10**9)) == (math.inf, 0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"curve": "linear", "learning_rate": 0.02}, "learning_rate has 0.02.*diverges"),
        ({"curve": "linear", "learning_rate": 5e-4, "quit_shape": 0.99}, "diverges"),
        ({"learning_rate": 1e4}, "diverges"),
        ({"quit_probability": 0, "discount_factor": 1 - 1e-9}, "discount_factor.*1,000,000 days"),
        ({"prior_variance": 1e4}, "prior_variance has 10000"),
        ({"prior_variance": 1e-20, "learning_rate": 0}, "prior_variance has 1e-20"),
        ({"noise_variance": 1e4}, "beyond floating-point"),
        ({"prior_mean": -1e3}, "beyond floating-point"),
        ({"hiring_cost": 1e300}, "beyond floating-point"),
        ({"noise_variance": 1e-14, "learning_rate": 0.1}, "size limit.*noise_variance"),
    ],
    ids=str,
)
def test_refused_by_name(values, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario(**values))
