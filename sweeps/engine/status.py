"""What a store holds, and what is going on in it."""

import itertools
import os
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

import storage

from ..variables import FAILED, OK
from .computing.tally import NAMED_CELLS, Failure, cell_at
from .planning.fingerprint import code_fingerprint
from .planning.layout import REASONS, STATUS, axes_of, blocks_of
from .planning.tiling import in_grid

# What a run that was stopped while publishing had already noted.
_AT_THE_END = ("version", "published", "validation")


def store_status(store: str | os.PathLike[str]) -> dict[str, Any]:
    """A store's state, as a document fit for JSON. It only reads, so it is safe during a run.

    Parameters
    ----------
    store
        A store's folder or URL.

    Returns
    -------
    dict
        ``current`` is the current version's number, and ``writer`` names the process that holds
        the lock. ``versions`` has each published version's attributes, oldest first, and ``draft``
        those of the newest unpublished run, with its ``cells`` and first ``failures`` so far.
        ``fingerprint`` is that of the installed code. ``lost`` counts each damaged version's
        missing or empty files, which takes no reading of chunks. ``workers`` has a running sweep's
        workers, as ``recorded`` every few seconds: each one's ``state`` (working, idle, slow or
        silent), ``block``, and ``seconds`` at it.

    Examples
    --------
    >>> status = store_status("results/small")
    >>> status["current"], status["writer"]
    (1, None)
    """
    place = storage.Store(store)
    place.check_exists()
    holder, drafts = storage.live_holder(place), storage.unpublished(place)
    lost = {n: storage.lost_files(place, storage.version_path(n)) for n in place.versions()}
    return {
        "store": str(place),
        "current": max(place.versions(), default=None),
        "writer": holder and str(holder),
        "fingerprint": code_fingerprint(),
        "versions": [cube.attributes for cube in place.published()][::-1],
        "lost": {number: len(files) for number, files in lost.items() if files},
        "workers": storage.Draft.holding(place, drafts[0]).workers() if holder and drafts else [],
        "draft": _progress(place, drafts[0]) if drafts else None,
    }


def failed_cells(
    store: str | os.PathLike[str], version: int | str | None = None
) -> Iterator[Failure]:
    """List the cells of a version that have no results, each with its reason.

    Parameters
    ----------
    store
        A store's folder or URL.
    version
        The version. By default it is the last run's, published or not.

    Returns
    -------
    iterator of Failure
        Each has the ``cell``'s values on the axes, and the ``reason``.

    Examples
    --------
    >>> [failure.reason for failure in failed_cells("results/small")]
    []
    """
    place = storage.Store(store)
    place.check_exists()
    drafts = storage.unpublished(place) if version is None else []
    return _failures(place, drafts[0] if drafts else place.version(version))


def _progress(store: storage.Store, draft: storage.Cube) -> dict[str, Any] | None:
    arrays, ok, failed = storage.CubeArrays(store.url(draft.path)), 0, 0
    blocks = blocks_of(draft.attributes)
    try:
        for region in blocks.slabs():
            status = arrays.read(STATUS, region)
            ok, failed = ok + int((status == OK).sum()), failed + int((status == FAILED).sum())
        first = list(itertools.islice(_failures(store, draft), min(failed, NAMED_CELLS)))
    except Exception as error:
        if store.cube(draft.path) is None:  # it was published while we read it
            return None
        raise storage.StorageError(
            f"{store}: the unfinished run's draft is damaged ({error}). "
            "Run the sweep again, which repairs it."
        ) from error
    cells = {"total": int(np.prod(blocks.shape)), "ok": ok, "failed": failed}
    begun = {name: value for name, value in draft.attributes.items() if name not in _AT_THE_END}
    return begun | {"cells": cells, "failures": [asdict(failure) for failure in first]}


def _failures(store: storage.Store, cube: storage.Cube) -> Iterator[Failure]:
    arrays, axes = storage.CubeArrays(store.url(cube.path)), axes_of(cube.attributes)
    for region in blocks_of(cube.attributes).slabs():
        failed = np.argwhere(arrays.read(STATUS, region) == FAILED)
        if len(failed):
            reasons = arrays.read(REASONS, region)
            for index in failed:
                yield Failure(cell_at(axes, in_grid(region, index)), str(reasons[*index]))
