"""A design effect d is the same problem with the noise d·σ² and the same cost of a day."""

import math

import numpy as np
import pytest
from pytest import approx

from retention import (
    InputError,
    Measure,
    Rule,
    RuleCosts,
    Scenario,
    convert_policy,
    evaluate,
    simulate,
    solve,
)
from sweeps import Settings
from sweeps.cell import compute_cell, stream_key

BASE = Scenario(prior_variance=0.06, noise_variance=0.2, mean_tenure=30, hiring_cost=0.5)
RULE = Rule({4: 0.7, 20: 0.55})


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"link": "identity"},
        {"firing_cost": 2, "probation_days": 10, "review_every": 2},
        {"learning_rate_variance": 0.002, "learning_correlation": -0.3, "review_every": 4},
    ],
)
def test_it_is_the_problem_with_more_noise_and_a_lower_unit_cost(values):
    s = BASE.replace(design_effect=2.5, **values)
    dearer = math.exp(0.15) if s.link == "log" else 1
    twin = BASE.replace(noise_variance=0.5, unit_cost=1 / dearer, **values)
    ours, theirs = solve(s, horizon=40), solve(twin, horizon=40)
    assert ours.gittins_index == approx(theirs.gittins_index, rel=1e-8)
    own = np.diag([0.03, 0.001]) if s.learning_rate_variance else [0.03, 0.01]
    for read in (
        lambda x: x.boundary([4, 40]),
        lambda x: x.boundary(4, posterior_variance=own),
        lambda x: x.cutoff([4, 40]),
        lambda x: x.index(-0.4, 12),
        lambda x: x.performance_boundary(4) * x.scenario.unit_cost,
        lambda x: evaluate(x.scenario, RULE).fired_fraction,
        lambda x: RuleCosts([x.scenario], [4, 20]).price(RULE.levels(s.link)).cost,
    ):
        assert read(ours) == approx(read(theirs), rel=1e-5)
    for policy in ours.policy, RULE:
        exact = evaluate(s, policy)
        for estimator, hires in ("reduced", 4000), ("plain", 40_000):
            sample = simulate(s, policy, hires, 1, estimator)
            assert abs(sample.z_score(exact.cost)) < 3.5
        assert sample.fired_fraction == approx(exact.fired_fraction, abs=0.008)
    assert abs(compute_cell(s, Settings())["validation_z"]) < 3.5


def test_the_papers_method_and_a_mistaken_manager_know_of_it():
    s = BASE.replace(design_effect=3)
    index = solve(s).gittins_index
    assert solve(s, "trinomial", horizon=30).gittins_index == approx(index, rel=1e-3)
    unaware = solve(BASE)
    cost = evaluate(s, convert_policy(unaware.policy, BASE, s)).cost
    assert index < cost == approx(evaluate(s, unaware.rule()).cost)


def test_with_real_slumps_a_plain_cutoff_lets_go_the_promised_share():
    rho, n, random = 0.6, 5, np.random.default_rng(0)
    correlation = rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    s = BASE.replace(design_effect=correlation.sum() / n, quit_probability=0)
    y = random.multivariate_normal(
        s.prior_mean + s.learning(np.arange(1, n + 1)), 0.06 + 0.2 * correlation, 100_000
    )
    promised = evaluate(s, Measure(average="plain").rule({n: 0.7}, "log")).fired_fraction
    assert np.mean(np.exp(y).mean(axis=1) > 0.7) == approx(promised, abs=0.006)


def test_at_1_nothing_changes():
    same = BASE.replace(design_effect=1)
    assert "design_effect" not in same.to_dict()
    assert (
        stream_key(same, 1) == stream_key(BASE, 1) != stream_key(BASE.replace(design_effect=2), 1)
    )
    with pytest.raises(InputError, match="design_effect has 0,"):
        Scenario(design_effect=0)
