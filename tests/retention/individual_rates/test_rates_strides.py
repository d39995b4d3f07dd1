"""Strides in the plane against passes that take every day, and the checks that catch wrong ones."""

import numpy as np
import pytest
from pytest import approx

from retention import Scenario, Survey, evaluate, solve
from retention.individual_rates import evaluation, optimum, schedule

DAYS = np.arange(1, 201)
# Late days decide much.
WEAK = Scenario(
    prior_variance=0.05, learning_rate=-0.02, learning_rate_variance=0.0025, mean_tenure=100
)
TERMS = WEAK.replace(
    link="identity",
    curve="hyperbolic",
    curve_scale=30,
    learning_rate=-0.3,
    learning_rate_variance=0.02,
    learning_correlation=-0.5,
    first_review=10,
    probation_days=40,
    firing_cost=0.5,
)


@pytest.fixture
def use(monkeypatch):
    def change(**changes):
        monkeypatch.setattr(schedule, "STRIDES", schedule.STRIDES._replace(**changes))

    return change


@pytest.mark.parametrize("s", [WEAK, TERMS])
def test_strides_agree_with_every_day(s):
    ours, daily = (solve(s, horizon=200, refine=refine) for refine in (1, 2))
    assert ours.policy.curves.stages.size < 0.6 * daily.policy.curves.stages.size
    assert ours.gittins_index == approx(daily.gittins_index, rel=1e-5)
    for z in -2, 0, 2:
        rate = s.learning_rate + z * s.learning_rate_variance**0.5
        found, known = (one.boundary(DAYS, learning_rate=rate) for one in (ours, daily))
        assert found == approx(known, abs=1e-3 * s.prior_variance**0.5)
    found, known = evaluate(s, ours.policy), evaluate(s, daily.policy, refine=2)
    assert found.fired_by(DAYS) == approx(known.fired_by(DAYS), abs=2e-4)
    assert found.expected_tenure == approx(known.expected_tenure, rel=1e-3)
    for day in 30, 75, 131, 200:
        assert found.until(day).cost == approx(known.until(day).cost, rel=1e-5)
    assert evaluate(s, ours.policy.until(131)).cost == approx(known.until(131).cost, rel=1e-5)


@pytest.mark.parametrize("fault", [{"lag": 0.0}, {"overshoot": 0.0}])
def test_two_grids_disagree_on_wrong_strides_and_the_solver_takes_every_day(fault, use):
    right = solve(WEAK)
    use(**fault)
    found = solve(WEAK)
    assert right.policy.curves.smooth
    assert not found.policy.curves.smooth
    assert found.gittins_index == approx(right.gittins_index, rel=1e-5)


@pytest.mark.parametrize(
    ("fault", "caught"), [({}, False), ({"lag": 3.0}, True), ({"overshoot": -4.0}, True)]
)
def test_the_simulation_catches_wrong_strides_that_no_grid_did(fault, caught, use, monkeypatch):
    use(**fault)
    monkeypatch.setattr(optimum, "_agree", lambda *curves: True)
    monkeypatch.setattr(optimum, "RATES_ACCURACY", 1.0)
    monkeypatch.setattr(evaluation, "RATES_ACCURACY", 1.0)
    monkeypatch.setattr(evaluation, "_FRACTION_ACCURACY", 1.0)
    found = Survey(WEAK, 500)
    z = [found.simulate(4000, seed).z_score(found.gittins_index) for seed in range(40)]
    assert (abs(np.mean(z)) > 0.8) == caught
    assert (abs(found.simulate(200_000, 1).z_score(found.gittins_index)) > 3.5) == caught
