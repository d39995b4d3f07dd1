"""Reading the selected cells of a cube, a piece at a time."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import tee
from typing import Self, TypeVar

import numpy as np
import xarray as xr

from retention import InputError
from wording import Note, cautions_among, distinct

from ...variables import FAILED, OK, PENDING
from .cubes import (
    INNER,
    SAMPLE,
    plain,
)
from .interpolation import interpolated
from .results import without_results
from .rows import at_most, flattened
from .subset import Subset
from .windows import Window, chunk_lengths, slabs, tiles
from .workers import on_workers, tasks_in_flight

# The most values of one variable that are in memory at once.
PIECE = 2_000_000

Reduced = TypeVar("Reduced")


class Selection(Subset):
    """A ``Subset`` whose results are read in bounded memory, on its ``client`` if it has one."""

    # The last piece that was read, with the coordinates and the question that it answered.
    _last: tuple[object, object, xr.Dataset] | None = None
    # The coordinates whose failed cells were counted, and the caution if there were any.
    _counted: tuple[object, list[str]] | None = None

    @property
    def cautions(self) -> tuple[Note, ...]:
        """What bears on any answer about these scenarios: the study's cautions, and failures."""
        if not self._counted or self._counted[0] is not self.coords:
            counter = self.at({})
            counter.filters, counter.notes = [], []
            deque(counter.scan([], lambda piece, kept: None), maxlen=0)
            self._counted = self.coords, counter.notes
        others = [note for note in cautions_among(self.notes) if note.code != "failed_cells"]
        return cautions_among([*others, *self._counted[1]])

    def windows(
        self,
        names: Iterable[str],
        whole: Collection[str] = (),
        ordered: bool = True,
        slowest: Collection[str] = (),
    ) -> Iterator[Window]:
        """Cover the grid with windows that fit in memory, and leave the ``whole`` axes uncut.

        Unless the cells must come ``ordered`` as in the grid, each stored chunk lies in one window,
        and the ``slowest`` axes are the last to be filled and to change.
        """
        arrays = [self.cube[name] for name in self.variables.to_read(self._with_filters(names))]
        inner = {dim for array in arrays for dim in array.dims if dim in INNER}
        drawn = len(self.carried.get(SAMPLE, ()))
        room = PIECE // (drawn + math.prod(self.cube.sizes[dim] for dim in inner))
        if self.client:
            room = min(room, self.size // tasks_in_flight(self.client))
        uncut = [axis for axis in self.axes if axis in whole or axis in self.between]
        room //= math.prod(self.coords[a].size * (2 if a in self.between else 1) for a in uncut)
        cut = sorted(set(self.axes) - set(uncut), key=self.axes.index)
        if ordered:
            return slabs({axis: self.coords[axis].size for axis in cut}, room)
        cut.sort(key=lambda axis: axis not in slowest)
        arrays.append(self.cube["status"])
        places = {axis: np.r_[self._positions(axis, {})] for axis in cut}
        return tiles({axis: places[axis] // chunk_lengths(arrays, axis) for axis in cut}, room)

    def scan(
        self,
        names: Sequence[str],
        reduce: Callable[[xr.Dataset, xr.DataArray], Reduced],
        whole: Collection[str] = (),
        ordered: bool = False,
        slowest: Collection[str] = (),
    ) -> Iterator[tuple[Window, Reduced]]:
        """Each of the ``windows``, with what ``reduce`` makes of its results and of ``kept``.

        That is done on the workers of ``client``, if there is one. Cells that have no results are
        noted at the end.
        """
        windows, again = tee(self.windows(names, whole, ordered, slowest))
        if self.client:
            tasks = (partial(self.part(names, w)._reduced, names, reduce, None) for w in again)
            found = on_workers(self.client, tasks)
        else:
            found = (self._reduced(names, reduce, window) for window in again)
        missing = np.zeros(2, int)
        for window, (reduced, counts, notes) in zip(windows, found, strict=True):
            missing += counts
            self.notes[:] = distinct([*self.notes, *notes])
            yield window, reduced
        if missing.any():
            self.notes.append(without_results(self.size, *missing))

    def _reduced(
        self,
        names: Sequence[str],
        reduce: Callable[[xr.Dataset, xr.DataArray], Reduced],
        window: Window | None,
    ) -> tuple[Reduced, list[int], list[str]]:
        piece = self.read(names, window)
        counts = [int((piece["status"].values == state).sum()) for state in (FAILED, PENDING)]
        return reduce(piece, self.kept(piece)), counts, self.notes

    def pieces(self, names: Sequence[str], whole: Collection[str] = ()) -> Iterator[xr.Dataset]:
        """Read the results a window at a time, in the grid's order."""
        return (
            piece for _, piece in self.scan(names, lambda piece, kept: piece, whole, ordered=True)
        )

    def part(self, names: Sequence[str], window: Window) -> Self:
        """A copy that knows only one window's cells, and so is small enough to send to a worker."""
        part = self.at({dim: self.coords[dim][cut] for dim, cut in window.items()})
        unread = set(self.cube.data_vars) - {
            "status",
            *self.variables.to_read(self._with_filters(names)),
        }
        part.cube = self.cube.drop_vars(unread).isel(
            {a: self._positions(a, window) for a in self.axes}
        )
        part.notes, part.client, part._last, part._counted = [], None, None, None
        return part

    def cells(
        self, names: Sequence[str] = (), most: int | None = None, subsample: bool = False
    ) -> xr.Dataset:
        """The scenarios that have results and pass the filters, along the one dimension ``cell``.

        Their places and parameters are coordinates on it. Past ``most`` scenarios, a sample is cut
        to its first draws. Anything else is refused, or with ``subsample`` is cut to a seeded
        random choice. ``attrs["subsampled"]`` says whether any were left out.
        """
        if self.dims([]) != self.axes:
            raise InputError("Select whole scenarios: filter on no result by tenure or policy.")
        part = self.first_draws(most) if most and not self.filters else self
        flat = (flattened(p, self.kept(p) & (p.status == OK)) for p in part.pieces(names))
        cells, count = at_most(flat, most, subsample)
        if not count:
            raise InputError("No selected scenario has results.", *self.reasons_for_holes())
        if sampled := cells.sizes["cell"] < count:
            chosen = f"This uses {most:,} of the {count:,} scenarios, chosen at random."
            self.note(chosen, code="subsampled")
        return cells.assign_attrs(subsampled=sampled or part.size < self.size)

    def read(self, names: Iterable[str], window: Window | None = None) -> xr.Dataset:
        """Those results, ``status`` and what the filters need, in memory."""
        names = self._with_filters([*names, "status"])
        if not (self._last and self._last[0] is self.coords and self._last[1] == (names, window)):
            self._last = self.coords, (names, window), self._read(names, window or {})
        return self._last[2]

    def result_alone(self, name: str) -> xr.DataArray:
        """One result, in memory, without reading ``status``."""
        return self._read([name], {})[name]

    def _read(self, names: list[str], window: Window) -> xr.Dataset:
        unread = set(self.cube.data_vars) - set(self.variables.to_read(names))
        along_axes = {axis: self._positions(axis, window) for axis in self.axes}
        cells = self.cube.drop_vars(unread).isel(along_axes).compute()
        if "status" not in cells:
            # Derived results take the scenarios' dimensions from it, and never its values.
            shape = [cells.sizes[axis] for axis in self.axes]
            cells["status"] = self.axes, np.broadcast_to(np.uint8(OK), shape)
        piece = self.variables.derive(cells, names, self.notes)
        piece = piece.isel({d: self._positions(d, window) for d in INNER if d in piece.dims})
        for dim in self.between:
            if dim in piece.dims:
                piece = interpolated(piece, dim, self.coords[dim])
        return piece.transpose(*self.coords, missing_dims="ignore")

    def caveats(self, name: str) -> list[str]:
        """What qualifies a result, as far as that is known without reading it."""
        return self.variables.caveats(name, self.cube.drop_vars(self.cube.data_vars))

    def kept(self, piece: xr.Dataset) -> xr.DataArray:
        """Where a piece passes the filters."""
        keep = xr.ones_like(piece["status"], dtype=bool)
        for condition in self.filters:
            values = piece[condition.name]
            holds = condition.holds(plain(values.values), self.variables.compared_with(condition))
            keep = keep & values.copy(data=holds)
        return keep
