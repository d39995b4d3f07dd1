import numpy as np
import pytest
from pytest import approx

from retention import InputError, RuleCosts, Scenario, evaluate

DAYS = [1, 5, 20, 21, 60]
LEVELS = np.array([0.5, 0.0, np.inf, -0.5, -0.9])


def random_scenarios(count, **fixed):
    rng = np.random.default_rng(1)
    return [
        Scenario(
            prior_mean=rng.uniform(-0.6, -0.2),
            prior_variance=10 ** rng.uniform(-2, -0.3),
            noise_variance=10 ** rng.uniform(-2, 0.3),
            learning_rate=rng.uniform(-0.25, 0.02),
            quit_probability=rng.uniform(0.003, 0.03),
            quit_shape=rng.choice([1, 0.7]),
            hiring_cost=rng.uniform(0, 20),
            firing_cost=rng.uniform(0, 15),
            quitting_cost=rng.uniform(0, 5),
            **fixed,
        )
        for _ in range(count)
    ]


@pytest.mark.parametrize("link", ["log", "identity"])
@pytest.mark.parametrize(
    "terms", [{}, {"probation_days": 20, "vacancy_days": 10, "vacancy_cost": 2}], ids=["", "terms"]
)
def test_costs_and_fractions_are_those_of_the_day_by_day_evaluation(link, terms):
    scenarios = random_scenarios(12, link=link, **terms)
    scenarios.append(scenarios[0].replace(prior_variance=0))
    costs = RuleCosts(scenarios, DAYS)
    priced = costs.price(LEVELS)
    for scenario, cost, fired in zip(scenarios, priced.cost, priced.fired, strict=True):
        exact = evaluate(scenario, costs.rule(LEVELS), refine=3)
        assert cost == approx(exact.cost, rel=1e-7)
        assert fired.cumsum() == approx(exact.fired_by(DAYS), abs=1e-7)


@pytest.mark.parametrize(
    "more", [{}, {"link": "identity"}, {"learning_rate_variance": 0.0025}], ids=str
)
def test_slopes_are_those_of_the_cost(more):
    costs = RuleCosts(random_scenarios(3, **more), DAYS)
    priced = costs.price(LEVELS, slopes=True)
    for k, step in enumerate(1e-5 * np.eye(len(DAYS))):
        slope = (costs.price(LEVELS + step).cost - costs.price(LEVELS - step).cost) / 2e-5
        assert (priced.weight * priced.loss)[:, k] == approx(slope, rel=1e-4, abs=1e-3)


def test_firing_everybody_on_day_one_costs_a_first_day_for_ever():
    scenario = Scenario(hiring_cost=2)
    first_day = 2 + np.exp(-0.4 + 1.1 / 2)
    cost = RuleCosts([scenario], [1, 5]).price(np.array([-np.inf, 0.0])).cost
    assert cost == approx(first_day / (1 - scenario.discount_factor), rel=1e-9)


def test_a_part_has_the_costs_of_its_scenarios():
    scenarios = random_scenarios(4)
    scenarios[1] = scenarios[1].replace(learning_rate_variance=0.001)
    costs = RuleCosts(scenarios, DAYS)
    assert costs.part([1, 3]).price(LEVELS).cost == approx(costs.price(LEVELS).cost[[1, 3]])


@pytest.mark.parametrize(
    ("scenarios", "days", "message"),
    [
        ([Scenario(), Scenario(link="identity")], [5], "for one link"),
        ([Scenario()], [0], "A review day"),
        ([Scenario(noise_variance=1e-9)], [20, 21], "can hardly differ"),
    ],
)
def test_what_cannot_be_priced_is_refused(scenarios, days, message):
    with pytest.raises(InputError, match=message):
        RuleCosts(scenarios, days)
