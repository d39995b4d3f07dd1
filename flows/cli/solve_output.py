"""What ``retention solve`` prints for a person to read."""

import math
from typing import TYPE_CHECKING, Any

from wording import (
    COST_DIGITS,
    as_exact_as,
    brief,
    exact,
    figure,
    fixed,
    printable,
    rounded,
    share,
    to_accuracy,
)

from .output import table

if TYPE_CHECKING:
    from retention import Measure, RateSolution, Solution

Rows = list[dict[str, Any]]

# The stated accuracies with individual rates: of the cost, and of σ0
_COST_ERROR, _BOUNDARY_ERROR = 1e-4, 3e-3
# How a boundary that is infinite is shown
_LIMITS = {math.inf: "(keep all)", -math.inf: "(keep none)"}


def rate_costs(solution: "Solution") -> dict[str, float]:
    """What each simpler way to manage costs over the index. Empty with one common rate."""
    from retention import RateSolution

    if not isinstance(solution, RateSolution):
        return {}
    return {
        "ignoring_rates_cost": solution.ignoring_rates_cost,
        "one_average_cost": solution.one_average_cost,
    }


def print_solution(solution: "Solution", measure: "Measure", policies: Rows, days: Rows) -> None:
    """The costs and the cut-offs, and with individual rates, whether their spread matters."""
    from retention import RateSolution

    _print_savings(solution, policies)
    _print_policies(policies)
    _print_cutoffs(solution.scenario.link, measure, days)
    if isinstance(solution, RateSolution):
        _print_losses(solution)
        if measure.higher_is_better:
            print("Ability and rate are on the model's scale, where lower is better.")
        _print_boundaries(solution, [day["tenure"] for day in days])


def cost_text(cost: float) -> str:
    """A cost, to the digits that are right."""
    digits = _cost_digits(cost)
    return figure(rounded(cost, digits), digits)


def _cost_digits(cost: float) -> int:
    """A cost that starts with 1 or 2 has one more, as its error is a share of its size."""
    return COST_DIGITS + f"{abs(cost):e}".startswith(("1", "2"))


def _print_savings(solution: "Solution", policies: Rows) -> None:
    index, a_year = solution.gittins_index, float(solution.scenario.annual(1))
    print(
        f"Expected discounted cost (the Gittins index): {cost_text(index)}, "
        f"or {brief(rounded(a_year * index, COST_DIGITS))} a year"
    )
    costs = {row["policy"]: row["cost"] for row in policies}
    for name, rival in ("never screening", "never screen"), ("your rule", "your rule"):
        if (cost := costs.get(rival)) is None:
            continue
        saving = cost - policies[0]["cost"]
        total = as_exact_as(cost, saving, _cost_digits(cost))
        yearly = as_exact_as(a_year * cost, a_year * saving)
        part = f" ({share(total / abs(cost), 1)})" if cost else ""
        print(f"Saving over {name}: {exact(total)}{part}, or {brief(yearly)} a year")
    print()


def _print_policies(policies: Rows) -> None:
    columns = ["policy", "cost", "increase", "let go", "quit", "mean tenure"]
    rows = [
        [
            row["policy"],
            cost_text(row["cost"]),
            share(row["increase_pct"] / 100, 2),
            share(row["fired_fraction"], 1),
            share(row["quit_fraction"], 1),
            fixed(row["expected_tenure"], 1),
        ]
        for row in policies
    ]
    if "simulated_cost" in policies[0]:
        columns.append("simulated cost")
        for line, row in zip(rows, policies, strict=True):
            error = exact(rounded(row["simulated_cost_se"], 2))
            line.append(f"{cost_text(row['simulated_cost'])} ± {error:<7}")
    print(table(columns, rows), end="\n\n")


def _print_cutoffs(link: str, measure: "Measure", days: Rows) -> None:
    print(
        f"Let a worker go if their {printable(measure.describe(link))} so far is "
        f"{measure.direction} the cut-off."
    )
    columns = ["after day", "cut-off", "let go by then", "quit"]
    rows = [
        [
            day["tenure"],
            _cutoff(day["cutoff"], link, measure),
            share(day["fired_by"], 1),
            share(day["quit_by"], 1),
        ]
        for day in days
    ]
    if not measure.higher_is_better:  # Or else these would be in other units than the cut-off.
        print("The last three columns are estimates. Do not apply them to measured figures.")
        columns += "ability", "performance", "average worker"
        for row, day in zip(rows, days, strict=True):
            limit = _LIMITS.get(day["boundary"])
            row += (limit or figure(day[name]) for name in ("boundary", "performance_boundary"))
            row.append(figure(day["average_performance"]))
    print(table(columns, rows))


def _cutoff(cutoff: float, link: str, measure: "Measure") -> str:
    if measure.keeps_all(cutoff, link):
        return _LIMITS[math.inf]
    return _LIMITS[-math.inf] if measure.keeps_none(cutoff, link) else figure(cutoff)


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
        rows.append([day, *(_LIMITS.get(value) or to_accuracy(value, error) for value in values)])
    print(
        "The best policy lets a worker go above this estimated ability, given their estimated rate."
    )
    names = zip(("fast", "mean", "slow"), rates, strict=True)
    print(table(["after day", *(f"{n}: {to_accuracy(r, deviation / 50)}" for n, r in names)], rows))
