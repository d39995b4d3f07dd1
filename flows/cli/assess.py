"""Set each current worker's average in a performance log against their cut-off.

This is a model's advice to a person who decides. The scenario is fitted to the log, or read from
--scenario; any parameter given as a flag wins over either. A log cannot tell your costs, so give
at least --hiring-cost, and --unit-cost, the money that one unit of performance costs in a day.
"""

import argparse
import math
from textwrap import fill
from typing import TYPE_CHECKING

from wording import AS_FLAG, Note, exact, figure, share

from .log_flags import add_log_flags
from .output import add_format_flag, note, print_json, print_rows, table
from .saved_fit import add_scenario_file_flag, scenario_and_options
from .scenario_flags import add_scenario_flags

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
    "posterior_learning_rate": "own rate",
    "cutoff": "cut-off",
    "next_review": "next review",
    "review_cutoff": "cut-off then",
    "review_chance": "chance",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    add_scenario_file_flag(parser)
    parser.add_argument(
        "--active-within",
        type=int,
        default=30,
        metavar="DAYS",
        help="who has no exit, and no row this near the log's end, may be gone (default: 30)",
    )
    add_format_flag(parser)
    add_scenario_flags(parser, "scenario (a default applies only to what is not fitted)")


def run(args: argparse.Namespace) -> int:
    from sweeps import assess_log

    scenario, options = scenario_and_options(args)
    result = assess_log(args.log, scenario, args.active_within, **options)
    if args.format == "json":
        print_json(
            {
                "advice": result.advice,
                "scenario": result.scenario.to_dict(),
                "gittins_index": result.gittins_index,
                "workers": result.workers.to_dict("records"),
                "doubts": {k: Note(text).spelt(AS_FLAG) for k, text in result.doubts.items()},
                "notes": [Note(text).spelt(AS_FLAG) for text in result.notes],
            }
        )
    elif args.format == "csv":
        print_rows(list(result.workers.columns), result.workers.itertuples(index=False), "csv")
    else:
        print(_summary(result, "below" if args.higher_is_better else "above"))
    beside = result.doubts.values()
    unsaid = [message for message in result.notes if message not in beside]
    for message in unsaid if args.format == "table" else (*result.notes, result.advice):
        note(message)
    return 0


def _cell(name: str, value: object) -> object:
    if not isinstance(value, float):
        return value
    if not math.isfinite(value):
        return "-"
    if name == "review_chance":
        return share(value)
    return figure(value, 4 if name in ("average", "cutoff", "review_cutoff") else 5)


def _summary(result: "Assessment", worse: str) -> str:
    workers, lead = result.workers, list(result.brief.columns)
    names = lead + [name for name in workers.columns if name not in (*lead, "caution")]
    shown = workers[names].astype(object)
    if "next_review" in workers:
        today = workers["next_review"] == workers["tenure"]
        shown.loc[today, ["next_review", "review_cutoff", "review_chance"]] = None
    rows = [list(map(_cell, names, row)) for row in shown.itertuples(index=False)]
    values = ", ".join(
        f"{name}={exact(value, 6)}" for name, value in result.scenario.to_dict().items()
    )
    paragraphs = [
        f"{(workers['advice'] == 'review').sum():,} of {len(workers):,} current workers are past "
        f"the boundary: their average so far is {worse} their cut-off, and the model expects a new "
        f"hire, whose index is {_cell('index', result.gittins_index)}, to cost less. Lower ability "
        "and index are better.",
        *(f"Caution, {word}: {Note(text).spelt(AS_FLAG)}" for word, text in result.doubts.items()),
        f"Scenario ({'fitted, but for what was given' if result.fit else 'given'}): {values}.",
        result.advice,
    ]
    if "next_review" in workers:
        waiting = ~today
        paragraphs[0] += (
            f" Today is no review day for {waiting.sum():,}, of whom "
            f"{(workers['review_chance'][waiting] > 0.5).sum():,} will probably be past the "
            "cut-off at their next review, if they stay: see the column chance."
        )
    listing = table([_SHORT.get(name, name) for name in names], rows)
    return "\n\n".join([listing, *(fill(text, 100) for text in paragraphs)])
