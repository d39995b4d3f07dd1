"""What the commands that read a cube share: their flags, and delivering their rows."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TYPE_CHECKING

from .output import add_format_flag, note, print_rows

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 1000
# By a column's name, the digits that a printed table shows: no more than are right.
_DIGITS = {
    r"\w+_pct": ".3f",
    r"\w+_order(_low|_high)?|chance_best|fired(_by|_fraction)?|quit_by": ".4f",
    r"validation_z": ".2f",
    r"simulated_cost_se|(annual_)?standard_error|(pool_)?crossing_day": ".3g",
    r"elasticity|slope|cup_depth|boundary_slope": ".4g",
    r"(annual_)?(policy_)?(saving|increase)|(worst_|mean_)?regret|ignoring_rates_cost": ".5g",
    r"break_even|expected_tenure": ".5g",
    r"cutoff|(performance_)?boundary|lowest|highest|annual_(policy_)?cost": ".6g",
}


def add_cube_flags(parser: argparse.ArgumentParser) -> None:
    """Add the store, ``--where`` and ``--version``."""
    parser.add_argument("store", metavar="STORE", help="a store's folder or URL")
    add_conditions(
        parser,
        "--where",
        "NAME=VALUE, NAME=A,B,C, NAME=LOW:HIGH, or a quoted comparison such as 'NAME<1200'; "
        "give as many as you like, and all must hold",
    )
    parser.add_argument("--version", metavar="N", help="the version to read (default: the current)")


def add_conditions(parser: argparse.ArgumentParser, flag: str, text: str) -> None:
    """Add a flag that takes conditions, and may be repeated."""
    parser.add_argument(
        flag, action="extend", nargs="+", default=[], metavar="CONDITION", help=text
    )


def add_baseline_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--compare-with``."""
    parser.add_argument(
        "--compare-with",
        metavar="POLICY",
        help="the policy that savings are against (default: the study's, or else never)",
    )


def add_exact_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--exact`` and ``--no-exact``."""
    parser.add_argument(
        "--exact",
        action=argparse.BooleanOptionalAction,
        help="solve again where the stored grid cannot say (default: unless that takes minutes)",
    )


def add_within_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--within``."""
    parser.add_argument(
        "--within",
        type=float,
        metavar="PERCENT",
        help="how near the optimum the shortest screening must come (default: 1)",
    )


def add_rows_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--format`` and ``--out``."""
    add_format_flag(parser)
    add_out_flag(parser)


def add_out_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--out``, for a command's rows."""
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="write a .csv, .json, .parquet or .nc file instead of printing",
    )


def deliver(rows: "pd.DataFrame", args: argparse.Namespace, notes: Sequence[str] = ()) -> int:
    """Print or write a table as the flags ask, and then its notes."""
    if args.out:
        from storage import export_rows

        export_rows([rows], args.out)
    else:
        print_batches(list(rows.columns), [rows], args.format)
    return finish([*rows.attrs.get("notes", ()), *notes], args.out)


def finish(notes: Iterable[str], written: str | None) -> int:
    """Give the notes, and the name of the file that was written, if any."""
    for message in dict.fromkeys(notes):
        note(message)
    if written:
        note(f"Wrote {written}")
    return 0


def print_batches(columns: list[str], batches: Iterable["pd.DataFrame"], form: str) -> None:
    """Print tables as one. CSV and JSON are streamed, and aligned text is cut short."""
    from storage import stream_rows

    if form != "table":
        stream_rows(batches, form, sys.stdout)
        return
    rows: Iterator[Sequence[object]] = (
        row for batch in batches for row in batch.itertuples(index=False)
    )
    digits = [next((f for c, f in _DIGITS.items() if re.fullmatch(c, n)), "") for n in columns]
    shown = [list(map(_rounded, row, digits)) for row in islice(rows, _TABLE_ROWS)]
    print_rows(columns, shown, form)
    if not shown:
        note("No cell meets the conditions.")
    if more := sum(1 for _ in rows):
        note(f"{more:,} more rows are not shown. --format csv or --out FILE gives them all.")


def _rounded(value: object, digits: str) -> object:
    if not (digits and isinstance(value, float)) or value != value:
        return value
    return format(value, f"z{digits}") if digits.endswith("f") else float(format(value, digits))
