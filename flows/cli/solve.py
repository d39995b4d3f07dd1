"""Answer one scenario.

Prints what the position costs, what screening saves, above what to fire after each day, and who
leaves when. Parameters left out are the paper's.
"""

import argparse
import math
from typing import TYPE_CHECKING, Any

from retention import DEFAULT_HORIZON, LONGEST_CAREER, Scenario

from .output import add_format_flag, note, print_json, print_rows, table
from .scenario_flags import add_scenario_flags, scenario_values

if TYPE_CHECKING:
    from retention import Solution

EXAMPLES = """\
  retention solve --annual-improvement 0.75 --mean-tenure 200 --hiring-cost 5
  retention solve --screen-until 5 20 --hires 10000 --plot policy.png
  retention solve --method trinomial --kappa 60 --format json"""

_TENURES = (1, 2, 5, 10, 20, 50, 100, 250)


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(parser)
    shown = parser.add_argument_group("what to show")
    shown.add_argument(
        "--horizon",
        type=int,
        default=DEFAULT_HORIZON,
        metavar="DAYS",
        help="the last tenure of interest (default: %(default)s)",
    )
    shown.add_argument("--tenure", type=int, nargs="+", metavar="DAY", help="the tenures to list")
    shown.add_argument(
        "--screen-until",
        type=int,
        nargs="+",
        default=[10],
        metavar="DAY",
        help="compare with policies that fire only through these days (default: 10)",
    )
    shown.add_argument(
        "--thresholds",
        type=float,
        nargs="+",
        metavar="W",
        help="compare with your own thresholds on ability, from day 1; inf fires nobody",
    )
    shown.add_argument(
        "--hires", type=int, default=0, metavar="N", help="also simulate each policy on N hires"
    )
    shown.add_argument("--seed", type=int, default=1, metavar="N", help="of that simulation")
    shown.add_argument("--plot", metavar="FILE", help="draw the policy as PNG, SVG or PDF")
    add_format_flag(parser)
    method = parser.add_argument_group("method")
    method.add_argument(
        "--method",
        choices=("fast", "trinomial"),
        default="fast",
        help="trinomial is the paper's, and takes the options below (default: fast)",
    )
    for flag, kind, text in (
        ("--kappa", int, "steps a day (default: 30)"),
        ("--p-max", float, "the largest probability of a step up (default: 0.475)"),
        ("--grid-days", int, "days in the tree (default: 12 mean tenures)"),
        ("--tolerance", float, "the width at which bisection stops (default: 0.1 at most)"),
    ):
        method.add_argument(flag, type=kind, metavar="X", help=text)


def run(args: argparse.Namespace) -> int:
    scenario = Scenario(**scenario_values(args))
    from retention import Policy, by_tenure, compare_policies, solve

    options = {name: getattr(args, name) for name in ("kappa", "p_max", "grid_days", "tolerance")}
    solution = solve(scenario, args.method, horizon=args.horizon, **options)
    own = Policy(args.thresholds) if args.thresholds else None
    policies = compare_policies(solution, args.screen_until, own, args.hires, args.seed)
    tenures = args.tenure or [*(day for day in _TENURES if day < args.horizon), args.horizon]
    days = by_tenure(solution, tenures)
    if args.plot:
        from sweeps import plot_solution, save_figure

        save_figure(plot_solution(solution), args.plot)
        note(f"Drew {args.plot}.")
    if args.method != "fast":
        note(f"For comparison, the fast method's index is {solve(scenario).gittins_index:.8g}.")
    _note_long_careers(solution)
    never = policies[-1]["cost"]
    headline = {"gittins_index": solution.gittins_index, "never_screen_cost": never}
    if args.format == "json":
        inputs = {"scenario": scenario.to_dict(), "method": args.method}
        print_json(inputs | headline | {"policies": policies, "days": days})
    elif args.format == "csv":
        print_rows([*days[0], *headline], [[*(day | headline).values()] for day in days], "csv")
    else:
        _print_screen(solution.gittins_index, policies, days)
    return 0


def _note_long_careers(solution: "Solution") -> None:
    """Say so where the policy ends with hires still there, some of whom it might yet have fired."""
    from retention import evaluate

    if solution.method == "fast" and (last := solution.policy.thresholds.size) >= LONGEST_CAREER:
        fates = evaluate(solution.scenario, solution.policy)
        if (left := 1 - fates.fired_by(last) - fates.quit_by(last)) > 1e-4:
            note(
                f"{left:.2%} of hires are still there after day {last:,}. Later firing would not "
                "change the cost, so the policy ends on that day, and so does its count of firings."
            )


def _print_screen(index: float, policies: list[dict[str, Any]], days: list[dict[str, Any]]) -> None:
    never = policies[-1]["cost"]
    saving = max(never - policies[0]["cost"], 0.0)
    share = f" ({saving / abs(never):.1%})" if never else ""
    print(f"Expected discounted cost (the Gittins index): {index:.8g}")
    print(f"Saving over never screening: {saving:.6g}{share}\n")

    columns = ["policy", "cost", "increase", "fired", "quit", "mean tenure"]
    rows = [
        [
            row["policy"],
            row["cost"],
            f"{row['increase_pct']:z.2f}%",
            f"{row['fired_fraction']:.1%}",
            f"{row['quit_fraction']:.1%}",
            f"{row['expected_tenure']:.1f}",
        ]
        for row in policies
    ]
    if "simulated_cost" in policies[0]:
        columns.append("simulated cost")
        for line, row in zip(rows, policies, strict=True):
            line.append(f"{row['simulated_cost']:#.6g} ± {row['simulated_cost_se']:<7.2g}")
    print(table(columns, rows), end="\n\n")

    print("Fire a worker whose estimated ability, or expected performance, is above:")
    columns = ["after day", "ability", "performance", "average worker", "fired by then", "quit"]
    rows = [
        [
            day["tenure"],
            _limit(day["boundary"], day["boundary"]),
            _limit(day["performance_boundary"], day["boundary"]),
            f"{day['average_performance']:#.5g}",
            f"{day['fired_by']:.1%}",
            f"{day['quit_by']:.1%}",
        ]
        for day in days
    ]
    print(table(columns, rows))


def _limit(value: float, boundary: float) -> str:
    return {math.inf: "(keep all)", -math.inf: "(fire all)"}.get(boundary, f"{value:#.5g}")
