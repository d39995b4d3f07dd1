"""What a run tells its caller: progress on the way, and a summary at the end."""

from dataclasses import dataclass

from wording import Note, Option, duration, html_table

from ..errors import RunError
from .computing.tally import Failure
from .computing.validation import Validation

_SHOWN = 5
_REASONS_SHOWN = 3


@dataclass(frozen=True)
class Progress:
    """Counts of cells so far. ``to_compute`` is the plan's, and ``workers`` may be 0 for a time.

    ``stall`` names a worker that holds the run up, and ``notes`` what was just done about one.
    """

    total: int
    to_compute: int
    computed: int
    reused: int
    failed: int
    workers: int
    stall: str = ""
    notes: tuple[str, ...] = ()

    @property
    def done(self) -> int:
        """The number of cells that are no longer pending."""
        return self.computed + self.reused + self.failed


@dataclass(frozen=True)
class Summary:
    """How a run ended.

    ``version`` is the one that holds the study, or None if failed cells kept it from being
    published. ``published`` says whether this run made that version. ``failures`` names the first
    few failed cells, and ``notes`` are the study's.
    """

    store: str
    version: int | None
    published: bool
    total: int
    computed: int
    reused: int
    failed: int
    failures: tuple[Failure, ...]
    validation: Validation
    seconds: float
    notes: tuple[str, ...] = ()

    @property
    def pending(self) -> int:
        """The number of cells that were not reached, as the run stopped at a failure."""
        return self.total - self.computed - self.reused - self.failed

    @property
    def ok(self) -> bool:
        """Whether every cell has its results."""
        return not (self.failed or self.pending)

    def _repr_html_(self) -> str:
        state = "published" if self.published else "up to date"
        counts = {"scenarios": self.total, "computed": self.computed, "reused": self.reused}
        lacking = {"failed": self.failed, "not tried": self.pending}
        counts |= {name: count for name, count in lacking.items() if count}
        rows = [
            ("version", f"{self.version}, {state}" if self.version else "none was published"),
            *((name, f"{count:,}") for name, count in counts.items()),
            ("time", duration(self.seconds)),
        ]
        notes = [str(self.validation), *(f"Failed at {one}" for one in self.failures[:_SHOWN])]
        return html_table(f"Sweep into {self.store}", rows, notes=[*notes, *self.notes])


class FailedCells(RunError):
    """Some cells failed, and that was not allowed. ``summary`` tells the rest.

    The message goes into the history and into events, so it gives each of a few reasons once.
    """

    def __init__(self, summary: Summary) -> None:
        examples: dict[str, Failure] = {}
        for failure in summary.failures:
            examples.setdefault(failure.reason, failure)
        shown = list(examples.values())[:_REASONS_SHOWN]
        lead = " For example:" if len(shown) < summary.failed else ""
        super().__init__(
            f"{summary.failed:,} of {summary.total:,} cells failed. The others are kept.{lead}",
            *(f"  {failure}" for failure in shown),
            Note("Change the study, or pass ", Option("allow_failures", True), "."),
        )
        self.args, self.summary = (summary,), summary
