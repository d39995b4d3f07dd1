"""A sweep in its stages: plan, lock, compute and publish."""

import os
import time
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import storage
from wording import Note, distinct

from ..errors import RESUMES, RunError
from ..study.study import Study
from .computing.tally import COUNTS, Failure, Tally
from .computing.validation import Validation
from .planning.effort import Effort
from .planning.fingerprint import code_fingerprint
from .planning.layout import first_files, now, provenance
from .planning.plan import Plan, answers, is_finished, make_plan
from .summary import Progress, Summary

if TYPE_CHECKING:
    import xarray
    from distributed import Client

    from .workers.dispatch import Batch

Location = str | os.PathLike[str]
Review = Callable[["xarray.Dataset"], Mapping[str, Any]]
Errors = type[Exception] | tuple[type[Exception], ...]
_STORE_ERRORS = (OSError, storage.StorageError)
_LOCK_CHECK_SECONDS = 10.0
_RECORD_SECONDS = 3.0


class Sweep:
    """One run of a study into a store, stage by stage, as ``run`` takes it.

    Making one checks the study and the store's place, and writes nothing.

    Parameters
    ----------
    study
        A ``Study``, or the path of a study file.
    store
        A store's folder or URL. It need not exist yet.
    damaged
        Whether this run repairs the current version, which is then not taken to be whole.

    Examples
    --------
    >>> sweep = Sweep(Study(axes={"hiring_cost": [0, 10]}), "results/hiring")
    >>> with sweep.locked(), Cluster(workers=1) as cluster:
    ...     sweep.compute(cluster.client())
    ...     sweep.publish().computed
    2
    """

    def __init__(self, study: Study | Location, store: Location, *, damaged: bool = False) -> None:
        self._damaged, self._mends = damaged, False
        self._began = time.monotonic()
        self.study = study if isinstance(study, Study) else Study.load(study)
        self.store = storage.Store(store)
        self.store.check_output(writing=False)
        self._planned: tuple[object, Plan] | None = None
        self._lock: storage.Lock | None = None
        self._draft: storage.Draft | None = None
        self._tally = Tally()
        self._begun: dict[str, Any] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader of the results must be told about the study, and about its fit."""
        of_fit = map(Note.from_dict, (self.study.fit or {}).get("notes", []))
        return distinct([*self.study.cautions, *of_fit, *self.study.notes])

    def plan(self, *, trial: bool = False) -> Plan:
        """What the run would do. It needs no lock, and is worked out anew if the store changes.

        A ``trial`` computes a few cells in this process, to see how far their results compress.
        Without one, ``disk_bytes`` can be several times too high.
        """
        if trial:
            from .computing.trial import distinct_values

            return make_plan(self.study, self.store, self._damaged, distinct_values)
        state = (self.store.versions(), [cube.path for cube in storage.unpublished(self.store)])
        if self._planned is None or self._planned[0] != state:
            self._planned = state, make_plan(self.study, self.store, self._damaged)
        return self._planned[1]

    @contextmanager
    def locked(self, note: Callable[[str], object] | None = None) -> Iterator[None]:
        """Hold the store's lock, as ``compute`` and ``publish`` need. See ``storage.Lock``."""
        with ExitStack() as stack:
            with self._writing(OSError):
                self._lock = stack.enter_context(storage.Lock(self.store, note))
            yield

    def compute(
        self,
        client: "Client",
        *,
        progress: Callable[[Progress], object] | None = None,
        fail_fast: bool = False,
    ) -> None:
        """Fill a draft on the client's workers.

        ``progress`` is called several times a second, and may raise to cancel the run.
        """
        self._held_lock()
        plan = self.plan()
        if plan.current:
            return
        tally = self._tally = Tally()
        self._mends = plan.mends
        with self._writing():
            finished = plan.resumes and is_finished(plan.resumes, self.store)
            draft = self._draft = storage.Draft.start(self.store, plan.resumes, lock=self._lock)
            if plan.resumes and finished:
                self._begun = plan.resumes.attributes
                return
            self._prepare(draft, plan, fail_fast)
        try:
            with closing(self._fill(client, draft, plan)) as batches:
                for batch in batches:
                    if progress:
                        counts = (tally.computed, tally.reused, tally.failed)
                        workers = (len(batch.workers), batch.stall, batch.notes)
                        progress(Progress(plan.total, plan.to_compute, *counts, *workers))
                    if fail_fast and tally.failed:
                        break
        finally:
            with suppress(*_STORE_ERRORS):  # the next run closes it otherwise
                draft.close()

    def publish(self, allow_failures: bool = False, *, review: Review | None = None) -> Summary:
        """Make the draft the current version, if every cell is ok or failures are allowed.

        ``review`` is given the finished cube just before, and returns attributes to add to it. If
        it raises, nothing is published, and the cells are kept for the next run.
        """
        draft, tally = self._draft, self._tally
        if draft is None:
            return self.summary()
        if "version" in self._begun:  # An earlier run was stopped just before its last step.
            with self._writing():
                draft.publish(self._held_lock(), keep_drafts=self._damaged)
            self._draft, self._damaged = None, False
            return self._stored_summary(self._begun, published=True)
        if tally.done < self.study.size or (tally.failed and not allow_failures):
            return self._summary(None, published=False)
        self._draft = None
        with self._writing():
            lock, latest = self._held_lock(), self.store.current()
            if latest and not self._mends and self._is_no_better_than(latest):
                draft.discard()
                return self._summary(latest.attributes["version"], published=False)
            attributes = self._attributes(draft)
        if review:
            added = review(storage.as_dataset(self.store, storage.Cube(draft.path, attributes)))
            attributes |= {name: storage.to_json(value) for name, value in added.items()}
        with self._writing():
            # A repair is no reason to give up the work of a sweep that was interrupted.
            number = draft.publish(lock, attributes, tally.checksums, keep_drafts=self._damaged)
        self._damaged = False
        return self._summary(number, published=True)

    def summary(self) -> Summary:
        """The summary of a run whose plan is ``current``, and so has nothing to do."""
        if not self.plan().current:
            raise RunError("The store is not up to date. Compute and publish first.")
        with suppress(*_STORE_ERRORS):  # a store that is up to date may be read-only
            storage.tidy(self.store)
        return self._stored_summary(self.store.version().attributes, published=False)

    def _stored_summary(self, attributes: dict[str, Any], published: bool) -> Summary:
        failed = attributes["cells"]["failed"]
        return Summary(
            str(self.store),
            attributes["version"],
            published,
            total=self.study.size,
            computed=0,
            reused=self.study.size - failed,
            failed=failed,
            failures=tuple(Failure(**failure) for failure in attributes["failures"]),
            validation=Validation.of(attributes),
            seconds=time.monotonic() - self._began,
            notes=self.notes,
        )

    def _prepare(self, draft: storage.Draft, plan: Plan, fail_fast: bool) -> None:
        """Write all but the blocks, also where a resumed cube has it, and let the workers begin."""
        assert plan.blocks
        self._begun = provenance(self.study, plan.blocks) | {"run": draft.name}
        if plan.resumes:
            self._begun["started"] = plan.resumes.attributes["started"]
        for files in first_files(self.study, plan.blocks, self._begun):
            self._tally.checksums.update(draft.write(files))
        job = {"sources": plan.sources, "resumed": bool(plan.resumes), "fail_fast": fail_fast}
        draft.open_for(job)

    def _fill(
        self, client: "Client", draft: storage.Draft, plan: Plan
    ) -> Generator["Batch", None, None]:
        """Run every block, adding each batch of results to the tally."""
        from .workers.dispatch import WORKER, check_workers, dispatch, on_worker, scattered

        place = (self.store.folder.url, draft.name)
        task = on_worker(f"{WORKER}:run_block", code_fingerprint(), *place)
        count = len(plan.blocks or ())
        # Where most blocks are only copied, one that is computed takes far more than their mean.
        afresh = self.study.size * float(Effort.of(self.study).seconds.mean())
        expected = max(plan.worker_seconds, afresh) / count
        checked = recorded = time.monotonic()
        try:
            check_workers(client)
            with closing(dispatch(client, task, scattered(count), expected)) as batches:
                for batch in batches:
                    for tally in batch.results:
                        self._tally.add(tally)
                    if time.monotonic() - checked > _LOCK_CHECK_SECONDS:
                        self._held_lock()
                        checked = time.monotonic()
                    if time.monotonic() - recorded > _RECORD_SECONDS:
                        with suppress(*_STORE_ERRORS):  # the workers report a store that fails
                            draft.record_workers(
                                [one._asdict() | {"recorded": now()} for one in batch.workers]
                            )
                        recorded = time.monotonic()
                    yield batch
        except RunError as error:
            self._held_lock()  # a new writer's start is what makes this run's blocks fail
            raise RunError(*error.faults, RESUMES) from error

    def _held_lock(self) -> storage.Lock:
        if self._lock is None:
            raise RunError("Compute and publish within `with sweep.locked():`.")
        with self._writing():
            held = self._lock.is_held()
        if not held:
            raise RunError(f"{self.store}: this run no longer holds the lock, so it has stopped.")
        return self._lock

    def _is_no_better_than(self, version: storage.Cube) -> bool:
        """Whether this run only tried that version's failed cells again, in vain."""
        attributes = version.attributes
        return (
            answers(attributes, self.study) and self._tally.failed >= attributes["cells"]["failed"]
        )

    def _attributes(self, draft: storage.Draft) -> dict[str, Any]:
        tally = self._tally
        return self._begun | {
            "published": now(),
            "version": draft.version,
            "cells": {"total": self.study.size} | {name: getattr(tally, name) for name in COUNTS},
            "failures": [asdict(failure) for failure in tally.failures(self.study)],
            "validation": asdict(tally.validation(self.study)),
        }

    def _summary(self, version: int | None, published: bool) -> Summary:
        tally = self._tally
        return Summary(
            str(self.store),
            version,
            published,
            self.study.size,
            tally.computed,
            tally.reused,
            tally.failed,
            tuple(tally.failures(self.study)),
            tally.validation(self.study),
            time.monotonic() - self._began,
            self.notes,
        )

    @contextmanager
    def _writing(self, errors: Errors = _STORE_ERRORS) -> Iterator[None]:
        """Once a run has begun, a store that fails is a failed run, and not bad input."""
        try:
            yield
        except errors as error:
            cause = getattr(error, "strerror", None) or str(error).rstrip(".")
            raise RunError(f"{self.store} could not be written: {cause}.", RESUMES) from error
