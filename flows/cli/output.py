"""Printing: results to standard output as a table, CSV or JSON, and notes to standard error."""

import argparse
import sys
from collections.abc import Iterable, Sequence
from numbers import Real

from storage import write_csv, write_json

from ..wording import note as note


def add_format_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--format``."""
    parser.add_argument(
        "--format",
        choices=("table", "csv", "json"),
        default="table",
        help="how to print the results; csv and json keep full precision (default: table)",
    )


def print_json(document: object) -> None:
    """Print one JSON document."""
    write_json(document, sys.stdout)


def print_rows(columns: Sequence[str], rows: Iterable[Sequence[object]], form: str) -> None:
    """Print rows in the form that ``--format`` names. JSON is a list of objects."""
    if form == "csv":
        write_csv(columns, rows, sys.stdout)
    elif form == "json":
        print_json([dict(zip(columns, row, strict=True)) for row in rows])
    else:
        print(table(columns, rows))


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
        return f"{float(value):.8g}"
    # Users' text must not steer the terminal.
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
