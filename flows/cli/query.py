"""Select cells of a cube by their axes' values, filter and sort them by their results, and export.

Besides the stored variables, --var, --where and --sort take increase, increase_pct, saving,
saving_pct, shortest_screening, cupped, cup_depth, cup_day, crossing_day and pool_crossing_day.
"""

import argparse

from .cube_flags import add_cube_flags, add_rows_flags, finish, print_batches

EXAMPLES = """\
  retention query results/paper --where learning_rate=-0.1255 --var gittins_index
  retention query results/paper --where 'gittins_index<1200' --sort gittins_index --top 5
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
    parser.add_argument("--sort", action="append", metavar="NAME", help="sort by a result or axis")
    parser.add_argument("--descending", action="store_true", help="sort the largest first")
    parser.add_argument("--top", type=int, metavar="N", help="give only the first N rows")
    parser.add_argument(
        "--interpolate",
        action="store_true",
        help="estimate linearly at values between grid points, and mark those rows",
    )
    add_rows_flags(parser)


def run(args: argparse.Namespace) -> int:
    from sweeps import Query

    question = Query(
        args.store,
        args.where,
        args.var,
        sort=args.sort,
        descending=args.descending,
        top=args.top,
        interpolate=args.interpolate,
        version=args.version,
    )
    if args.out:
        question.export(args.out)
    else:
        print_batches(question.columns, question.batches(), args.format)
    return finish(question.notes, args.out)
