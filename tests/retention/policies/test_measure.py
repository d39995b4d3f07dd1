"""A measured cut-off means what it says: checked on workers whose days are drawn one by one."""

import json
import math
import pickle

import numpy as np
import pytest
from pytest import approx

from benchmarks.averages import figures_of, outcome
from retention import (
    InputError,
    Measure,
    Rule,
    RuleCosts,
    Scenario,
    evaluate,
    rule_cautions,
    simulate,
    solve,
)

CENTRE = Scenario(
    prior_mean=2, prior_variance=0.04, noise_variance=0.2, learning_rate=-0.15, mean_tenure=40
).replace(hiring_cost=10)
RATES = {"learning_rate_variance": 0.003, "learning_correlation": -0.3}
KINDS = [("log", "plain"), ("log", "geometric"), ("identity", "plain")]


@pytest.mark.parametrize("rates", [{}, RATES])
@pytest.mark.parametrize("higher", [False, True])
@pytest.mark.parametrize(("link", "average"), KINDS)
def test_printed_cutoffs_do_to_real_workers_what_is_promised(link, average, higher, rates):
    s = CENTRE.replace(link=link, hiring_cost=10 if link == "log" else 2, **rates)
    measure = Measure("output", higher, average)
    solution = solve(s, reviews=[5, 20])
    printed = dict(zip([5, 20], solution.cutoff([5, 20], measure).tolist(), strict=True))
    rule = measure.rule(printed, link)
    assert measure.cutoffs(solution.rule(measure), link) == approx(printed)
    assert measure.cutoffs(solution.rule(), link, s) == approx(printed)
    promised = evaluate(s, rule)
    assert promised.cost == approx(evaluate(s, solution.rule()).cost, rel=1e-9)
    cost, let_go = outcome(s, measure, printed, hires=60_000, seed=1)
    approximate = (link, average) == ("log", "plain")  # Then the docs promise 1.5 points.
    assert 0.2 < let_go == approx(promised.fired_fraction, abs=0.015 if approximate else 0.007)
    assert cost == approx(promised.cost, rel=3e-3)
    costs = RuleCosts([s], [5, 20], measure.rule_average(link))
    assert costs.price(costs.levels(rule)).cost == approx([promised.cost], rel=2e-5)
    assert costs.rule(costs.levels(rule)).average == rule.average
    for estimator in "reduced", "plain":
        assert abs(simulate(s, rule, 4000, 1, estimator).z_score(promised.cost)) < 4


def test_a_geometric_cutoff_on_the_plain_mean_would_let_too_many_go():
    rule = solve(CENTRE, reviews=[5]).rule()
    misread = outcome(CENTRE, Measure(average="plain"), rule.cutoffs, hires=20_000, seed=1)[1]
    assert misread > evaluate(CENTRE, rule).fired_fraction + 0.08


@pytest.mark.parametrize("higher", [False, True])
@pytest.mark.parametrize("noise", [0.01, 1.0, 4.0])
def test_the_gap_is_the_mean_log_ratio_of_the_two_means(noise, higher):
    s, days = CENTRE.replace(noise_variance=noise), np.array([1, 2, 5, 30])
    measure = Measure("", higher, "plain")
    x = figures_of(s, measure, 30, 40_000, np.random.default_rng(0))[1]
    ratios = np.log(x.cumsum(axis=1)[:, days - 1] / days) - np.log(x).cumsum(1)[:, days - 1] / days
    expected = ratios.mean(axis=0) * (-1 if higher else 1)
    assert measure.gap(s, days) == approx(expected, rel=0.02, abs=1e-9)


@pytest.mark.parametrize("curve", ["power", "hyperbolic", {"days": [1, 9], "values": [0, -0.4]}])
def test_arrays_of_scenarios_have_each_ones_gap(curve):
    measure, days = Measure(higher_is_better=True, average="plain"), [1, 4, 60]
    values = {"noise_variance": np.array([[0.1], [0.5], [0.1]]), "design_effect": np.array([1, 2])}
    values["learning_rate"] = Scenario().learning_rate
    if isinstance(curve, str):
        values |= {"curve_scale": np.array([1, 8]), "learning_rate_variance": np.array([0, 0.01])}
    found = measure.gaps(days, curve=curve, **values)
    for at in np.ndindex(3, 2):
        one = {name: np.broadcast_to(value, (3, 2))[at] for name, value in values.items()}
        assert found[at] == approx(measure.gap(Scenario(curve=curve, **one), days))
    back = measure.to_own_average(measure.from_own_average(0.2, "log", found), "log", found)
    assert back == approx(np.full((3, 2, 3), 0.2))


