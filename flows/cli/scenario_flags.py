"""The flags that state a scenario, one for each parameter, and those that state a rule."""

import argparse
from collections.abc import Collection
from typing import TYPE_CHECKING

from retention import PARAMETERS, InputError

if TYPE_CHECKING:
    from retention import Rule


def add_scenario_flags(
    parser: argparse.ArgumentParser, title: str = "scenario", without: Collection[str] = ()
) -> None:
    """Add the flags, as a group of their own, less those named in ``without``."""
    group = parser.add_argument_group(title)
    for name, parameter in PARAMETERS.items():
        if name in without:
            continue
        text = parameter.description
        if parameter.spells:
            text += f" (in place of --{parameter.spells.replace('_', '-')})"
        elif parameter.default is not None:
            default = parameter.default if parameter.choices else f"{parameter.default:.8g}"
            text += f" (default: {default})"
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=str if parameter.choices else float,
            metavar="|".join(parameter.choices) or ("DAYS" if parameter.whole else "X"),
            help=text,
        )


def scenario_values(args: argparse.Namespace) -> dict[str, float | str]:
    """The parameters that were given, ready for ``Scenario``."""
    return {name: value for name in PARAMETERS if (value := getattr(args, name, None)) is not None}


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
