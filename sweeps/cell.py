"""One cell of a cube: solve a scenario, evaluate its policies, and check it by simulation."""

import hashlib
import marshal
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from retention import Scenario, Survey, evaluate, solve

from .study.settings import OwnPolicy, Settings

_SUSPECT_Z = 3.5
_BY_POLICY = "policy_cost", "fired_fraction", "expected_tenure"
_VALIDATION = "simulated_cost", "simulated_cost_se", "validation_z"

Floats = NDArray[np.float64]
Results = dict[str, float | Floats]


def compute_cell(scenario: Scenario, settings: Settings) -> Results:
    """Every cube variable but ``status``, with those of individual rates only if it has them.

    Raises InputError for a scenario the model refuses.
    """
    survey = Survey(scenario, settings.horizon)
    days = survey.by_tenure(settings.tenure)
    policies = survey.by_screening((None, 0, *settings.screen_until))
    if settings.own:
        policies = np.column_stack([policies, *(_price(scenario, own) for own in settings.own)])
    return {
        "gittins_index": survey.gittins_index,
        "boundary": days[0],
        "performance_boundary": days[1],
        "fired_by": days[2],
        "quit_by": days[3],
        "policy_cost": policies[0],
        "fired_fraction": policies[1],
        "expected_tenure": policies[2],
        **_validate(survey, scenario, settings),
        **survey.extras(settings.tenure),
    }


def compute_policies(scenario: Scenario, settings: Settings, labels: Sequence[str]) -> Results:
    """The variables by policy, for just those labels, exactly as ``compute_cell`` gives them.

    The optimum is solved only if a label needs it, which an entry of ``[policies]`` does not.
    """
    columns = {own.name: _price(scenario, own) for own in settings.own if own.name in labels}
    periods = dict(zip(settings.policies, (None, 0, *settings.screen_until), strict=False))
    if screens := [label for label in labels if label not in columns]:
        found = Survey(scenario, settings.horizon).by_screening([periods[x] for x in screens])
        columns |= zip(screens, found.T, strict=True)
    rows = np.reshape([columns[label] for label in labels], (-1, len(_BY_POLICY))).T
    return dict(zip(_BY_POLICY, rows, strict=True))


def compute_validation(scenario: Scenario, settings: Settings) -> Results:
    """The simulation's variables alone, exactly as ``compute_cell`` gives them."""
    return _validate(Survey(scenario, settings.horizon), scenario, settings)


def _price(scenario: Scenario, own: OwnPolicy) -> Floats:
    found = evaluate(
        scenario, own.rule_under(scenario.link) or solve(scenario, reviews=own.days).policy
    )
    return np.array([found.cost, found.fired_fraction, found.expected_tenure])


def _validate(survey: Survey, scenario: Scenario, settings: Settings) -> Results:
    """Simulate the optimal policy, and look again, harder, if its z-score is suspect.

    Far in its tails a z-score is not quite normal, and a million cells reach those tails. A fresh,
    larger sample clears a chance result, and makes a real error four times as plain.
    """
    if not settings.hires:
        return dict.fromkeys(_VALIDATION, math.nan)
    seed = stream_key(scenario, settings.seed)
    sample = survey.simulate(settings.hires, seed)
    if abs(z := sample.z_score(survey.gittins_index)) > _SUSPECT_Z:
        sample = survey.simulate(16 * settings.hires, seed + 1)
        z = sample.z_score(survey.gittins_index)
    return dict(zip(_VALIDATION, (sample.cost, sample.standard_error, z), strict=True))


def stream_key(scenario: Scenario, seed: int) -> int:
    """A seed that depends on the scenario's values and the study's seed, and on nothing else."""
    values = scenario.to_dict()
    values.pop("periods_per_year", None)  # It changes no stored number.
    # Version 2 writes equal values as equal bytes in every Python, and far faster than repr.
    content = marshal.dumps((int(seed), sorted(values.items())), 2)
    return int.from_bytes(hashlib.blake2b(content, digest_size=16).digest())
