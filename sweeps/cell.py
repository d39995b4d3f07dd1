"""One cell of a cube: solve a scenario, evaluate its policies, and check it by simulation."""

import hashlib
import marshal
import math
from bisect import bisect_right
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from retention import (
    Evaluation,
    RateSolution,
    Scenario,
    Simulation,
    Survey,
    evaluate,
    simulate,
    solve,
)

from .study.settings import OwnPolicy, Settings

_SUSPECT_Z = 3.5

Floats = NDArray[np.float64]
Results = dict[str, float | Floats]


def compute_cell(scenario: Scenario, settings: Settings) -> Results:
    """Every cube variable but ``status``, with those of individual rates only if it has them.

    Raises InputError for a scenario the model refuses.
    """
    kind = _PlainSurvey if scenario.learning_rate_variance else Survey
    survey = kind(scenario, settings.horizon)
    if settings.tenure[-1] <= settings.horizon:
        days = survey.by_tenure(settings.tenure)
    else:
        within = bisect_right(settings.tenure, settings.horizon)
        beyond = _PlainSurvey(scenario, settings.horizon).by_tenure(settings.tenure[within:])
        days = np.hstack([survey.by_tenure(settings.tenure[:within]), beyond])
    policies = survey.by_screening((None, 0, *settings.screen_until))
    if settings.own:
        policies = np.hstack([policies, _figures([_price(scenario, own) for own in settings.own])])
    cost = error = z = math.nan
    if settings.hires:
        sample, z = _validate(survey, settings.hires, stream_key(scenario, settings.seed))
        cost, error = sample.cost, sample.standard_error
    results: Results = {
        "gittins_index": survey.gittins_index,
        "simulated_cost": cost,
        "simulated_cost_se": error,
        "validation_z": z,
        "boundary": days[0],
        "performance_boundary": days[1],
        "fired_by": days[2],
        "quit_by": days[3],
        "policy_cost": policies[0],
        "fired_fraction": policies[1],
        "expected_tenure": policies[2],
    }
    if isinstance(survey, _PlainSurvey) and isinstance(survey.solution, RateSolution):
        results["boundary_slope"] = survey.solution.boundary_slope(np.array(settings.tenure))
        results["ignoring_rates_cost"] = survey.solution.ignoring_rates_cost
    return results


class _PlainSurvey:
    """A ``Survey`` by the model's public steps, which take any scenario and any tenure."""

    def __init__(self, scenario: Scenario, horizon: int) -> None:
        self.solution = solve(scenario, horizon=horizon)
        self.gittins_index = self.solution.gittins_index
        self._optimal = evaluate(scenario, self.solution.policy)

    def by_tenure(self, tenures: Sequence[int]) -> Floats:
        solution, optimal = self.solution, self._optimal
        rows = solution.boundary, solution.performance_boundary, optimal.fired_by, optimal.quit_by
        return np.array([row(np.array(tenures, dtype=int)) for row in rows])

    def by_screening(self, periods: Sequence[int | None]) -> Floats:
        optimal = self._optimal
        return _figures([optimal if day is None else optimal.until(day) for day in periods])

    def simulate(self, hires: int, seed: int) -> Simulation:
        return simulate(self.solution.scenario, self.solution.policy, hires, seed)


def _price(scenario: Scenario, own: OwnPolicy) -> Evaluation:
    return evaluate(scenario, own.rule or solve(scenario, reviews=own.days).policy)


def _figures(found: Sequence[Evaluation]) -> Floats:
    return np.array([(one.cost, one.fired_fraction, one.expected_tenure) for one in found]).T


def _validate(survey: Survey | _PlainSurvey, hires: int, seed: int) -> tuple[Simulation, float]:
    """Simulate the optimal policy, and look again, harder, if its z-score is suspect.

    Far in its tails a z-score is not quite normal, and a million cells reach those tails. A fresh,
    larger sample clears a chance result, and makes a real error four times as plain.
    """
    sample = survey.simulate(hires, seed)
    if abs(z := sample.z_score(survey.gittins_index)) > _SUSPECT_Z:
        sample = survey.simulate(16 * hires, seed + 1)
        z = sample.z_score(survey.gittins_index)
    return sample, z


def stream_key(scenario: Scenario, seed: int) -> int:
    """A seed that depends on the scenario's values and the study's seed, and on nothing else."""
    values = scenario.to_dict()
    values.pop("periods_per_year", None)  # It changes no stored number.
    # Version 2 writes equal values as equal bytes in every Python, and far faster than repr.
    content = marshal.dumps((int(seed), sorted(values.items())), 2)
    return int.from_bytes(hashlib.blake2b(content, digest_size=16).digest())
