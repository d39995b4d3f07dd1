"""What a run says about itself, in the terminal and in Prefect."""

import os
import shlex
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from wording import AS_FLAG, Note, counted, disk_size, duration

if TYPE_CHECKING:
    from sweeps import Plan, Summary

_CELLS_NAMED = 5


def note(message: str) -> None:
    """Tell the user something that is not a result. Options are spelt as flags."""
    print(Note(message).spelt(AS_FLAG), file=sys.stderr)


def prefect_log_is_wanted() -> bool:
    """Whether the user has asked to see Prefect's own log."""
    return bool({"PREFECT_LOGGING_LEVEL", "PREFECT_DEBUG_MODE"} & os.environ.keys())


def stamped(message: str) -> str:
    """A message for a log that runs for days."""
    return f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {message}"


def describe_plan(plan: "Plan", workers: int | None = None) -> str:
    """What a run would reuse and compute, why, and what that would take on so many workers."""
    lines = [
        f"{_scenarios(plan.total)}: {plan.reused:,} to reuse and {plan.to_compute:,} to compute.",
        *plan.reasons,
    ]
    if workers and not plan.current:
        lines.append(
            f"That takes about {duration(plan.seconds(workers))} on {counted(workers, 'worker')}, "
            f"and {disk_size(plan.disk_bytes)} of disk."
        )
    return "\n".join(lines)


def describe_summary(summary: "Summary") -> str:
    """What a run did, whether solver and simulation agree, and which cells failed."""
    from sweeps import describe_cell

    counts = f"{summary.computed:,} computed and {summary.reused:,} reused"
    if summary.published:
        lines = [
            f"Published version {summary.version} of {summary.store}: "
            f"{_scenarios(summary.total)}, {counts}, in {duration(summary.seconds)}."
        ]
    elif summary.version is not None:
        lines = [
            f"Nothing to compute: version {summary.version} of {summary.store} is up to date, "
            f"with {_scenarios(summary.total)}."
        ]
    else:
        pending = f", and {summary.pending:,} not yet tried" if summary.pending else ""
        lines = [f"Nothing was published in {summary.store}: {counts}{pending}."]
    validation = summary.validation
    lines.append(str(validation))
    suspects = [f"{describe_cell(each['cell'])}: z = {each['z']:.2f}" for each in validation.worst]
    lines += _listed(suspects, validation.disagreeing)
    if summary.failed:
        lines.append(f"{summary.failed:,} of {_scenarios(summary.total)} failed:")
    return "\n".join(lines + _listed(summary.failures, summary.failed))


def quoted(path: str | os.PathLike[str]) -> str:
    """A path as it is typed in a command."""
    text = os.fspath(path)
    return shlex.quote(f"./{text}" if text.startswith("-") else text)


def _listed(cells: Sequence[object], count: int) -> list[str]:
    lines = [f"  {cell}" for cell in cells[:_CELLS_NAMED]]
    return lines + ([f"  and {count - len(lines):,} more"] if count > len(lines) else [])


def _scenarios(number: int) -> str:
    return counted(number, "scenario")
