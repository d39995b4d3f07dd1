"""The cells and results of a cube that some conditions select, read a piece at a time."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import tee
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError, Measure
from wording import Note, Option, cautions_among, distinct, exact, suggest

from ...study.study import Study
from ...variables import FAILED, OK, PENDING
from .conditions import Condition, Where, condition_for, parse, plain_name
from .cubes import (
    INNER,
    SAMPLE,
    CubeSource,
    axes_of,
    carried_by,
    check_fixed,
    has_own_rates,
    load,
    plain,
    study_of,
)
from .derived import DEFAULT_WITHIN
from .interpolation import interpolated, neighbours
from .levels import central, is_numeric, listing, typical, wanted
from .results import Results, with_options, without_results
from .rows import Answer, at_most, flattened, with_notes
from .solver_check import MOST_SOLVED, MOST_SOLVED_WITH_RATES
from .windows import Window, chunk_lengths, slabs, tiles
from .workers import on_workers, tasks_in_flight

if TYPE_CHECKING:
    from distributed import Client

# The most values of one variable that are in memory at once.
PIECE = 2_000_000
_FEWEST_DRAWS = 16

Reduced = TypeVar("Reduced")


class Selection:
    """Conditions on dimensions narrow the grid. Those on results are kept as ``filters``.

    ``axes`` are the dimensions of the scenarios, ``case`` and ``sample`` among them. Those two have
    their parameters in ``carried``, and a condition on one of these narrows its dimension.
    ``coords`` has each dimension's selected values. Savings are against the policy ``baseline``.
    ``notes`` starts with the study's cautions, and gathers what else the reader of an answer must
    be told. Scans run on the workers of ``client``, if there is one.
    """

    # The last piece that was read, with the coordinates and the question that it answered.
    _last: tuple[object, object, xr.Dataset] | None = None
    # The coordinates whose failed cells were counted, and the caution if there were any.
    _counted: tuple[object, list[str]] | None = None

    def __init__(
        self,
        source: CubeSource,
        where: Where = None,
        version: int | str | None = None,
        *,
        interpolate: bool = False,
        within: float = DEFAULT_WITHIN,
        compare_with: str | None = None,
        exact: bool | None = None,
        client: "Client | None" = None,
    ) -> None:
        self.cube = cube = with_options(load(source, version), compare_with, within, exact)
        self.source, self.client = source, client
        self.axes = axes_of(cube)
        self.carried = {dim: carried_by(cube, dim) for dim in self.axes if dim not in PARAMETERS}
        self.parameters = [name for dim in self.axes for name in self.carried.get(dim, [dim])]
        self.coords = {dim: cube[dim].values for dim in (*self.axes, *INNER) if dim in cube.dims}
        self.baseline: str = cube.attrs["compare_with"]
        self.variables = Results(cube)
        self.conditions = [replace(c, name=self.variables.spelt(c.name)) for c in parse(where)]
        self.filters = [c for c in self.conditions if c.name in self.variables]
        self.between: list[str] = []
        self.notes: list[str] = list(study_of(cube, needed=False).cautions)
        faults: list[str] = []
        # Dimensions come first, so that their values are looked up among all that there are.
        named = sorted({c.name: None for c in self.conditions}, key=lambda n: n not in self.coords)
        for name in named:
            try:
                self._apply(name, [c for c in self.conditions if c.name == name], interpolate)
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        self._exact = exact
        if not self.may_solve(self.size):
            self.variables = Results(cube, solve=False)

    @property
    def study(self) -> Study:
        """The study that the cube records."""
        return study_of(self.cube)

    @property
    def measure(self) -> Measure:
        """What the cube's cut-offs are on."""
        return self.study.measure

    def _apply(self, name: str, conditions: list[Condition], interpolate: bool) -> None:
        if name in self.coords:
            axis, estimate = self.coords[name], None if name in self.carried else interpolate
            self.coords[name] = wanted(axis, conditions, estimate, self.notes)
            if interpolate and (new := sorted(set(self.coords[name]) - set(axis))):
                self.between.append(name)
                self.note(
                    f"Interpolated linearly, not computed: {name}={listing(new)}.",
                    code="interpolated",
                )
        elif name in self.parameters:
            (dim,), values = map(str, self.cube[name].dims), self.values(name)
            levels = np.unique(values[values == values])
            meets = np.isin(values, wanted(levels, conditions, None, self.notes))
            self.coords[dim] = self.coords[dim][meets]
        elif name in self.variables:
            for condition in conditions:
                self.variables.compared_with(condition)
        elif name in PARAMETERS:
            check_fixed(self.cube, conditions, self.parameters)
        else:
            known = dict.fromkeys([*self.coords, *self.parameters, *self.variables])
            raise InputError(f"{name} is not an axis or a result. {suggest(name, known)}")

    def values(self, name: str) -> NDArray[Any]:
        """A dimension's selected values, or a carried parameter's along its dimension."""
        if name in self.coords:
            return self.coords[name]
        (dim,) = map(str, self.cube[name].dims)
        return plain(self.cube[name].variable[self._positions(dim, {})].values)

    def may_solve(self, count: int) -> bool:
        """Whether so many of the cube's scenarios are to be solved again."""
        if self._exact is False or "study" not in self.cube.attrs:
            return False
        if self._exact or count <= MOST_SOLVED_WITH_RATES:
            return True
        return count <= MOST_SOLVED and not has_own_rates(self.cube).any()

    @property
    def size(self) -> int:
        """The number of scenarios, before the filters."""
        return math.prod(self.coords[axis].size for axis in self.axes)

    def varying(self, dims: Iterable[str]) -> list[str]:
        """Those of the dimensions that have more than one selected value."""
        return [dim for dim in dims if self.coords[dim].size > 1]

    def results(self, names: str | Iterable[str] | None) -> list[str]:
        """Names of results, checked and spelt as the cube does."""
        return self.variables.checked(names)

    def result(self, name: str) -> str:
        """The name of one result that is a number."""
        names = self.results([name])
        if len(names) > 1:
            raise InputError(f"{name} names several results. Give one at a time.")
        if self.variables[names[0]].dtype == "str":
            raise InputError(f"{name} is text, but this question needs a number.")
        return names[0]

    def dtypes(self, columns: Iterable[str]) -> list[np.dtype[Any]]:
        """The types of the columns of a table of cells."""

        def dtype(name: str) -> Any:
            if name in self.variables:
                return self.variables[name].dtype
            return self.coords.get(name, self.cube.get(name, np.array(True))).dtype

        return [np.dtype(dtype(name)) for name in columns]

    def dimension(self, name: str, among: Sequence[str]) -> str:
        """The name of a dimension that must vary, checked and spelt as the cube does."""
        name, allowed = plain_name(name), self.varying(among)
        if name not in allowed:
            advice = suggest(name, allowed) if allowed else "This selection has none."
            if name in self.parameters and name not in self.coords:
                advice = f"It varies by {self.cube[name].dims[0]}. Sweep it under [axes] instead."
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
                Note(
                    f"{name} has a value for each {dim}. Choose one with ",
                    Option("where", f"{dim}=VALUE"),
                    f", from: {listing(self.coords[dim])}.",
                )
            )

    def at(self, coords: dict[str, NDArray[Any]]) -> Self:
        """A copy with other grid values on some dimensions. It shares the notes."""
        other = copy(self)
        other.coords = self.coords | coords
        return other

    def hold(self, dims: Iterable[str]) -> None:
        """Narrow each of the dimensions to one typical value, and say so."""
        held = {dim: self._typical(dim) for dim in self.varying(dims)}
        self.coords = self.coords | {dim: self.coords[dim][[i]] for dim, i in held.items()}
        if held:
            values = ", ".join(f"{dim}={exact(self.coords[dim][0])}" for dim in held)
            self.note(f"Held at {values}.", code="held")

    def _typical(self, dim: str) -> int:
        """For a sample, that is the draw nearest to the middle of every parameter's ranks."""
        if dim != SAMPLE:
            return typical(dim, self.coords[dim])
        return central([self.values(name) for name in self.carried[dim]])

    def place(self, cell: xr.DataArray) -> str:
        """Where one cell lies, as conditions that select it."""
        return ", ".join(condition_for(d, cell[d].item()) for d in self.coords if d in cell.coords)

    def first_draws(self, most: int) -> Self:
        """At most so many scenarios, if a sample's first draws can stand for it.

        They are a power of two, at which a Sobol sequence is evenly spread.
        """
        if SAMPLE not in self.axes or self.size <= most:
            return self
        draws = self.coords[SAMPLE]
        kept = 1 << max(most * draws.size // self.size, _FEWEST_DRAWS).bit_length() - 1
        if kept < draws.size:
            self.note(
                f"This uses the first {kept:,} of the {draws.size:,} draws.", code="subsampled"
            )
        return self.at({SAMPLE: draws[:kept]})

    def _positions(self, dim: str, window: Window) -> slice | NDArray[np.intp]:
        axis, values = self.cube[dim].values, self.coords[dim][window.get(dim, slice(None))]
        if dim in self.between:
            found = np.unique(neighbours(axis, values))
        else:
            numeric = is_numeric(axis)  # and so in order
            found = np.searchsorted(axis, values) if numeric else np.isin(axis, values).nonzero()[0]
        return slice(found[0], found[-1] + 1) if found[-1] - found[0] < found.size else found

    def _with_filters(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys([*names, *(condition.name for condition in self.filters)]))

    def note(self, *parts: str | Option, code: str) -> None:
        """Tell the reader of the answer something."""
        self.notes.append(Note(*parts, code=code))

    def reasons_for_holes(self) -> list[str]:
        """The notes so far that say why results are missing."""
        codes = ("failed_cells", "individual_rates", "not_solved")
        return [note for note in distinct(self.notes) if Note(note).code in codes]

    def noted(self, answer: Answer) -> Answer:
        """The answer, with the notes so far in ``attrs["notes"]``."""
        return with_notes(answer, self.notes)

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
        flat = (flattened(p, self.kept(p) & (p.status == OK)) for p in part.pieces(names))
        cells, count = at_most(flat, most, thin)
        if not count:
            raise InputError("No selected scenario has results.", *self.reasons_for_holes())
        if thinned := cells.sizes["cell"] < count:
            chosen = f"This uses {most:,} of the {count:,} scenarios, chosen at random."
            self.note(chosen, code="subsampled")
        return cells.assign_attrs(thinned=thinned or part.size < self.size)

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
