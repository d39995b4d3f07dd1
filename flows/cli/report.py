"""Write one HTML file that works offline: the rule to run, its saving a year, how sure that is and
what to measure next. Then come what drives the saving, sliders over the scenarios, the validation
and the provenance. Of a large cube, the sliders hold only a part, and the report says so.
"""

import argparse

from .cube_flags import add_baseline_flag, add_cube_flags, add_decision_flags
from .output import finish

EXAMPLES = """\
  retention report results/call-centre --reviews 5 20 60 --out report.html
  retention report results/paper --where mean_tenure=100:400 --out stayers.html"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    add_decision_flags(parser)
    add_baseline_flag(parser)
    parser.add_argument(
        "--out", default="report.html", metavar="FILE", help="the file (default: report.html)"
    )


def run(args: argparse.Namespace) -> int:
    from sweeps import report

    options = {k: getattr(args, k) for k in ("version", "reviews", "compare_with", "scenarios")}
    return finish(report(args.store, args.out, args.where, **options), args.out)
