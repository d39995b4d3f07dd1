"""Opening a cube, and asking its study what the scenarios in it are."""

import json
import os
import pickle
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from retention import (
    PARAMETERS,
    DayTable,
    InputError,
    Measure,
    Scenario,
    quantity,
    value_of,
    without,
)
from storage import open_cube, to_json
from wording import exact

from ...study.cases import RATE_VARIANCE, tabulated
from ...study.study import CASE as CASE
from ...study.study import SAMPLE as SAMPLE
from ...study.study import Study
from .conditions import Condition
from .levels import is_numeric, wanted

CubeSource: TypeAlias = str | os.PathLike[str] | xr.Dataset

# The dimensions of a cube that are not axes of its study.
INNER = ("tenure", "policy")


def load(source: CubeSource, version: int | str | None = None) -> xr.Dataset:
    """A store's cube, or an open one as a store would give it.

    That has its numeric dimensions in order and its attributes as tables. A coordinate that its
    user added is a variable like any other.
    """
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
    own = {*PARAMETERS, *source.dims, CASE, SAMPLE, *INNER}
    cube = source.reset_coords([name for name in source.coords if name not in own])
    cube.attrs = {name: _unflattened(value) for name, value in source.attrs.items()}
    return cube.sortby(unsorted) if unsorted else cube


def flat_attributes(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Attributes that NetCDF can hold: what is not text or a number becomes JSON."""
    return {
        name: value if type(value) in (str, int, float) else json.dumps(to_json(value))
        for name, value in attributes.items()
    }


def _unflattened(value: object) -> object:
    if isinstance(value, str) and value.startswith(("{", "[")):
        with suppress(ValueError):
            return json.loads(value)
    return value


def axes_of(cube: xr.Dataset) -> list[str]:
    return [str(dim) for dim in cube.status.dims]


def carried_by(cube: xr.Dataset, dim: str) -> list[str]:
    """The parameters that ``case`` lists or ``sample`` draws. Other dimensions carry none."""
    if dim not in (CASE, SAMPLE):
        return []
    return [name for name in PARAMETERS if name in cube.coords and cube[name].dims == (dim,)]


def study_of(cube: xr.Dataset, needed: bool = True) -> Study:
    """The cube's study. If it is not ``needed``, a cube that has lost it gets the defaults."""
    if needed and "study" not in cube.attrs:
        raise InputError("The cube has lost its attributes, which hold its study. Keep them.")
    return _study(pickle.dumps(cube.attrs.get("study", {})))


@lru_cache(maxsize=4)
def _study(document: bytes) -> Study:
    """Kept by its content, since each piece of a cube asks for it many times."""
    return Study.stored(pickle.loads(document))


def currency(cube: xr.Dataset) -> str:
    return study_of(cube, needed=False).currency


def measure_of(cube: xr.Dataset) -> tuple[Measure, str | None]:
    """What the cube's cut-offs are on, and its link if it has only one."""
    study = study_of(cube, needed=False)
    links = set(np.ravel(cube["link"].values) if "link" in cube.coords else study.possible("link"))
    return study.measure, str(links.pop()) if len(links) == 1 else None


def per_year(cube: xr.Dataset) -> xr.DataArray:
    """What turns one position's discounted total into the level payment a year for all of them."""
    rate = (1 - parameter(cube, "discount_factor")) * parameter(cube, "periods_per_year")
    return rate * float(study_of(cube).positions)


def _labels(cube: xr.Dataset, names: Iterable[str]) -> dict[str, xr.DataArray]:
    """Coordinates that say which of the study's scenarios a cell is."""
    if lost := [name for name in names if name not in cube.coords]:
        raise InputError(f"The cube no longer says which {lost[0]} it has. Keep that coordinate.")
    return {name: cube[name] for name in names}


def _all_labels(cube: xr.Dataset, study: Study) -> dict[str, xr.DataArray]:
    return _labels(cube, [*study.axes, *study.uncertain, *([CASE] if study.cases else ())])


def given_values(cube: xr.Dataset) -> dict[str, Any]:
    """The parameters that are given one value throughout, by the study or by narrowing since."""
    study = study_of(cube)
    held = {
        name: label.item() for name, label in _all_labels(cube, study).items() if not label.ndim
    }
    given = without(study.values_at(held), carried_by(cube, CASE))
    if CASE not in cube.dims:
        return given
    # A case's table has no coordinate, and replaces the fixed values that it stands for.
    cases = [study.values_at(held | {CASE: name}) for name in cube[CASE].values.tolist()]
    return {k: v for k, v in given.items() if all(case.get(k) == v for case in cases)}


def values_of(cells: xr.Dataset) -> list[dict[str, Any]]:
    """What the study gives each cell, in the order of ``status`` and in the study's spellings."""
    study = study_of(cells)
    labels = _all_labels(cells, study)
    columns = (spread(label, cells.status.sizes).ravel().tolist() for label in labels.values())
    rows = zip(*columns, strict=True)
    return [study.values_at(dict(zip(labels, row, strict=True))) for row in rows]


def scenarios(cells: xr.Dataset) -> list[Scenario]:
    """The scenario of each cell, in the order of ``status``."""
    return [Scenario(**values) for values in values_of(cells)]


def parameter(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A field of the scenarios, whether it is fixed, swept, listed, drawn or spelt another way."""
    study = study_of(cube)
    behind = _labels(cube, study.labels_behind(name))
    labels = [label.reset_coords(drop=True).compute() for label in behind.values()]
    if list(behind) == [name]:
        return labels[0]

    def value_at(*place: Any) -> Any:
        return value_of(name, study.values_at(dict(zip(behind, place, strict=True))))

    if not labels:
        return xr.DataArray(np.array(value_at(), _kind(name)), name=name)
    values: xr.DataArray = xr.apply_ufunc(np.vectorize(value_at, [_kind(name)]), *labels)
    return values.rename(name).drop_attrs()


def _kind(name: str) -> type:
    return object if PARAMETERS[name].choices else float


def has_own_rates(cube: xr.Dataset) -> xr.DataArray:
    """Where each worker has an individual learning rate."""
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
    if used not in given and CASE in cube.dims and CASE in study_of(cube).labels_behind(used):
        raise InputError(f"{fault} It differs between the cases, so select by case.")
    if used in set(tabulated(given)) - {RATE_VARIANCE} or isinstance(given.get(used), DayTable):
        raise InputError(f"{fault} The study gives a table in its place.")
    value = given.get(used, PARAMETERS[used].default)
    if value is None:
        raise InputError(fault)
    refusal = InputError(f"{fault} Its {used} is fixed at {exact(value)}.")
    if used != name:
        raise refusal
    try:
        wanted(np.array([value]), conditions, interpolate=False, notes=[])
    except InputError:
        raise refusal from None
