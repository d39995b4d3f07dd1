"""The entry point: pick the subcommand, import only its module, and turn errors into exit codes.

A subcommand's module has a docstring (its description), ``EXAMPLES``, ``configure(parser)`` and
``run(args)``, which returns the exit code. It imports what is slow to load inside ``run``.
"""

import argparse
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

COMMANDS = {
    "solve": "answer one scenario: its cost, its thresholds, and who leaves when",
    "paper": "reproduce the paper's tables and figures",
    "init": "write a commented starter study",
    "sweep": "compute what a study's store lacks, and publish it",
    "schedule": "recompute a study on a cron schedule",
    "status": "show a store's versions, progress, failures and provenance",
    "query": "select, filter and export cells of a cube",
    "costs": "compare the policies' costs, and find break-even values",
    "boundaries": "describe the boundaries across scenarios",
    "regret": "price the use of one scenario's policy when another is true",
    "sensitivity": "rank the parameters by their effect on a result",
    "plot": "draw a cube",
    "report": "write a self-contained HTML report",
    "diff": "show what changed between two versions",
    "prune": "remove old versions",
    "fit": "estimate the parameters from a performance log",
    "assess": "place each current worker against the boundary",
}

_EXAMPLES = """\
examples:
  retention solve --mean-tenure 200 --hiring-cost 5
  retention init study.toml
  retention sweep study.toml --out results/study
  retention query results/study --var gittins_index

Run `retention COMMAND --help` for a command's options."""


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of that one command filled in."""
    parser = argparse.ArgumentParser(
        prog="retention",
        description="When to keep a hire and when to start over, for one scenario or millions.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", dest="about", help="print the version")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(
            name, help=summary, formatter_class=parser.formatter_class, allow_abbrev=False
        )
        if name == command:
            module = import_module(f"{__package__}.{name}")
            subparser.description = module.__doc__
            subparser.epilog = f"examples:\n{module.EXAMPLES}"
            subparser.set_defaults(run=module.run)
            module.configure(subparser)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 for success, 1 for a run that failed and 2 for bad input."""
    try:
        with _keeping_interrupts():
            return _dispatch(_attach_negative_numbers(sys.argv[1:] if argv is None else argv))
    except KeyboardInterrupt:
        return _fail("Interrupted.", 130)


@contextmanager
def _keeping_interrupts() -> Iterator[None]:
    """Python prints and drops a Ctrl-C that lands in a destructor or a callback. Send it again."""

    def resend(lost: "sys.UnraisableHookArgs") -> None:
        if lost.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
        else:
            before(lost)

    before, sys.unraisablehook = sys.unraisablehook, resend
    try:
        yield
    finally:
        sys.unraisablehook = before


def _dispatch(words: list[str]) -> int:
    parser = build_parser(words[0] if words else None)
    args = parser.parse_args(words)
    if args.about:
        from importlib.metadata import version

        print(f"retention-sweeps {version('retention-sweeps')}")
        return 0
    if args.command is None:
        parser.print_help(sys.stderr)
        return 2
    return _run(args)


def _attach_negative_numbers(words: Sequence[str]) -> list[str]:
    """Join ``--flag -1e-3`` with "=", since argparse takes such a number for another flag."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(
            r"--[\w-]+ -(inf|[\d.]+e[-+]?\d+)", f"{joined[-1]} {word}", re.I
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _run(args: argparse.Namespace) -> int:
    from retention import InputError
    from storage import StorageError
    from sweeps import RunError

    try:
        code: int = args.run(args)
        sys.stdout.flush()
    except (InputError, StorageError) as error:
        return _fail(str(error), 2)
    except RunError as error:
        return _fail(str(error), 1)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Keep the final flush quiet.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        bad_path = (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError)
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        return _fail(message, 2 if isinstance(error, bad_path) else 1)
    return code


def _fail(message: str, code: int) -> int:
    print(message, file=sys.stderr)
    return code
