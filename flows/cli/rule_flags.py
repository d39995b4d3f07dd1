"""A rule in measured units on the command line."""

import argparse
from typing import TYPE_CHECKING

from retention import InputError

if TYPE_CHECKING:
    from retention import Rule


def add_rule_flag(group: "argparse._ActionsContainer", text: str) -> None:
    """Add ``--fire-above``, which is named as in a study's ``[policies]``."""
    group.add_argument(
        "--fire-above", "--rule", nargs="+", action="extend", metavar="DAY=CUTOFF", help=text
    )


def rule_of(args: argparse.Namespace) -> "Rule | None":
    """The rule that was given, if any."""
    if not args.fire_above:
        return None
    from retention import Rule

    cutoffs: dict[int, float] = {}
    for word in args.fire_above:
        try:
            left, right = word.replace(":", "=").split("=")
            day, cutoff = int(left), float(right)
        except ValueError:
            raise InputError(
                f"--fire-above has {word!r}, but each word is a day and its cut-off, "
                "as in --fire-above 20=9.5 60=8."
            ) from None
        if day in cutoffs:
            raise InputError(f"--fire-above has day {day} twice. Give one cut-off for each day.")
        cutoffs[day] = cutoff
    return Rule(cutoffs)
