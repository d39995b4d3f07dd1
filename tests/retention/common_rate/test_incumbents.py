"""A worker's boundary and index at a posterior variance of their own."""

import math

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Scenario, solve
from tests.retention.slow_solver import SlowSolver

pytestmark = pytest.mark.filterwarnings("error")

BRIEF = {"discount_factor": 0.95, "quit_probability": 0.05, "noise_variance": 0.5}
TERMS = {"probation_days": 14, "firing_cost": 0.5, "vacancy_days": 2, "vacancy_cost": 1}
KINDS = [{}, {"link": "identity", "review_every": 4}, {"learning_rate": 0.1}, TERMS]


@pytest.mark.parametrize("values", KINDS, ids=str)
@pytest.mark.parametrize("variance", [0.005, 0.2])
def test_his_own_problem_matches_the_slow_solver(values, variance):
    solution = solve(Scenario(**BRIEF | values))
    slow = SlowSolver(solution.scenario, own=(12, variance))
    boundary = solution.boundary(12, posterior_variance=variance)
    assert [boundary] == approx(slow.boundary(solution.gittins_index, [12]), abs=1e-4)
    index = solution.index(boundary - 0.1, 12, posterior_variance=variance)
    assert slow.boundary(index, [12]) == approx([boundary - 0.1], abs=1e-4)


@pytest.mark.parametrize("values", [{}, {"noise_variance": 0.01, "review_every": 3}], ids=str)
def test_many_workers_get_what_each_would_alone(values):
    solution, random = solve(Scenario(**values)), np.random.default_rng(1)
    days = 3 * np.geomspace(1, 200, 2000).astype(int)
    variances = solution.scenario.posterior_variance(days * random.lognormal(0, 1, days.size))
    together = solution.boundary(days, posterior_variance=variances)
    for i in range(0, days.size, 50):
        alone = solution.boundary(days[i], posterior_variance=variances[i])
        assert together[i] == approx(alone, abs=5e-4 * 0.1**0.5)


def test_the_usual_variance_gives_the_usual_boundary():
    solution, days = solve(Scenario(review_every=2)), np.arange(1, 700)
    own = solution.boundary(days, posterior_variance=solution.scenario.posterior_variance(days))
    assert own == approx(solution.boundary(days), abs=1e-4)
    assert own[0] == math.inf


def test_the_less_is_known_of_him_the_more_it_pays_to_wait():
    solution = solve(Scenario(link="identity"))
    assert (np.diff(solution.boundary(30, posterior_variance=[0, 1e-3, 0.02, 0.1, 5])) > 0).all()


def test_a_bad_variance_is_named():
    with pytest.raises(InputError, match="posterior_variance has -1"):
        solve(Scenario()).boundary(3, posterior_variance=-1)
