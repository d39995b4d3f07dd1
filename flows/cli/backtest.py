"""Would the advice have worked here? Set its forecasts beside what workers went on to do.

For each day of tenure, the workers who would have been marked for review then are one group, and
those who would have been kept are the other. Each worker is judged by a fit to other workers only.
Give your costs, as for `retention assess`.
"""

import argparse
from textwrap import fill
from typing import TYPE_CHECKING

from wording import AS_FLAG, Note, figure

from .log_flags import add_log_flags
from .output import add_format_flag, note, print_json, print_rows, table
from .saved_fit import add_scenario_file_flag, scenario_and_options
from .scenario_flags import add_scenario_flags

if TYPE_CHECKING:
    from sweeps import Backtest

EXAMPLES = """\
  retention backtest log.csv --worker id --performance minutes --tenure day --hiring-cost 40
  retention backtest log.csv --worker id --performance minutes --date date --days 10 --ahead 40"""

_HEADER = (
    *("day", "advice", "workers", "stayed", "forecast", "95% range", "actual", "95% interval"),
    *("average hire", "came true"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    parser.add_argument(
        "--days",
        type=int,
        nargs="+",
        metavar="DAY",
        help="days of tenure on which to judge (default: 5 20 60, or the next review days)",
    )
    parser.add_argument(
        "--ahead", type=int, default=20, metavar="DAYS", help="days to follow them (default: 20)"
    )
    add_scenario_file_flag(parser)
    add_format_flag(parser)
    add_scenario_flags(parser, "scenario (a default applies only to what is not fitted)")


def run(args: argparse.Namespace) -> int:
    from sweeps import backtest_log

    scenario, options = scenario_and_options(args)
    result = backtest_log(args.log, scenario, args.days, args.ahead, **options)
    if args.format == "json":
        groups = result.groups.to_dict("records")
        notes = [Note(text).spelt(AS_FLAG) for text in result.notes]
        print_json({"ahead": result.ahead, "groups": groups, "notes": notes})
    elif args.format == "csv":
        print_rows(list(result.groups.columns), result.groups.itertuples(index=False), "csv")
    else:
        print(_summary(result))
    for message in result.notes:
        note(message)
    return 0


def _figures(*values: float) -> str:
    if any(value != value for value in values):
        return "-"
    return " to ".join(figure(x, 3) for x in values)


def _summary(result: "Backtest") -> str:
    rows = [
        (
            *(row["day"], row["advice"], row["workers"], row["stayed"]),
            _figures(row["forecast"]),
            _figures(row["forecast_low"], row["forecast_high"]),
            _figures(row["actual"]),
            _figures(row["actual_low"], row["actual_high"]),
            _figures(row["average_hire"]),
            row["came_true"],
        )
        for row in result.groups.to_dict("records")
    ]
    verdicts = result.groups["came_true"]
    text = (
        f"Figures are averages over the next {result.ahead} days, in the log's units. "
        f"{(verdicts == 'yes').sum()} of {(verdicts != '-').sum()} forecasts came true: the actual "
        "figure is within the forecast's range, as it should be at least 19 times in 20. A wide "
        "range, from few workers, proves little."
    )
    return f"{table(_HEADER, rows)}\n\n{fill(text, 100)}"
