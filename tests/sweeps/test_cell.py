"""What one cell computes."""

import numpy as np
import pytest
from pytest import approx

from retention import Scenario, evaluate, solve
from sweeps import Study
from sweeps.cell import compute_cell, stream_key


def test_a_scenarios_stream_depends_on_its_values_alone():
    key = 258727088823172435914143102682585759979  # in every Python, and as parameters are added
    assert stream_key(Scenario(hiring_cost=5), 1) == key
    respelt = Scenario(link="".join("log"), mean_tenure=100, hiring_cost=np.float32(5))
    assert stream_key(respelt, 1) == key
    assert len({key, stream_key(respelt, 2), stream_key(Scenario(firing_cost=5), 1)}) == 3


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
