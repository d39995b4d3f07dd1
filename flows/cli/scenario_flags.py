"""The flags that state a scenario, one for each parameter, a measure and a rule."""

import argparse
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from retention import PARAMETERS, InputError

if TYPE_CHECKING:
    from retention import Measure, Rule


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


def scenario_values(args: argparse.Namespace) -> dict[str, Any]:
    """The parameters that were given, ready for ``Scenario``."""
    return {name: value for name in PARAMETERS if (value := getattr(args, name, None)) is not None}


def add_measure_flags(group: "argparse._ActionsContainer", higher_is_better: bool = True) -> None:
    """Add ``--measure`` and ``--average``, and ``--higher-is-better`` unless the command has it."""
    group.add_argument(
        "--measure", metavar="NAME", help='what the figure is called, such as "crates an hour"'
    )
    group.add_argument(
        "--average",
        choices=("plain", "geometric"),
        help="the mean of a worker's days that cut-offs apply to; a dashboard's is plain "
        "(default: geometric under the log link, and else plain)",
    )
    if higher_is_better:
        group.add_argument(
            "--higher-is-better",
            action="store_true",
            help="the figure x is an output; the scenario then describes 1/x under the log link, "
            "and -x under the identity link",
        )


def measure_of(args: argparse.Namespace) -> "Measure":
    """The measure that the flags state."""
    from retention import Measure

    return Measure(args.measure or "", bool(args.higher_is_better), args.average)


def add_rule_flag(group: "argparse._ActionsContainer", text: str) -> None:
    """Add ``--fire-above`` and ``--fire-below``, which are named as in a study's ``[policies]``."""
    shared: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "DAY=CUTOFF"}
    group.add_argument("--fire-above", "--rule", help=text, **shared)
    group.add_argument(
        "--fire-below", help="the same where higher is better: let go below CUTOFF", **shared
    )


def cutoffs_of(args: argparse.Namespace, name: str) -> dict[int, float] | None:
    """The cut-offs that were given as ``fire_above`` or ``fire_below``, if any."""
    if not (words := getattr(args, name)):
        return None
    flag, cutoffs = f"--{name.replace('_', '-')}", {}
    for word in words:
        try:
            left, right = word.replace(":", "=").split("=")
            day, cutoff = int(left), float(right)
        except ValueError:
            raise InputError(
                f"{flag} has {word!r}, but each word is a day and its cut-off, "
                f"as in {flag} 20=9.5 60=8."
            ) from None
        if day in cutoffs:
            raise InputError(f"{flag} has day {day} twice. Give one cut-off for each day.")
        cutoffs[day] = cutoff
    return cutoffs


def rule_of(
    args: argparse.Namespace, measure: "Measure | None" = None, link: str = "log"
) -> "Rule | None":
    """The rule that was given, if any, read through the measure."""
    from retention import Measure

    above, below = cutoffs_of(args, "fire_above"), cutoffs_of(args, "fire_below")
    if above is below is None:
        return None
    return (measure or Measure()).given_rule(link, above, below)
