"""What a run would do: which cells it reuses and computes, why, and at what cost."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

import storage

from ...study.cautions import fit_cautions
from ...study.study import Study
from .effort import Effort, share_of
from .fingerprint import code_fingerprint
from .layout import CARRIED_OVER, blocks_of, file_count, same_sequence
from .parts import Part, parts_of
from .reasons import changes
from .sources import ReusableCube, study_of
from .space import Trial, bytes_added
from .tiling import Tiling, extent

_START_SECONDS = 3.0
_COPY_SECONDS_A_BLOCK = 0.04
_ENOUGH_TO_TIME = 100


@dataclass(frozen=True)
class Plan:
    """The work that a study still needs, as ``Sweep.plan`` finds it.

    Attributes
    ----------
    total, reused, to_compute
        Counts of cells.
    partly
        The cells to compute of which some results are reused.
    reasons
        Why cells must be computed.
    current
        Whether there is no work, because the study's version is published.
    mends
        Whether the current version is damaged, so that a new one is due whatever it computes.
    files, disk_bytes
        The number of files in the new version, and the space that it adds.
    worker_seconds
        A rough time on one worker. ``seconds`` gives it for several.

    Examples
    --------
    >>> plan = Sweep("examples/small.toml", "results/small").plan()
    >>> plan.current, plan.to_compute
    (True, 0)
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
    files: int = 0
    partly: int = 0
    blocks: Tiling | None = field(default=None, repr=False)

    @property
    def to_compute(self) -> int:
        """The number of cells to compute."""
        return self.total - self.reused

    def seconds(self, workers: int) -> float:
        """A rough wall time on that many workers, of whom only one for each block is busy."""
        busy = min(workers, len(self.blocks)) if self.blocks else workers
        return 0.0 if self.current else _START_SECONDS + self.worker_seconds / busy


def answers(attributes: Mapping[str, Any], study: Study) -> bool:
    """Whether a cube is of exactly this study, from this code."""
    return (
        attributes.get("fingerprint") == code_fingerprint()
        and CARRIED_OVER not in attributes
        and attributes["axes"] == list(study.dimensions)
        and _essence(attributes["study"]) == _essence(study.to_dict())
    )


def make_plan(
    study: Study, store: storage.Store, damaged: bool = False, trial: Trial | None = None
) -> Plan:
    """Compare the study with what the store holds. Writes nothing.

    It finds the current version's lost files itself, but must be told of ``damaged`` ones.
    ``trial`` is as for ``bytes_added``.
    """
    latest = store.current()
    mends = latest is not None and (damaged or bool(storage.lost_files(store, latest.path)))
    if latest and not mends and answers(latest.attributes, study) and _is_final(latest):
        reason = f"Version {latest.attributes['version']} is up to date."
        return Plan(study.size, study.size, (reason,), current=True)

    drafts = storage.unpublished(store)
    resumes = next((cube for cube in drafts if _can_resume(cube, study, store)), None)
    cubes = sorted([*drafts, *store.published()], key=lambda cube: cube is not resumes)
    sources = [source for cube in cubes if (source := ReusableCube.of(store, cube, study))]
    alike = [x.cube for x in sources if x.cube.attributes["axes"] == list(study.dimensions)]
    boxes = (cube.attributes["block"] for cube in alike)
    blocks = blocks_of(resumes.attributes) if resumes else Tiling.blocks(study, boxes)
    work = _share_out(study, sources, blocks)
    offers = {source.cube.path: n for source, n in zip(sources, work.offers, strict=True) if n}
    in_place = offers.pop(resumes.path, 0) if resumes else 0

    # A draft of other code may outlast a repair, and then the repaired version says more.
    recent = [*drafts, *filter(None, [latest])]
    recent.sort(key=lambda cube: cube.attributes.get("fingerprint") != code_fingerprint())
    reasons = changes(next(iter(recent), None), study)
    if not (latest or drafts) and (versions := store.versions()):
        reasons = [f"Version {versions[-1]} is lost, and a new one takes its place."]
    if latest and mends:
        number = latest.attributes["version"]
        reasons.append(f"Version {number} is damaged. What it lacks is computed again.")
    if drafts:
        finished = in_place + sum(offers.get(cube.path, 0) for cube in drafts)
        reasons.append(f"An earlier run did not publish. Cells kept from it: {finished:,}.")
    current = next((source for source in sources if source.cube == latest), None)
    disk = bytes_added(study, blocks, store, current, trial)
    return Plan(
        study.size,
        work.reused,
        tuple(reasons),
        disk_bytes=math.ceil(disk * (1 - in_place / study.size)),
        worker_seconds=work.seconds * _pace(cubes) + len(blocks) * _COPY_SECONDS_A_BLOCK,
        sources=tuple(offers),
        resumes=resumes,
        mends=mends,
        files=file_count(study, blocks),
        partly=work.partly,
        blocks=blocks,
    )


