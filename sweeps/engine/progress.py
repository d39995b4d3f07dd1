"""Showing progress: a bar in a notebook or on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from html import escape

from wording import duration

from .summary import Progress

_SECONDS_TO_JUDGE = 3


def in_notebook() -> bool:
    """Whether this is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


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
            self._first = None  # Time in a queue says nothing of the workers' pace.
            return "waiting for workers"
        if progress.stall:
            return f"stalled: {progress.stall}"
        start, before = self._first or (now, progress.computed)
        if progress.computed <= before or now - start < _SECONDS_TO_JUDGE:
            return "estimating the time left"
        # Reused cells are only copied, which takes little time beside computing.
        left = max(progress.to_compute - progress.computed - progress.failed, 0)
        return f"about {duration(left * (now - start) / (progress.computed - before))} left"


class _Log:
    seconds_apart = 15.0

    def draw(self, progress: Progress, text: str) -> None:
        self.tell(f"{100 * progress.done // progress.total:3d}%  {text}")

    def tell(self, text: str) -> None:
        print(text, file=sys.stderr)

    def close(self) -> None:
        pass


class _Terminal(_Log):
    seconds_apart = 0.25

    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, TextColumn
        from rich.progress import Progress as Bar

        self._bar = Bar(
            BarColumn(bar_width=24),
            TextColumn("{task.percentage:3.0f}%  {task.description}", markup=False),
            console=Console(stderr=True),
            auto_refresh=False,
            transient=True,
        )
        self._row = self._bar.add_task("starting")

    def draw(self, progress: Progress, text: str) -> None:
        counts = progress.done, progress.total
        self._bar.update(self._row, description=text, completed=counts[0], total=counts[1])
        self._bar.start()
        self._bar.refresh()

    def close(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


class _Notebook(_Log):
    """Plain HTML, which needs no widgets and is saved with the notebook."""

    seconds_apart = 0.25

    def __init__(self) -> None:
        self._display = sys.modules["IPython"].display.DisplayHandle()
        self._unfinished: tuple[int, int] | None = 0, 1
        self._display.display(_bar("", "starting the workers"), raw=True)

    def draw(self, progress: Progress, text: str) -> None:
        done, total = progress.done, progress.total
        self._unfinished = (done, total) if done < total else None
        self._display.update(_bar(f' value="{done}" max="{total}"', text), raw=True)

    def close(self) -> None:
        if self._unfinished:
            done, total = self._unfinished
            self._display.update(_bar(f' value="{done}" max="{total}"', "stopped"), raw=True)


def _bar(attributes: str, text: str) -> dict[str, str]:
    return {"text/html": f"<progress{attributes}></progress> {escape(text)}", "text/plain": text}


@contextmanager
def progress_display() -> Iterator[Callable[[Progress], None]]:
    """Yield a function to call with each report. It draws only as often as is useful."""
    screen = _screen()
    pace, due, shown = Pace(), 0.0, 0

    def show(progress: Progress) -> None:
        nonlocal due, shown
        now = time.monotonic()
        text = pace.describe(progress, now)
        for sentence in progress.notes:
            screen.tell(sentence)
        if now >= due or shown < progress.done == progress.total:
            shown, due = progress.done, now + screen.seconds_apart
            screen.draw(progress, text)

    with closing(screen):
        yield show


def _screen() -> _Log:
    from rich.console import Console

    if in_notebook():
        return _Notebook()
    return _Terminal() if Console(stderr=True).is_interactive else _Log()
