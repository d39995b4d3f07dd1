"""One flag for each option of a performance log, made from its declaration."""

import argparse
import os
from dataclasses import fields
from itertools import takewhile
from pathlib import Path
from typing import Any

from retention import InputError
from sweeps import LogOptions, parse_condition


class _Conditions(argparse.Action):
    """Takes ``--where A B``, and leaves the log of ``--where A log.csv`` to be the log."""

    log: argparse.Action

    def __call__(
        self, parser: argparse.ArgumentParser, args: Any, words: Any, flag: str | None = None
    ) -> None:
        count = len(words) if args.log else 1 + len(list(takewhile(_is_condition, words[1:])))
        args.where = [*(args.where or ()), *words[:count]]
        if words[count:]:
            args.log, self.log.required = words[count:], False


def _is_condition(word: str) -> bool:
    """A folder may be called date=2026-03-02."""
    try:
        parse_condition(word)
    except InputError:
        return False
    return not os.path.exists(word)


_FORMS: dict[str, dict[str, Any]] = {
    "switch": {"action": "store_true"},
    "WORDS": {"action": "extend", "metavar": "WORDS", "type": lambda text: text.split(",")},
    "COLUMNS": {"action": "extend", "metavar": "COLUMN", "nargs": "+"},
    "CONDITION": {"action": _Conditions, "metavar": "CONDITION", "nargs": "+"},
}


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    """Add the log, and the flags that say how to read it."""
    log = parser.add_argument(
        "log",
        action="extend",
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
        action = group.add_argument(
            name, help=text.replace("%", "%%"), **_FORMS.get(kind, {"metavar": kind})
        )
        if isinstance(action, _Conditions):
            action.log = log


def log_values(args: argparse.Namespace) -> dict[str, Any]:
    """The options, ready for ``fit_log``. Those not given are None."""
    return {option.name: getattr(args, option.name) for option in fields(LogOptions)}


def refuse_to_write_on_log(args: argparse.Namespace, flag: str, path: str) -> None:
    """Raise InputError if the path is the log or its roster, or lies in a folder of them."""
    for source in filter(None, (*args.log, args.roster)):
        if Path(path).resolve().is_relative_to(Path(source).resolve()):
            raise InputError(f"{flag} would write into {source}, which is read. Name another file.")
