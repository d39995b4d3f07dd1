"""Answer one scenario.

Prints what the position costs, what screening saves, above what measured average to let a worker go
after each day, and who leaves when. Parameters left out are the paper's.
"""

import argparse
import math
from typing import TYPE_CHECKING, Any

from retention import DEFAULT_HORIZON, LINKS, LONGEST_CAREER, InputError, Scenario
from wording import brief, exact, figure, fixed, share

from .output import add_format_flag, note, print_json, print_rows, table
from .rates import print_rates, rate_costs
from .scenario_flags import add_rule_flag, add_scenario_flags, rule_of, scenario_values

if TYPE_CHECKING:
    from retention import Solution

EXAMPLES = """\
  retention solve --annual-improvement 0.75 --mean-tenure 200 --hiring-cost 5
  retention solve --reviews 5 20 60 --fire-above 20=0.9 60=0.7
  retention solve --screen-until 5 20 --hires 10000 --plot policy.png
  retention solve --method trinomial --kappa 60 --format json"""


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
        "--reviews",
        type=int,
        nargs="+",
        metavar="DAY",
        help="find the best rule that lets workers go only after these days",
    )
    add_rule_flag(
        shown, "compare with your own rule: let go after DAY if the average is above CUTOFF"
    )
    shown.add_argument(
        "--screen-until",
        type=int,
        nargs="+",
        metavar="DAY",
        help="compare with policies that let workers go only through these days (default: 10)",
    )
    shown.add_argument(
        "--thresholds",
        type=float,
        nargs="+",
        metavar="W",
        help="compare with your own thresholds on ability, from day 1; inf keeps everybody",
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
    scenario, rule = Scenario(**scenario_values(args)), rule_of(args)
    from retention import Policy, by_tenure, compare_policies, solve

    options = {name: getattr(args, name) for name in ("kappa", "p_max", "grid_days", "tolerance")}
    solution = solve(scenario, args.method, horizon=args.horizon, reviews=args.reviews, **options)
    own = Policy(args.thresholds) if args.thresholds else None
    if not (tenures := args.tenure or solution.landmarks()):
        raise InputError(solution.notes[-1])  # None of the review days is allowed.
    screens = not args.reviews and scenario.is_review_day(range(1, 11)).any()
    periods = args.screen_until or ([10] if screens else [])
    policies = compare_policies(solution, periods, own, args.hires, args.seed, rule=rule)
    days = by_tenure(solution, tenures)
    if args.plot:
        from sweeps import plot_solution, save_figure

        save_figure(plot_solution(solution), args.plot)
        note(f"Drew {args.plot}.")
    if args.method != "fast":
        fast = solve(scenario, reviews=args.reviews)
        note(f"For comparison, the fast method's index is {exact(fast.gittins_index)}.")
    for text in solution.notes:
        note(text)
    if rule and not scenario.is_review_day(list(rule.cutoffs)).all():
        note("Your rule acts on days that the terms do not allow. It is priced as it stands.")
    _note_long_careers(solution)
    never = policies[-1]["cost"]
    headline = {"gittins_index": solution.gittins_index, "never_screen_cost": never}
    annual = {"annual_cost": scenario.annual(solution.gittins_index)} | rate_costs(solution)
    if args.format == "json":
        inputs = {"scenario": scenario.to_dict(), "method": args.method}
        print_json(inputs | headline | annual | {"policies": policies, "days": days})
    elif args.format == "csv":
        # Columns keep their places from one release to the next.
        columns = [*(name for name in days[0] if name != "cutoff"), *headline, "cutoff", *annual]
        rows = [day | headline | annual for day in days]
        print_rows(columns, [[row[name] for name in columns] for row in rows], "csv")
    else:
        _print_costs(solution, policies)
        _print_cutoffs(scenario, days)
        print_rates(solution, days)
    return 0


def _note_long_careers(solution: "Solution") -> None:
    """Say so where the policy ends with hires still there, some of whom might yet be let go."""
    from retention import evaluate

    if solution.method == "fast" and (last := solution.policy.thresholds.size) >= LONGEST_CAREER:
        fates = evaluate(solution.scenario, solution.policy)
        if (left := 1 - fates.fired_by(last) - fates.quit_by(last)) > 1e-4:
            note(
                f"{share(left, 2)} of hires are still there after day {last:,}. Letting them go "
                "later would not change the cost, so the policy ends on that day, and so does its "
                "count of those let go."
            )


def _print_costs(solution: "Solution", policies: list[dict[str, Any]]) -> None:
    index, a_year = solution.gittins_index, float(solution.scenario.annual(1))
    yearly = brief(a_year * index)
    print(f"Expected discounted cost (the Gittins index): {exact(index)}, or {yearly} a year")
    costs = {row["policy"]: row["cost"] for row in policies}
    for name, rival in ("never screening", "never screen"), ("your rule", "your rule"):
        if (cost := costs.get(rival)) is None:
            continue
        saving = _as_exact_as(cost, cost - policies[0]["cost"])
        part = f" ({share(saving / abs(cost), 1)})" if cost else ""
        yearly = brief(_as_exact_as(a_year * cost, a_year * saving))
        print(f"Saving over {name}: {exact(saving, 6)}{part}, or {yearly} a year")
    print()

    columns = ["policy", "cost", "increase", "let go", "quit", "mean tenure"]
    rows = [
        [
            row["policy"],
            row["cost"],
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
            line.append(
                f"{figure(row['simulated_cost'], 6)} ± {exact(row['simulated_cost_se'], 2):<7}"
            )
    print(table(columns, rows), end="\n\n")


def _print_cutoffs(scenario: Scenario, days: list[dict[str, Any]]) -> None:
    print(
        f"Let a worker go if the {LINKS[scenario.link].average} of their days is above the "
        "cut-off.\n"
        "The last three columns are estimates. Do not apply them to measured figures."
    )
    everybody = 0.0 if scenario.link == "log" else -math.inf
    columns = ["after day", "cut-off", "let go by then", "quit"]
    rows = [
        [
            day["tenure"],
            _limit(day["cutoff"], -math.inf if day["cutoff"] == everybody else day["boundary"], 4),
            share(day["fired_by"], 1),
            share(day["quit_by"], 1),
            _limit(day["boundary"], day["boundary"]),
            _limit(day["performance_boundary"], day["boundary"]),
            figure(day["average_performance"], 5),
        ]
        for day in days
    ]
    print(table([*columns, "ability", "performance", "average worker"], rows))


def _limit(value: float, boundary: float, digits: int = 5) -> str:
    if math.inf in (value, boundary):
        return "(keep all)"
    if -math.inf in (value, boundary):
        return "(keep none)"
    return figure(value, digits)


def _as_exact_as(cost: float, difference: float) -> float:
    """A difference of two costs has no digits past their seventh."""
    return round(difference, 6 - math.floor(math.log10(abs(cost) or 1))) + 0.0
