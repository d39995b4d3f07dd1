"""Terms of employment and rules in measured units, against answers that were computed elsewhere.

terms.json: an independent quadrature method, each case confirmed by a million simulated hires.
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from benchmarks.accuracy import ALLOWED, errors
from benchmarks.scenarios import random_terms
from retention import InputError, Policy, Rule, Scenario, convert_policy, evaluate, simulate, solve

pytestmark = pytest.mark.filterwarnings("error")

CASES = json.loads((Path(__file__).parent / "reference" / "terms.json").read_text())
SEEDS = pytest.mark.parametrize("seed", range(30))


def by_day(values):
    return {int(day): value for day, value in values.items()}


def slack(scenario, cost):
    return 1e-6 * max(abs(cost), scenario.cost_scale)


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_reference_case(case):
    scenario = Scenario(**case["scenario"])
    if "rule" in case:
        policy = Rule(by_day(case["rule"]))
    else:
        solution = solve(scenario, reviews=case.get("reviews"))
        policy, days = solution.policy, list(by_day(case["boundary"]))
        assert solution.gittins_index == approx(case["cost"], rel=1e-6)
        assert solution.boundary(days) == approx(list(case["boundary"].values()), abs=1e-5)
        assert solution.cutoff(days) == approx(list(case["cutoff"].values()), rel=1e-4)
        tree = solve(scenario, "trinomial", horizon=60, reviews=case.get("reviews"))
        assert tree.gittins_index == approx(case["cost"], rel=2e-4)
        assert tree.boundary(range(1, 61)) == approx(solution.boundary(range(1, 61)), abs=0.02)
    exact = evaluate(scenario, policy)
    assert exact.cost == approx(case["cost"], rel=1e-6)
    assert exact.fired_fraction == approx(case["simulated_fired_fraction"], abs=0.002)
    for estimator in "reduced", "plain":
        sample = simulate(scenario, policy, 100_000, 1, estimator)
        assert abs(sample.z_score(case["cost"])) < 4
        assert sample.fired_fraction == approx(exact.fired_fraction, abs=0.006)


@SEEDS
def test_three_derivations_of_the_cost_agree_with_a_finer_grid(seed):
    scenario = random_terms(seed)
    solution = solve(scenario)
    assert (
        abs(simulate(scenario, solution.policy, 4000, seed).z_score(solution.gittins_index)) < 4.5
    )
    for kind, error in errors(scenario, refine=2).items():
        assert error <= ALLOWED[kind], kind


@SEEDS
def test_fewer_review_days_never_lower_the_cost(seed):
    s = random_terms(seed)
    days = [day for day in range(1, 200) if s.is_review_day(day)]
    choices = [None, days, days[::2], days[:6:2], days[:1], []]
    costs = [solve(s, reviews=reviews).gittins_index for reviews in choices]
    assert min(np.diff(costs)) > -slack(s, costs[0])
    assert costs[-1] == approx(evaluate(s, Policy.never()).cost, abs=slack(s, costs[0]))
    for fewer in {"review_every": 2 * s.review_every}, {"first_review": s.first_review + 30}:
        assert solve(s.replace(**fewer)).gittins_index > costs[0] - slack(s, costs[0])


@SEEDS
def test_the_optimal_cutoffs_cost_the_index_and_no_rule_beats_them(seed):
    s, random = random_terms(seed), np.random.default_rng(seed)
    solution = solve(s)
    index, best = solution.gittins_index, solution.rule()
    assert all(s.is_review_day(list(best.cutoffs)))
    assert evaluate(s, best).cost == approx(index, abs=slack(s, index))
    for size in 0.01, 0.3:
        moves = size * s.prior_variance**0.5 * random.normal(size=len(best.cutoffs))
        cutoffs = np.array(list(best.cutoffs.values()))
        cutoffs = cutoffs * np.exp(moves) if s.link == "log" else cutoffs + moves
        rival = Rule(dict(zip(best.cutoffs, cutoffs, strict=True)))
        for rule in rival, rival.until(60):
            assert evaluate(s, rule).cost > index - slack(s, index)


@pytest.mark.parametrize("link", ["log", "identity"])
@pytest.mark.parametrize("prior_variance", [0.1, 0])
def test_firing_on_measured_averages_costs_what_the_rule_is_said_to(link, prior_variance):
    terms = {"probation_days": 4, "firing_cost": 3, "vacancy_days": 2, "vacancy_cost": 4}
    s = Scenario(
        link=link, prior_mean=1, prior_variance=prior_variance, noise_variance=0.2,
        quit_probability=0.15, discount_factor=0.95, hiring_cost=0.5, quitting_cost=1, **terms,
    )  # fmt: skip
    cutoffs = {2: 3.0, 4: 2.6, 9: 2.2} if link == "log" else {2: 1.1, 4: 0.95, 9: 0.8}
    random, hires, day = np.random.default_rng(1), 60_000, np.arange(1, 71)
    values = random.normal(1, prior_variance**0.5, (hires, 1)) - 0.1255 * np.log(day)
    values += random.normal(0, 0.2**0.5, values.shape)
    measured = np.exp if link == "log" else np.asarray
    last = np.minimum(random.geometric(0.15, hires), 70)
    fired = np.zeros(hires, bool)
    for n, cutoff in cutoffs.items():
        now = (last > n) & (measured(values[:, :n].mean(axis=1)) > cutoff)
        last, fired = np.where(now, n, last), fired | now
    costs = 0.5 + (measured(values) * 0.95 ** (day - 1) * (day <= last[:, None])).sum(axis=1)
    costs += 0.95**last * (np.where(fired, 3 * (last > 4), 1) + 4 * (1 + 0.95))
    spans = 1 - 0.95 ** (last + 2)
    exact = evaluate(s, Rule(cutoffs))
    excess = costs - exact.cost * spans
    assert abs(excess.mean()) < 4 * excess.std() / math.sqrt(hires)
    assert exact.fired_fraction == approx(fired.mean(), abs=0.007)
    assert abs(simulate(s, Rule(cutoffs), seed=1).z_score(exact.cost)) < 4


def test_never_screening_pays_for_each_vacancy():
    s = Scenario(learning_rate=0, hiring_cost=3, quitting_cost=2, vacancy_days=7, vacancy_cost=5)
    theta, day = s.discount_factor, math.exp(-0.4 + 0.55)
    leaves = theta * 0.01 / (1 - theta * 0.99)  # E[θ^T]
    hire = 3 + day / (1 - theta * 0.99) + leaves * (2 + 5 * (1 - theta**7) / (1 - theta))
    never = evaluate(s, solve(s).policy).until(0).cost
    assert never == approx(hire / (1 - leaves * theta**7), rel=1e-9)
    assert s.replace(periods_per_year=220).annual(never) == approx(never * (1 - theta) * 220)


def test_cheap_cover_gets_a_note_and_fires_everybody():
    s = Scenario(vacancy_days=200, vacancy_cost=0)
    solution = solve(s)
    assert "letting go pay for its own sake" in solution.notes[0]
    assert evaluate(s, solution.policy).fired_by(1) == approx(0.99)
    assert not Scenario(vacancy_days=200, vacancy_cost=1.2).notes


def test_there_is_no_boundary_without_a_review():
    solution = solve(Scenario(review_every=7, first_review=10), horizon=20)
    days = np.arange(1, 3000)
    assert list(days[np.isfinite(solution.boundary(days))]) == list(range(14, 3000, 7))
    assert solution.cutoff(7) == math.inf
    some = solve(solution.scenario, reviews=[21, 7, 20, 700], horizon=20)
    assert list(days[np.isfinite(some.boundary(days))]) == some.landmarks() == [21, 700]
    assert some.notes[0].startswith("`reviews` has 7, 20,")


def test_a_first_review_past_the_horizon_is_found():
    s = Scenario(first_review=2000, quit_probability=0.001)
    solution = solve(s, horizon=5)
    assert solution.gittins_index == approx(evaluate(s, solution.policy).cost, rel=1e-6)
    assert solution.gittins_index < solve(s, reviews=[2000]).gittins_index
    assert solution.boundary([5, 1999]) == approx([math.inf] * 2)


def test_a_rule_ignores_the_review_days_and_a_converted_policy_obeys_them():
    weekly, rule = Scenario(review_every=5), Rule({3: 0.7})
    assert evaluate(weekly, rule).cost == evaluate(Scenario(), rule).cost
    daily = solve(Scenario()).policy
    converted = convert_policy(daily, Scenario(), weekly)
    assert converted.threshold([4, 5]) == approx([math.inf, daily.threshold(5)])


def test_the_extremes_of_a_rule():
    s = Scenario()
    assert evaluate(s, Rule({})).cost == approx(evaluate(s, Rule({5: math.inf})).cost)
    for everybody in 0, -math.inf:
        assert evaluate(s, Rule({2: everybody})).fired_fraction == approx(0.99**2)
    assert Rule({60: 1, 20.0: 2}) == Rule({20: 2, 60: 1})
    assert list(Rule({60: 1, 20: 2}).cutoffs) == [20, 60]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: Rule([0.9]), "maps days to cut-offs"),
        (lambda: Rule({0: 0.9}), "day has 0"),
        (lambda: Rule({5: math.nan}), "day 5 has nan"),
        (lambda: Rule({5: "9.5"}), "must be a number"),
        (lambda: evaluate(Scenario(), Rule({5: -0.3})), "units that are measured"),
        (lambda: solve(Scenario(), reviews=5), "a list of days"),
        (lambda: solve(Scenario(), reviews=[2.5]), "whole number"),
        (lambda: solve(Scenario(probation_days=5, firing_cost=1e12)), "firing_cost has 1e"),
    ],
)
def test_bad_use_is_named(action, message):
    with pytest.raises(InputError, match=message):
        action()
