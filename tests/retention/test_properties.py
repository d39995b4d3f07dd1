"""Laws that hold for every scenario, tried on seeded ones far from the paper's."""

import math

import numpy as np
import pytest
from pytest import approx

from benchmarks.accuracy import ALLOWED, errors
from benchmarks.scenarios import random_scenario
from retention import Policy, evaluate, simulate, solve

pytestmark = pytest.mark.parametrize("seed", range(48))


def size(scenario, cost):
    return max(abs(cost), scenario.cost_scale)


def test_the_backward_index_is_the_forward_cost_and_the_simulated_one(seed):
    scenario = random_scenario(seed)
    solution = solve(scenario)
    index = solution.gittins_index
    assert evaluate(scenario, solution.policy).cost == approx(
        index, abs=1e-6 * size(scenario, index)
    )
    assert abs(simulate(scenario, solution.policy, 4000, seed).z_score(index)) < 4.5


def test_no_other_policy_beats_the_optimum(seed):
    scenario, random = random_scenario(seed), np.random.default_rng(seed)
    solution = solve(scenario)
    best, deviation = solution.policy.thresholds[:300], scenario.prior_variance**0.5
    erratic = scenario.prior_mean + deviation * random.normal(1, 1, 12)
    erratic[random.random(12) < 0.3] = math.inf
    rivals = [best + 0.05 * deviation, best - 0.05 * deviation, best[:5], erratic, [], [-math.inf]]
    slack = 1e-6 * size(scenario, solution.gittins_index)
    for thresholds in rivals:
        assert evaluate(scenario, Policy(thresholds)).cost > solution.gittins_index - slack
    best_five = solve(scenario, screen_until=5).gittins_index
    assert solution.gittins_index - slack < best_five
    assert best_five < evaluate(scenario, Policy(best[:5])).cost + slack


def test_doubling_every_cost_doubles_the_index(seed):
    scenario = random_scenario(seed)
    names = "unit_cost", "hiring_cost", "firing_cost", "quitting_cost"
    doubled = solve(scenario.replace(**{name: 2 * getattr(scenario, name) for name in names}))
    solution = solve(scenario)
    index, days = solution.gittins_index, [1, 10, 100]
    assert doubled.gittins_index == approx(2 * index, abs=1e-7 * size(scenario, index))
    assert doubled.boundary(days) == approx(solution.boundary(days), rel=1e-6, abs=1e-6)


def test_a_shift_in_ability_scales_or_shifts_the_index(seed):
    scenario = random_scenario(seed)
    solution, moved = solve(scenario), scenario.replace(prior_mean=scenario.prior_mean + 1)
    index, days = solution.gittins_index, [1, 10, 100]
    if scenario.link == "log":
        moved = moved.replace(unit_cost=scenario.unit_cost / math.e)
    else:
        index += scenario.unit_cost / (1 - scenario.discount_factor)
    assert solve(moved).gittins_index == approx(index, abs=1e-7 * size(scenario, index))
    assert solve(moved).boundary(days) == approx(solution.boundary(days) + 1, rel=1e-6, abs=1e-6)


def test_dearer_hiring_raises_the_cost_and_never_the_firing(seed):
    scenario = random_scenario(seed)
    dearer = scenario.replace(hiring_cost=2 * scenario.hiring_cost + 0.1 * scenario.unit_cost)
    before, after = (evaluate(s, solve(s).policy) for s in (scenario, dearer))
    assert after.cost > before.cost
    assert after.fired_by(500) <= before.fired_by(500) + 1e-6


def test_the_fractions_add_up(seed):
    scenario = random_scenario(seed)
    exact = evaluate(scenario, solve(scenario).policy)
    days = np.unique(np.geomspace(1, 1e15, 200).astype(int))
    assert (np.diff(exact.fired_by(days)) >= 0).all()
    assert (np.diff(exact.quit_by(days)) >= 0).all()
    assert exact.quit_by(days[-1]) == approx(exact.quit_fraction, abs=1e-9)
    if scenario.quit_probability:
        assert exact.fired_fraction + exact.quit_fraction == approx(1, abs=1e-9)
    else:
        assert exact.quit_fraction == 0


def test_the_default_grid_agrees_with_a_finer_one(seed):
    for kind, error in errors(random_scenario(seed)).items():
        assert error <= ALLOWED[kind], kind


def test_the_trinomial_method_converges_to_the_fast_one(seed):
    # The tree's spacing follows the first step, so it needs later steps of a like size.
    scenario = random_scenario(seed)
    ratio = min(max(scenario.noise_variance / scenario.prior_variance, 2), 50)
    scenario = scenario.replace(
        noise_variance=ratio * scenario.prior_variance,
        discount_factor=min(scenario.discount_factor, 0.9),
    )
    index = solve(scenario, horizon=5).gittins_index
    scale = size(scenario, index)
    coarse, fine = (
        solve(scenario, "trinomial", horizon=5, kappa=kappa, tolerance=1e-7 * scale).gittins_index
        for kappa in (3, 150)
    )
    assert abs(fine - index) < 1e-3 * scale
    assert abs(fine - index) < max(abs(coarse - index), 2e-5 * scale)
