"""Which results a cube offers: the stored ones, the derived ones, and any that its user added."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from retention import InputError
from wording import Note, Option, caution, in_words, share, suggest

from ...variables import ALL_VARIABLES, Variable
from .conditions import Condition, as_list, plain_name
from .cubes import INNER, axes_of, currency, measure_of, study_of
from .derived import (
    DEFAULT_WITHIN,
    DERIVED,
    DerivedResult,
    cutoff_labels,
    cutoff_words,
    declare,
    model_scale_caveats,
)
from .levels import label_among

_DECLARED = ALL_VARIABLES | DERIVED


def with_options(
    cube: xr.Dataset, compare_with: str | None, within: float, exact: bool | None
) -> xr.Dataset:
    """The cube, with the attributes ``compare_with`` and ``within`` that derived results follow.

    A cube may hold derived results already, as that of ``open_results`` does. They are taken as
    they stand, unless other options are asked for than they were worked out with.
    """
    held: dict[str, Any] = {
        "compare_with": cube.attrs.get("compare_with", study_of(cube, needed=False).compare_with),
        "within": cube.attrs.get("within", DEFAULT_WITHIN),
    }
    asked: dict[str, Any] = {
        "compare_with": _policy(cube, compare_with) or held["compare_with"],
        "within": held["within"] if within == DEFAULT_WITHIN else within,
    }
    before, after = (declare(each["within"], each["compare_with"]) for each in (held, asked))
    stale = [
        name
        for name, result in after.items()
        if result.description != before[name].description or (exact is not None and result.solves)
    ]
    return cube.drop_vars(stale, errors="ignore").assign_attrs(asked)


def _policy(cube: xr.Dataset, asked: str | None) -> str | None:
    if asked is None or asked == cube.attrs.get("compare_with"):
        return asked
    policies = np.atleast_1d(cube["policy"].values) if "policy" in cube.coords else np.array([])
    if (label := label_among(asked, policies)) is None:
        fault = f" has {asked!r}, which is not a policy here. {suggest(asked, map(str, policies))}"
        raise InputError(Note(Option("compare_with"), fault))
    return label


class Results(dict[str, Variable]):
    """The results of a cube that ``with_options`` gave, by name.

    Screening periods are solved again if ``solve`` is set.
    """

    def __init__(self, cube: xr.Dataset, solve: bool = True) -> None:
        stored = {name: variable for name, variable in ALL_VARIABLES.items() if name in cube}
        declared = declare(cube.attrs["within"], cube.attrs["compare_with"], solve)
        words = f"{cutoff_words(cube)} {measure_of(cube)[0].direction} which a worker is let go"
        declared["cutoff"] = replace(declared["cutoff"], description=words)
        derived = {
            name: result
            for name, result in declared.items()
            if result.source in stored and stored[result.source].dimension in cube.dims
        }
        self._held = {str(name): array.dims for name, array in cube.data_vars.items()}
        added = (_own(cube, n, declared) for n in self._held if n not in stored | derived)
        super().__init__(stored | derived | {own.name: own for own in added if own})

    def spelt(self, name: str) -> str:
        """Any name as the cube has it, whatever its case, spaces and hyphens."""
        if name in self._held:
            return name
        return {plain_name(own): own for own in self._held}.get(plain_name(name), plain_name(name))

    def split(self, typed: str | Iterable[str] | None) -> list[str]:
        """Any names as the cube has them, from one text or several, with or without commas."""
        lists = ([text] if text in self._held else text.split(",") for text in as_list(typed))
        return list(dict.fromkeys(self.spelt(name) for names in lists for name in names))

    def checked(self, typed: str | Iterable[str] | None) -> list[str]:
        """As ``split``, for names that must be results."""
        names = self.split(typed)
        if unknown := [name for name in names if name not in self]:
            raise InputError(*map(self._fault, unknown))
        return names

    def _fault(self, name: str) -> str:
        if name not in self._held:
            return f"{name} is not a result. {suggest(name, self)}"
        return (
            f"{name} has the dimensions {in_words(self._held[name])}, but a result may have only "
            "those of status, and either tenure or policy. Select or average over the others."
        )

    def source(self, name: str) -> str:
        """The stored variable that a result is, or is worked out from."""
        variable = self[name]
        return variable.source if isinstance(variable, DerivedResult) else name

    def to_read(self, names: Iterable[str]) -> list[str]:
        """The cube's variables that give those results."""
        found = [name if name in self._held else self.source(name) for name in names]
        if "shortest_screening" in found and "screening_exact" in self._held:
            found.append("screening_exact")  # It says where the other is only a bound.
        return list(dict.fromkeys(found))

    def derive(self, cells: xr.Dataset, names: Sequence[str], notes: list[str]) -> xr.Dataset:
        """Those results, from cells that have them or their sources. Caveats join the notes."""
        for name in names:
            if isinstance(result := self[name], DerivedResult):
                if name not in cells:
                    found = result.compute(cells)
                    found = found if isinstance(found, xr.Dataset) else xr.Dataset({name: found})
                    cells = cells.assign({new: found[new] for new in found if new not in cells})
                labelled = cells[name].drop_attrs(deep=False).assign_attrs(labels_of(result, cells))
                cells = cells.assign({name: labelled})
            elif name not in ALL_VARIABLES and result.dtype != "str":
                cells = cells.assign({name: cells[name].astype(float, copy=False)})
            if not set(cells["status"].dims) <= set(cells[name].dims):
                cells = cells.assign({name: cells[name].broadcast_like(cells["status"])})
            notes += self.caveats(name, cells)
        return cells[list(names)]

    def caveats(self, name: str, cells: xr.Dataset) -> list[str]:
        """What qualifies a result in those cells."""
        result = self[name]
        return (
            list(result.caveats(cells))
            if isinstance(result, DerivedResult)
            else list(model_scale_caveats(name, cells))
        )

    def compared_with(self, condition: Condition) -> list[Any]:
        """The values in a condition on a result."""
        if self[condition.name].dtype != "str":
            return condition.numbers()
        if condition.is_order:
            raise InputError(f"{condition}: {condition.name} is text, so use = or !=.")
        return list(condition.words)


