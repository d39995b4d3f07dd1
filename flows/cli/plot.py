"""Draw a cube as PNG, SVG or PDF. Axes that the picture cannot show are held at a central value,
which its caption gives; choose others with --where. Of a sample, lines show the median.

kinds:
  boundaries   the cut-offs and the boundary by tenure, a line for each value of --by
  envelope     the band between the lowest and the highest cut-off
  lines        --var along --x, a line for each value of --by
  heatmap      --var over --x and --y
  sensitivity  the share of --var's variance that each parameter explains
  tornado      how far each parameter moves --var's mean (default: annual_saving)
  scatter      --var against each parameter, or against --x (default: annual_saving)
  effects      --var's mean at each level of each parameter
  validation   the solver against the simulation
"""

import argparse

from .cube_flags import add_baseline_flag, add_cube_flags
from .output import finish

EXAMPLES = """\
  retention plot results/paper --by learning_rate --out boundaries.png
  retention plot results/paper heatmap --var saving_pct --x prior_variance --y mean_tenure
  retention plot results/call-centre tornado --out tornado.png
  retention plot results/paper validation --out validation.pdf"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "kind", nargs="?", metavar="KIND", help="(default: what the flags imply, or boundaries)"
    )
    parser.add_argument("--var", metavar="NAME", help="the result to draw, stored or derived")
    parser.add_argument("--x", metavar="AXIS", help="the horizontal axis")
    parser.add_argument("--y", metavar="AXIS", help="a heatmap's vertical axis")
    parser.add_argument("--by", metavar="AXIS", help="draw a line for each of its values")
    add_baseline_flag(parser)
    parser.add_argument(
        "--out", metavar="FILE", help="the picture to write (default: KIND.png or plot.png)"
    )


def run(args: argparse.Namespace) -> int:
    from sweeps import plot, save_figure

    out = args.out or f"{args.kind or 'plot'}.png"
    figure = plot(
        args.store,
        args.kind,
        args.where,
        args.var,
        x=args.x,
        y=args.y,
        by=args.by,
        version=args.version,
        compare_with=args.compare_with,
    )
    return finish([*getattr(figure, "notes", ()), *save_figure(figure, out)], out)
