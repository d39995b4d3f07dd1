"""Would the advice have worked here? Set its forecasts beside what workers went on to do.

For each day of tenure, the workers who would have been marked for review then are one group, and
those who would have been kept are the other. Each worker is judged by a fit to other workers only.
With a rule, also replay it on the log's careers: what it would have saved, and how many it would
have let go, beside the forecast. Give your costs, as for `retention assess`.
"""

import argparse
from typing import TYPE_CHECKING

from wording import exact, figure, in_words

from .advice import add_scenario_file_flag, paragraph, print_advice, scenario_and_options
from .log_flags import add_log_flags
from .output import add_format_flag, table
from .scenario_flags import add_rule_flag, add_scenario_flags, cutoffs_of

if TYPE_CHECKING:
    from sweeps import Backtest

EXAMPLES = """\
  retention backtest log.csv --worker id --performance minutes --tenure day --hiring-cost 40
  retention backtest log.csv --worker id --performance minutes --date date --days 10 --ahead 40
  retention backtest log.csv --worker id --performance minutes --tenure day --fire-above 5=8.6"""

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
    add_rule_flag(parser, "a rule to replay on the log's careers")
    add_scenario_file_flag(parser)
    add_format_flag(parser)
    add_scenario_flags(parser, "scenario (a default applies only to what is not fitted)")


def run(args: argparse.Namespace) -> int:
    import pandas as pd

    from sweeps import backtest_log

    scenario, options = scenario_and_options(args)
    options |= {name: cutoffs_of(args, name) for name in ("fire_above", "fire_below")}
    result = backtest_log(args.log, scenario, args.days, args.ahead, **options)
    document: dict[str, object] = {"ahead": result.ahead}
    rows, document["groups"] = result.groups, result.groups.to_dict("records")
    text: tuple[str, str, list[str]] = _forecasts(result), _forecast_words(result), []
    if result.replay:
        document |= {"cutoffs": result.cutoffs, "replay": result.replay.to_dict()}
        rows = pd.DataFrame([result.replay.to_dict()])
        before = [] if result.groups.empty else [text[0], paragraph(text[1])]
        listing = [*before, paragraph(_rule_words(result)), table(*result.replay.table)]
        text = "\n\n".join(listing), " ".join(result.replay.sentences), []
    print_advice(result, result.link, args.format, document, rows, text)
    return 0


def _rule_words(result: "Backtest") -> str:
    cutoffs = (f"{exact(cutoff, 6)} after day {day}" for day, cutoff in result.cutoffs.items())
    return (
        f"The rule lets a hire go if the {result.measured}, over their days so far, is "
        f"{result.measure.direction} {in_words(cutoffs, 'or')}."
    )


def _figures(*values: float) -> str:
    if any(value != value for value in values):
        return "-"
    return " to ".join(figure(x, 3) for x in values)


def _forecasts(result: "Backtest") -> str:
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
    return table(_HEADER, rows)


def _forecast_words(result: "Backtest") -> str:
    verdicts = result.groups["came_true"]
    better = "higher" if result.measure.higher_is_better else "lower"
    return (
        f"Figures are for a typical worker's next {result.ahead} days. The measure is the "
        f"{result.measured}, and {better} is better. {(verdicts == 'yes').sum()} of "
        f"{(verdicts != '-').sum()} forecasts came true: the actual figure is within the "
        "forecast's range, as it should be at least 19 times in 20. A wide range, from few "
        "workers, proves little."
    )
