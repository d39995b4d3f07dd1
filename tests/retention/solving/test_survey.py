"""A survey gives what the separate functions give, and its simulation can judge the solver."""

import numpy as np
import pytest
from pytest import approx

from benchmarks.scenarios import random_scenario, random_terms
from retention import Scenario, Survey, evaluate, solve
from retention.common_rate import passes


@pytest.mark.parametrize("draw", [random_scenario, random_terms])
@pytest.mark.parametrize("seed", range(16))
def test_a_survey_agrees_with_the_separate_functions(draw, seed):
    s, days, periods = draw(seed), (1, 2, 20, 60, 300), (None, 0, 10, 10**6)
    survey, solution = Survey(s, 300), solve(s, horizon=300)
    exact = evaluate(s, solution.policy)
    assert survey.gittins_index == solution.gittins_index
    readings = solution.boundary, solution.performance_boundary, exact.fired_by, exact.quit_by
    assert survey.by_tenure(days) == approx(np.array([read(days) for read in readings]), rel=1e-7)
    cut = [exact if day is None else exact.until(day) for day in periods]
    expected = np.array([[each.cost, each.fired_fraction, each.expected_tenure] for each in cut])
    assert survey.by_screening(periods) == approx(expected.T, rel=1e-7)
    assert abs(survey.simulate(4000, seed).z_score(survey.gittins_index)) < 4.5


def z_scores(survey, exact):
    return np.array([survey.simulate(2000, seed).z_score(exact) for seed in range(600)])


def test_z_scores_have_mean_0_and_spread_1():
    z = z_scores(Survey(Scenario(), 500), 1359.148283)
    assert (z.mean(), z.std()) == approx((0, 1), abs=0.15)


def test_a_wrong_pass_is_caught_although_it_gives_the_control_variates(monkeypatch):
    true_pass = passes.work_backwards

    def wrong_pass(days, *others):
        days = days.copy()
        days["step"][1:] *= 1.03
        return true_pass(days, *others)

    monkeypatch.setattr(passes, "work_backwards", wrong_pass)
    monkeypatch.setattr(passes, "_SHARED", {})
    survey = Survey(Scenario(), 500)
    assert survey.simulate(32_000, 1).z_score(survey.gittins_index) > 8  # A sweep's second look
    assert z_scores(survey, survey.by_screening([None])[0, 0]).mean() == approx(0, abs=0.15)
