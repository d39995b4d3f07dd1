"""One cell of a cube: solve a scenario, evaluate its policies, and check it by simulation."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from retention import Policy, Rule, Scenario, Simulation, Solution, evaluate, simulate, solve

from .study.settings import OwnPolicy, Settings

_SUSPECT_Z = 3.5

Results = dict[str, float | NDArray[np.float64]]


def compute_cell(scenario: Scenario, settings: Settings) -> Results:
    """Every cube variable but ``status``. Raises InputError for a scenario the model refuses."""
    solution = solve(scenario, horizon=settings.horizon)
    optimal = evaluate(scenario, solution.policy)
    policies = [optimal, *(optimal.until(day) for day in (0, *settings.screen_until))]
    policies += (evaluate(scenario, _own_policy(scenario, own)) for own in settings.own)
    tenure = np.array(settings.tenure)
    cost = error = z = math.nan
    if settings.hires:
        sample = _validate(solution, settings)
        cost, error = sample.cost, sample.standard_error
        z = sample.z_score(solution.gittins_index)
    return {
        "gittins_index": solution.gittins_index,
        "simulated_cost": cost,
        "simulated_cost_se": error,
        "validation_z": z,
        "boundary": solution.boundary(tenure),
        "performance_boundary": solution.performance_boundary(tenure),
        "fired_by": optimal.fired_by(tenure),
        "quit_by": optimal.quit_by(tenure),
        "policy_cost": np.array([policy.cost for policy in policies]),
        "fired_fraction": np.array([policy.fired_fraction for policy in policies]),
        "expected_tenure": np.array([policy.expected_tenure for policy in policies]),
    }


def _own_policy(scenario: Scenario, own: OwnPolicy) -> Policy | Rule:
    return own.rule or solve(scenario, reviews=own.days).policy


def _validate(solution: Solution, settings: Settings) -> Simulation:
    """Simulate the optimal policy, and look again, harder, if the result is suspect.

    Far in its tails a z-score is not quite normal, and a million cells reach those tails. A fresh,
    larger sample clears a chance result, and makes a real error four times as plain.
    """
    scenario, seed = solution.scenario, stream_key(solution.scenario, settings.seed)
    sample = simulate(scenario, solution.policy, hires=settings.hires, seed=seed)
    if abs(sample.z_score(solution.gittins_index)) > _SUSPECT_Z:
        sample = simulate(scenario, solution.policy, hires=16 * settings.hires, seed=seed + 1)
    return sample


def stream_key(scenario: Scenario, seed: int) -> int:
    """A seed that depends on the scenario's values and the study's seed, and on nothing else."""
    values = scenario.to_dict()
    values.pop("periods_per_year", None)  # It changes no stored number.
    text = repr((seed, sorted(values.items())))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=16).digest())
