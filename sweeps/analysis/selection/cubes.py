"""Opening a cube, and what its attributes say about the scenarios in it."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, PERIODS_PER_YEAR, InputError, Scenario
from storage import open_cube

from ...study.cases import DEPENDS_ON
from ...study.cases import overridden as overridden
from ...study.cases import quantity as quantity
from ...study.study import CASE as CASE
from ...study.study import SAMPLE as SAMPLE
from .conditions import Condition
from .levels import is_numeric, show, wanted

Source: TypeAlias = str | os.PathLike[str] | xr.Dataset

# The dimensions of a cube that are not axes of its study.
INNER = ("tenure", "policy")


def load(source: Source, version: int | str | None = None) -> xr.Dataset:
    """A store's cube, or an open one with its numeric dimensions in order."""
    if not isinstance(source, xr.Dataset):
        return open_cube(source, version=version)
    if version is not None:
        raise InputError("An open cube is one version already. Give its store to choose another.")
    if "status" not in source:
        raise InputError(
            "The cube has no status variable, which says which results exist. Keep it."
        )
    unsorted = [
        dim
        for dim, index in source.indexes.items()
        if is_numeric(source[dim].values) and not index.is_monotonic_increasing
    ]
    return source.sortby(unsorted) if unsorted else source


def axes_of(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube.status.dims]


def carried_by(cube: xr.Dataset, dim: str) -> list[str]:
    """The parameters that ``case`` lists or ``sample`` draws. Other dimensions carry none."""
    if dim not in (CASE, SAMPLE):
        return []
    return [name for name in PARAMETERS if name in cube.coords and cube[name].dims == (dim,)]


def study_of(cube: xr.Dataset) -> dict[str, Any]:
    """The resolved study, as tables."""
    if "study" not in cube.attrs:
        raise InputError("The cube has lost its attributes, which hold its study. Keep them.")
    return dict(cube.attrs["study"])


def output_of(cube: xr.Dataset) -> dict[str, Any]:
    """The study's ``[output]`` table, as far as the cube still has it."""
    return dict(cube.attrs.get("study", {}).get("output", {}))


def currency(cube: xr.Dataset) -> str:
    return str(output_of(cube).get("currency", ""))


def per_year(cube: xr.Dataset) -> xr.DataArray:
    """What turns one position's discounted total into the level payment a year for all of them."""
    rate = (1 - parameter(cube, "discount_factor")) * parameter(cube, "periods_per_year")
    return rate * float(output_of(cube).get("positions", 1))


def cases_of(cube: xr.Dataset) -> dict[str, dict[str, Any]]:
    """The values that each case lists, by its name."""
    cases = study_of(cube).get("cases", ())
    return {case["name"]: {k: v for k, v in case.items() if k != "name"} for case in cases}


def _swept(cube: xr.Dataset) -> list[str]:
    """The study's axes and drawn parameters, which the cube must still have as coordinates."""
    study = study_of(cube)
    names = [*study["axes"], *study.get("uncertain", ())]
    if lost := [n for n in (*names, *([CASE] if "cases" in study else ())) if n not in cube.coords]:
        raise InputError(f"The cube no longer says which {lost[0]} it has. Keep that coordinate.")
    return names


def given_values(cube: xr.Dataset) -> dict[str, Any]:
    """The parameters that are given one value throughout, by the study or by narrowing since."""
    values = study_of(cube)["scenario"]
    scalars = {name: cube[name].item() for name in _swept(cube) if not cube[name].ndim}
    if CASE in cube.coords and not cube[CASE].ndim:
        values = overridden(values, cases_of(cube)[cube[CASE].item()])
    listed = set(map(quantity, carried_by(cube, CASE)))
    return {k: v for k, v in overridden(values, scalars).items() if quantity(k) not in listed}


def values_of(cells: xr.Dataset) -> list[dict[str, Any]]:
    """What the study gives each cell, in the order of ``status`` and in the study's spellings."""

    def column(name: str) -> list[Any]:
        return list(spread(cells[name], cells.status.sizes).ravel().tolist())

    fixed, size = study_of(cells)["scenario"], cells.status.size
    swept = {name: column(name) for name in _swept(cells)}
    bases = {name: overridden(fixed, case) for name, case in cases_of(cells).items()}
    starts = [bases[name] for name in column(CASE)] if bases else [fixed] * size
    return [
        overridden(start, {k: v[i] for k, v in swept.items()}) for i, start in enumerate(starts)
    ]


def scenarios(cells: xr.Dataset) -> list[Scenario]:
    """The scenario of each cell, in the order of ``status``."""
    return [Scenario(**values) for values in values_of(cells)]


def parameter(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A field of the scenarios, whether it is fixed, swept, listed, drawn or spelt another way."""
    spellings = [n for n in PARAMETERS if quantity(n) == name]
    found = [cube[n].reset_coords(drop=True).rename(n) for n in spellings if n in cube.coords]
    if not found or any(values.isnull().any() for values in found):
        fixed = study_of(cube)["scenario"]
        default = PERIODS_PER_YEAR if name == "periods_per_year" else PARAMETERS[name].default
        found += [xr.DataArray(fixed[n], name=n) for n in spellings if n in fixed]
        found.append(xr.DataArray(default, name=name))
    field = _as_field(cube, found[0])
    for values in found[1:]:  # A case may leave a spelling out.
        if field.isnull().any():
            field = field.fillna(_as_field(cube, values))
    return field.rename(name)


def _as_field(cube: xr.Dataset, values: xr.DataArray) -> xr.DataArray:
    spelling, field = str(values.name), quantity(str(values.name))
    if spelling == field:
        return values
    other = DEPENDS_ON[spelling]

    def convert(value: float, context: float) -> float:
        try:
            return float(getattr(Scenario(**{spelling: value, other: context}), field))
        except InputError:
            return np.nan

    with np.errstate(invalid="ignore"):
        fields: xr.DataArray = xr.apply_ufunc(
            np.vectorize(convert, [float]), values.compute(), parameter(cube, other).compute()
        )
    return fields


def has_own_rates(cube: xr.Dataset) -> xr.DataArray:
    """Where each worker has a learning rate of his own."""
    return parameter(cube, "learning_rate_variance") > 0


def spread(array: xr.DataArray, sizes: Mapping[Any, int]) -> NDArray[Any]:
    """The values, repeated to fill those dimensions in their order."""
    values = array.variable.set_dims(sizes)  # type: ignore[no-untyped-call]
    return np.asarray(values.values)


def plain(values: NDArray[Any]) -> NDArray[Any]:
    """Variable-length text as objects, which pandas and NumPy's set operations take."""
    return values.astype(object) if values.dtype.kind == "T" else values


def check_fixed(cube: xr.Dataset, conditions: list[Condition], varied: list[str]) -> None:
    """Conditions on a parameter that is not ``varied`` must agree with its one value."""
    name, given = conditions[0].name, given_values(cube)
    used = next((n for n in (*varied, *given) if quantity(n) == quantity(name)), quantity(name))
    fault = f"{name} is not an axis of this cube, which varies {', '.join(varied) or 'nothing'}."
    if used in varied:
        raise InputError(f"{fault} Select by {used} instead.")
    value = given.get(used, PARAMETERS[used].default)
    if value is None:
        raise InputError(fault)
    refusal = InputError(f"{fault} Its {used} is fixed at {show(value)}.")
    if used != name:
        raise refusal
    try:
        wanted(np.array([value]), conditions, interpolate=False, notes=[])
    except InputError:
        raise refusal from None
