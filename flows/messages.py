"""What a run says about itself, in the terminal and in Prefect.

A note's options are spelt for whoever started the process: as flags within a command, and as
Python keywords otherwise.
"""

import os
import sys
import textwrap
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wording import (
    AS_FLAG,
    AS_KEYWORD,
    FaultError,
    Note,
    counted,
    disk_size,
    duration,
    fixed,
    joined,
    printable,
)

if TYPE_CHECKING:
    from sweeps import Plan, RunSummary, Summary

_CELLS_NAMED = 5
_WIDTH = 100
_spellings = [AS_KEYWORD]  # The last is in force, in every thread.


@contextmanager
def spelling_flags() -> Iterator[None]:
    """Spell options as flags for the while, as a command does."""
    _spellings.append(AS_FLAG)
    try:
        yield
    finally:
        _spellings.pop()


def spelt(value: Any) -> Any:
    """A note, or a document or a row that holds notes, with their options spelt for the reader."""
    if isinstance(value, Note):
        return value.spelt(_spellings[-1])
    if isinstance(value, Mapping):
        if value.keys() >= {"code", "weight", "text", "parts"}:  # as from Note.to_dict
            return {**value, "text": str(spelt(Note.from_dict(value)))}
        return {key: spelt(item) for key, item in value.items()}
    return list(map(spelt, value)) if isinstance(value, list | tuple) else value


@contextmanager
def spelling_faults() -> Iterator[None]:
    """Spell the faults of an error that passes, as Prefect records the error's text."""
    try:
        yield
    except FaultError as error:
        error.faults = tuple(spelt(error.faults))
        raise


def note(message: str) -> None:
    """Tell the user something that is not a result. A caution is marked, and says what it means."""
    if isinstance(message, Note) and message.weight == "caution":
        message = "Caution: " + message.explained("\n  ")
    print(spelt(message), file=sys.stderr)


def prefect_log_is_wanted() -> bool:
    """Whether the user has asked to see Prefect's own log."""
    return bool({"PREFECT_LOGGING_LEVEL", "PREFECT_DEBUG_MODE"} & os.environ.keys())


def stamped(message: str) -> str:
    """A message for a log that runs for days."""
    return time.strftime("%Y-%m-%d %H:%M:%S  ") + message


def describe_plan(plan: "Plan", workers: int | None = None) -> str:
    """What a run would reuse and compute, why, and what that would take on so many workers."""
    lines = [
        f"{_scenarios(plan.total)}: {plan.reused:,} to reuse and {plan.to_compute:,} to compute.",
        *plan.reasons,
    ]
    if plan.partly:
        lines.append(f"{plan.partly:,} of those to compute keep some of their stored results.")
    if workers and not plan.current:
        lines.append(
            f"That takes about {duration(plan.seconds(workers))} on {counted(workers, 'worker')}, "
            f"and {disk_size(plan.disk_bytes)} of disk, in {counted(plan.files, 'file')}."
        )
    return _text(lines)


def _describe_counts(summary: "Summary") -> str:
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
    suspects = [f"{describe_cell(x['cell'])}: z = {fixed(x['z'], 2)}" for x in validation.worst]
    lines += _listed(suspects, validation.disagreeing)
    if summary.failed:
        lines.append(f"{summary.failed:,} of {_scenarios(summary.total)} failed:")
    return _text(lines + _listed(summary.failures, summary.failed))


def describe_run(summary: "RunSummary") -> str:
    """The summary, and then the rule and whether it is news, if the study has a decision."""
    if not summary.recommendation:
        return _describe_counts(summary)
    news = textwrap.fill(printable(summary.news), _WIDTH)
    rule = summary.recommendation.text(_spellings[-1])
    return "\n\n".join([_describe_counts(summary), rule, news])


def _text(lines: Sequence[str]) -> str:
    return str(spelt(joined("\n", lines)))


def _listed(cells: Sequence[object], count: int) -> list[str]:
    lines = [f"  {cell}" for cell in cells[:_CELLS_NAMED]]
    return lines + ([f"  and {count - len(lines):,} more"] if count > len(lines) else [])


def _scenarios(number: int) -> str:
    return counted(number, "scenario")
