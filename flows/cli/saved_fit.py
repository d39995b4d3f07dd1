"""``--scenario``: a fit that was saved as JSON, for the commands that judge a log by it."""

import argparse
import json
from pathlib import Path
from typing import Any

from retention import InputError, Scenario

from .log_flags import log_values
from .scenario_flags import scenario_values


def add_scenario_file_flag(parser: argparse.ArgumentParser) -> None:
    """Add the flag."""
    parser.add_argument(
        "--scenario", metavar="FILE", help="use the scenario that `fit --format json` printed"
    )


def scenario_and_options(args: argparse.Namespace) -> tuple[Scenario | None, dict[str, Any]]:
    """The saved scenario, if any, and the options for the log and the scenario."""
    from sweeps.logs.overrides import Saved

    options, path = log_values(args) | scenario_values(args), args.scenario
    if not path:
        return None, options
    try:
        saved = json.loads(Path(path).read_bytes())
        scenario = Scenario(**saved["scenario"])
        options["saved"] = Saved.from_dict(saved)
    except InputError as error:
        raise InputError(*(f"{path}: " + fault for fault in error.faults)) from None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f'{path} is not JSON with a "scenario" object, or the rest of the fit is damaged. '
            "Write one with `retention fit --format json`."
        ) from None
    return scenario, options
