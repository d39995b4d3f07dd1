"""What one cell computes."""

import numpy as np
import pytest
from pytest import approx

from retention import Scenario, evaluate, solve
from sweeps import Study
from sweeps.cell import compute_cell, stream_key


def test_a_scenario_keeps_the_stream_that_the_first_release_gave_it():
    assert stream_key(Scenario(hiring_cost=5), 1) == 36204904913346075611283657709757788183


@pytest.mark.parametrize("output", [{}, {"screen_until": [3, 40], "horizon": 30}])
@pytest.mark.parametrize(
    "values",
    [
        {"hiring_cost": 5},
        {"link": "identity", "quit_shape": 0.8, "firing_cost": 3, "probation_days": 10},
        {"review_every": 5, "vacancy_days": 3, "vacancy_cost": 2},
    ],
)
def test_a_cell_holds_what_the_public_functions_give(values, output):
    study = Study.from_dict({"cases": [values], "output": output})
    scenario, settings = study.scenario([0]), study.settings
    cell, days = compute_cell(scenario, settings), np.array(settings.tenure)
    solution = solve(scenario, horizon=settings.horizon)
    optimal = evaluate(scenario, solution.policy)
    assert cell["gittins_index"] == approx(solution.gittins_index, rel=1e-9)
    for name in ("boundary", "performance_boundary", "fired_by", "quit_by"):
        source = solution if "boundary" in name else optimal
        assert cell[name] == approx(getattr(source, name)(days), rel=1e-7, abs=1e-9), name
    cut = [evaluate(scenario, solution.policy.until(day)) for day in (0, *settings.screen_until)]
    assert cell["policy_cost"] == approx([found.cost for found in (optimal, *cut)], rel=1e-6)
    assert abs(cell["validation_z"]) < 3.5
