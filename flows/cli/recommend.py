"""Find the one rule to run when it is not known which of a cube's scenarios is true: a cut-off on a
hire's measured average for each review day. Says what it saves a year, how sure that is, and
where it does no better. Every selected scenario weighs the same.
"""

import argparse
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wording import AS_FLAG, Note

from ..messages import spelt
from .cube_flags import add_baseline_flag, add_cube_flags, add_decision_flags
from .output import add_out_flag, deliver, finish, print_json

if TYPE_CHECKING:
    import pandas as pd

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
    notes = [*found.notes]
    if args.plot:
        notes += sweeps.save_figure(sweeps.plot_recommendation(found), args.plot)
    if args.out or args.format == "csv":
        rows = pd.DataFrame([each[:3] for each in found.reviews], columns=_COLUMNS)
        deliver(with_meaning(rows, found.to_dict()), args)
    elif args.format == "json":
        print_json(found.to_dict())
    elif args.format == "toml":
        print(found.to_toml(found.unused_name, AS_FLAG))
    else:
        print(found.text(AS_FLAG))
        notes = [note for note in notes if note not in found.cautions]
        if found.options:
            notes.append("For `solve` and `backtest`, the rule is: " + found.options)
    return finish(notes, args.plot)


def with_meaning(rows: "pd.DataFrame", answer: Mapping[str, Any]) -> "pd.DataFrame":
    """Rows of cut-offs that say what they apply to, and carry the answer's cautions with them."""
    about = {key: answer[key] for key in ("direction", "average", "measure")}
    lists = {"adjusted_for": ", ".join(answer["adjusted_for"])}
    cautions = (spelt(Note.from_dict(each).explained()) for each in answer["cautions"])
    return rows.assign(**about, **lists, cautions=" ".join(cautions))
