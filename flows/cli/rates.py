"""What ``retention solve`` adds where each worker has a learning rate of their own."""

import math
from typing import TYPE_CHECKING, Any

from wording import share, to_accuracy

from .output import table

if TYPE_CHECKING:
    from retention import Measure, RateSolution, Solution

# The stated accuracies: of the cost, and of σ0
_COST_ERROR, _BOUNDARY_ERROR = 1e-4, 3e-3
# How a boundary that is infinite is shown
LIMITS = {math.inf: "(keep all)", -math.inf: "(keep none)"}


def rate_costs(solution: "Solution") -> dict[str, float]:
    """What each simpler way to manage costs over the index. Empty with one common rate."""
    from retention import RateSolution

    if not isinstance(solution, RateSolution):
        return {}
    return {
        "ignoring_rates_cost": solution.ignoring_rates_cost,
        "one_average_cost": solution.one_average_cost,
    }


def print_rates(solution: "Solution", measure: "Measure", days: list[dict[str, Any]]) -> None:
    """Whether the spread in rates matters, and the boundary for faster and slower learners."""
    from retention import RateSolution

    if isinstance(solution, RateSolution):
        _print_losses(solution)
        if measure.higher_is_better:
            print("Ability and rate are on the model's scale, where lower is better.")
        _print_boundaries(solution, [day["tenure"] for day in days])


def _print_losses(solution: "RateSolution") -> None:
    s, index = solution.scenario, solution.gittins_index
    fired = solution.rule_evaluation.fired_fraction
    print(
        "\nThe costs and fractions above are the best policy's, which also reads a worker's trend."
        f"\nThe cut-offs alone let {share(fired, 1)} of hires go. "
        "Without the trend, costs are higher:"
    )
    error = _COST_ERROR * max(abs(index), s.cost_scale)
    rows = [
        [
            name,
            to_accuracy(extra, error),
            share(extra / abs(index), 2) if index else "",
            to_accuracy(float(s.annual(extra)), float(s.annual(error))),
        ]
        if extra > error
        else [name, "", "next to none", ""]
        for name, extra in (
            ("by the cut-offs above", solution.one_average_cost),
            ("as if all learnt at the mean rate", solution.ignoring_rates_cost),
        )
    ]
    print(table(["letting go", "extra cost", "increase", "a year"], rows), end="\n\n")


def _print_boundaries(solution: "Solution", days: list[int]) -> None:
    s = solution.scenario
    deviation = math.sqrt(s.learning_rate_variance)
    rates = [s.learning_rate + side * deviation for side in (-1, 0, 1)]
    error = _BOUNDARY_ERROR * (math.sqrt(s.prior_variance) or deviation)
    rows = []
    for day in days:
        values = solution.boundary(day, learning_rate=rates).tolist()
        rows.append([day, *(LIMITS.get(value) or to_accuracy(value, error) for value in values)])
    print(
        "The best policy lets a worker go above this estimated ability, given their estimated rate."
    )
    names = zip(("fast", "mean", "slow"), rates, strict=True)
    print(table(["after day", *(f"{n}: {to_accuracy(r, deviation / 50)}" for n, r in names)], rows))
