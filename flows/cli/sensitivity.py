"""Rank the axes by the share of a result's variance that each explains: alone (first_order), and
with its interactions (total_order). They are exact for the grid, with levels weighted equally.
"""

import argparse

from .cube_flags import add_cube_flags, add_rows_flags, deliver

EXAMPLES = """\
  retention sensitivity results/paper
  retention sensitivity results/paper --var boundary --where tenure=10 --pairs
  retention sensitivity results/paper --elasticities --where mean_tenure=100"""

_QUESTIONS = {
    "--pairs": "give the share that each pair of axes explains together only",
    "--effects": "give the mean result at each level of each axis",
    "--elasticities": "give the per cent change for a 1%% change in each axis, at --where's point",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "--var", default="gittins_index", metavar="NAME", help="the result (default: gittins_index)"
    )
    question = parser.add_mutually_exclusive_group()
    for flag, text in _QUESTIONS.items():
        question.add_argument(flag, action="store_true", help=text)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from sweeps import elasticities, main_effects, sensitivity

    question = {"where": args.where, "variable": args.var, "version": args.version}
    if args.elasticities:
        return deliver(elasticities(args.store, **question), args)
    if args.effects:
        effects = main_effects(args.store, **question)
        levels = [
            (axis, level, mean, mean - effects["mean"].item())
            for axis in effects.coords
            for level, mean in effects[f"by_{axis}"].to_series().items()
        ]
        rows = pd.DataFrame(levels, columns=["parameter", "level", "mean", "effect"])
        return deliver(rows, args, effects.attrs["notes"])
    indices = sensitivity(args.store, **question)
    if args.pairs:
        rows = indices.second_order.to_dataframe().reset_index().query("parameter < other")
    else:
        rows = indices[["first_order", "total_order"]].to_dataframe().reset_index()
    return deliver(
        rows.sort_values(rows.columns[-1], ascending=False), args, indices.attrs["notes"]
    )
