"""Describe the boundaries across scenarios: the depth and day of each one's cup, the day from which
an average worker is kept, where the cup disappears, and the envelope of them all.
"""

import argparse

from retention import InputError

from .cube_flags import add_cube_flags, add_worker_flags, client_of
from .output import add_rows_flags, deliver

EXAMPLES = """\
  retention boundaries results/paper --where mean_tenure=100
  retention boundaries results/paper --cup-along learning_rate
  retention boundaries results/paper --envelope --var cutoff --where prior_variance=0.1"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    question = parser.add_mutually_exclusive_group()
    question.add_argument(
        "--cup-along", metavar="AXIS", help="find where along an axis the cup disappears"
    )
    question.add_argument(
        "--envelope",
        nargs="?",
        const="boundary",
        metavar="NAME",
        help="give the lowest and highest value by tenure (default: of boundary)",
    )
    parser.add_argument("--var", metavar="NAME", help="the envelope's result, such as cutoff")
    add_worker_flags(parser)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.var and not args.envelope:
        raise InputError("--var names the result whose envelope is wanted. Add --envelope.")
    from sweeps import boundary_envelope, boundary_shapes, cup_region, notes_of

    with client_of(args) as client:
        question = {"where": args.where, "version": args.version, "client": client}
        if args.envelope:
            band = boundary_envelope(args.store, variable=args.var or args.envelope, **question)
            return deliver(band.to_dataframe().reset_index(), args, notes_of(band))
        if args.cup_along:
            return deliver(cup_region(args.store, args.cup_along, **question), args)
        return deliver(boundary_shapes(args.store, **question), args)
