"""The entry point: pick the subcommand, import only its module, and turn errors into exit codes.

A subcommand's module has a docstring (its description), ``EXAMPLES``, ``configure(parser)`` and
``run(args)``, which returns the exit code. It imports what is slow to load inside ``run``.
"""

import argparse
import atexit
import gc
import os
import re
import signal
import sys
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from itertools import takewhile
from typing import Any

from .streams import LostReaderError, steady_streams, write_utf8

_GROUPS = {
    "Learn from a performance log": {
        "fit": "estimate the parameters from a performance log",
        "assess": "place each current worker against the cut-off",
        "backtest": "see whether the advice would have come true in a log",
    },
    "Answer one scenario": {
        "solve": "answer one scenario: its cost, its cut-offs, and who leaves when",
        "paper": "reproduce the paper's tables and figures",
    },
    "Compute a study of many": {
        "init": "write a commented starter study",
        "sweep": "compute what a study's store lacks, and publish it",
        "schedule": "recompute a study on a cron schedule",
        "history": "show a store's answers over time, and the runs that failed",
    },
    "Decide": {
        "recommend": "find the one rule to run, its saving a year and how sure that is",
        "information": "say what to measure next, and what knowing it is worth",
        "report": "write a self-contained HTML report",
        "costs": "compare the policies' costs, and find break-even values",
        "regret": "price the use of one scenario's policy when another is true",
    },
    "Explore the results": {
        "query": "select, filter and export cells of a cube",
        "sensitivity": "rank the parameters by their effect on a result",
        "boundaries": "describe the boundaries across scenarios",
        "plot": "draw a cube",
        "diff": "show what changed between two versions",
    },
    "Look after a store": {
        "status": "show a store's versions, progress, failures and provenance",
        "verify": "read every file of a store, and repair what is damaged",
        "prune": "remove old versions",
    },
}
COMMANDS = {name: summary for group in _GROUPS.values() for name, summary in group.items()}

# These only print, and may print for long, so they stop when their reader does.
_LISTINGS = {"query", "costs", "boundaries"}
_OBJECTS_BETWEEN_COLLECTIONS = 50_000

_EXAMPLES = """\
examples:
  retention solve --mean-tenure 200 --hiring-cost 5
  retention init study.toml
  retention sweep study.toml --out results/study
  retention query results/study --var gittins_index

Run `retention COMMAND --help` for a command's options."""


class _Parser(argparse.ArgumentParser):
    """A parser that takes -inf and -3e-1 for numbers, and helps with a misspelt flag."""

    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf(inity)?$)", re.IGNORECASE)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # First, or a required flag that is misspelt would be called missing.
        known = getattr(self, "_option_string_actions", ())  # private, and worth only a hint
        for word in takewhile("--".__ne__, () if self.allow_abbrev else args or ()):
            flag = word.partition("=")[0]
            if known and re.fullmatch(r"--[\w-]+", flag) and flag not in known:
                hint = _nearest(flag, known)
                self.exit(2, f"{self.prog}: unrecognized arguments: {flag}. {hint}\n")
        return super().parse_known_args(args, namespace)


def _nearest(given: str, known: Collection[str]) -> str:
    from wording import likely_meant

    word, *words = (name.lstrip("-").replace("-", "_") for name in (given.lower(), *known))
    names = dict(zip(words, known, strict=True))
    meant = likely_meant(word, names) or next((x for x in names if word in x.split("_")), None)
    return f"Did you mean {names[meant]}?" if meant else "--help lists them."


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with that one command and its options."""
    groups = (
        "\n".join([f"{title}:", *(f"  {name:<13}{summary}" for name, summary in group.items())])
        for title, group in _GROUPS.items()
    )
    purpose = "When to keep a hire and when to start over, for one scenario or millions."
    parser = _Parser(
        prog="retention",
        usage="retention [-h] [--version] COMMAND ...",
        description="\n\n".join([purpose, *groups]),
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="store_true", dest="about", help="print the version")
    commands = parser.add_subparsers(dest="command", prog="retention", help=argparse.SUPPRESS)
    if command in COMMANDS:
        module = import_module(f"{__package__}.{command}")
        subparser = commands.add_parser(
            command,
            description=module.__doc__,
            epilog=f"examples:\n{module.EXAMPLES}",
            allow_abbrev=False,
        )
        subparser.set_defaults(run=module.run)
        module.configure(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 for success, 1 for a run that failed and 2 for bad input."""
    if argv is None:
        _spare_the_collector()
    words = list(sys.argv[1:] if argv is None else argv)
    with steady_streams(stop_with_reader=not _LISTINGS.isdisjoint(words[:1])):
        try:
            with _keeping_interrupts():
                return _dispatch(words)
        except KeyboardInterrupt:
            return _fail("Interrupted.", 130)


def _spare_the_collector() -> None:
    """Imports make objects that last. Searching them often, and again at exit, costs seconds."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Python prints and drops a Ctrl-C that lands in a destructor or a callback. Send it again."""

    def resend(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, _interrupt).start()
        else:
            before(lost)

    before, sys.unraisablehook = sys.unraisablehook, resend
    try:
        yield
    finally:
        sys.unraisablehook = before


def _interrupt() -> None:
    if os.name == "posix":  # which also wakes a main thread that waits
        os.kill(os.getpid(), signal.SIGINT)
    else:  # where os.kill would end the process
        signal.raise_signal(signal.SIGINT)


def _dispatch(words: list[str]) -> int:
    parser = build_parser(words[0] if words else None)
    if words and words[0] not in COMMANDS and not words[0].startswith("-"):
        parser.exit(2, f"retention: {words[0]} is not a command. {_nearest(words[0], COMMANDS)}\n")
    args = parser.parse_args(words)
    if args.about:
        from importlib.metadata import version

        print(f"retention-sweeps {version('retention-sweeps')}")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    return _run(args)


def _run(args: argparse.Namespace) -> int:
    from retention import InputError
    from storage import StorageError
    from sweeps import RunError

    from ..messages import spelling_faults, spelling_flags

    if getattr(args, "format", None) in ("csv", "json", "toml"):
        write_utf8()
    try:
        with spelling_flags(), spelling_faults():
            code: int = args.run(args)
        sys.stdout.flush()
    except (InputError, StorageError) as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except ValueError as error:  # Importing Dask, as xarray may, reads the user's dask.yaml.
        if not str(error).startswith("A dask config file"):
            raise
        return _fail(str(error), 2)
    except LostReaderError:  # such as `head`, which has all it wants
        return 0
    except OSError as error:
        bad_path = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        return _fail(message, 2 if isinstance(error, bad_path) else 1)
    return code


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
