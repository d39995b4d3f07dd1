"""The part of a cube that some conditions select, read in pieces that fit in memory."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from itertools import product
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError, suggest

from ...variables import FAILED, PENDING, VARIABLES, Variable
from .conditions import Condition, Where, as_list, parse, plain_name
from .cubes import INNER, Source, axes_of, check_fixed, load
from .derived import DEFAULT_WITHIN, Measure, declare
from .interpolation import interpolated, neighbours
from .levels import listing, show, typical, wanted

# The most values of one variable that are in memory at once.
PIECE = 2_000_000

Window = dict[str, slice]
Answer = TypeVar("Answer", pd.DataFrame, xr.Dataset)


class Selection:
    """Conditions on dimensions narrow the grid. Those on results are kept as ``filters``.

    ``coords`` has each dimension's selected values. ``notes`` gathers what the reader of an
    answer must be told.
    """

    def __init__(
        self,
        source: Source,
        where: Where = None,
        version: int | str | None = None,
        *,
        interpolate: bool = False,
        within: float = DEFAULT_WITHIN,
    ) -> None:
        self.cube = cube = load(source, version)
        self.axes = axes_of(cube)
        self.coords = {dim: cube[dim].values for dim in (*self.axes, *INNER) if dim in cube.dims}
        self.variables: dict[str, Variable] = {k: v for k, v in VARIABLES.items() if k in cube}
        self.variables |= {
            name: measure
            for name, measure in declare(within).items()
            if measure.source in cube and VARIABLES[measure.source].dimension in cube.dims
        }
        self.conditions = parse(where)
        self.filters = [c for c in self.conditions if c.name in self.variables]
        self.between: list[str] = []
        self.notes: list[str] = []
        self._last: tuple[object, xr.Dataset] | None = None
        faults: list[str] = []
        for name in dict.fromkeys(condition.name for condition in self.conditions):
            try:
                self._apply(name, [c for c in self.conditions if c.name == name], interpolate)
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)

    def _apply(self, name: str, conditions: list[Condition], interpolate: bool) -> None:
        if name in self.coords:
            axis = self.coords[name]
            self.coords[name] = wanted(axis, conditions, interpolate, self.notes)
            if new := sorted(set(self.coords[name]) - set(axis)):
                self.between.append(name)
                self.notes.append(f"Interpolated linearly, not computed: {name}={listing(new)}.")
        elif name in self.variables:
            for condition in conditions:
                condition.numbers()
        elif name in PARAMETERS:
            check_fixed(self.cube, conditions)
        else:
            known = [*self.coords, *self.variables]
            raise InputError(f"{name} is not an axis or a result. {suggest(name, known)}")

    @property
    def size(self) -> int:
        """The number of scenarios, before the filters."""
        return math.prod(self.coords[axis].size for axis in self.axes)

    def varying(self, dims: Iterable[str]) -> list[str]:
        """Those of the dimensions that have more than one selected value."""
        return [dim for dim in dims if self.coords[dim].size > 1]

    def results(self, names: str | Iterable[str] | None) -> list[str]:
        """Names of results, checked and spelt as the cube does."""
        plain = [plain_name(name) for text in as_list(names) for name in text.split(",")]
        if unknown := [name for name in plain if name not in self.variables]:
            raise InputError(
                *(f"{n} is not a result. {suggest(n, self.variables)}" for n in unknown)
            )
        return list(dict.fromkeys(plain))

    def result(self, name: str) -> str:
        """The name of one result."""
        names = self.results(name)
        if len(names) > 1:
            raise InputError(f"{name} names several results. Give one at a time.")
        return names[0]

    def dimension(self, name: str, among: Sequence[str]) -> str:
        """The name of a dimension that must vary, checked and spelt as the cube does."""
        name, allowed = plain_name(name), self.varying(among)
        if name not in allowed:
            advice = suggest(name, allowed) if allowed else "This selection has none."
            raise InputError(f"{name} is not an axis with two values or more here. {advice}")
        return name

    def dims(self, names: Iterable[str]) -> list[str]:
        """The dimensions that those results and the filters span, in order."""
        spanned = {self.variables[name].dimension for name in self._with_filters(names)}
        return [dim for dim in self.coords if dim in self.axes or dim in spanned]

    def require_grid(self, purpose: str) -> None:
        """Refuse filters, which would leave holes in the grid."""
        if self.filters:
            raise InputError(f"{self.filters[0]} filters on a result, but {purpose}.")

    def require_one_value(self, name: str) -> None:
        """Refuse a result that has several values for each scenario."""
        for dim in self.varying(dim for dim in self.dims([name]) if dim in INNER):
            raise InputError(
                f"{name} has a value for each {dim}. Choose one with --where {dim}=VALUE, "
                f"from: {listing(self.coords[dim])}."
            )

    def at(self, coords: dict[str, NDArray[Any]]) -> "Selection":
        """A copy with other grid values on some dimensions. It shares the notes."""
        other = copy(self)
        other.coords, other._last = self.coords | coords, None
        return other

    def hold(self, dims: Iterable[str]) -> None:
        """Narrow each of the dimensions to one typical value, and say so."""
        held = {dim: typical(dim, self.coords[dim]) for dim in self.varying(dims)}
        self.coords |= {dim: self.coords[dim][[i]] for dim, i in held.items()}
        self._last = None
        if held:
            values = ", ".join(f"{dim}={show(self.coords[dim][0])}" for dim in held)
            self.notes.append(f"Held at {values}.")

    def place(self, cell: xr.DataArray) -> str:
        """Where one cell lies, as conditions that select it."""
        return ", ".join(f"{d}={show(cell[d].item())}" for d in self.coords if d in cell.coords)

    def windows(self, names: Iterable[str], whole: Collection[str] = ()) -> Iterator[Window]:
        """Cover the grid in order, in slabs that leave the ``whole`` axes uncut."""
        uncut = [axis for axis in self.axes if axis in whole or axis in self.between]
        inner = {VARIABLES[self._source(name)].dimension for name in self._with_filters(names)}
        room = PIECE // math.prod(self.cube.sizes.get(dim, 1) for dim in inner)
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

    def read(self, names: Iterable[str], window: Window | None = None) -> xr.Dataset:
        """Those results, ``status`` and what the filters need, in memory."""
        names = self._with_filters([*names, "status"])
        if self._last is None or self._last[0] != (names, window):
            self._last = (names, window), self._read(names, window or {})
        return self._last[1]

    def _read(self, names: list[str], window: Window) -> xr.Dataset:
        sources = list(dict.fromkeys(map(self._source, names)))
        along_axes = {axis: self._positions(axis, window) for axis in self.axes}
        stored = self.cube[sources].isel(along_axes).compute()
        piece = stored.assign({name: self._measure(name, stored) for name in names})[names]
        piece = piece.isel({d: self._positions(d, window) for d in INNER if d in piece.dims})
        for dim in self.between:
            if dim in piece.dims:
                piece = interpolated(piece, dim, self.coords[dim])
        return piece.transpose(*self.coords, missing_dims="ignore")

    def _measure(self, name: str, stored: xr.Dataset) -> xr.DataArray:
        variable = self.variables[name]
        if not isinstance(variable, Measure):
            return stored[name]
        if variable.caveat:
            self.notes.append(variable.caveat(stored))
        values = variable.compute(stored).drop_attrs(deep=False)
        return values.assign_attrs(long_name=variable.description, units=variable.unit)

    def _positions(self, dim: str, window: Window) -> slice | NDArray[np.intp]:
        axis, values = self.cube[dim].values, self.coords[dim][window.get(dim, slice(None))]
        if dim in self.between:
            found = np.unique(neighbours(axis, values))
        else:
            found = np.flatnonzero(np.isin(axis, values))
        return slice(found[0], found[-1] + 1) if found[-1] - found[0] < found.size else found

    def _source(self, name: str) -> str:
        variable = self.variables[name]
        return variable.source if isinstance(variable, Measure) else name

    def _with_filters(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys([*names, *(condition.name for condition in self.filters)]))

    def kept(self, piece: xr.Dataset) -> xr.DataArray:
        """Where a piece passes the filters."""
        keep = xr.ones_like(piece["status"], dtype=bool)
        for condition in self.filters:
            values = piece[condition.name]
            keep = keep & values.copy(data=condition.holds(values.values, condition.numbers()))
        return keep

    def noted(self, answer: Answer) -> Answer:
        """The answer, with the notes so far in ``attrs["notes"]``."""
        answer.attrs["notes"] = list(dict.fromkeys(self.notes))
        return answer


def to_rows(
    piece: xr.Dataset, dims: Sequence[str], names: Sequence[str], keep: xr.DataArray | None = None
) -> pd.DataFrame:
    """One row for each point of the dimensions that is kept, in the grid's order."""

    def spread(array: xr.DataArray) -> NDArray[Any]:
        values = array.expand_dims([dim for dim in dims if dim not in array.dims]).transpose(*dims)
        return np.broadcast_to(values.values, [piece.sizes[dim] for dim in dims])

    mask = spread(xr.DataArray(True) if keep is None else keep)
    columns = {name: spread(piece[name])[mask] for name in (*dims, *names)}
    return pd.DataFrame(
        {k: v.astype(object) if v.dtype.kind == "T" else v for k, v in columns.items()}
    )
