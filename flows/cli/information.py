"""Say what to measure next. Gives each choice's chance of being the best, and what it would be
worth to know everything (the EVPI, in the row `all`) or one parameter (its EVPPI) before choosing.

The choices are never screening, the study's fixed rules, the recommended rule, and the best rules
for parts of each parameter's range. A value is a discounted total for one position, and a value a
year is for all the positions.
"""

import argparse

from .cube_flags import add_cube_flags, add_decision_flags
from .output import add_rows_flags, deliver, finish, print_json, table

EXAMPLES = """\
  retention information results/call-centre --reviews 5 20 60
  retention information results/call-centre --among present never --format csv"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "--among",
        nargs="+",
        action="extend",
        metavar="POLICY",
        help="the choices: any of the cube's policies, and `recommended`",
    )
    add_decision_flags(parser)
    parser.add_argument(
        "--policies", action="store_true", help="give only the rows of the choices, in any format"
    )
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    from sweeps import information

    found = information(
        args.store,
        args.where,
        among=args.among,
        reviews=args.reviews,
        scenarios=args.scenarios,
        version=args.version,
    )
    if args.policies or args.out or args.format == "csv":
        return deliver(found.policies if args.policies else found.values, args, found.notes)
    if args.format == "json":
        print_json(found.to_dict())
    else:
        print(found.verdict, *(table(*each) for each in found.shown()), sep="\n\n")
    return finish(found.notes, None)
