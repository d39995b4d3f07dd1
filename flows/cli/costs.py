"""Compare the policies' costs: each one's increase over the optimum, what screening saves, and
where along an axis it stops paying.
"""

import argparse

from retention import InputError

from .cube_flags import (
    add_baseline_flag,
    add_cube_flags,
    add_exact_flag,
    add_within_flag,
    add_worker_flags,
    client_of,
)
from .output import add_rows_flags, deliver

EXAMPLES = """\
  retention costs results/paper --where mean_tenure=100
  retention costs results/paper --screening --within 0.5
  retention costs results/paper --break-even prior_variance --when "saving_pct<10" --exact"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    question = parser.add_mutually_exclusive_group()
    question.add_argument(
        "--screening",
        action="store_true",
        help="give the optimal policy's saving, and the shortest screening that will do",
    )
    question.add_argument(
        "--break-even", metavar="AXIS", help="find the value of an axis at which --when changes"
    )
    parser.add_argument(
        "--when", metavar="CONDITION", help='a comparison of any result (default: "saving_pct<1")'
    )
    add_within_flag(parser)
    add_baseline_flag(parser)
    add_exact_flag(parser)
    add_worker_flags(parser)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.when and not args.break_even:
        raise InputError("--when needs an axis to search along. Add --break-even AXIS.")
    from sweeps import break_even, policy_costs, screening_value

    given = {"condition": args.when, "within": args.within, "version": args.version}
    options = {name: value for name, value in given.items() if value is not None}
    options["compare_with"] = args.compare_with
    with client_of(args) as client:
        options |= {"where": args.where, "client": client}
        if args.break_even:
            rows = break_even(args.store, args.break_even, exact=args.exact, **options)
        elif args.screening or args.within is not None:
            rows = screening_value(args.store, exact=args.exact, **options)
        else:
            rows = policy_costs(args.store, **options)
    return deliver(rows, args)
