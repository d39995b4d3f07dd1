"""Opening a cube, and what its attributes say about the scenarios in it."""

import os
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from retention import PARAMETERS, InputError
from storage import open_cube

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


def study_of(cube: xr.Dataset) -> dict[str, Any]:
    """The resolved study, as tables."""
    if "study" not in cube.attrs:
        raise InputError("The cube has lost its attributes, which hold its study. Keep them.")
    return dict(cube.attrs["study"])


def given_values(cube: xr.Dataset) -> dict[str, Any]:
    """The study's fixed parameters, and the axes that were narrowed to a scalar since."""
    study = study_of(cube)
    if lost := [axis for axis in study["axes"] if axis not in cube.coords]:
        raise InputError(f"The cube no longer says which {lost[0]} it has. Keep that coordinate.")
    scalars = {axis: cube[axis].item() for axis in study["axes"] if axis not in cube.dims}
    return {**study["scenario"], **scalars}


def parameter(cube: xr.Dataset, name: str) -> xr.DataArray:
    """A parameter that has one spelling only, whether it is swept or fixed."""
    if name in cube.dims:
        return cube[name]
    return xr.DataArray(given_values(cube).get(name, PARAMETERS[name].default))


def quantity(name: str) -> str:
    """The field that a parameter is a spelling of."""
    return PARAMETERS[name].spells or name


def check_fixed(cube: xr.Dataset, conditions: list[Condition]) -> None:
    """Conditions on a parameter that is not an axis must agree with its one value."""
    name, given, axes = conditions[0].name, given_values(cube), axes_of(cube)
    used = next((n for n in (*axes, *given) if quantity(n) == quantity(name)), quantity(name))
    fault = f"{name} is not an axis of this cube, whose axes are {', '.join(axes)}."
    if used in axes:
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
