"""A solution in figures that a manager can read: its policies compared, and its days."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .common_rate.solution import Solution
from .paper import policy_label
from .policies.measure import Measure
from .policies.outcomes import Departures
from .policies.policy import Policy
from .policies.rule import Rule
from .solving.evaluate import evaluate
from .solving.simulate import simulate
from .solving.solve import solve


def compare_policies(
    solution: Solution,
    screen_until: Sequence[int] = (),
    own: Policy | None = None,
    hires: int = 0,
    seed: int | None = None,
    *,
    rule: Rule | None = None,
) -> list[dict[str, Any]]:
    """Price a solution's policy beside shorter screening, your own rule and never screening.

    A solution for some review days is followed by the optimum without that limit.

    Parameters
    ----------
    solution
        What ``solve`` returned.
    screen_until
        Each of these days has two rows. The first cuts the boundary off after that day, as the
        paper does, and the second is the best boundary for that period.
    own, rule
        A policy and a rule of your own, each of which gets a row.
    hires, seed
        With ``hires``, each policy is simulated too, as in ``simulate``.

    Returns
    -------
    list of dict
        A row for each ``policy``, with its ``cost``, its ``increase_pct`` over the first, its
        ``annual_cost``, and who leaves.

    Examples
    --------
    >>> rows = compare_policies(solve(Scenario()), rule=Rule({20: 0.6}))
    >>> {row["policy"]: round(row["increase_pct"]) for row in rows}
    {'optimal': 0, 'your rule': 14, 'never screen': 24}
    """
    scenario = solution.scenario
    label, reviews = policy_label(solution.screen_until), solution.reviews
    policies: dict[str, Policy | Rule] = {label: solution.policy}
    if reviews is not None:
        unlimited = solve(scenario, screen_until=solution.screen_until)
        policies = {"best on your days": solution.policy, label: unlimited.policy}
    for day in screen_until:
        policies[f"{policy_label(day)}, cut off"] = solution.policy.until(day)
        best = solve(scenario, screen_until=day, reviews=reviews)
        policies[f"{policy_label(day)}, optimised"] = best.policy
    if own is not None:
        policies["your thresholds"] = own
    if rule is not None:
        policies["your rule"] = rule
    policies[policy_label(0)] = Policy.never()
    exact = {name: evaluate(scenario, policy) for name, policy in policies.items()}
    first = next(iter(exact.values())).cost
    rows = []
    for name, found in exact.items():
        row = {"policy": name, "cost": found.cost, "increase_pct": 100 * found.increase_over(first)}
        row |= _fates(found)
        if hires:
            sample = simulate(scenario, policies[name], hires, seed)
            row |= {"simulated_cost": sample.cost, "simulated_cost_se": sample.standard_error}
            row |= _fates(sample, "simulated_")
        rows.append(row | {"annual_cost": scenario.annual(found.cost)})
    return rows


def by_tenure(
    solution: Solution, tenure: Sequence[int], measure: Measure | None = None
) -> list[dict[str, Any]]:
    """A row for each tenure: the boundary on both scales, who has left, and the cut-off.

    Parameters
    ----------
    solution
        What ``solve`` returned.
    tenure
        The days to list.
    measure
        The units of the cut-off. The other figures are on the model's scale.

    Returns
    -------
    list of dict
        Each has ``tenure``, ``boundary``, ``performance_boundary``, ``average_performance``,
        ``fired_by``, ``quit_by`` and ``cutoff``.

    Examples
    --------
    >>> [round(row["fired_by"], 2) for row in by_tenure(solve(Scenario()), [1, 10])]
    [0.48, 0.77]
    """
    exact, days = (
        evaluate(solution.scenario, solution.policy),
        np.array(tenure) if len(tenure) else np.empty(0, int),
    )
    columns = {
        "tenure": days,
        "boundary": solution.boundary(days),
        "performance_boundary": solution.performance_boundary(days),
        "average_performance": solution.average_performance(days),
        "fired_by": exact.fired_by(days),
        "quit_by": exact.quit_by(days),
        "cutoff": solution.cutoff(days, measure),
    }
    return [{name: values[i].item() for name, values in columns.items()} for i in range(days.size)]


def _fates(found: Departures, prefix: str = "") -> dict[str, float]:
    names = "fired_fraction", "quit_fraction", "expected_tenure"
    return {prefix + name: getattr(found, name) for name in names}
