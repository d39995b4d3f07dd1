"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext

from rich.console import Console
from rich.progress import BarColumn, TextColumn
from rich.progress import Progress as Bar

from sweeps import Progress

from .wording import duration, note

_SECONDS_BETWEEN_DRAWS = 0.25
_SECONDS_BETWEEN_LINES = 15


class Pace:
    """Words a run's progress. The rate counts from the first results, since start-up is slow."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def describe(self, progress: Progress, now: float) -> str:
        """How much is done, and how long the rest should take."""
        parts = [f"{progress.done:,} of {progress.total:,} scenarios"]
        if progress.failed:
            parts.append(f"{progress.failed:,} failed")
        if progress.computed and self._first is None:
            self._first = now, progress.computed
        if progress.done < progress.total:
            parts.append(self._outlook(progress, now))
        return ", ".join(parts)

    def _outlook(self, progress: Progress, now: float) -> str:
        if not progress.workers:
            return "waiting for workers"
        start, before = self._first or (now, progress.computed)
        if progress.computed <= before:
            return "estimating the time left"
        # Reused cells are only copied, which takes little time beside computing.
        left = max(progress.to_compute - progress.computed - progress.failed, 0)
        return f"about {duration(left * (now - start) / (progress.computed - before))} left"


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """Yield a function to call with each report. It draws only as often as is useful."""
    console = Console(stderr=True)
    live = console.is_interactive or console.is_jupyter
    bar = Bar(
        BarColumn(bar_width=24),
        TextColumn("{task.percentage:3.0f}%  {task.description}"),
        console=console,
        auto_refresh=False,
        transient=True,
    )
    row, pace, due, shown = bar.add_task("starting"), Pace(), 0.0, 0

    def show(progress: Progress) -> None:
        nonlocal due, shown
        now = time.monotonic()
        text = pace.describe(progress, now)
        if now < due and not shown < progress.done == progress.total:
            return
        shown = progress.done
        due = now + (_SECONDS_BETWEEN_DRAWS if live else _SECONDS_BETWEEN_LINES)
        if live:
            bar.update(
                row, description=text, completed=progress.done, total=progress.total, refresh=True
            )
        else:
            note(f"{100 * progress.done // progress.total:3d}%  {text}")

    with bar if live else nullcontext():
        yield show
