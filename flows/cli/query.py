"""Select cells of a cube by their axes' values, filter, group and sort them, and export.

Besides the stored variables, --var, --where and --sort take derived results: cutoff, saving,
saving_pct, annual_saving, annual_cost, increase, increase_pct, shortest_screening, cupped,
crossing_day and others.
"""

import argparse

from .cube_flags import (
    add_baseline_flag,
    add_cube_flags,
    add_exact_flag,
    add_within_flag,
    add_worker_flags,
    client_of,
)
from .output import add_rows_flags, finish, print_batches

EXAMPLES = """\
  retention query results/paper --where learning_rate=-0.1255 --var gittins_index
  retention query results/paper --where "gittins_index<1200" --sort gittins_index --top 5
  retention query results/paper --var saving_pct --by prior_variance --agg mean median q05
  retention query results/paper --where mean_tenure=150 --interpolate
  retention query results/paper --var boundary --where tenure=1:20 --out boundaries.parquet"""


def configure(parser: argparse.ArgumentParser) -> None:
    add_cube_flags(parser)
    parser.add_argument(
        "--var",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="the results to give (default: the index and its validation)",
    )
    parser.add_argument(
        "--by",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="give a row for each group of cells that share these parameters or results",
    )
    parser.add_argument(
        "--agg",
        action="extend",
        nargs="+",
        metavar="STATISTIC",
        help="mean, median, min, max, std, count, or a quantile such as q05 (default: mean)",
    )
    parser.add_argument(
        "--bins", type=int, metavar="N", help="group a numeric parameter of --by in N ranges"
    )
    parser.add_argument(
        "--sort", action="append", metavar="NAME", help="sort by a column or result"
    )
    parser.add_argument("--descending", action="store_true", help="sort the largest first")
    parser.add_argument("--top", type=int, metavar="N", help="give only the first N rows")
    parser.add_argument(
        "--interpolate",
        action="store_true",
        help="estimate linearly at values between grid points, and mark those rows",
    )
    add_within_flag(parser)
    add_baseline_flag(parser)
    add_exact_flag(parser)
    add_worker_flags(parser)
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    from sweeps import Query

    with client_of(args) as client:
        question = Query(
            args.store,
            args.where,
            args.var,
            by=args.by,
            agg=args.agg,
            bins=args.bins,
            sort=args.sort,
            descending=args.descending,
            top=args.top,
            interpolate=args.interpolate,
            version=args.version,
            compare_with=args.compare_with,
            exact=args.exact,
            client=client,
            **({} if args.within is None else {"within": args.within}),
        )
        if args.out:
            question.export(args.out)
        else:
            print_batches(question.columns, question.batches(), args.format)
    return finish(question.notes, args.out)
