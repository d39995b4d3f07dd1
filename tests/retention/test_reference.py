"""The solver against answers that were computed elsewhere.

cases.json: an independent quadrature method, each case confirmed by 1.5 million simulated hires.
gittins_normal.csv: Table 8.1 of Gittins, Glazebrook and Weber, Multi-armed Bandit Allocation
Indices (2011).
"""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx

from retention import Policy, Scenario, evaluate, solve

FOLDER = Path(__file__).parent / "reference"
CASES = json.loads((FOLDER / "cases.json").read_text())
BANDITS = list(csv.DictReader((FOLDER / "gittins_normal.csv").read_text().splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(case):
    scenario, tenure = Scenario(**case["scenario"]), case["tenure"]
    solution = solve(scenario)
    exact = evaluate(scenario, solution.policy)
    assert solution.gittins_index == approx(case["gittins_index"], rel=1e-6)
    deviation = scenario.prior_variance**0.5
    assert solution.boundary(tenure) == approx(case["boundary"], abs=1e-3 * deviation)
    assert exact.fired_by(tenure) == approx(case["fired_by"], abs=1e-4)
    assert exact.quit_by(tenure) == approx(case["quit_by"], abs=1e-4)
    best_ten = solve(scenario, screen_until=10)
    for cost, key in [
        (exact.cost, "gittins_index"),
        (evaluate(scenario, Policy.never()).cost, "never_screen_cost"),
        (exact.until(0).cost, "never_screen_cost"),
        (evaluate(scenario, solution.policy.until(10)).cost, "screen_10_cost"),
        (exact.until(10).cost, "screen_10_cost"),
        (best_ten.gittins_index, "best_screen_10_cost"),
        (evaluate(scenario, best_ten.policy).cost, "best_screen_10_cost"),
    ]:
        assert cost == approx(case[key], rel=1e-5)


@pytest.mark.parametrize("row", BANDITS, ids=lambda row: f"{row['discount']}-{row['n']}")
def test_classical_normal_bandit(row):
    discount, n = float(row["discount"]), int(row["n"])
    scenario = Scenario(
        link="identity",
        learning_rate=0,
        prior_mean=0,
        prior_variance=1 / n,
        quit_probability=0,
        discount_factor=discount,
    )
    scaled = -solve(scenario).gittins_index * (1 - discount) ** 1.5 * n
    assert scaled == approx(float(row["scaled_index"]), abs=5e-5)


def test_screening_policies_of_the_paper():
    scenario = Scenario()
    exact = evaluate(scenario, solve(scenario).policy)
    cut_off = [exact.until(day).cost for day in (1, 10, 50)]
    best = [solve(scenario, screen_until=day).gittins_index for day in (1, 10, 50)]
    assert cut_off == approx([1575.388, 1397.478, 1360.255], abs=1e-3)
    assert best == approx([1524.813, 1383.487, 1359.929], abs=1e-3)
