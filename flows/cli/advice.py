"""What `assess` and `backtest` share: a saved fit to judge by, and the forms of their output."""

import argparse
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

from retention import InputError, Scenario
from wording import printable

from ..messages import spelt
from .log_flags import log_values
from .output import note, print_json, print_rows
from .scenario_flags import scenario_values

if TYPE_CHECKING:
    import pandas as pd

    from sweeps import Assessment, Backtest


def add_scenario_file_flag(parser: argparse.ArgumentParser) -> None:
    """Add ``--scenario``."""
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


def paragraph(text: str) -> str:
    """The text in lines that fit a terminal."""
    return fill(printable(text), 100, break_on_hyphens=False)


def print_advice(
    result: "Assessment | Backtest",
    link: str,
    form: str,
    document: Mapping[str, Any],
    rows: "pd.DataFrame",
    text: tuple[str, str, Sequence[str]],
    words: Mapping[str, str] | None = None,
) -> None:
    """Print the ``document`` as JSON, the ``rows`` as CSV, or the ``text``, and then the notes.

    The text is a table, its headline, and what follows the cautions. ``words`` has the short word
    by which the table names a caution.
    """
    measure, cautions, said = result.measure, result.cautions, []
    if form == "json":
        about = {"measure": measure.name, "direction": measure.direction}
        about |= {"average": measure.average_under(link)}
        more = {"cautions": [each.to_dict() for each in cautions], "notes": result.notes}
        print_json({**document, **about, **more})
    elif form == "csv":
        meanings = " ".join(each.meaning for each in cautions)
        rows = rows.assign(direction=measure.direction, measure=result.measured, cautions=meanings)
        print_rows(list(rows.columns), rows.itertuples(index=False), "csv")
    else:
        listing, headline, rest = text
        named = {caution: f", {word}" for word, caution in (words or {}).items()}
        warnings = [f"Caution{named.get(each, '')}: {each.meaning}" for each in cautions]
        print(listing, *map(paragraph, (headline, *warnings, *rest)), sep="\n\n")
        said = [each.meaning for each in cautions]
    for message in result.notes:
        if message not in said:
            # Under a table, what a caution means has been said.
            note(str(spelt(message)) if said else message)
