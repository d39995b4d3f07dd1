"""Place each current worker in a performance log against the boundary.

This is a model's advice to a person who decides. The scenario is fitted to the log, or read from
--scenario; any parameter given as a flag wins over either. A log cannot tell your costs, so give
at least --hiring-cost, and --unit-cost, the money that one unit of performance costs in a day.
"""

import argparse
import json
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

from retention import InputError, Scenario

from .log_flags import add_log_flags, log_values
from .output import add_format_flag, note, print_json, print_rows, table
from .scenario_flags import add_scenario_flags, scenario_values

if TYPE_CHECKING:
    from sweeps import Assessment

EXAMPLES = """\
  retention assess log.csv --worker id --performance minutes --tenure day --hiring-cost 40
  retention assess log.csv --worker id --performance minutes --date date --scenario fit.json"""

_SHORT = {
    "days_observed": "seen",
    "posterior_mean": "ability",
    "posterior_low": "95% low",
    "posterior_high": "95% high",
    "expected_performance": "next day",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    parser.add_argument(
        "--scenario", metavar="FILE", help="use the scenario that `fit --format json` printed"
    )
    parser.add_argument(
        "--active-within",
        type=int,
        default=30,
        metavar="DAYS",
        help="without --exit, who has a row this near the log's last date is current (default: 30)",
    )
    add_format_flag(parser)
    add_scenario_flags(parser, "scenario (a default applies only to what is not fitted)")


def run(args: argparse.Namespace) -> int:
    from sweeps import assess_log

    scenario = _read_scenario(args.scenario) if args.scenario else None
    options = log_values(args) | scenario_values(args)
    result = assess_log(args.log, scenario, args.active_within, **options)
    if args.format == "json":
        print_json(
            {
                "advice": result.advice,
                "scenario": result.scenario.to_dict(),
                "gittins_index": result.gittins_index,
                "workers": result.workers.to_dict("records"),
                "notes": result.notes,
            }
        )
    elif args.format == "csv":
        print_rows(list(result.workers.columns), result.workers.itertuples(index=False), "csv")
    else:
        print(_summary(result))
    for message in result.notes if args.format == "table" else (*result.notes, result.advice):
        note(message)
    return 0


def _read_scenario(path: str) -> Scenario:
    try:
        return Scenario(**json.loads(Path(path).read_bytes())["scenario"])
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None
    except (ValueError, LookupError, TypeError):
        raise InputError(
            f'{path} is not JSON with a "scenario" object. Write one with `retention fit '
            "--format json`."
        ) from None


def _figure(value: float) -> str:
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:#.5g}"


def _summary(result: "Assessment") -> str:
    workers = result.workers
    rows = [
        [_figure(cell) if isinstance(cell, float) else cell for cell in row]
        for row in workers.itertuples(index=False)
    ]
    values = ", ".join(
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in result.scenario.to_dict().items()
    )
    paragraphs = (
        f"{(workers['advice'] == 'review').sum():,} of {len(workers):,} current workers are past "
        "the boundary: their distance is above 0, and the model expects a new hire, whose index is "
        f"{_figure(result.gittins_index)}, to cost less. Lower ability and index are better.",
        f"Scenario ({'fitted, but for what was given' if result.fit else 'given'}): {values}.",
        result.advice,
    )
    listing = table([_SHORT.get(name, name) for name in workers.columns], rows)
    return "\n\n".join([listing, *(fill(text, 100) for text in paragraphs)])
