"""The cells and results of a cube that some conditions select, read a piece at a time."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from itertools import product
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError
from wording import Note, Option, distinct, exact, suggest

from ...study.study import Study
from ...variables import FAILED, OK, PENDING
from .conditions import Condition, Where, as_list, parse, plain_name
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
from .derived import DEFAULT_WITHIN, DerivedResult, baseline_of, derive, results_of
from .interpolation import interpolated, neighbours
from .levels import is_numeric, listing, typical, wanted
from .rows import flattened, with_notes
from .solver_check import MOST_SOLVED, MOST_SOLVED_WITH_RATES

# The most values of one variable that are in memory at once.
PIECE = 2_000_000
_FEWEST_DRAWS = 16

Window = dict[str, slice]
Answer = TypeVar("Answer", pd.DataFrame, xr.Dataset)


class Selection:
    """Conditions on dimensions narrow the grid. Those on results are kept as ``filters``.

    ``axes`` are the dimensions of the scenarios, ``case`` and ``sample`` among them. Those two have
    their parameters in ``carried``, and a condition on one of these narrows its dimension.
    ``coords`` has each dimension's selected values. Savings are against the policy ``baseline``.
    ``notes`` gathers what the reader of an answer must be told.
    """

    # The last piece that was read, with the coordinates and the question that it answered.
    _last: tuple[object, object, xr.Dataset] | None = None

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
    ) -> None:
        self.cube = cube = load(source, version)
        self.axes = axes_of(cube)
        self.carried = {dim: carried_by(cube, dim) for dim in self.axes if dim not in PARAMETERS}
        self.parameters = [name for dim in self.axes for name in self.carried.get(dim, [dim])]
        self.coords = {dim: cube[dim].values for dim in (*self.axes, *INNER) if dim in cube.dims}
        self.baseline = baseline_of(cube, compare_with)
        self.variables = results_of(cube, within, self.baseline)
        self.conditions = parse(where)
        self.filters = [c for c in self.conditions if c.name in self.variables]
        self.between: list[str] = []
        self.notes: list[str] = []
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
            self.variables = results_of(cube, within, self.baseline, solve=False)

    @property
    def study(self) -> Study:
        """The study that the cube records."""
        return study_of(self.cube)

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
                condition.numbers()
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
        asked = [plain_name(name) for text in as_list(names) for name in text.split(",")]
        if unknown := [name for name in asked if name not in self.variables]:
            raise InputError(
                *(f"{n} is not a result. {suggest(n, self.variables)}" for n in unknown)
            )
        return list(dict.fromkeys(asked))

    def result(self, name: str) -> str:
        """The name of one result."""
        names = self.results([name])
        if len(names) > 1:
            raise InputError(f"{name} names several results. Give one at a time.")
        return names[0]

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
        drawn = [values for values in map(self.values, self.carried[dim]) if is_numeric(values)]
        ranks = pd.DataFrame(dict(enumerate(drawn)), range(self.coords[dim].size)).rank(pct=True)
        return int(((ranks - 0.5) ** 2).sum(axis=1).argmin())

    def place(self, cell: xr.DataArray) -> str:
        """Where one cell lies, as conditions that select it."""
        return ", ".join(f"{d}={exact(cell[d].item())}" for d in self.coords if d in cell.coords)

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
            found = np.flatnonzero(np.isin(axis, values))
        return slice(found[0], found[-1] + 1) if found[-1] - found[0] < found.size else found

    def source(self, name: str) -> str:
        """The stored variable that a result is, or is worked out from."""
        variable = self.variables[name]
        return variable.source if isinstance(variable, DerivedResult) else name

    def _with_filters(self, names: Iterable[str]) -> list[str]:
        return list(dict.fromkeys([*names, *(condition.name for condition in self.filters)]))

    def note(self, *parts: str | Option, code: str) -> None:
        """Tell the reader of the answer something."""
        self.notes.append(Note(*parts, code=code))

    def noted(self, answer: Answer) -> Answer:
        """The answer, with the notes so far in ``attrs["notes"]``."""
        if isinstance(answer, pd.DataFrame):
            return with_notes(answer, self.notes)
        return answer.assign_attrs(notes=list(distinct(self.notes)))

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
            self.note(
                f"Of the {self.size:,} selected scenarios, {failed:,} failed and {pending:,} are "
                "pending, so they have no results. `retention status` gives the reasons.",
                code="failed_cells",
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
                        Note(
                            f"The selection has over {most:,} scenarios, which is the most for "
                            "this question. Select fewer with ",
                            Option("where"),
                            ".",
                        )
                    )
                drawn = np.sort(lots.argsort()[:most])
                found, lots = [xr.concat(found, "cell").isel(cell=drawn)], lots[drawn]
        if not count:
            raise InputError("No selected scenario has results.", *distinct(self.notes))
        if lots.size < count:
            self.note(
                f"This uses {most:,} of the {count:,} scenarios, chosen at random.",
                code="subsampled",
            )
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
        return derive(stored, {name: self.variables[name] for name in names}, self.notes)

    def kept(self, piece: xr.Dataset) -> xr.DataArray:
        """Where a piece passes the filters."""
        keep = xr.ones_like(piece["status"], dtype=bool)
        for condition in self.filters:
            values = piece[condition.name]
            keep = keep & values.copy(data=condition.holds(values.values, condition.numbers()))
        return keep
