"""Write one HTML file that works offline: the findings, sliders over the axes, the pictures, the
validation and the provenance. A large cube is thinned for the sliders, and the report says so.
"""

import argparse

from .cube_flags import add_cube_flags, finish

EXAMPLES = """\
  retention report results/paper --out report.html
  retention report results/paper --where mean_tenure=100:400 --out stayers.html"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "--out", default="report.html", metavar="FILE", help="the file (default: report.html)"
    )


def run(args: argparse.Namespace) -> int:
    from sweeps import report

    return finish(report(args.store, args.out, args.where, version=args.version), args.out)
