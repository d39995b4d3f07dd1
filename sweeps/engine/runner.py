"""The one loop over a sweep's stages: lock, start the workers, compute, release them, publish."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import TYPE_CHECKING, Self

from ..errors import RunError
from .summary import Progress, Summary
from .sweep import Review, Sweep
from .workers.cluster import Cluster

if TYPE_CHECKING:
    from distributed import Client

Watch = Callable[[Progress], object]


class Runner:
    """Takes a sweep through its stages, on a ``client``'s workers or else on the ``cluster``'s.

    Making one plans the sweep, and writes nothing. ``note`` is told of what takes time. ``display``
    is entered once there is work, and gives the function that shows the progress.
    ``review`` is as for ``Sweep.publish``.
    """

    def __init__(
        self,
        sweep: Sweep,
        cluster: Cluster,
        client: "Client | None" = None,
        *,
        fail_fast: bool = False,
        allow_failures: bool = False,
        note: Callable[[str], object] | None = None,
        display: AbstractContextManager[Watch | None] | None = None,
        review: Review | None = None,
    ) -> None:
        self.sweep, self.cluster = sweep, cluster
        self.plan = sweep.plan()
        self.summary: Summary | None = None
        self._client, self._note, self._display = client, note, display or nullcontext()
        self._fail_fast, self._allow_failures = fail_fast, allow_failures
        self._review = review
        self._show: Watch | None = None
        self._started = False

    def check(self) -> None:
        """Raise InputError or StorageError if this machine could not compute into the store."""
        self.sweep.store.check_output()
        if self._client is None:
            self.cluster.check()

    @contextmanager
    def started(self) -> Iterator[None]:
        """Hold the store's lock, with the workers warming up in the background. May be nested."""
        if self._started:
            yield
            return
        self._started = True
        with ExitStack() as stack:
            if not self.plan.current:
                self.check()
                stack.enter_context(self.sweep.locked(self._note))
                if self._client is None:
                    self.cluster.expect(self.sweep.study)
                    stack.enter_context(self.cluster)
                self._show = stack.enter_context(self._display)
            yield
        self.finish()

    def connect(self) -> "Client":
        """The client of a started run, once its workers are ready."""
        return self._client or self.cluster.client()

    def compute(self, watch: Watch | None = None) -> None:
        """Fill what the store lacks, and release the workers. ``watch`` may raise to stop it."""

        def report(progress: Progress) -> None:
            for tell in filter(None, (self._show, watch)):
                tell(progress)
            self.prepare()

        try:
            self.sweep.compute(self.connect(), progress=report, fail_fast=self._fail_fast)
        except RunError:
            self.cluster.raise_fault()
            raise
        self.cluster.close()

    def prepare(self) -> None:
        """A subclass's step towards publishing, taken whenever the workers are waited for."""

    def publish(self) -> Summary:
        """Make the new version the current one, unless failures forbid it."""
        return self.sweep.publish(self._allow_failures, review=self._review)

    def finish(self) -> None:
        """A subclass's step for when the lock has been given up, and nothing was raised."""

    def run(
        self,
        compute: Callable[[Self], None] | None = None,
        publish: Callable[[Self], Summary] | None = None,
    ) -> Summary:
        """Bring the store up to date. A caller may wrap the two stages, as Prefect's tasks do."""
        with self.started():
            if self.plan.current:
                self.summary = self.sweep.summary()
            else:
                (compute or type(self).compute)(self)
                self.summary = (publish or type(self).publish)(self)
        return self.summary

    def succeeded(self, summary: Summary) -> bool:
        """Whether the store now holds the study, with no failure that was not allowed."""
        return summary.version is not None and (summary.ok or self._allow_failures)
