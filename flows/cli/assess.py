"""Set each current worker's average in a performance log against their cut-off.

This is a model's advice to a person who decides. The scenario is fitted to the log, or read from
--scenario; any parameter given as a flag wins over either. A log cannot tell your costs, so give
at least --hiring-cost, and --unit-cost, the money that one unit of performance costs in a day.
"""

import argparse
import math
from typing import TYPE_CHECKING

from wording import AS_FLAG, exact, figure

from .advice import add_scenario_file_flag, print_advice, scenario_and_options
from .log_flags import add_log_flags, refuse_to_write_on_log
from .output import add_format_flag, finish, table
from .scenario_flags import add_scenario_flags

if TYPE_CHECKING:
    import pandas as pd

    from sweeps import Assessment

EXAMPLES = """\
  retention assess log.csv --worker id --performance minutes --tenure day --hiring-cost 40
  retention assess log.csv --worker id --performance minutes --date date --scenario fit.json
  retention assess log.csv --worker id --performance minutes --date date --out staff.xlsx"""

# The columns on the model's scale, which show a digit more
_MODEL = {
    "posterior_mean": "ability",
    "posterior_low": "95% low",
    "posterior_high": "95% high",
    "expected_performance": "next day",
    "index": "index",
    "boundary": "boundary",
    "distance": "distance",
    "posterior_learning_rate": "own rate",
}
_SHORT = _MODEL | {
    "days_observed": "seen",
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
    parser.add_argument(
        "--groups",
        metavar="COLUMN",
        help="show the share marked in each group of this column of the log or the roster, in "
        "place of the workers; it takes no part in the fit",
    )
    add_format_flag(parser)
    parser.add_argument(
        "--out", metavar="FILE", help="also write a list to hand on: .xlsx, .csv or .html"
    )
    add_scenario_flags(parser, "scenario (a default applies only to what is not fitted)")


def run(args: argparse.Namespace) -> int:
    from sweeps import assess_log
    from sweeps.logs.advice.staff_list import check_name

    if args.out is not None:
        check_name(args.out)
        refuse_to_write_on_log(args, "--out", args.out)
    scenario, options = scenario_and_options(args)
    result = assess_log(args.log, scenario, args.active_within, groups=args.groups, **options)
    if args.out:
        result.save(args.out, spelling=AS_FLAG)
    document = {
        "advice": result.advice,
        "scenario": result.scenario.to_dict(),
        "gittins_index": result.gittins_index,
    }
    # With the workers beside the groups, subtraction would give away a group that is too small.
    if result.groups is None:
        rows, listing, lead = result.workers, _listing(result), [result.headline, *result.sentences]
        document |= {"workers": rows.to_dict("records"), "doubts": result.doubts}
    else:
        rows, listing, lead = result.groups, _table(result.groups), [_groups_lead(result, args)]
        document["groups"] = rows.to_dict("records")
    text = listing, " ".join(lead), [_model_words(result), result.advice]
    print_advice(result, result.scenario.link, args.format, document, rows, text, result.doubts)
    return finish([] if args.format == "table" else [result.advice], args.out)


def _groups_lead(result: "Assessment", args: argparse.Namespace) -> str:
    return (
        f"These are the current workers by {args.groups!r}. A worker is marked for being "
        f"{result.measure.direction} their own cut-off on the {result.measured}."
    )


def _listing(result: "Assessment") -> str:
    more = [name for name in _MODEL if name in result.workers and result.tells_apart]
    return _table(result.shown.join(result.workers[more]))


def _table(rows: "pd.DataFrame") -> str:
    from sweeps.logs.advice.staff_list import cell_text

    def cell(name: str, value: float) -> str:
        more = name in _MODEL and math.isfinite(value)
        return figure(value, 5) if more else cell_text(name, value)

    cells = [list(map(cell, rows.columns, row)) for row in rows.itertuples(index=False)]
    return table([_SHORT.get(name, name.replace("_", " ")) for name in rows.columns], cells)


def _model_words(result: "Assessment") -> str:
    values = ", ".join(f"{k}={exact(value, 6)}" for k, value in result.scenario.to_dict().items())
    text = f"Scenario ({'fitted, but for what was given' if result.fit else 'given'}): {values}."
    if result.groups is not None or not result.tells_apart:
        return text
    return (
        "The columns from ability on are on the model's scale, where lower is better. A new hire's "
        f"index is {figure(result.gittins_index, 5)}. {text}"
    )
