import dataclasses
import math
import pickle

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Policy, Scenario, evaluate, suggest


def test_alternative_spellings():
    assert Scenario(mean_tenure=100, annual_discount_rate=0.1) == Scenario()
    assert Scenario(annual_improvement=0.5).learning_rate == approx(-0.1255, abs=5e-5)
    weekly = Scenario(annual_discount_rate=0.2, annual_improvement=0.3, periods_per_year=52)
    assert weekly.discount_factor**52 == approx(0.8)
    assert math.exp(weekly.learning(52)) == approx(0.7)


@pytest.mark.parametrize("shape", [0.4, 0.75, 1, 3])
def test_mean_tenure_is_the_mean_under_any_hazard_shape(shape):
    scenario = Scenario(mean_tenure=40, quit_shape=shape)
    survival = (1 - scenario.quit_probability) ** (np.arange(2e6) ** shape)
    assert survival.sum() == approx(40, rel=1e-9)
    assert evaluate(scenario, Policy.never()).expected_tenure == approx(40, rel=1e-9)
    assert np.cumprod(1 - scenario.hazard(np.arange(1, 50))) == approx(survival[1:50])


def test_every_fault_is_listed():
    with pytest.raises(InputError) as caught:
        Scenario(quit_probability=100, lerning_rate=1, noise_variance=math.nan, link="logg")
    assert caught.value.faults == (
        "quit_probability has 100, but a probability is between 0 and 1. "
        "For a mean of 100 days, use mean_tenure.",
        "lerning_rate is not a parameter. Did you mean learning_rate?",
        "noise_variance has nan, but it must be a finite number.",
        "link has 'logg', which is not a link. Did you mean log?",
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"mean_tenure": 50, "quit_probability": 0.02}, "two spellings"),
        ({"annual_improvement": 0.5, "curve": "linear"}, "only for the power curve"),
        ({"annual_discount_rate": 10}, "For 10%, write 0.1"),
        ({"annual_discount_rate": 1e-18}, "rounds to a discount factor of 1"),
        ({"review_every": 2.5}, "whole number of days, from 1"),
        ({"first_review": 0}, "whole number of days, from 1"),
        ({"vacancy_days": 5}, "vacancy_cost is not given"),
        ({"learning_correlation": -1.5}, "between -1 and 1"),
        ({"discount_factor": 1}, "above 0 and below 1"),
        ({"hiring_cost": True}, "must be a number"),
        ({"unit_cost": "2"}, "must be a number"),
        ({"prior_mean": 10**400}, "finite"),
        ({"quit_hazard": 0.1}, "must be a function"),
        ({"curve": np.log, "learning_rate": -0.3}, "no effect when curve is a function"),
    ],
)
def test_bad_values_are_named(values, message):
    with pytest.raises(InputError, match=message):
        Scenario(**values)


def test_a_scenario_is_a_frozen_value():
    scenario = Scenario(hiring_cost=np.int64(5))
    with pytest.raises(dataclasses.FrozenInstanceError):
        scenario.hiring_cost = 6
    copies = [pickle.loads(pickle.dumps(scenario)), Scenario(**scenario.to_dict())]
    assert {scenario, *copies, dataclasses.replace(scenario)} == {Scenario(hiring_cost=5.0)}
    assert scenario.replace(mean_tenure=20) == Scenario(hiring_cost=5, quit_probability=0.05)


def test_a_suggestion_is_the_name_that_was_meant_or_none():
    assert suggest("turnover", ["curve", "mean_tenure"]) == "Did you mean mean_tenure?"
    assert suggest("turnover", ["curve", "link"]) == "Choose from: curve, link."
    assert suggest("presnt", ["never", "Present"]) == "Did you mean Present?"
