"""What one cell computes."""

import numpy as np
import pytest
from pytest import approx

from retention import Scenario, evaluate, solve
from sweeps import Study
from sweeps.cell import compute_cell, compute_policies, compute_validation, stream_key
from sweeps.study.settings import OwnPolicy, Settings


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


@pytest.mark.parametrize("values", [{}, {"learning_rate_variance": 0.002, "review_every": 20}])
def test_parts_of_a_cell_are_exactly_those_of_the_whole(values):
    own = OwnPolicy("present", (20, 60), (0.9, 0.7)), OwnPolicy("best", (20, 40))
    scenario, settings = Scenario(**values), Settings(hires=500, own=own)
    whole = compute_cell(scenario, settings)
    for labels in ["present"], ["best", "screen_10", "optimal"]:
        columns = [settings.policies.index(label) for label in labels]
        part = compute_policies(scenario, settings, labels)
        assert len(part) == 3
        assert all(np.array_equal(part[name], whole[name][columns]) for name in part)
    validation = compute_validation(scenario, settings)
    assert len(validation) == 3
    assert validation == {name: whole[name] for name in validation}
