"""One flag for each scenario parameter, made from its declaration."""

import argparse
from collections.abc import Collection

from retention import PARAMETERS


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
