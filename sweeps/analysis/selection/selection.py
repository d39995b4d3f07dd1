"""The part of a cube that some conditions select, read in pieces that fit in memory."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import product

import numpy as np
import xarray as xr

from retention import InputError

from ...variables import FAILED, OK, PENDING
from .choice import Choice, Window
from .cubes import INNER, SAMPLE, currency
from .derived import Measure
from .interpolation import interpolated
from .rows import flattened

# The most values of one variable that are in memory at once.
PIECE = 2_000_000


class Selection(Choice):
    """A choice of cells, and the ways to read their results."""

    # The last piece that was read, with the choice and the question that it answered.
    _last: tuple[object, object, xr.Dataset] | None = None

    def windows(self, names: Iterable[str], whole: Collection[str] = ()) -> Iterator[Window]:
        """Cover the grid in order, in slabs that leave the ``whole`` axes uncut."""
        uncut = [axis for axis in self.axes if axis in whole or axis in self.between]
        inner = {self.variables[self.source(name)].dimension for name in self._with_filters(names)}
        drawn = len(self.carried.get(SAMPLE, ()))
        room = PIECE // (drawn + math.prod(self.cube.sizes.get(dim, 1) for dim in inner))
        room //= math.prod(self.coords[a].size * (2 if a in self.between else 1) for a in uncut)
        cuts: dict[str, list[slice]] = {}
        for axis in reversed([axis for axis in self.axes if axis not in uncut]):
            size, step = self.coords[axis].size, max(room, 1)
            if step < size:
                cuts = {axis: [slice(i, i + step) for i in range(0, size, step)], **cuts}
            room //= size
        return (dict(zip(cuts, slices, strict=True)) for slices in product(*cuts.values()))

    def pieces(self, names: Sequence[str], whole: Collection[str] = ()) -> Iterator[xr.Dataset]:
        """Read the results a window at a time, and note the cells that have none."""
        failed = pending = 0
        for window in self.windows(names, whole):
            piece = self.read(names, window)
            failed += int((piece.status == FAILED).sum())
            pending += int((piece.status == PENDING).sum())
            yield piece
        if failed or pending:
            self.notes.append(
                f"Of the {self.size:,} selected scenarios, {failed:,} failed and {pending:,} are "
                "pending, so they have no results. `retention status` gives the reasons."
            )

    def cells(
        self, names: Sequence[str] = (), most: int | None = None, thin: bool = False
    ) -> xr.Dataset:
        """The scenarios that have results and pass the filters, along the one dimension ``cell``.

        Their places and parameters are coordinates on it. Past ``most`` scenarios, a sample is cut
        to its first draws. Anything else is refused, or with ``thin`` is cut to a seeded random
        choice. ``attrs["thinned"]`` says whether any were left out.
        """
        if self.dims([]) != self.axes:
            raise InputError("Select whole scenarios: filter on no result by tenure or policy.")
        part = self.first_draws(most) if most and not self.filters else self
        found, lots, count, rng = [], np.empty(0), 0, np.random.default_rng(0)
        for piece in part.pieces(names):
            found.append(flattened(piece, self.kept(piece) & (piece.status == OK)))
            count += found[-1].status.size
            lots = np.append(lots, rng.random(found[-1].status.size))
            if most and count > most:
                if not thin:
                    raise InputError(
                        f"The selection has over {most:,} scenarios, which is the most for this "
                        "question. Select fewer with --where."
                    )
                drawn = np.sort(lots.argsort()[:most])
                found, lots = [xr.concat(found, "cell").isel(cell=drawn)], lots[drawn]
        if not count:
            raise InputError("No selected scenario has results.", *dict.fromkeys(self.notes))
        if lots.size < count:
            self.notes.append(f"This uses {most:,} of the {count:,} scenarios, chosen at random.")
        thinned = lots.size < count or part.size < self.size
        return xr.concat(found, "cell").assign_attrs(thinned=thinned)

    def read(self, names: Iterable[str], window: Window | None = None) -> xr.Dataset:
        """Those results, ``status`` and what the filters need, in memory."""
        names = self._with_filters([*names, "status"])
        if not (self._last and self._last[0] is self.coords and self._last[1] == (names, window)):
            self._last = self.coords, (names, window), self._read(names, window or {})
        return self._last[2]

    def _read(self, names: list[str], window: Window) -> xr.Dataset:
        sources = list(dict.fromkeys(map(self.source, names)))
        along_axes = {axis: self._positions(axis, window) for axis in self.axes}
        piece = self.derive(self.cube[sources].isel(along_axes).compute(), names)
        piece = piece.isel({d: self._positions(d, window) for d in INNER if d in piece.dims})
        for dim in self.between:
            if dim in piece.dims:
                piece = interpolated(piece, dim, self.coords[dim])
        return piece.transpose(*self.coords, missing_dims="ignore")

    def derive(self, stored: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
        """Those results, from cells that have the stored variables behind them."""
        for name in names:
            if isinstance(measure := self.variables[name], Measure):
                if name not in stored:
                    found = measure.compute(stored)
                    stored = stored.assign(
                        found if isinstance(found, xr.Dataset) else {name: found}
                    )
                unit = measure.unit.replace("cost", currency(self.cube) or "cost")
                stored[name].attrs = {"long_name": measure.description, "units": unit}
                self.notes += measure.caveats(stored)
        return stored[list(names)]

    def kept(self, piece: xr.Dataset) -> xr.DataArray:
        """Where a piece passes the filters."""
        keep = xr.ones_like(piece["status"], dtype=bool)
        for condition in self.filters:
            values = piece[condition.name]
            keep = keep & values.copy(data=condition.holds(values.values, condition.numbers()))
        return keep
