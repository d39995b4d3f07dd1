"""What a Dask worker runs: a check of its code and its view of the store, and one block."""

import secrets
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache

import storage

from ...errors import RunError
from ...study.study import Study
from ..planning.layout import blocks_of, result_specs
from ..planning.sources import ReusableCube, study_of
from ..planning.tiling import Tiling
from .block import Block
from .outcomes import LOADED_FINGERPRINT, Quarantine, outcome
from .tally import Tally


@dataclass(frozen=True)
class _Job:
    """A run as a worker sees it. It is read from the store once, so that tasks stay tiny."""

    draft: storage.Draft
    specs: dict[str, storage.ArraySpec]
    study: Study
    blocks: Tiling
    own: ReusableCube
    sources: list[ReusableCube]
    resumed: bool
    fail_fast: bool


def check(fingerprint: str, store: str | None = None, draft: str = "") -> None:
    """Raise RunError if this worker has other code, and OSError if it cannot see the draft."""
    if fingerprint != LOADED_FINGERPRINT:
        raise RunError(
            f"it has other code (fingerprint {LOADED_FINGERPRINT}, but the driver has "
            f"{fingerprint}). Install the same retention-sweeps on both, and restart them."
        )
    if store:
        _load_job(store, draft)


def run_block(fingerprint: str, store: str, draft: str, number: int) -> Tally | None:
    """Fill and write one block. None if the run is over, or another attempt took the block.

    Raises OSError if the store fails for this worker, as it may not for another.
    """
    check(fingerprint)
    job = _load_job(store, draft)
    try:
        if not job.draft.is_open():
            raise _out_of_sight(store)
        return _fill(job, number)
    except storage.StorageError as error:
        raise OSError(str(error)) from None


def _fill(job: _Job, number: int) -> Tally | None:
    attempt = secrets.token_hex(8)
    # A worker died during an earlier attempt, and one of these cells may be why.
    repeated = job.draft.claim(number, attempt)
    block = Block(job.study, job.blocks.region(number))
    if job.resumed or repeated:
        block.reuse(job.own)
        if block.is_complete and (found := job.draft.checksums(block.file_names(job.specs))):
            return block.tally(found)
    for source in job.sources:
        block.reuse(source)
    checksums = None
    with closing(Quarantine()) as quarantine:
        for _ in block.compute(quarantine.outcome if repeated else outcome, job.fail_fast):
            if not (checksums := job.draft.write_block(number, attempt, block.files(job.specs))):
                break
    return block.tally(checksums) if checksums else None


def _out_of_sight(location: str) -> OSError:
    return OSError(
        f"it cannot see the store at {location}. Every worker needs that same path on a shared "
        "file system, or else use an s3:// URL."
    )


@lru_cache(maxsize=2)
def _load_job(location: str, name: str) -> _Job:
    try:
        store = storage.Store(location)
        draft = storage.Draft(store, name)
        job, cube = draft.job(), store.cube(draft.path)
    except storage.StorageError as error:
        raise OSError(str(error)) from None
    if job is None or cube is None:
        raise _out_of_sight(location)
    study = study_of(cube.attributes)
    own = study and ReusableCube.of(store, cube, study)
    if not study or not own:
        raise RunError(
            "it refuses the study, or draws another sample. Install the driver's retention-sweeps "
            "and SciPy on it."
        )
    sources = (ReusableCube.of(store, store.cube(path), study) for path in job["sources"])
    return _Job(
        draft,
        result_specs(study, blocks := blocks_of(cube.attributes)),
        study,
        blocks,
        own,
        [source for source in sources if source],
        job["resumed"],
        job["fail_fast"],
    )
