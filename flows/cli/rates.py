"""What ``retention solve`` adds where each worker has a learning rate of his own."""

import math
from typing import TYPE_CHECKING, Any

from .output import table

if TYPE_CHECKING:
    from retention import Solution


def rate_costs(solution: "Solution") -> dict[str, float]:
    """What each simpler way to manage costs over the index. Empty with one common rate."""
    from retention import RateSolution

    if not isinstance(solution, RateSolution):
        return {}
    return {
        "ignoring_rates_cost": solution.ignoring_rates_cost,
        "one_average_cost": solution.one_average_cost,
    }


def print_rates(solution: "Solution", days: list[dict[str, Any]]) -> None:
    """Whether the spread in rates matters, and the boundary for faster and slower learners."""
    if not (costs := rate_costs(solution)):
        return
    s, index = solution.scenario, solution.gittins_index
    print(
        "\nThe best policy also reads each worker's trend. Without that, the position costs more:"
    )
    names = "taking every rate to be the mean", "by the cut-offs above"
    rows = [
        [
            name,
            f"{extra:.3g}",
            f"{extra / abs(index):.2%}" if index else "",
            f"{s.annual(extra):.3g}",
        ]
        if extra >= 1e-4 * abs(index)
        else [name, "", "under 0.01%", ""]
        for name, extra in zip(names, costs.values(), strict=True)
    ]
    print(table(["firing", "extra cost", "increase", "a year"], rows), end="\n\n")

    deviation = math.sqrt(s.learning_rate_variance)
    rates = [s.learning_rate + side * deviation for side in (-1, 0, 1)]
    print("It fires above this estimated ability, given his estimated rate (lower is faster):")
    limits = {math.inf: "(keep all)", -math.inf: "(fire all)"}
    rows = [
        [
            day["tenure"],
            *(
                limits.get(value, f"{value:#.4g}")
                for value in solution.boundary(day["tenure"], learning_rate=rates).tolist()
            ),
        ]
        for day in days
    ]
    print(table(["after day", *(f"rate {rate:.3g}" for rate in rates)], rows))
