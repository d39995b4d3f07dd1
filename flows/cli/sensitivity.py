"""Rank the parameters by the share of a result's variance that each explains: alone (first_order),
and with its interactions (total_order). On a grid they are exact, with levels weighted equally. On
a sample they have 95% intervals. A result by tenure or policy has shares for each.
"""

import argparse
from typing import TYPE_CHECKING

from retention import InputError

from .cube_flags import (
    add_baseline_flag,
    add_cube_flags,
    add_exact_flag,
    add_worker_flags,
    client_of,
)
from .output import add_rows_flags, deliver

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

EXAMPLES = """\
  retention sensitivity results/paper
  retention sensitivity results/paper --var cutoff --where tenure=5,20,60
  retention sensitivity results/paper --var boundary --where tenure=10 --pairs
  retention sensitivity results/paper --elasticities --where mean_tenure=100"""

_QUESTIONS = {
    "--pairs": "give the share that each pair of parameters explains together only",
    "--effects": "give the mean result at each level of each parameter",
    "--elasticities": "give the per cent change for 1%% of each parameter, at --where's point",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "--var", default="gittins_index", metavar="NAME", help="the result (default: gittins_index)"
    )
    question = parser.add_mutually_exclusive_group()
    for flag, text in _QUESTIONS.items():
        question.add_argument(flag, action="store_true", help=text)
    add_baseline_flag(parser)
    add_exact_flag(parser)
    add_worker_flags(parser)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    from sweeps import elasticities, main_effects, notes_of, sensitivity

    question = {"where": args.where, "variable": args.var, "version": args.version}
    question |= {"compare_with": args.compare_with, "exact": args.exact}
    if args.elasticities:
        if args.workers is not None or args.scheduler:
            raise InputError(
                "--elasticities reads one scenario, so it takes no --workers or --scheduler."
            )
        return deliver(elasticities(args.store, **question), args)
    with client_of(args) as client:
        answer = (main_effects if args.effects else sensitivity)(
            args.store, **question, client=client
        )
    rows = _effects(answer) if args.effects else _indices(answer, args.pairs)
    return deliver(rows, args, notes_of(answer))


def _effects(effects: "xr.Dataset") -> "pd.DataFrame":
    import pandas as pd

    levels = [
        (axis, level, mean, mean - effects["mean"].item())
        for axis in effects.coords
        for level, mean in effects[f"by_{axis}"].to_series().items()
    ]
    return pd.DataFrame(levels, columns=["parameter", "level", "mean", "effect"])


def _indices(indices: "xr.Dataset", pairs: bool) -> "pd.DataFrame":
    """At each tenure or policy, the parameters or their pairs with the largest share first."""
    import pandas as pd

    if pairs and indices.sizes["parameter"] < 2:
        raise InputError("--pairs needs two parameters that vary, and the selection has one.")
    ranked = "second_order" if pairs else "total_order"
    shown = ("second",) if pairs else ("first", "total")
    names = sorted(
        (n for n in map(str, indices) if n.startswith(shown)), key=lambda n: n[-5:] != "order"
    )
    inner = [dim for dim in indices[ranked].dims if dim not in ("parameter", "other")]
    rows = indices[names].to_dataframe([*inner, *indices[ranked].dims[: 1 + pairs]]).reset_index()
    rows = rows.query("parameter < other") if pairs else rows
    groups = [part for _, part in rows.groupby(inner, sort=False)] if inner else [rows]
    return pd.concat(part.sort_values(ranked, ascending=False) for part in groups)
