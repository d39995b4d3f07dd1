"""What `sweep` and `schedule` share: their flags, their first checks, and how they stop."""

import argparse
import logging
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..errors import LostServerError
from ..wording import prefect_log_is_wanted
from .output import note

if TYPE_CHECKING:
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
        type=_worker_count,
        metavar="N",
        help="local worker processes (default: one for each core)",
    )
    place.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use a running Dask cluster: its scheduler's address, or a scheduler file",
    )
    failures = parser.add_mutually_exclusive_group()
    failures.add_argument(
        "--fail-fast", action="store_true", help="stop at the first scenario that fails"
    )
    failures.add_argument(
        "--allow-failures", action="store_true", help="publish even if some scenarios failed"
    )


def plan_job(args: argparse.Namespace) -> "Job":
    """Check the study and then its store. Nothing slow is imported until the study is sound."""
    from sweeps import Study

    study = Study.load(args.study)

    from ..job import Job, Options

    options = Options(
        workers=args.workers,
        scheduler=args.scheduler,
        fail_fast=args.fail_fast,
        allow_failures=args.allow_failures,
    )
    return Job(study, args.out, options)


def quiet_prefect() -> None:
    """Keep Prefect's log off the terminal, unless the user asked for it. The server has it."""
    if not prefect_log_is_wanted():
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
        os.environ.setdefault("PREFECT_INTERNAL_LOGGING_LEVEL", "CRITICAL")
        logging.raiseExceptions = False  # or it prints each log line that it cannot deliver


@contextmanager
def stopping_in_order() -> Iterator[None]:
    """Treat a request to terminate as Ctrl-C, so that locks and processes are released."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except LostServerError as error:
        note(str(error))
        os._exit(1)  # All is released by now, and a normal exit would wait minutes for Prefect.
    finally:
        signal.signal(signal.SIGTERM, before)


def _worker_count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"has {text!r}, but it must be a whole number, 1 or more")
    return int(text)
