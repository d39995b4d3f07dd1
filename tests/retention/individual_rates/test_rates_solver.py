"""The solver for individual rates, against answers from elsewhere and against its own limits.

rates.json: an independent method, each case confirmed by a plain simulation.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from benchmarks.rates import ALLOWED, errors, random_rates
from retention import InputError, Policy, Scenario, evaluate, solve

CASES = json.loads((Path(__file__).parents[1] / "reference/rates.json").read_text())
CROSSED = Scenario(**CASES[4]["scenario"])  # A slow first day is good news.
TERMS = [
    {},
    {"link": "identity", "curve": "linear", "learning_rate": -0.002, "hiring_cost": 1},
    {"curve": "hyperbolic", "curve_scale": 10, "review_every": 5, "first_review": 12},
    {"curve": "log-hyperbolic", "probation_days": 7, "firing_cost": 3},
    {"quit_shape": 0.7, "quitting_cost": 4, "vacancy_days": 3, "vacancy_cost": 2},
    {"quit_hazard": lambda n: 0.1 if n < 9 else 0.03},
    {"quit_probability": 0.3, "quitting_cost": 50},
]


def brisk(**values):
    return Scenario(**({} if "quit_hazard" in values else {"quit_probability": 0.04}) | values)


@pytest.mark.parametrize("case", CASES)
def test_reference_case(case):
    scenario = Scenario(**case["scenario"])
    solution = solve(scenario)
    exact = evaluate(scenario, solution.policy)
    assert solution.gittins_index == approx(case["gittins_index"], rel=case["tolerance"])
    assert exact.cost == approx(case["gittins_index"], rel=case["tolerance"])
    assert exact.fired_fraction == approx(case["simulated_fired_fraction"], abs=2e-3)
    for point in case["boundary"]:
        found = solution.boundary(point["tenure"], learning_rate=point["learning_rate"])
        assert found == approx(point["boundary"], abs=3e-3 * scenario.prior_variance**0.5)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("options", [{}, {"screen_until": 20}, {"reviews": [5, 15, 60]}])
def test_a_vanishing_spread_gives_the_one_rate_answer(terms, options):
    one = brisk(**terms)
    two = one.replace(learning_rate_variance=1e-18, learning_correlation=-0.5)
    ours, theirs = solve(two, horizon=60, **options), solve(one, horizon=60, **options)
    days = np.array([1, 5, 7, 8, 15, 20, 60])
    assert ours.gittins_index == approx(theirs.gittins_index, rel=1e-5, abs=1e-5 * one.cost_scale)
    assert ours.boundary(days) == approx(theirs.boundary(days), abs=1e-3)
    assert ours.performance_boundary(days) == approx(theirs.performance_boundary(days), abs=1e-3)
    some = np.array([0, 5, 8, 60])
    assert ours.index(-0.5, some) == approx(theirs.index(-0.5, some), rel=1e-3)
    found, known = evaluate(two, ours.policy), evaluate(one, theirs.policy)
    assert found.fired_by(days) == approx(known.fired_by(days), abs=2e-3)
    assert found.until(0).cost == approx(known.until(0).cost, rel=1e-5)


def test_the_index_approaches_the_one_rate_index_in_proportion_to_the_variance():
    one = solve(brisk()).gittins_index
    gaps = [solve(brisk(learning_rate_variance=v)).gittins_index - one for v in (1e-3, 1e-4)]
    assert gaps[0] / gaps[1] == approx(10, rel=0.1)


def test_one_review_agrees_with_plain_quadrature():
    """After one day the belief lies on a line, and everything else is a closed form."""
    s = CROSSED.replace(curve="hyperbolic", learning_correlation=-0.3, hiring_cost=0.5)
    day = np.arange(1.0, 1500)
    x, theta, stay = np.array([day**0, day / (day + 1)]), s.discount_factor, 1 - s.quit_probability
    ab = s.learning_correlation * math.sqrt(s.prior_variance * s.learning_rate_variance)
    prior = np.array([[s.prior_variance, ab], [ab, s.learning_rate_variance]])
    move = prior @ x[:, 0] / math.sqrt(x[:, 0] @ prior @ x[:, 0] + s.noise_variance)
    z = np.linspace(-7, 7, 4001)
    means = np.array([s.prior_mean, s.learning_rate]) + z[:, None] * move
    left = np.einsum("in,ij,jn->n", x, prior - np.outer(move, move), x) + s.noise_variance
    work, weights = np.exp(means @ x + left / 2), (theta * stay) ** (day - 1)
    chances = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()

    def excess(m):
        kept = work[:, 1:] @ weights[:-1] + m * theta * (1 - stay) * weights.sum()
        later = stay * np.minimum(kept, m) + (1 - stay) * m
        return s.hiring_cost + chances @ (work[:, 0] + theta * later) - m

    assert solve(s, reviews=[1]).gittins_index == approx(brentq(excess, 1, 1e5), rel=1e-6)


# 72 has reviews far apart, 9 late firing under a steep discount, 202 a screen that is hard to
# price, and 287 a boundary with a sharp bend.
@pytest.mark.parametrize("seed", [3, 55, 72, 9, 202, 287])
def test_the_default_agrees_with_a_finer_grid(seed):
    found = errors(random_rates(seed), horizon=60)
    assert found
    for kind, error in found.items():
        assert error <= ALLOWED[kind], kind


@pytest.mark.parametrize("correlation", [-1, 1])
def test_a_perfect_correlation_is_the_limit_of_strong_ones(correlation):
    whole, near = (
        solve(CROSSED.replace(learning_correlation=r), horizon=20)
        for r in (correlation, 0.999999 * correlation)
    )
    assert whole.gittins_index == approx(near.gittins_index, rel=1e-5)
    assert whole.ignoring_rates_cost == approx(near.ignoring_rates_cost, rel=1e-2)


def test_rates_can_differ_where_abilities_do_not():
    alike, near = (
        solve(brisk(prior_variance=v, learning_rate_variance=0.01), horizon=20) for v in (0, 1e-9)
    )
    assert alike.gittins_index == approx(near.gittins_index, rel=1e-5)
    assert alike.gittins_index < 0.99 * evaluate(alike.scenario, Policy.never()).cost


def test_rounding_does_not_move_the_index():
    """A change in the last digit must not move a cut from one side of a node to the other."""
    close = [brisk(learning_rate_variance=0.0025, noise_variance=1 + i * 3e-16) for i in range(6)]
    indices = [solve(scenario, horizon=20).gittins_index for scenario in close]
    assert indices == approx([indices[0]] * 6, rel=1e-13)


def test_fewer_review_days_never_lower_the_cost():
    days = (None, range(2, 200, 2), [4, 20, 60], [20], [])
    costs = [solve(CROSSED, horizon=20, reviews=reviews).gittins_index for reviews in days]
    assert costs == sorted(costs)
    assert costs[-1] == approx(evaluate(CROSSED, Policy.never()).cost, rel=1e-8)


def covariance_after(s, days, precision=1.0):
    ab = s.learning_correlation * math.sqrt(s.prior_variance * s.learning_rate_variance)
    x = np.array([np.ones(days), np.log(np.arange(1, days + 1))])
    prior = np.array([[s.prior_variance, ab], [ab, s.learning_rate_variance]])
    return np.linalg.inv(np.linalg.inv(prior) + precision * x @ x.T / s.noise_variance)


def test_a_worker_is_judged_from_their_own_covariance():
    solution, close = solve(CROSSED, horizon=20), 3e-3 * CROSSED.prior_variance**0.5
    own = np.array([covariance_after(CROSSED, 10, precision) for precision in (0.3, 1.001, 3)])
    found = solution.boundary(10, learning_rate=-0.2, posterior_variance=own)
    assert found[1] == approx(solution.boundary(10, learning_rate=-0.2), abs=close)
    assert found[0] > found[1] > found[2]  # The less is known, the more it pays to wait.
    tied = solution.index(found, 10, learning_rate=-0.2, posterior_variance=own)
    assert tied == approx(solution.gittins_index, rel=1e-5)


def test_the_boundary_goes_on_past_the_horizon_and_the_table():
    s = CROSSED.replace(firing_cost=2, probation_days=8)
    short, long = solve(s, horizon=10), solve(s, horizon=80)
    close, deviation = 3e-3 * s.prior_variance**0.5, s.learning_rate_variance**0.5
    assert short.boundary([5, 80]) == approx(long.boundary([5, 80]), abs=close)
    for side in (-1, 1):
        rates = s.learning_rate + side * deviation * np.array([3.4999, 3.5001, 9])
        found = short.boundary(5, learning_rate=rates)
        assert found[0] == approx(found[1], abs=close)
        assert short.index(found, 5, learning_rate=rates) == approx(short.gittins_index, rel=1e-3)


def test_the_slope_is_the_boundarys():
    solution = solve(CROSSED.replace(review_every=2), horizon=20)
    ends = solution.boundary(20, learning_rate=CROSSED.learning_rate + np.array([-1e-3, 1e-3]))
    assert solution.boundary_slope([19, 20]) == approx([0, np.diff(ends)[0] / 2e-3], rel=1e-3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"curve": "linear", "learning_rate": -0.01}, "linear curve the cost .* diverges"),
        ({"learning_rate_variance": 2}, "cannot be resolved|floating-point"),
        ({"noise_variance": 1e-12}, "noise_variance has 1e-12"),
        ({"prior_mean": 900}, "floating-point"),
        ({"quit_probability": 0, "discount_factor": 1 - 1e-9}, "days still carry weight"),
    ],
)
def test_what_cannot_be_answered_is_refused_by_name(values, cause):
    scenario = Scenario(**{"learning_rate_variance": 0.0025} | values)
    for ask in (solve, lambda s: evaluate(s, Policy.never())):
        with pytest.raises(InputError, match=cause):
            ask(scenario)


def test_bad_questions_are_refused_by_name():
    solution = solve(CROSSED, horizon=5)
    with pytest.raises(InputError, match="trinomial method knows only one"):
        solve(CROSSED, "trinomial")
    with pytest.raises(InputError, match="learning_rate must be a finite"):
        solution.boundary(5, learning_rate=math.nan)
    for wrong in (0.1, [[1, 2], [2, 1]]):
        with pytest.raises(InputError, match="2 by 2 covariance"):
            solution.boundary(5, posterior_variance=wrong)
