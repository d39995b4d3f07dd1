"""Answer one scenario.

Prints what the position costs, what screening saves, beyond what measured average to let a worker
go after each day, and who leaves when. Parameters left out are the paper's.
"""

import argparse
from typing import TYPE_CHECKING

from retention import DEFAULT_HORIZON, LONGEST_CAREER, InputError, Scenario
from wording import AS_FLAG, Note, caution, cautions_among, distinct, share

from .output import add_format_flag, note, print_json, print_rows
from .scenario_flags import (
    add_measure_flags,
    add_rule_flag,
    add_scenario_flags,
    measure_of,
    rule_of,
    scenario_values,
)
from .solve_output import cost_text, print_solution, rate_costs

if TYPE_CHECKING:
    from retention import Measure, Rule, Solution

EXAMPLES = """\
  retention solve --annual-improvement 0.75 --mean-tenure 200 --hiring-cost 5
  retention solve --reviews 5 20 60 --fire-above 20=0.9 60=0.7
  retention solve --prior-mean -2 --higher-is-better --average plain --fire-below 10=12
  retention solve --screen-until 5 20 --hires 10000 --plot policy.png
  retention solve --method trinomial --kappa 60 --format json"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario_flags(parser)
    add_measure_flags(parser.add_argument_group("what is measured"))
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
    scenario, measure = Scenario(**scenario_values(args)), measure_of(args)
    average, rule = measure.average_under(scenario.link), rule_of(args, measure, scenario.link)
    from retention import Policy, average_cautions, by_tenure, compare_policies, solve

    options = {name: getattr(args, name) for name in ("kappa", "p_max", "grid_days", "tolerance")}
    solution = solve(scenario, args.method, horizon=args.horizon, reviews=args.reviews, **options)
    own = Policy(args.thresholds) if args.thresholds else None
    if not (tenures := args.tenure or solution.landmarks()):
        raise InputError(solution.notes[-1])  # None of the review days is allowed.
    screens = not args.reviews and scenario.is_review_day(range(1, 11)).any()
    periods = args.screen_until or ([10] if screens else [])
    policies = compare_policies(solution, periods, own, args.hires, args.seed, rule=rule)
    days = by_tenure(solution, tenures, measure)
    if args.plot:
        from sweeps import plot_solution, save_figure

        for message in save_figure(plot_solution(solution, measure), args.plot):
            note(message)
        note(f"Drew {args.plot}.")
    if args.method != "fast":
        fast = solve(scenario, reviews=args.reviews)
        note(f"For comparison, the fast method's index is {cost_text(fast.gittins_index)}.")
    notes = *solution.notes, *_rule_notes(rule, scenario, measure, bool(args.fire_above))
    notes += average_cautions(scenario, measure)
    for text in notes:
        note(text)
    _note_long_careers(solution)
    never = policies[-1]["cost"]
    headline = {"gittins_index": solution.gittins_index, "never_screen_cost": never}
    annual = {"annual_cost": scenario.annual(solution.gittins_index)} | rate_costs(solution)
    measured = {"direction": measure.direction, "average": average, "measure": measure.name}
    if args.format == "json":
        inputs = {"scenario": scenario.to_dict(), "method": args.method}
        cautions = [each.spelt(AS_FLAG).to_dict() for each in cautions_among(notes)]
        tables = {"policies": policies, "days": days}
        print_json(inputs | headline | annual | tables | measured | {"cautions": cautions})
    elif args.format == "csv":
        # Columns keep their places from one release to the next.
        columns = [*(name for name in days[0] if name != "cutoff"), *headline, "cutoff", *annual]
        doubts = {"cautions": " ".join(each.meaning for each in cautions_among(notes))}
        columns += measured | doubts
        rows = [day | headline | annual | measured | doubts for day in days]
        print_rows(columns, [[row[name] for name in columns] for row in rows], "csv")
    else:
        print_solution(solution, measure, policies, days)
    return 0


def _rule_notes(
    rule: "Rule | None", scenario: Scenario, measure: "Measure", above: bool
) -> tuple[Note, ...]:
    """What the user must be told of their own rule, which was given with --fire-above or not."""
    from retention import rule_cautions

    if rule is None:
        return ()
    notes = [measure.fire_above_note(scenario.link) if above else None]
    if not scenario.is_review_day(list(rule.cutoffs)).all():
        text = "Your rule acts on days that the terms do not allow. It is priced as it stands."
        meaning = "The saving is against a rule that the terms of employment do not allow."
        notes.append(caution(text, code="rule-on-barred-days", meaning=meaning))
    return distinct([*notes, *rule_cautions(rule, scenario, measure)])


def _note_long_careers(solution: "Solution") -> None:
    """Say so where the policy ends with hires still there, some of whom might yet be let go."""
    from retention import evaluate

    if solution.method == "fast" and (last := solution.policy.thresholds.size) >= LONGEST_CAREER:
        fates = evaluate(solution.scenario, solution.policy)
        if (left := float(1 - fates.fired_by(last) - fates.quit_by(last))) > 1e-4:
            note(
                f"{share(left, 2)} of hires are still there after day {last:,}. Letting them go "
                "later would not change the cost, so the policy ends on that day, and so does its "
                "count of those let go."
            )