def test_a_steep_curve_does_not_overflow():
    s = Scenario(curve="linear", learning_rate=-2, noise_variance=1e-6)
    own = math.log(1 / -math.expm1(-2) / 1000) + 999
    assert Measure("", True, "plain").gap(s, 1000) == approx(-own)


def test_the_same_plain_cutoff_is_another_geometric_one_in_each_scenario():
    scenarios = [CENTRE, CENTRE.replace(noise_variance=0.6), CENTRE.replace(**RATES)]
    rule, costs = Rule({20: 6.0}, "plain"), RuleCosts(scenarios, [5, 20], "plain")
    expected = [evaluate(s, rule).cost for s in scenarios]
    assert costs.price(costs.levels(rule)).cost == approx(expected, rel=2e-5)
    assert costs.part(np.array([1])).price(costs.levels(rule)).cost == approx(expected[1:2])
    assert len({rule.restated(s, None) for s in scenarios}) == 3
    assert pickle.loads(pickle.dumps(rule)) == rule.until(20) != Rule({20: 6.0})


@pytest.mark.parametrize("higher", [False, True])
@pytest.mark.parametrize("link", ["log", "identity"])
def test_the_ends_keep_everybody_or_nobody(higher, link):
    measure, least = Measure("", higher, "plain"), 0.0 if link == "log" else -math.inf
    lax, strict = (least, math.inf) if higher else (math.inf, least)
    assert measure.keeps_all([lax, strict, 1], link).tolist() == [True, False, False]
    assert measure.keeps_none([lax, strict, 1], link).tolist() == [False, True, False]
    s = CENTRE.replace(link=link)
    assert evaluate(s, measure.rule({1: lax}, link)).fired_fraction == 0
    assert evaluate(s, measure.rule({1: strict}, link)).fired_fraction == approx(1 - 1 / 40)


def test_a_measure_survives_json_and_says_what_it_is():
    measure = Measure("handle time", True, "geometric", ["queue", "month"])
    assert Measure.from_dict(json.loads(json.dumps(measure.to_dict()))) == measure
    assert measure.describe("log") == "geometric mean of handle time, adjusted for queue and month"
    assert (Measure().to_dict(), Measure().describe("identity")) == ({}, "average")
    assert measure.cutoffs(measure.rule({5: 6.7, 9: 49}, "log"), "log") == {5: 6.7, 9: 49}


def test_fire_above_keeps_its_released_meaning_where_higher_is_better():
    measure = Measure("", True, "plain")
    assert measure.given_rule("log", fire_above={5: 0.02}) == Rule({5: 0.02})
    assert measure.given_rule("log", fire_below={5: 50}) == Rule({5: 0.02}, "harmonic")
    assert measure.fire_above_note("log").options == ("fire_above", "fire_below")


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda: Measure(average="median"), "`average` has 'median'"),
        (lambda: Measure(3, "yes", adjusted_for="queue"), "(?s)text.*true or false.*list of names"),
        (lambda: Measure.from_dict({"averages": "plain"}), "Did you mean average"),
        (lambda: Measure(average="geometric").rule({5: 1}, "identity"), "needs the log link"),
        (lambda: Measure("", True).rule({5: -3}, "log"), "cut-off of -3"),
        (lambda: Measure().given_rule("log", fire_below={5: 1}), "let the best workers go"),
        (lambda: Measure().given_rule("log", {5: 1}, {5: 1}), "either"),
        (lambda: Measure(average="plain").cutoffs(Rule({5: 1}), "log"), "Give the scenario"),
        (lambda: Rule({5: 1}, "median"), "average has 'median'"),
        (lambda: evaluate(Scenario(link="identity"), Rule({5: 1}, "harmonic")), "log link"),
    ],
)
def test_bad_use_is_named(use, cause):
    with pytest.raises(InputError, match=cause):
        use()


@pytest.mark.parametrize("rates", [{}, RATES])
def test_a_rule_in_the_wrong_units_gets_a_caution(rates):
    s, measure = CENTRE.replace(prior_mean=-4, **rates), Measure("units an hour", True, "plain")
    found = {x: rule_cautions(measure.rule({10: x}, "log"), [s], measure) for x in (0.02, 60, 3600)}
    assert not found[60]
    assert [found[x][0].code for x in (0.02, 3600)] == ["rule-keeps-all", "rule-keeps-none"]
    x = figures_of(s, measure, 10, 20_000, np.random.default_rng(0))[1].mean(axis=1)
    low, high = found[0.02][0].rstrip(".").split("between ")[1].split(" and ")
    assert [float(low), float(high)] == approx(np.quantile(x, [0.023, 0.977]), rel=0.03)
    assert "units an hour" in found[0.02][0]
