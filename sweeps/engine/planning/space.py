"""The space that a new version will add to its store."""

import math
from collections.abc import Callable, Mapping

import storage

from ...study.study import Study
from .layout import cell_shape, file_count, variables_of
from .parts import inner_places, parts_of, places_of
from .sources import ReusableCube
from .tiling import Tiling

Trial = Callable[[Study, Tiling], Mapping[str, float]]
_BYTES_A_VALUE = 6.7  # of a float64, once compressed
_PAGE = 4096
_SMALL_FILE = 150


def bytes_added(
    study: Study,
    blocks: Tiling,
    store: storage.Store,
    current: ReusableCube | None,
    trial: Trial | None,
) -> float:
    """On a disk, that is in whole pages, and less what it shares with the ``current`` version.

    Without a ``trial`` of how many of a cell's values take space, all of them are taken to.
    """
    page, variables = _PAGE * store.folder.can_rename, variables_of(study)
    held = places_of(study.settings, parts_of(study.settings), (x.name for x in variables))
    values: Mapping[str, float] = {
        x.name: math.prod(cell_shape(x, study.settings))
        for x in variables
        if x.name in held and x.dtype == "float64"
    }
    cell = _BYTES_A_VALUE * study.size / len(blocks)
    if trial and cell * max(values.values()) > page:
        values = trial(study, blocks)
    total = (file_count(study, blocks) - len(blocks) * len(variables)) * max(page, 1000.0)
    total += _BYTES_A_VALUE * len(study.uncertain) * (study.sample.draws if study.sample else 0)
    shared = _shares(current, blocks) if current and page else {}
    for name in (variable.name for variable in variables):
        chunk = max(_SMALL_FILE + cell * values.get(name, 0) + page / 2, page)
        total += chunk * len(blocks) * (1 - shared.get(name, 0))
    return total


def _shares(source: ReusableCube, blocks: Tiling) -> dict[str, float]:
    """For each variable, the share of its chunks that the source has as they are."""
    old, new, share = source.old, source.new, 1.0
    boxes = source.cube.attributes["block"], list(blocks.box)
    if boxes[0] != boxes[1] or source.match.old_axes != list(range(len(old.shape))):
        return {}
    for places, length, side in zip(source.match.positions, new.shape, blocks.box, strict=True):
        found = places[slice(0, length)]
        runs = [found[start : start + side] for start in range(0, length, side)]
        whole = (x[0] >= 0 and x[0] % side == 0 and x[-1] - x[0] == len(x) - 1 for x in runs)
        share *= sum(whole) / len(runs)
    names = [variable.name for variable in variables_of(new)]
    lacking = [part for part in parts_of(new.settings) if part not in source.parts]
    changed = places_of(new.settings, lacking, set(names) - {"status"})
    return {
        variable.name: share
        for variable in variables_of(new)
        if variable.name not in changed
        and (
            variable.dimension is None
            or inner_places(old.settings, new.settings, variable.dimension)
            == list(range(*cell_shape(variable, old.settings)))
        )
    }
