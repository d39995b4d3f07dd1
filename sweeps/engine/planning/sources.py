"""An earlier cube, read as if it had the new study's grid."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

import storage
from retention import PARAMETERS, InputError

from ...study.study import Study
from ...variables import ALL_VARIABLES, OK, RATE_VARIABLES
from .fingerprint import code_fingerprint
from .layout import STATUS, axes_of, same_sequence
from .parts import Part, inner_places, shared_parts
from .reuse import Match, match
from .tiling import Region

Places = list[NDArray[np.intp]]


def study_of(attributes: Mapping[str, Any]) -> Study | None:
    """The study that a cube records, or None if this release would refuse it."""
    try:
        axes = {name: labels for name, labels in axes_of(attributes).items() if name in PARAMETERS}
        return Study.from_dict(attributes["study"] | {"axes": axes})
    except InputError:
        return None


@dataclass(frozen=True)
class ReusableCube:
    """A version or a draft from the same code, that has some ``parts`` of the new study's cells."""

    store: storage.Store
    cube: storage.Cube
    old: Study
    new: Study
    match: Match
    parts: list[Part]

    @classmethod
    def of(cls, store: storage.Store, cube: storage.Cube | None, new: Study) -> Self | None:
        """None if the cube has nothing to offer."""
        if cube is None or cube.attributes.get("fingerprint") != code_fingerprint():
            return None
        old = study_of(cube.attributes)
        if old is None or not same_sequence(cube.attributes, old):
            return None
        parts = shared_parts(old.settings, new.settings)
        found = match(old, new) if parts else None
        return cls(store, cube, old, new, found, parts) if found else None

    def places(self, region: Region) -> Places:
        """On each axis, the places within the region of the values that the old grid has."""
        parts = zip(self.match.positions, region, strict=True)
        return [np.flatnonzero(positions[part] >= 0) for positions, part in parts]

    def offered(self, region: Region) -> NDArray[np.bool_]:
        """Which cells of the region are ok here. Raises if ``status`` cannot be read."""
        mask = self._shared(region)
        if mask.any():
            mask[np.ix_(*self.places(region))] = self.read(STATUS, region) == OK
        return mask

    def promised(self, region: Region) -> NDArray[np.bool_]:
        """``offered``, for a plan: a whole cube is not read, and a damaged one is hoped whole."""
        if self.cube.attributes.get("cells", {}).get("failed") != 0:
            with suppress(Exception):  # each worker finds out what its own block can use
                return self.offered(region)
        return self._shared(region)

    def read(self, name: str, region: Region) -> NDArray[Any]:
        """A variable at the outer product of ``places(region)``, or what broadcasts to it.

        A tenure or a policy that belongs to none of the ``parts`` has values that mean nothing.
        """
        if name in RATE_VARIABLES and not self.old.individual_rates:
            return np.zeros(())
        wanted = {axis: np.array([place]) for axis, place in self.match.pinned.items()}
        order, shape = [], []
        for axis, positions, part in zip(
            self.match.old_axes, self.match.positions, region, strict=True
        ):
            if axis is not None:
                wanted[axis] = positions[part][positions[part] >= 0]
                order.append(axis)
            shape.append(1 if axis is None else len(wanted[axis]))
        values = self._arrays.read(name, tuple(_compact(wanted[axis]) for axis in sorted(wanted)))
        if dimension := ALL_VARIABLES[name].dimension:
            values = values[..., inner_places(self.old.settings, self.new.settings, dimension)]
        values = np.moveaxis(values, order, range(len(order)))
        return values.reshape(*shape, *values.shape[len(wanted) :])

    def _shared(self, region: Region) -> NDArray[np.bool_]:
        mask = np.ones((), dtype=bool)
        for positions, part in zip(self.match.positions, region, strict=True):
            mask = mask[..., None] & (positions[part] >= 0)
        return mask

    @cached_property
    def _arrays(self) -> "storage.CubeArrays":
        return storage.CubeArrays(self.store.url(self.cube.path))


def _compact(places: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A run of neighbours as a slice, which Zarr reads faster."""
    return slice(int(places[0]), int(places[-1]) + 1) if (np.diff(places) == 1).all() else places
