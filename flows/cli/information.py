"""Say what to measure next. Gives each choice's chance of being the best, and what it would be
worth to know everything (the EVPI, in the row `all`) or one parameter (its EVPPI) before choosing.

The choices are never screening, the study's fixed rules, the recommended rule, and the best rules
for parts of each parameter's range. A value is a discounted total for one position, and a value a
year is for all the positions.
"""

import argparse

from wording import AS_FLAG, paragraphs

from .cube_flags import add_cube_flags, add_decision_flags
from .output import add_rows_flags, deliver, finish, print_json, table
from .recommend import with_meaning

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
    from sweeps.analysis.rules.phrases import caution_lines

    found = information(
        args.store,
        args.where,
        among=args.among,
        reviews=args.reviews,
        scenarios=args.scenarios,
        version=args.version,
    )
    if args.policies or args.out or args.format == "csv":
        rows = found.policies if args.policies else found.values
        if not args.out and args.format == "table":
            rows = rows.drop(columns=["fire_above", "description"])
        else:
            rows = with_meaning(rows, found.to_dict())
            if not args.policies:  # These rows have no cut-offs.
                rows = rows[[*found.values, *["cautions"] * bool(found.cautions)]]
        return deliver(rows, args, [*found.notes, *[found.cutoff_words] * args.policies])
    if args.format == "json":
        print_json(found.to_dict())
        return finish(found.notes, None)
    values, choices = (table(*each) for each in found.shown())
    cautions = paragraphs(caution_lines(found.cautions, AS_FLAG))
    blocks = found.verdict, cautions, values, choices, paragraphs([found.cutoff_words])
    print(*filter(None, blocks), sep="\n\n")
    return finish((note for note in found.notes if note not in found.cautions), None)
