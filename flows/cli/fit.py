"""Estimate the model's parameters from a log with a worker, a day and a performance in each row.

Performance is a cost, such as minutes a task, unless you give --higher-is-better. The estimates are
by REML, with 95% intervals, and stay valid when poor workers were let go early. Turnover needs
--exit. Where days differ in their numbers of tasks, give --volume or --row-is-task. For their
kinds, give --adjust-for. Specialists, the calendar and slumps are allowed for where they show.
"""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retention import PARAMETERS, InputError
from wording import brief, exact, fixed, interval_ends, printable, quoted

from .log_flags import add_log_flags, log_values, refuse_to_write_on_log
from .output import add_format_flag, note, print_json, print_rows, table
from .scenario_flags import add_rule_flag, add_scenario_flags, cutoffs_of, scenario_values

if TYPE_CHECKING:
    from sweeps import Fit

EXAMPLES = """\
  retention fit log.csv --worker id --performance minutes --tenure day
  retention fit log.xlsx --worker id --performance minutes --date date --exit status --plot fit.png
  retention fit log.csv --worker id --performance secs --date date --row-is-task --adjust-for queue
  retention fit log.csv --worker id --performance minutes --date date --write-study study.toml"""

_MODEL = {
    "link": "link from ability to performance (default: log, or identity if zeros are figures)",
    "curve": "form of the learning curve (default: power)",
    "curve_scale": "scale ζ of the two hyperbolic curves (default: estimated)",
    "quit_shape": "shape k of the quit hazard (default: 1, a constant hazard)",
}
_FITTED = (
    *("prior_mean", "prior_variance", "noise_variance", "learning_rate", "annual_improvement"),
    *("learning_rate_variance", "learning_correlation"),
)
_FOR_STUDY = ("draws", "fire_above", "fire_below", "positions", "currency")


def configure(parser: argparse.ArgumentParser) -> None:
    add_log_flags(parser)
    model = parser.add_argument_group("the model")
    for name, text in _MODEL.items():
        choices = PARAMETERS[name].choices
        model.add_argument(
            f"--{name.replace('_', '-')}",
            type=str if choices else float,
            metavar="|".join(choices) or "X",
            help=text,
        )
    model.add_argument(
        "--compare",
        action="store_true",
        help="rank every link and curve by AIC, with one learning rate and with individual rates",
    )
    parser.add_argument("--plot", metavar="FILE", help="draw how well it fits: .png, .svg or .pdf")
    add_format_flag(parser)
    study = parser.add_argument_group("a study of the fit")
    study.add_argument(
        "--write-study", metavar="FILE", help="write a study whose axes span the intervals"
    )
    study.add_argument("--force", action="store_true", help="replace an existing study file")
    study.add_argument(
        "--draws", type=int, metavar="N", help="in place of axes, draw N sets of estimates jointly"
    )
    add_rule_flag(study, "your present rule, which savings are then against")
    study.add_argument("--positions", type=float, metavar="N", help="positions to be filled")
    study.add_argument("--currency", metavar="TEXT", help="what the costs are in")
    add_scenario_flags(parser, "what else the study should hold", without=(*_MODEL, *_FITTED))


def run(args: argparse.Namespace) -> int:
    import sweeps

    options = log_values(args) | {name: getattr(args, name) for name in _MODEL}
    scenario = {k: v for k, v in scenario_values(args).items() if k not in _MODEL}
    study = {name: value for name in _FOR_STUDY if (value := getattr(args, name)) is not None}
    if (idle := [*scenario, *study]) and not args.write_study:
        raise InputError(
            *(f"--{name.replace('_', '-')} has no effect without --write-study." for name in idle)
        )
    if args.fire_above and args.higher_is_better:
        raise InputError(
            "--fire-above would let the best workers go, since higher is better here. "
            "Use --fire-below."
        )
    if args.fire_above:
        study["present"] = cutoffs_of(args, "fire_above")
        del study["fire_above"]
    if args.fire_below:
        study["fire_below"] = cutoffs_of(args, "fire_below")
    if args.compare:
        return _compare(args, options)
    if args.write_study and Path(args.write_study).exists():
        refuse_to_write_on_log(args, "--write-study", args.write_study)
    fit = sweeps.fit_log(args.log, **options)
    if args.plot:
        sweeps.plot_fit(fit, args.plot)
    if args.write_study:
        sweeps.write_fitted_study(fit, args.write_study, args.force, scenario=scenario, **study)
    columns = ("parameter", "estimate", "low", "high")
    if args.format == "json":
        print_json(fit.to_dict())
    elif args.format == "csv":
        rows = [(name, *each) for name, each in fit.estimates.items()]
        rows += [(each.label, each.value, each.low, each.high) for each in fit.effects]
        print_rows(columns, rows, "csv")
    else:
        print(_summary(fit))
    _say(fit)
    if args.write_study:
        if not args.average and fit.parameters["link"] == "log":
            note(
                "The study's cut-offs are on the plain average. For the same in `assess`, give it "
                "--average plain."
            )
        note(
            "A written study does not replay its rule on the log, as one with a [fit] table does. "
            "To check the rule that it recommends, add its cut-offs to:\n  "
            + _backtest_command(args.log, options | scenario, fit)
        )
        note(f"Next: retention sweep {quoted(args.write_study)} --out results/fitted")
    return 0


