"""What Prefect is told of a run, as artifacts, and what it tells the run: to stop."""

import hashlib
import re
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from uuid import UUID

from prefect.artifacts import (
    create_markdown_artifact,
    create_progress_artifact,
    update_progress_artifact,
)
from prefect.runtime import flow_run

from storage import Store
from sweeps import Progress

from .errors import CancelledError
from .server import brief_client

_SECONDS_BETWEEN_VISITS = 5
_PAGE_WIDTH = 72


def store_key(store: str) -> str:
    """A name that Prefect accepts, and that no other store has."""
    url = Store(store).url("").rstrip("/")
    words = re.findall(r"[a-z0-9]+", url.rpartition("/")[2].lower()[:40])
    return "-".join([*words, hashlib.sha256(url.encode(errors="replace")).hexdigest()[:6]])


def record_summary(store: str, text: str) -> None:
    """Leave a run's summary. As one code block, no part of it is read as Markdown or HTML."""
    page = textwrap.TextWrapper(_PAGE_WIDTH, "    ", "      ", break_long_words=False)
    block = "\n".join(map(page.fill, text.splitlines()))
    create_markdown_artifact(block, key=store_key(store), description="Summary of the sweep")


class Watch:
    """Called with each progress report. The server is visited from a thread of its own, so a
    server that is slow or away never holds up the computation."""

    def __init__(self) -> None:
        self._percent = 0.0
        self._cancelled = False

    def __call__(self, progress: Progress) -> None:
        self._percent = 100 * progress.done / progress.total
        if self._cancelled:
            raise CancelledError("The run was cancelled in Prefect. Running it again resumes it.")

    @contextmanager
    def visiting(self) -> Iterator["Watch"]:
        """Keep the progress artifact current, and look out for a cancellation."""
        artifact = create_progress_artifact(0.0, description="Scenarios done")
        over = threading.Event()
        arguments = (self._visit, artifact, over)
        thread = threading.Thread(target=copy_context().run, args=arguments, daemon=True)
        thread.start()
        try:
            yield self
            self._percent = 100.0  # The work may have ended before the flow run began.
        finally:
            over.set()
            thread.join(_SECONDS_BETWEEN_VISITS)

    def _visit(self, artifact: UUID, over: threading.Event) -> None:
        last = False
        while not last:
            last = over.wait(_SECONDS_BETWEEN_VISITS)
            with suppress(Exception):  # The next visit may find the server back.
                update_progress_artifact(artifact, self._percent)
                with brief_client() as client:
                    state = client.read_flow_run(flow_run.id).state
                self._cancelled = bool(state and (state.is_cancelling() or state.is_cancelled()))