def _own(cube: xr.Dataset, name: str, declared: Mapping[str, Variable]) -> Variable | None:
    """A variable that the user added, unless it has dimensions that no result can have."""
    array = cube[name]
    inner = [str(dim) for dim in array.dims if dim not in axes_of(cube)]
    if len(inner) > 1 or not set(inner) <= set(INNER):
        return None
    dimension = next(iter(inner), None)
    if name in declared:
        return Variable(name, declared[name].description, declared[name].unit, dimension)
    # Arithmetic in xarray keeps the labels of the result that it started from, which are now wrong.
    labels = array.attrs
    if labels.get("long_name") in {
        each.description for each in (_DECLARED | {**declared}).values()
    }:
        labels = {}
    variable = Variable(name, str(labels.get("long_name", name)), str(labels.get("units", "1")))
    return replace(
        variable, dimension=dimension, dtype="float64" if array.dtype.kind in "biuf" else "str"
    )


def labels_of(result: Variable, cube: xr.Dataset) -> dict[str, str]:
    """The attributes of a derived result's array."""
    unit = result.unit.replace("cost", currency(cube) or "cost")
    labels = {"long_name": result.description, "units": unit}
    if result.name == "cutoff":
        labels |= {"units": measure_of(cube)[0].name or unit} | cutoff_labels(cube)
    return labels


def without_results(size: int, failed: int, pending: int) -> Note:
    """The caution that so many of the selected scenarios have no results."""
    lacking = failed + pending
    return caution(
        f"Of the {size:,} selected scenarios, {failed:,} failed and {pending:,} are pending, so "
        "they have no results. `retention status` gives the reasons.",
        code="failed_cells",
        meaning=f"{lacking:,} of the {size:,} scenarios ({share(lacking / size)}) could not be "
        "worked out, and are left out of these figures. The answer may be different in them.",
    )
