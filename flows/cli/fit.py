"""Estimate the model's parameters from a log with a worker, a day and a performance in each row.

Performance is a cost, such as minutes a task: lower is better. The estimates are by REML, with
95% intervals, and stay valid when poor workers were fired early. Turnover needs --exit.
"""

import argparse
import shlex
from typing import TYPE_CHECKING, Any

from retention import PARAMETERS, InputError

from .log_flags import add_log_flags, log_values
from .output import add_format_flag, note, print_json, print_rows, table

if TYPE_CHECKING:
    from sweeps import Fit

EXAMPLES = """\
  retention fit log.csv --worker id --performance minutes --tenure day
  retention fit log.xlsx --worker id --performance minutes --date date --exit status --plot fit.png
  retention fit log.csv --worker id --performance minutes --tenure day --write-study study.toml"""

_MODEL = {
    "link": "link from ability to performance (default: log)",
    "curve": "form of the learning curve (default: power)",
    "curve_scale": "scale ζ of the two hyperbolic curves (default: estimated)",
    "quit_shape": "shape k of the quit hazard (default: 1, a constant hazard)",
}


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
    model.add_argument("--compare", action="store_true", help="rank every link and curve by AIC")
    parser.add_argument("--plot", metavar="FILE", help="draw how well it fits: .png, .svg or .pdf")
    parser.add_argument(
        "--write-study", metavar="FILE", help="write a study whose axes span the intervals"
    )
    parser.add_argument("--force", action="store_true", help="replace an existing study file")
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    import sweeps

    options = log_values(args) | {name: getattr(args, name) for name in _MODEL}
    if args.compare:
        return _compare(args, options)
    fit = sweeps.fit_log(args.log, **options)
    if args.plot:
        sweeps.plot_fit(fit, args.plot)
    if args.write_study:
        sweeps.write_fitted_study(fit, args.write_study, overwrite=args.force)
    columns = ("parameter", "estimate", "low", "high")
    if args.format == "json":
        print_json(fit.to_dict())
    elif args.format == "csv":
        print_rows(columns, [(name, *each) for name, each in fit.estimates.items()], "csv")
    else:
        print(_summary(fit))
    for message in fit.notes:
        note(message)
    if args.write_study:
        note(f"Next: retention sweep {shlex.quote(args.write_study)} --out results/fitted")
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
            fit.aic,
            fit.aic - fits[0].aic,
            " ".join(check.name for check in fit.checks if not check.passed) or "none",
        )
        for fit in fits
    ]
    print_rows(("link", "curve", "aic", "above_best", "failed_checks"), rows, args.format)
    for message in fits[0].notes:
        note(message)
    if all(fit.parameters["link"] != "log" for fit in fits):
        note("The log link was left out, for it cannot use the rows that have 0 or less.")
    return 0


def _summary(fit: "Fit") -> str:
    counts, model = fit.counts, fit.parameters
    heading = f"{counts['workers']:,} workers, {counts['days']:,} days worked"
    if "quit" in counts:
        heading += (
            f" ({counts['quit']:,} quit, {counts['fired']:,} fired, {counts['current']:,} current)"
        )
    estimates = [(name, *(f"{x:.7g}" for x in each)) for name, each in fit.estimates.items()]
    checks = [
        (check.name, "ok" if check.passed else "FAILS", f"{check.p_value:.2g}", check.finding)
        for check in fit.checks
    ]
    return "\n\n".join(
        [
            f"{heading}; {model['link']} link, {model['curve']} curve",
            table(("parameter", "estimate", "95% low", "95% high"), estimates),
            table(("check", "result", "p", "finding"), checks),
        ]
    )
