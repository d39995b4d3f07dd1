"""The flags that the commands which find a rule share."""

import argparse


def add_decision_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--reviews`` and ``--scenarios``."""
    parser.add_argument(
        "--reviews",
        type=int,
        nargs="+",
        metavar="DAY",
        help="the days of tenure after which a hire may be let go "
        "(default: those of the study's own policy, or else 5 20 60)",
    )
    parser.add_argument(
        "--scenarios",
        type=int,
        default=16_384,
        metavar="N",
        help="use at most this many scenarios, and sample a larger cube (default: 16384)",
    )
