"""Printing: results to standard output as a table, CSV or JSON, and notes to standard error."""

import argparse
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from numbers import Real
from typing import TYPE_CHECKING, Any

from storage import write_csv, write_json
from wording import COST_DIGITS, as_exact_as, distinct, exact, fixed, printable, rounded

from ..messages import note as note
from ..messages import spelt

if TYPE_CHECKING:
    import pandas as pd

_TABLE_ROWS = 1000
# By a column's name, the digits that a printed table shows. They follow from the solvers' stated
# accuracy: 1e-5 of a cost, 1e-4 in a fraction of hires, and 1e-3 deviations in a boundary.
_DIGITS = {
    r"\w+_pct": (fixed, 3),
    r"\w+_order(_low|_high)?|chance_best|fired(_by|_fraction)?|quit_by": (fixed, 4),
    r"validation_z": (fixed, 2),
    r"simulated_cost_se|(annual_)?standard_error|(pool_)?crossing_day": (rounded, 3),
    r"elasticity|slope|cup_depth|boundary_slope|ignoring_rates_cost": (rounded, 3),
    r"(annual_)?(policy_)?(saving|increase)|(worst_|mean_)?regret|mean|effect": (rounded, 4),
    r"cutoff|(performance_)?boundary|lowest|highest|break_even|expected_tenure": (rounded, 4),
    r"gittins_index|(annual_|simulated_|mean_)?(policy_)?cost": (rounded, COST_DIGITS),
}
# A difference of costs, and the columns that can show how large those costs are
_DIFFERENCES = {
    "saving": ("gittins_index", "policy_cost"),
    "increase": ("policy_cost", "gittins_index"),
    "regret": ("cost",),
    "annual_saving": ("annual_cost", "annual_policy_cost"),
    "annual_policy_saving": ("annual_policy_cost", "annual_cost"),
}


def add_format_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``."""
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="how to print the results; csv and json keep full precision (default: table)",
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


def print_json(document: object) -> None:
    """Print one JSON document."""
    write_json(spelt(document), sys.stdout)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[object]], form: str) -> None:
    """Print rows in the form that ``--format`` names. JSON is a list of objects."""
    if form == "csv":
        write_csv(columns, map(spelt, rows), sys.stdout)
    elif form == "json":
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print(table(columns, rows))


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
    for message in distinct(notes):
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
    shown = [_shown(dict(zip(columns, row, strict=True))) for row in islice(rows, _TABLE_ROWS)]
    print_rows(columns, shown, form)
    if not shown:
        note("No cell meets the conditions.")
    if more := sum(1 for _ in rows):
        note(f"{more:,} more rows are not shown. --format csv or --out FILE gives them all.")


def table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned text: a column of words to the left, and any other to the right."""
    cells = [[_cell(value) for value in row] for row in rows]
    lines = [[_cell(name) for name in columns], *cells]
    widths = [max(len(line[i]) for line in lines) for i in range(len(columns))]
    words = [
        any(row[i][:2].isalpha() and row[i] != "inf" for row in cells) for i in range(len(widths))
    ]
    return "\n".join(
        "  ".join(
            text.ljust(width) if left else text.rjust(width)
            for text, width, left in zip(line, widths, words, strict=True)
        ).rstrip()
        for line in lines
    )


def _cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, Real) and not isinstance(value, int):
        return exact(float(value))
    return printable(str(spelt(value)))


def _shown(row: dict[str, Any]) -> list[object]:
    """A row with no more digits than are right."""
    for name, costs in _DIFFERENCES.items():
        if name in row and (cost := next((row[each] for each in costs if each in row), None)):
            row[name] = as_exact_as(cost, row[name])
    return [_rounded(column, value) for column, value in row.items()]


def _rounded(column: str, value: object) -> object:
    result = re.sub(r"_(mean|median|min|max|std|q[\d.]+)$", "", column)  # of a statistic
    if isinstance(value, float):
        for pattern, (show, digits) in _DIGITS.items():
            if re.fullmatch(pattern, result):
                return show(value, digits)
    return value
