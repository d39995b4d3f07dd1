"""One flag for each option of a performance log, made from its declaration."""

import argparse
from dataclasses import fields
from typing import Any

from sweeps import LogOptions

_FORMS: dict[str, dict[str, Any]] = {
    "switch": {"action": "store_true"},
    "WORDS": {"action": "extend", "metavar": "WORDS", "type": lambda text: text.split(",")},
    "COLUMNS": {"action": "extend", "metavar": "COLUMN", "nargs": "+"},
    "CONDITION": {"action": "append", "metavar": "CONDITION"},
}


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    """Add the log, and the flags that say how to read it."""
    parser.add_argument(
        "log",
        metavar="LOG",
        nargs="+",
        help="CSV, TSV, xlsx or Parquet files, or folders or archives of them",
    )
    columns = parser.add_argument_group("the log's columns")
    reading = parser.add_argument_group("how to read the log")
    for option in fields(LogOptions):
        name, kind = f"--{option.name.replace('_', '-')}", option.metadata["kind"]
        text = option.metadata["help"] + (f" (default: {option.default})" if option.default else "")
        group = columns if kind.startswith("COLUMN") else reading
        group.add_argument(name, help=text, **_FORMS.get(kind, {"metavar": kind}))


def log_values(args: argparse.Namespace) -> dict[str, Any]:
    """The options, ready for ``fit_log``. Those not given are None."""
    return {option.name: getattr(args, option.name) for option in fields(LogOptions)}
