"""Passes in strides against passes that take every day, and a sweep that catches wrong strides."""

import numpy as np
import pytest
from pytest import approx

from retention import Policy, Scenario, Survey, evaluate, solve
from retention.common_rate import evaluation, passes, survey
from retention.discretisation.grids import DAILY
from sweeps import Settings
from sweeps.cell import compute_cell

DAYS = np.arange(1, 501)
WEAK = Scenario(prior_variance=0.05, noise_variance=4, mean_tenure=400)  # Late days decide much.


@pytest.fixture
def use(monkeypatch):
    """Change the strides of all three passes."""

    def change(**changes):
        monkeypatch.setattr(passes, "_SHARED", {})
        for module, name in (passes, "STRIDES"), (evaluation, "STRIDES"), (survey, "LONG_STRIDES"):
            monkeypatch.setattr(module, name, getattr(module, name)._replace(**changes))

    return change


@pytest.mark.parametrize(
    "scenario",
    [
        Scenario(),
        WEAK,
        WEAK.replace(link="identity", probation_days=90, firing_cost=2),
        WEAK.replace(quit_shape=0.6),
        Scenario(prior_variance=3, noise_variance=10, mean_tenure=300),
        Scenario(noise_variance=0.02, prior_variance=0.001, learning_rate=-0.02),
        Scenario(curve={"days": [1, 150, 151], "values": [0, -0.1, -0.6]}, prior_variance=0.02),
        Scenario(quit_hazard={"days": [1, 300], "values": [0.002, 0.1]}, prior_variance=0.02),
    ],
)
def test_strides_keep_the_stated_accuracy(scenario, use):
    ours = solve(scenario)
    outcome = evaluate(scenario, ours.policy)
    use(age=DAILY.age)
    daily = solve(scenario)
    exact = evaluate(scenario, daily.policy)
    assert ours.policy != daily.policy
    size = max(abs(daily.gittins_index), scenario.cost_scale)
    assert ours.gittins_index == approx(daily.gittins_index, abs=5e-7 * size)
    deviation = scenario.prior_variance**0.5
    assert ours.boundary(DAYS) == approx(daily.boundary(DAYS), abs=5e-4 * deviation)
    assert outcome.fired_by(DAYS) == approx(exact.fired_by(DAYS), abs=3e-5)
    for day in 60, 200, 10**6:
        assert outcome.until(day).cost == approx(exact.until(day).cost, abs=3e-6 * size)


@pytest.mark.parametrize("change", [-0.1, -0.003, np.inf, -np.inf])
@pytest.mark.parametrize("days", [slice(200, 201), slice(200, 300), slice(599, 600)])
def test_no_stride_steps_over_a_day_that_is_unlike_its_neighbours(change, days, use):
    thresholds = solve(WEAK).policy.thresholds[:600].copy()
    thresholds[days] += change
    ours = evaluate(WEAK, Policy(thresholds))
    use(age=DAILY.age)
    exact = evaluate(WEAK, Policy(thresholds))
    assert ours.fired_by(np.arange(601)) == approx(exact.fired_by(np.arange(601)), abs=3e-5)
    assert ours.cost == approx(exact.cost, rel=3e-6)


def test_the_simulation_in_strides_has_the_mean_of_the_daily_one():
    found = Survey(WEAK, 500)
    z = np.array([found.simulate(4000, seed).z_score(found.gittins_index) for seed in range(1500)])
    assert (z.mean(), z.std()) == approx((0, 1), abs=0.1)


@pytest.mark.parametrize("fault", [{"lag": 40.0}, {"overshoot": -12.0}])
def test_wrong_strides_are_caught_although_the_simulation_strides_too(fault, use):
    """The first fault lowers the index by 0.1%, and the second makes the policy 0.04% dearer."""
    use(**fault)
    found = Survey(WEAK, 500)
    z = [found.simulate(4000, seed).z_score(found.gittins_index) for seed in range(100)]
    assert np.mean(z) > 1
    assert compute_cell(WEAK, Settings(hires=400_000))["validation_z"] > 10
