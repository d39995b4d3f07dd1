"""The flags that the commands which read a cube share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client


def add_cube_flags(parser: argparse.ArgumentParser) -> None:
    """Add the store, ``--where`` and ``--version``."""
    parser.add_argument("store", metavar="STORE", help="a store's folder or URL")
    add_conditions(
        parser,
        "--where",
        'NAME=VALUE, NAME=A,B,C, NAME=LOW:HIGH, or a quoted comparison such as "NAME<1200"; '
        "give as many as you like, and all must hold",
    )
    parser.add_argument("--version", metavar="N", help="the version to read (default: the current)")


def add_conditions(parser: argparse.ArgumentParser, flag: str, text: str) -> None:
    """Add a flag that takes conditions, and may be repeated."""
    parser.add_argument(
        flag, action="extend", nargs="+", default=[], metavar="CONDITION", help=text
    )


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--workers`` and ``--scheduler``."""
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--workers", type=int, metavar="N", help="use N local processes")
    cluster.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="use the workers of a Dask scheduler's address or file",
    )


@contextmanager
def client_of(args: argparse.Namespace) -> Iterator["Client | None"]:
    """A client of the workers that those flags ask for, if they ask for any."""
    if args.workers is None and not args.scheduler:
        yield None
        return
    from sweeps import Cluster

    with Cluster(args.workers, args.scheduler) as cluster:
        yield cluster.client()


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


def add_decision_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--reviews`` and ``--scenarios``."""
    parser.add_argument(
        "--reviews",
        type=int,
        nargs="+",
        metavar="DAY",
        help="the days of tenure after which a hire may be let go "
        "(default: those of the study's [decision] or its own policy, or else 5 20 60)",
    )
    parser.add_argument(
        "--scenarios",
        type=int,
        default=16_384,
        metavar="N",
        help="use at most this many scenarios, and sample a larger cube (default: 16384)",
    )
