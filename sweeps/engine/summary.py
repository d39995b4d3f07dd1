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
    """How far a run has got. ``run`` gives one to its ``progress`` function from time to time.

    Attributes
    ----------
    total, to_compute
        The cells of the study, and those that the plan must compute.
    computed, reused, failed
        Counts of cells so far.
    workers
        How many there are now, which may be 0 for a time.
    stall, notes
        The worker that holds the run up, if any, and what was just done about one.

    Examples
    --------
    >>> def show(progress):
    ...     print(f"{progress.done} of {progress.total}")
    >>> show(Progress(total=12, to_compute=8, computed=5, reused=4, failed=0, workers=1))
    9 of 12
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

    Attributes
    ----------
    version
        The one that holds the study, or None if failed cells kept it from being published.
    published
        Whether this run made that version.
    total, computed, reused, failed
        Counts of cells.
    failures
        The first few failed cells.
    validation
        How the simulations agree with the solver.
    store, seconds, notes
        Where the run wrote, how long it took, and the study's notes.

    Examples
    --------
    >>> summary = Sweep("examples/small.toml", "results/small").summary()
    >>> summary.ok, summary.computed, summary.reused
    (True, 0, 12)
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
    """Some cells failed, and that was not allowed.

    The message goes into the history and into events, so it gives each of a few reasons once.

    Attributes
    ----------
    summary
        The run's ``Summary``, which names the first few.

    Examples
    --------
    >>> try:
    ...     summary = run("examples/small.toml", "results/small")
    ... except FailedCells as error:
    ...     print(*error.summary.failures)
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
