"""A curve and a quit hazard as tables."""

import json
import math
import pickle

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Rule, RuleCosts, Scenario, evaluate, solve
from sweeps import Settings
from sweeps.cell import compute_cell, stream_key

CURVE = {"days": [2, 10, 60], "values": [0, -0.2, -0.3]}
HAZARD = {"days": [1, 31, 91], "values": [0.03, 0.012, 0.005]}


def curve(n):
    return -0.2 * min(max(n - 2, 0), 8) / 8 - 0.1 * min(max(n - 10, 0), 50) / 50


def hazard(n):
    return 0.03 if n < 31 else 0.012 if n < 91 else 0.005


@pytest.mark.parametrize(
    ("values", "names"),
    [
        ({}, ["curve"]),
        ({"link": "identity"}, ["curve", "quit_hazard"]),
        ({"firing_cost": 3}, ["curve", "quit_hazard"]),
        ({"learning_rate_variance": 0.002, "review_every": 20}, ["quit_hazard"]),
    ],
)
def test_tables_give_what_the_same_functions_give(values, names):
    tables, functions = (
        Scenario(**values, **{name: given[name == "quit_hazard"] for name in names})
        for given in ((CURVE, HAZARD), (curve, hazard))
    )
    ours, theirs = (compute_cell(s, Settings(hires=0)) for s in (tables, functions))
    for name, value in theirs.items():
        assert ours[name] == approx(value, rel=1e-7, nan_ok=True), name
    assert abs(compute_cell(tables, Settings())["validation_z"]) < 3.5
    rule = Rule({20: 0.7}, "plain")
    costs = RuleCosts([tables], [20], "plain")
    assert costs.price(costs.levels(rule)).cost == approx(
        [evaluate(functions, rule).cost], rel=2e-5
    )


def test_scenarios_that_differ_in_a_table_share_nothing():
    other = HAZARD | {"values": [0.03, 0.012, 0.006]}
    scenarios = [Scenario(), Scenario(quit_hazard=HAZARD), Scenario(quit_hazard=other)]
    assert len({solve(s).gittins_index for s in scenarios}) == 3
    assert len({stream_key(s, 1) for s in scenarios}) == len(set(scenarios)) == 3


def test_a_table_is_a_value():
    s = Scenario(curve=CURVE, quit_hazard=HAZARD)
    assert not s.has_functions
    arrays = {key: np.array(items, float) for key, items in CURVE.items()}
    for same in (
        Scenario(**json.loads(json.dumps(s.to_dict()))),
        pickle.loads(pickle.dumps(s)),
        Scenario(curve=arrays, quit_hazard=s.quit_hazard),
    ):
        assert (same, hash(same), stream_key(same, 1)) == (s, hash(s), stream_key(s, 1))


def test_those_who_outlast_a_hazard_that_ends_at_0_never_leave():
    s = Scenario(quit_hazard={"days": [1, 11], "values": [0.1, 0]})
    found = evaluate(s, Rule({}))
    assert (found.quit_fraction, found.expected_tenure) == approx((1 - 0.9**10, math.inf))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"curve": {"days": [1]}}, "curve has 'days', but a table has just days and values"),
        ({"curve": {"days": [], "values": []}}, "one or more numbers"),
        ({"curve": {"days": [1, 2], "values": [0]}}, "2 days and 1 value\\."),
        ({"curve": {"days": [1, 1], "values": [0, 1]}}, "day 1 after day 1"),
        ({"curve": {"days": [0.5], "values": [0]}}, "day 0.5, but a day is a whole number"),
        ({"curve": {"days": [True], "values": [0]}}, "True among its days"),
        ({"curve": {"days": [1], "values": [math.nan]}}, "nan among its values"),
        (
            {"curve": CURVE, "learning_rate": -0.2},
            "learning_rate has no effect when curve is a table",
        ),
        ({"curve": CURVE, "learning_rate_variance": 0.1}, "needs a named curve"),
        ({"quit_hazard": CURVE}, "quit_hazard starts on day 2"),
        ({"quit_hazard": {"days": [1], "values": [3]}}, "3 from day 1, but a probability"),
        ({"quit_hazard": HAZARD, "mean_tenure": 50}, "mean_tenure has no effect"),
    ],
)
def test_a_bad_table_is_named(values, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**values)
