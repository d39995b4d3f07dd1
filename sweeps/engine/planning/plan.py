"""What a run would do: which cells it reuses and computes, why, and at what cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import storage

from ...study.study import Study
from .effort import Effort
from .fingerprint import code_fingerprint
from .layout import blocks_of, cell_bytes, same_sequence
from .reasons import changes
from .sources import ReusableCube, study_of
from .tiling import Tiling, extent

_START_SECONDS = 3.0
_COPY_SECONDS_A_BLOCK = 0.04
_BYTES_A_BLOCK = 24_000  # a dozen files, each of which wastes about half a page
_ENOUGH_TO_TIME = 100


@dataclass(frozen=True)
class Plan:
    """The work that a study still needs. ``current`` means none: its version is published.

    ``mends`` means that the current version is damaged, so a new one is due whatever it computes.
    """

    total: int
    reused: int
    reasons: tuple[str, ...]
    current: bool = False
    disk_bytes: int = 0
    worker_seconds: float = 0.0
    sources: tuple[str, ...] = field(default=(), repr=False)
    resumes: storage.Cube | None = field(default=None, repr=False)
    mends: bool = False

    @property
    def to_compute(self) -> int:
        """The number of cells to compute."""
        return self.total - self.reused

    def seconds(self, workers: int) -> float:
        """A rough wall time on that many workers."""
        return 0.0 if self.current else _START_SECONDS + self.worker_seconds / workers


def answers(attributes: Mapping[str, Any], study: Study) -> bool:
    """Whether a cube is of exactly this study, from this code."""
    return (
        attributes.get("fingerprint") == code_fingerprint()
        and attributes["axes"] == list(study.dimensions)
        and _essence(attributes["study"]) == _essence(study.to_dict())
    )


def make_plan(study: Study, store: storage.Store, damaged: bool = False) -> Plan:
    """Compare the study with what the store holds. Writes nothing.

    It finds the current version's lost files itself, but must be told of ``damaged`` ones.
    """
    latest = store.current()
    mends = latest is not None and (damaged or bool(storage.lost_files(store, latest.path)))
    if latest and not mends and answers(latest.attributes, study) and _is_final(latest):
        reason = f"Version {latest.attributes['version']} is up to date."
        return Plan(study.size, study.size, (reason,), current=True)

    blocks, drafts = Tiling.blocks(study), storage.unpublished(store)
    resumes = next((cube for cube in drafts if _can_resume(cube, study, blocks, store)), None)
    cubes = sorted([*drafts, *store.published()], key=lambda cube: cube is not resumes)
    sources = [source for cube in cubes if (source := ReusableCube.of(store, cube, study))]
    counts, seconds = _share_out(sources, blocks, Effort.of(study))
    offers = {source.cube.path: n for source, n in zip(sources, counts, strict=True) if n}
    reused, in_place = sum(counts), offers.pop(resumes.path, 0) if resumes else 0

    reasons = changes(next(iter(drafts), latest), study)
    if not (latest or drafts) and (versions := store.versions()):
        reasons = [f"Version {versions[-1]} is lost, and a new one takes its place."]
    if latest and mends:
        number = latest.attributes["version"]
        reasons.append(f"Version {number} is damaged. What it lacks is computed again.")
    if drafts:
        finished = in_place + sum(offers.get(cube.path, 0) for cube in drafts)
        reasons.append(f"An earlier run did not publish. Cells kept from it: {finished:,}.")
    disk = study.size * cell_bytes(study) + len(blocks) * _BYTES_A_BLOCK
    return Plan(
        study.size,
        reused,
        tuple(reasons),
        disk_bytes=math.ceil(disk * (1 - in_place / study.size)),
        worker_seconds=seconds * _pace(cubes) + len(blocks) * _COPY_SECONDS_A_BLOCK,
        sources=tuple(offers),
        resumes=resumes,
        mends=mends,
    )


def _essence(document: Mapping[str, Any]) -> dict[str, Any]:
    """A study's document with a fit reduced to its log's digest, as a copied log is the same."""
    digest, order = document.get("fitted", {}).get("digest"), list(document.get("policies", ()))
    return {**document, "fitted": digest, "order of policies": order}


def _is_final(cube: storage.Cube) -> bool:
    """The model refuses a scenario every time, but any other failure deserves another try."""
    cells = cube.attributes["cells"]
    return bool(cells["failed"] == cells["refused"])


def _can_resume(cube: storage.Cube, study: Study, blocks: Tiling, store: storage.Store) -> bool:
    return (
        store.folder.can_rename
        and answers(cube.attributes, study)
        and blocks_of(cube.attributes) == blocks
        and same_sequence(cube.attributes, study)
    )


def _share_out(
    sources: list[ReusableCube], blocks: Tiling, effort: Effort
) -> tuple[list[int], float]:
    """How many cells each source has that no source before it has, and the seconds of the rest."""
    counts, seconds = [0] * len(sources), 0.0
    if not sources:
        return counts, math.prod(blocks.shape) * float(effort.seconds.mean())
    for region in blocks.slabs():
        missing = np.ones(extent(region), dtype=bool)
        for i, source in enumerate(sources):
            if not missing.any():
                break
            counts[i] += int(np.count_nonzero(offered := missing & source.promised(region)))
            missing &= ~offered
        seconds += effort.total(missing, region)
    return counts, seconds


def _pace(cubes: list[storage.Cube]) -> float:
    """How many times the guess it took to compute the latest run of many cells that were alike."""
    for cube in cubes:
        cells = cube.attributes.get("cells", {})
        old = cells.get("computed", 0) >= _ENOUGH_TO_TIME and study_of(cube.attributes)
        if old and (guess := Effort.of(old)).axis is None:
            return float(cells["seconds"] / cells["computed"] / guess.seconds[0])
    return 1.0
