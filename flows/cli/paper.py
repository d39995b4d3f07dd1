"""Reproduce Arlotto, Gans and Chick (2010).

Prints Tables 2, 3 and 4 with each published value beside the exact one, and draws Figures 1 and 2.
"""

import argparse
from itertools import groupby
from pathlib import Path

from retention import InputError
from wording import fixed

from .output import add_format_flag, note, print_rows, table

EXAMPLES = """\
  retention paper
  retention paper --out figures --format csv"""

_TITLES = {
    2: "the fractions of hires who leave under the optimal policy",
    3: "the optimal policy against simpler ones",
    4: "three learning rates",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results/paper-figures"),
        metavar="DIR",
        help="the folder for figure1.png and figure2.png (default: %(default)s)",
    )
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    if args.out.is_file():
        raise InputError(f"--out has {args.out}, which is a file. Name a folder.")
    from retention import paper_tables
    from sweeps import paper_figures, save_figure

    entries = paper_tables()
    if args.format == "table":
        for number, cells in groupby(entries, lambda entry: entry.table):
            rows = {name: list(row) for name, row in groupby(cells, lambda entry: entry.row)}
            columns = [entry.column for entry in next(iter(rows.values()))]
            lines = [
                [name, *(_pair(entry.column, entry.ours, entry.paper) for entry in row)]
                for name, row in rows.items()
            ]
            print(f"Table {number}: {_TITLES[number]}. Ours, then (the paper's).")
            print(table(["", *columns], lines), end="\n\n")
    else:
        print_rows(entries[0]._fields, entries, args.format)
    for number, figure in enumerate(paper_figures(), start=1):
        save_figure(figure, args.out / f"figure{number}.png")
    note(f"Drew figure1.png and figure2.png in {args.out}.")
    return 0


def _pair(column: str, ours: float, paper: float) -> str:
    digits = 2 if column in ("cost", "index", "increase %") else 4
    return f"{fixed(ours, digits)} ({fixed(paper, digits)})"