def _compare(args: argparse.Namespace, options: dict[str, Any]) -> int:
    from sweeps import compare_models

    if args.plot or args.write_study:
        raise InputError("--plot and --write-study need one model. Leave out --compare.")
    fits = compare_models(args.log, **options)
    rows = [
        (
            fit.parameters["link"],
            fit.parameters["curve"],
            *(
                fixed(x, 1) if args.format == "table" else x
                for x in (fit.aic, fit.aic - fits[0].aic)
            ),
            " ".join(check.name for check in fit.checks if not check.passed) or "none",
            "individual" if fit.individual_rates else "common",
        )
        for fit in fits
    ]
    print_rows(("link", "curve", "aic", "above_best", "failed_checks", "rates"), rows, args.format)
    _say(fits[0])
    note("Individual rates are listed only where the log allows them, and they beat a common rate.")
    if all(fit.parameters["link"] != "log" for fit in fits):
        note("The log link was left out, for it cannot use the rows that have 0 or less.")
    return 0


def _backtest_command(log: list[str], options: dict[str, Any], fit: "Fit") -> str:
    """The command that reads the log as this one did, and takes a rule as the study gives it."""
    words = ["retention backtest", *map(quoted, log)]
    for name, value in (options | {"average": fit.measure.average or "plain"}).items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            for each in value if isinstance(value, list) else [exact(value, 12)]:
                words.append(flag + (quoted(f"={each}") if each[:1] == "-" else f" {quoted(each)}"))
    return " ".join([*words, f"--fire-{fit.measure.direction} DAY=CUTOFF ..."])


def _say(fit: "Fit") -> None:
    """The notes, and last the cautions with what they mean."""
    for message in sorted(fit.notes, key=lambda each: each in fit.cautions):
        note(message)


def _summary(fit: "Fit") -> str:
    estimates = [
        (name, exact(x, 6), *interval_ends(*ends)) for name, (x, *ends) in fit.estimates.items()
    ]
    checks = [
        (check.name, check.result, brief(check.p_value, 2), check.finding) for check in fit.checks
    ]
    better = "higher" if fit.measure.higher_is_better else "lower"
    heading = f"{fit.heading}\nThe figure is {printable(fit.measure.name)}, and {better} is better."
    if fit.measure.higher_is_better:
        cost = "1 over it" if fit.parameters["link"] == "log" else "its negative"
        heading += f" The estimates are for {cost}, which is a cost."
    parts = [heading, table(("parameter", "estimate", "95% low", "95% high"), estimates)]
    if fit.effects:
        parts.append(_effects(fit))
    return "\n\n".join([*parts, table(("check", "result", "p", "finding"), checks)])


def _effects(fit: "Fit") -> str:
    rows = []
    for effect in fit.effects:
        change = -effect.value if fit.measure.higher_is_better else effect.value
        size = exact(change, 4)
        if fit.parameters["link"] == "log":
            size = f"{exact(100 * math.expm1(min(change, 700)), 3)}%"
        size = "+" * (change >= 0) + size
        meaning = f"{size} against {effect.against}" if effect.level else f"{size} for each 1 more"
        figures = [exact(x, 4) for x in (effect.value, effect.low, effect.high)]
        if math.isnan(change):
            figures, meaning = ["-"] * 3, "cannot be estimated"
        rows.append((effect.label, *figures, meaning + ", but confounded" * effect.confounded))
    return table(("condition", "effect", "95% low", "95% high", "change in the figure"), rows)
