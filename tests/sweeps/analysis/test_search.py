"""The search for a rule, where scenarios are unlike each other and the cost has several valleys."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.search import shortfalls
from retention import RuleCosts, Scenario, solve
from sweeps import recommend
from sweeps.analysis.rules.clusters import find_clusters
from sweeps.analysis.rules.search import least_mean
from tests.sweeps.cubes import computed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DAYS = [5, 20, 60]
QUIET = Scenario(prior_variance=0.03, noise_variance=0.1, hiring_cost=3)
GOOD = {"good": {"fire_above": {"5": 3.0, "20": 0.87, "60": 0.795}}}


@pytest.mark.parametrize(("seed", "criterion"), [(1003, "mean"), (1025, "mean"), (1025, "regret")])
def test_it_matches_a_many_start_search_and_its_own_on_fewer_days(seed, criterion):
    behind, worse = shortfalls(seed, criterion, starts=4)
    assert (behind < 1e-4, worse < 1e-5) == (True, True)


def test_one_scenario_in_three_hundred_is_not_overlooked():
    place = 137
    usual, rare = QUIET.replace(prior_mean=0), QUIET.replace(prior_mean=1)
    scenarios = [rare if i == place else usual for i in range(300)]
    best = {s: solve(s, horizon=1).gittins_index for s in (usual, rare)}
    costs, optimum = RuleCosts(scenarios, [5, 20]), np.array([best[s] for s in scenarios])
    groups = find_clusters(costs, optimum, 20)
    assert place in groups.centres
    assert groups.weights[groups.sample == place] == approx([1 / 300])
    assert groups.weights.sum() == approx(1)
    tried = [[a, b] for a in (-0.1, 1.0, np.inf) for b in (-0.2, 0.9, np.inf)]
    least = min(costs.price(np.array(levels)).cost.mean() for levels in tried)
    assert costs.price(least_mean(costs, optimum)).cost.mean() <= least


@pytest.fixture(scope="module")
def rare_group():
    return computed(
        scenario={"prior_variance": 0.03, "noise_variance": 0.1},
        uncertain={
            "prior_mean": {"distribution": "choice", "values": [0.0, 1.0], "weights": [49, 1]},
            "hiring_cost": {"distribution": "uniform", "low": 1, "high": 5},
        },
        sampling={"draws": 256, "seed": 3},
        policies=GOOD,
    )


def test_it_never_loses_to_the_studys_own_rule(rare_group):
    found = recommend(rare_group, reviews=DAYS)
    good, never = (rare_group.policy_cost.sel(policy=p).mean().item() for p in ("good", "never"))
    assert found.mean_cost <= good * (1 + 1e-6) < never
    assert found.cutoffs
    assert found.better_policy is None


def test_it_points_to_an_own_rule_that_is_better_on_other_days(rare_group):
    found = recommend(rare_group, reviews=[2000])
    assert found.better_policy == "good"
    assert "“good”" in found.verdict
    assert "worth having" not in found.verdict


def test_a_group_that_a_sample_of_the_cube_leaves_out_is_a_caution(rare_group):
    first = int(np.flatnonzero(rare_group.prior_mean == 1)[0])
    later = rare_group.isel(sample=slice(first + 1, None))
    assert not later.prior_mean[:16].any()
    codes = [each.code for each in recommend(later, reviews=[5], scenarios=16).cautions]
    assert "unlike_left_out" in codes
    alike = recommend(later, "prior_mean=0", reviews=[5], scenarios=16)
    assert "unlike_left_out" not in [each.code for each in alike.cautions]


def test_one_more_review_day_does_not_raise_the_worst_regret():
    names = "prior_variance noise_variance learning_rate mean_tenure hiring_cost firing_cost"
    names += " probation_days quitting_cost vacancy_days vacancy_cost"
    rows = [
        (0.498, 0.263, -0.223, 20, 1, 0, 0, 10),
        (0.03, 0.118, -0.077, 100, 0, 50, 10, 10),
        (0.114, 0.782, -0.225, 20, 5, 50, 60, 10, 10, 30),
        (0.051, 0.089, -0.233, 100, 1, 0, 60, 0, 2.5, 5),
    ]
    cases = [dict(zip(names.split(), row, strict=False)) for row in rows]
    cube = computed(scenario={"link": "identity", "prior_mean": 10}, cases=cases)
    two, three = (recommend(cube, reviews=days, criterion="regret") for days in ([4, 8], [4, 7, 8]))
    assert three.worst_regret_pct <= two.worst_regret_pct + 1e-4


def test_rounding_does_not_choose_the_typical_scenario():
    for mean in np.linspace(0.1, 0.9, 9):
        costs = RuleCosts([Scenario(prior_mean=x) for x in (mean + 0.07, mean)], [5])
        assert find_clusters(costs, np.ones(2), 2).centres[0] == 1
