"""Which cells and results of a cube some conditions select. Nothing here reads a result."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError, Measure, Scenario, average_cautions
from wording import Note, Option, as_key, distinct, exact, suggest

from ...study.study import Study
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
    measure_of,
    parameter,
    plain,
    study_of,
)
from .derived import DEFAULT_WITHIN
from .interpolation import neighbours
from .levels import central, is_numeric, listing, typical, wanted
from .results import Results, with_options
from .rows import Answer, with_notes
from .solver_check import MOST_SOLVED, MOST_SOLVED_WITH_RATES, VALIDATION_FAILED
from .windows import Window

if TYPE_CHECKING:
    from distributed import Client

_FEWEST_DRAWS = 16


class Subset:
    """Conditions on dimensions narrow the grid. Those on results are kept as ``filters``.

    ``axes`` are the dimensions of the scenarios, ``case`` and ``sample`` among them. Those two have
    their parameters in ``carried``, and a condition on one of these narrows its dimension.
    ``coords`` has each dimension's selected values. Savings are against the policy ``baseline``.
    ``notes`` starts with the study's cautions, and gathers what else the reader of an answer must
    be told.
    """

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
        if cube.attrs.get("validation", {}).get("disagreeing"):
            self.notes.append(VALIDATION_FAILED)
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
        checked = self.variables.checked(names)
        if "cutoff" in checked:
            self.note_rough_average()
        return checked

    def note_rough_average(self) -> None:
        """Caution, once, that cut-offs on a plain mean of noisy days are priced only roughly."""
        measure, link = measure_of(self.cube)
        if measure.average == "plain" and link != "identity":
            name, said = "noise_variance", {Note(note).code for note in self.notes}
            noise = self.values(name) if name in self.parameters else parameter(self.cube, name)
            found = average_cautions(Scenario(noise_variance=float(np.median(noise))), measure)
            self.notes += (x.spelt(as_key("measure")) for x in found if x.code not in said)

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
