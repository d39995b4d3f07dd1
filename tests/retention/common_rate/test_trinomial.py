"""The paper's own method."""

import math

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Scenario, evaluate, solve

SPACING = 1 / math.sqrt(2 * 30 * 10 * 11 * 0.475)
DAYS = np.arange(1, 501)


@pytest.mark.parametrize(
    ("rate", "index"), [(-0.2511, 926.43), (-0.1255, 1358.91), (-0.0521, 1686.5)]
)
def test_it_gives_the_published_indices(rate, index):
    # The paper bisects to between 0.1 and 1, and simulates its terminal condition.
    assert solve(Scenario(learning_rate=rate), "trinomial").gittins_index == approx(index, abs=0.2)


def test_the_raw_boundary_is_on_the_grid_and_within_a_step_of_the_true_one():
    raw = solve(Scenario(), "trinomial", smooth=False).boundary(DAYS)
    points = (raw + 0.4) / SPACING
    assert points == approx(points.round())
    assert raw - SPACING / 2 == approx(solve(Scenario()).boundary(DAYS), abs=0.75 * SPACING)


def test_smoothing_brings_the_boundary_and_its_cost_nearer():
    scenario = Scenario()
    exact = solve(scenario)
    smooth, raw = (solve(scenario, "trinomial", smooth=flag) for flag in (True, False))
    assert smooth.boundary(DAYS) == approx(exact.boundary(DAYS), abs=SPACING / 4)
    assert evaluate(scenario, smooth.policy).cost < evaluate(scenario, raw.policy).cost


def test_the_terminal_condition_keeps_him_until_he_quits():
    short = solve(Scenario(), "trinomial", grid_days=10, kappa=300, p_max=0.3, tolerance=0.001)
    assert short.gittins_index == approx(1383.487, abs=0.05)
    with pytest.raises(InputError, match="the tree ends on day 10"):
        short.boundary(11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kappa": 0}, "`kappa` has 0"),
        ({"p_max": 0.5}, "`p_max` has 0.5"),
        ({"tolerance": -1}, "`tolerance` has -1"),
        ({"kappa": 10**7}, "passes the limit"),
        ({"refine": 2}, "fast method only"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario(), "trinomial", **options)
