"""Compute every scenario of a study, check each by simulation, and publish them as a cube.

Only what the store lacks is computed: run it again to resume after an interruption, or after
an edit to the study. With a [decision] table it ends by printing the rule to run, and writes the
report. The run is a Prefect flow, on your server if PREFECT_API_URL names one and otherwise on an
embedded one.
"""

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any, cast

from wording import quoted

from ..messages import describe_plan, describe_run
from .output import add_format_flag, finish, note, print_json, print_rows
from .run_flags import add_run_flags, plan_job, quiet_prefect
from .signals import stopping_in_order

if TYPE_CHECKING:
    from sweeps import RunSummary

    from ..embedded import HeadStart
    from ..job import Job

EXAMPLES = """\
  retention sweep study.toml --out results/study
  retention sweep study.toml --out results/study --dry-run
  retention sweep study.toml --out /scratch/study --cluster slurm.toml --keep 3
  retention sweep study.toml --out s3://bucket/study --scheduler tcp://10.0.0.5:8786"""

_COUNTS = ("store", "version", "published", "total", "computed", "reused", "failed", "pending")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_run_flags(parser)
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="only tell what would be reused and computed, why, and the time, disk and files",
    )
    parser.add_argument(
        "--no-prefect", action="store_true", help="run the same sweep with no Prefect server"
    )
    add_format_flag(parser)


def run(args: argparse.Namespace) -> int:
    """Plan the sweep, run it and report."""
    from ..embedded import HeadStart
    from ..events import open_journal

    journal = open_journal(args.out, args.notify, prefect=not args.no_prefect)
    if args.dry_run:
        with stopping_in_order(late_code=130):
            _print_plan(plan_job(args, journal), args.format)
        return 0
    with HeadStart() as early:
        if not args.no_prefect:
            quiet_prefect()
            if _looks_new(args.study, args.out):
                early.begin(on_a_guess=True)
        with stopping_in_order(late_code=130), journal.watching():
            job = plan_job(args, journal)
        try:
            with stopping_in_order(late_code=130), journal.watching():
                summary = job.run() if job.plan.current else _compute(job, args, early)
        except KeyboardInterrupt:
            note("Interrupted. What was computed is kept, and the same command resumes the sweep.")
            return 130
    _print_summary(summary, args.format)
    sys.stdout.flush()
    if found := summary.recommendation:
        told = {*job.sweep.notes, *found.cautions}
        finish((each for each in summary.notes if each not in told), None)
    note(_next_steps(job, summary))
    return 0 if job.succeeded(summary) else 1


def _looks_new(study: str, store: str) -> bool:
    """Whether a local store is empty, or older than the study's file. Planning takes seconds."""
    try:
        edited = os.path.getmtime(study)
        written = [entry.stat().st_mtime for entry in os.scandir(store)]
    except OSError:
        return os.path.isfile(study) and "://" not in store
    return max(written, default=0) < edited


def _compute(job: "Job", args: argparse.Namespace, early: "HeadStart") -> "RunSummary":
    from sweeps import FailedCells

    with job.started():
        if job.has_work:
            note(describe_plan(job.plan))
        if job.has_work and not (args.scheduler or args.cluster):
            note("Starting the workers. The first time, they compile the model, which is slow.")
        if args.no_prefect:
            return job.run()
        early.begin()
        from ..sweep_flow import run_study

        try:
            return cast("RunSummary", run_study.run_job(job, args.study, early=early.server))
        except FailedCells as error:
            return cast("RunSummary", error.summary)


def _print_plan(job: "Job", form: str) -> None:
    plan, workers = job.sweep.plan(trial=True), job.cluster.size
    row = {
        "total": plan.total,
        "reused": plan.reused,
        "to_compute": plan.to_compute,
        "current": plan.current,
        "workers": workers,
        "seconds": plan.seconds(workers),
        "disk_bytes": plan.disk_bytes,
        "files": plan.files,
        "partly": plan.partly,
        "held": bool(job.held),
    }
    text = describe_plan(plan, workers)
    if job.held:
        text += f"\n{job.held} Without --accept-shorter-log, the version is held back."
    _print(text, row, {"reasons": plan.reasons}, form)


def _print_summary(summary: "RunSummary", form: str) -> None:
    row = {name: getattr(summary, name) for name in (*_COUNTS, "seconds")}
    validation, found = summary.validation, summary.recommendation
    row |= {"validated": validation.checked, "disagreeing": validation.disagreeing}
    row |= {"changed": summary.changed, "report": summary.report}
    more = {
        "disagreeing_cells": validation.worst,
        "failures": [{"cell": each.cell, "reason": each.reason} for each in summary.failures],
        "recommendation": found and found.to_dict(),
        "standing": summary.entry and summary.entry["standing"],
    }
    _print(describe_run(summary), row, more, form)


def _print(text: str, row: dict[str, Any], lists: dict[str, Any], form: str) -> None:
    if form == "json":
        print_json(row | lists)
    elif form == "csv":
        print_rows(list(row), [list(row.values())], form)
    else:
        print(text)


def _next_steps(job: "Job", summary: "RunSummary") -> str:
    store = quoted(job.store)
    if not job.succeeded(summary):
        return (
            "Next: mend the study and sweep again, or add --allow-failures to accept the rest.\n"
            f"  retention status {store}"
        )
    steps = [f"query {store} --var gittins_index"]
    if summary.recommendation:
        steps = [f"information {store}", f"history {store}"]
    if not job.study.report_path:
        steps.append(f"report {store} --out report.html")
    wrote = f"Wrote {summary.report}\n" if summary.report else ""
    return f"{wrote}Next:" + "".join(f"\n  retention {step}" for step in steps)
