"""One flag for each option of a performance log, made from its declaration."""

import argparse
from dataclasses import fields
from typing import Any

from sweeps import LogOptions


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    """Add the log, and the flags that say how to read it."""
    parser.add_argument("log", metavar="LOG", help="a CSV, TSV, xlsx or Parquet file")
    columns = parser.add_argument_group("the log's columns")
    reading = parser.add_argument_group("how to read the log")
    for option in fields(LogOptions):
        name, about = f"--{option.name.replace('_', '-')}", option.metadata
        text = about["help"] + (f" (default: {option.default})" if option.default else "")
        if about["kind"] == "switch":
            reading.add_argument(name, action="store_true", help=text)
        else:
            group = columns if about["kind"] == "COLUMN" else reading
            group.add_argument(name, metavar=about["kind"], help=text)


def log_values(args: argparse.Namespace) -> dict[str, Any]:
    """The options, ready for ``fit_log``. Those not given are None."""
    return {option.name: getattr(args, option.name) for option in fields(LogOptions)}
