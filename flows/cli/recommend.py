"""Find the one rule to run when it is not known which of a cube's scenarios is true: a cut-off on a
hire's measured average for each review day. Says what it saves a year, how sure that is, and
where it does no better. Every selected scenario weighs the same.
"""

import argparse
import textwrap

from .cube_flags import add_baseline_flag, add_cube_flags, add_decision_flags
from .output import add_out_flag, deliver, finish, print_json, table

EXAMPLES = """\
  retention recommend results/call-centre --reviews 5 20 60
  retention recommend results/screening --where hiring_cost=10 --criterion regret
  retention recommend results/call-centre --format toml"""

_COLUMNS = ["tenure", "cutoff", "fired"]


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    add_decision_flags(parser)
    add_baseline_flag(parser)
    parser.add_argument(
        "--criterion",
        choices=("mean", "regret"),
        default="mean",
        help="seek the least mean cost, or the least worst regret (default: mean)",
    )
    parser.add_argument(
        "--absolute", action="store_true", help="measure regret in units of cost, not in per cent"
    )
    parser.add_argument("--plot", metavar="FILE", help="draw it: .png, .svg or .pdf")
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json", "toml"),
        default="table",
        help="csv and json keep full precision; toml is a [policies] entry (default: table)",
    )
    add_out_flag(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    import sweeps

    found = sweeps.recommend(
        args.store,
        args.where,
        reviews=args.reviews,
        criterion=args.criterion,
        relative=not args.absolute,
        compare_with=args.compare_with,
        scenarios=args.scenarios,
        version=args.version,
    )
    if args.plot:
        sweeps.save_figure(sweeps.plot_recommendation(found), args.plot)
    if args.out or args.format == "csv":
        deliver(pd.DataFrame([each[:3] for each in found.reviews], columns=_COLUMNS), args)
    elif args.format == "json":
        print_json(found.to_dict())
    elif args.format == "toml":
        print(found.to_toml())
    else:
        rule = found.rows and table(("after day", "let go above", "share of hires"), found.rows)
        said = "\n".join(textwrap.fill(text, 100) for text in found.sentences)
        print(*filter(None, (found.verdict, rule, said)), sep="\n\n")
    return finish(found.notes, args.plot)
