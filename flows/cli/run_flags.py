"""What `sweep` and `schedule` share: their flags and their first checks."""

import argparse
import logging
import os
import warnings
from typing import TYPE_CHECKING

from ..messages import prefect_log_is_wanted

if TYPE_CHECKING:
    from sweeps.running.history import Journal

    from ..job import Job


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    """Add the study, its store, where to compute, and what to do about failures."""
    parser.add_argument("study", metavar="STUDY", help="the study's TOML file")
    parser.add_argument(
        "--out", required=True, metavar="STORE", help="the store: a folder, or an s3:// URL"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--workers",
        type=_count,
        metavar="N",
        help="local worker processes (default: one for each core)",
    )
    place.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running Dask cluster: its scheduler's address, or a scheduler file",
    )
    place.add_argument(
        "--cluster",
        metavar="FILE",
        help="start workers as jobs of SLURM, PBS or the like, as this TOML file describes",
    )
    parser.add_argument(
        "--keep",
        type=_count,
        metavar="N",
        help="after a run that succeeds, remove all but the newest N versions",
    )
    parser.add_argument("--logs", metavar="FOLDER", help="keep what the workers print there")
    parser.add_argument(
        "--dashboard",
        type=port_number,
        nargs="?",
        const=0,
        metavar="PORT",
        help="serve Dask's dashboard on 127.0.0.1 during a run (default port: any)",
    )
    failures = parser.add_mutually_exclusive_group()
    failures.add_argument(
        "--fail-fast", action="store_true", help="stop at the first scenario that fails"
    )
    failures.add_argument(
        "--allow-failures", action="store_true", help="publish even if some scenarios failed"
    )
    parser.add_argument(
        "--accept-shorter-log",
        action="store_true",
        help="publish a decision even if the log has lost a fifth of its rows, or ends earlier",
    )
    parser.add_argument(
        "--notify",
        metavar="COMMAND",
        help="run this when the answer changes, a run fails or a version is held back; "
        "it gets the event as JSON on standard input",
    )


def plan_job(args: argparse.Namespace, journal: "Journal") -> "Job":
    """Check the study and then its store. Nothing slow is imported until the study is sound."""
    from sweeps import Study

    study = Study.load(args.study)

    from ..job import Job, Options

    options = Options(
        workers=args.workers,
        scheduler=args.scheduler,
        fail_fast=args.fail_fast,
        allow_failures=args.allow_failures,
        keep=args.keep,
        cluster=args.cluster,
        logs=args.logs,
        dashboard=args.dashboard,
        accept_shorter_log=args.accept_shorter_log,
        notify=args.notify,
    )
    return Job(study, journal, options)


def quiet_prefect() -> None:
    """Keep Prefect's log off the terminal, unless the user asked for it. The server has it."""
    # Where that matters, our own error says what to do.
    warnings.filterwarnings("ignore", "Failed to create the Prefect home")
    if not prefect_log_is_wanted():
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
        logging.raiseExceptions = False  # or it prints each log line that it cannot deliver


def port_number(text: str) -> int:
    """A flag's type."""
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"has {text!r}, but a port is from 0 to 65535")
    return int(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"has {text!r}, but it must be a whole number, 1 or more")
    return int(text)