def is_finished(cube: storage.Cube, store: storage.Store) -> bool:
    """Whether an unpublished cube lacks only its entry in the manifest."""
    return (
        cube.attributes.get("version", 0) == storage.version_at(cube.path)
        and not cube.attributes["cells"]["failed"]
        and not storage.lost_files(store, cube.path)
    )


def _essence(document: Mapping[str, Any]) -> dict[str, Any]:
    """A study's document, with its fit reduced to what is neither a path nor wording."""
    fit, order = document.get("fitted", {}), list(document.get("policies", ()))
    fitted = fit.get("digest"), sorted(note.code for note in fit_cautions(fit))
    return {**document, "fitted": fitted, "order of policies": order}


def _is_final(cube: storage.Cube) -> bool:
    """The model refuses a scenario every time, but any other failure deserves another try."""
    cells = cube.attributes["cells"]
    return bool(cells["failed"] == cells["refused"])


def _can_resume(cube: storage.Cube, study: Study, store: storage.Store) -> bool:
    if not (answers(cube.attributes, study) and same_sequence(cube.attributes, study)):
        return False
    if (number := storage.version_at(cube.path)) is None:
        return store.folder.can_rename
    # On a disk nothing is written among the versions, and no version may follow a higher one.
    writable = not store.folder.can_rename or is_finished(cube, store)
    return writable and number > store.manifest().current


class _Work(NamedTuple):
    """For how many cells each source is needed, and what is left to do."""

    offers: list[int]
    reused: int
    partly: int
    seconds: float


def _share_out(study: Study, sources: list[ReusableCube], blocks: Tiling) -> _Work:
    """Take each part of each cell from the first source that has it."""
    effort = Effort.of(study)
    if not sources:
        return _Work([], 0, 0, study.size * float(effort.seconds.mean()))
    # Parts that the same sources have go together.
    groups: dict[tuple[bool, ...], list[Part]] = {}
    for part in parts_of(study.settings):
        groups.setdefault(tuple(part in source.parts for source in sources), []).append(part)
    shares = [share_of(study.settings, parts) for parts in groups.values()]
    offers, reused, touched, seconds = [0] * len(sources), 0, 0, 0.0
    for region in blocks.slabs():
        missing = np.ones((len(groups), *extent(region)), dtype=bool)
        for i, source in enumerate(sources):
            rows = [row for row, has in enumerate(groups) if has[i]]
            if missing[rows].any():
                taken = missing[rows] & source.promised(region)
                offers[i] += int(np.count_nonzero(taken.any(axis=0)))
                missing[rows] &= ~taken
        afresh = np.asarray(missing.all(axis=0))
        reused += int(np.count_nonzero(~missing.any(axis=0)))
        touched += int(np.count_nonzero(~afresh))
        seconds += effort.total(afresh, region)
        for share, cells in zip(shares, missing & ~afresh, strict=True):
            seconds += share * effort.total(cells, region)
    return _Work(offers, reused, touched - reused, seconds)


def _pace(cubes: list[storage.Cube]) -> float:
    """How many times the guess it took to compute the latest run of many cells that were alike."""
    for cube in cubes:
        cells = cube.attributes.get("cells", {})
        timed = cells.get("computed", 0) >= _ENOUGH_TO_TIME and not cells.get("partly")
        old = timed and study_of(cube.attributes)
        if old and (guess := Effort.of(old)).axis is None:
            return float(cells["seconds"] / cells["computed"] / guess.seconds[0])
    return 1.0
