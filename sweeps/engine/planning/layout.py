"""The arrays and attributes of a study's cube."""

from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np

import storage
from retention import PARAMETERS

from ...study.settings import Settings
from ...study.study import Study
from ...variables import VARIABLES, Variable
from .fingerprint import code_fingerprint
from .tiling import Tiling

STATUS = "status"
RESULTS = [variable for variable in VARIABLES.values() if variable.name != STATUS]
SIMULATED = ("simulated_cost", "simulated_cost_se", "validation_z")
# In a group of its own, so that the dataset that xarray opens holds only numbers.
REASONS = "failures/reason"

_PACKAGES = ("retention-sweeps", "numpy", "numba", "scipy", "distributed", "zarr")
_TEXT = np.dtypes.StringDType()


def labels(settings: Settings, dimension: str) -> tuple[Any, ...]:
    """The values along ``tenure`` or ``policy``."""
    return {"tenure": settings.tenure, "policy": settings.policies}[dimension]


def cell_shape(variable: Variable, settings: Settings) -> tuple[int, ...]:
    """The shape of one cell's value."""
    return (len(labels(settings, variable.dimension)),) if variable.dimension else ()


def cell_bytes(settings: Settings) -> int:
    """What a cell takes before compression."""
    return sum(
        np.dtype(variable.dtype).itemsize * int(np.prod(cell_shape(variable, settings)))
        for variable in VARIABLES.values()
    )


def now() -> str:
    """The time as the attributes hold it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def provenance(study: Study, blocks: Tiling) -> dict[str, Any]:
    """The attributes that a cube has from its start."""
    return {
        "study": study.to_dict(),
        "axes": list(study.axes),
        "block": list(blocks.box),
        "fingerprint": code_fingerprint(),
        "packages": {"python": python_version()} | {name: _version(name) for name in _PACKAGES},
        "started": now(),
    }


def axes_of(attributes: Mapping[str, Any]) -> dict[str, list[Any]]:
    """A cube's axes. Their order is recorded apart, as a JSON object has none."""
    return {name: attributes["study"]["axes"][name] for name in attributes["axes"]}


def blocks_of(attributes: Mapping[str, Any]) -> Tiling:
    """A cube's blocks."""
    return Tiling(tuple(map(len, axes_of(attributes).values())), tuple(attributes["block"]))


def create_cube(url: str, study: Study, blocks: Tiling) -> None:
    """Create a cube in which every cell is pending."""
    axes, specs, coordinates = tuple(study.axes), [], {}
    for name, (values, attributes) in _coordinates(study).items():
        array = np.array(values, dtype=_TEXT if isinstance(values[0], str) else None)
        coordinates[name] = array
        specs.append(
            storage.ArraySpec(name, (name,), array.shape, array.shape, array.dtype, attributes)
        )
    for variable in VARIABLES.values():
        own = cell_shape(variable, study.settings)
        dimensions = (*axes, variable.dimension) if variable.dimension else axes
        shapes = (study.shape + own, blocks.box + own)
        attributes = _attributes(variable.description, variable.unit)
        specs.append(
            storage.ArraySpec(
                variable.name, dimensions, *shapes, np.dtype(variable.dtype), attributes
            )
        )
    specs.append(storage.ArraySpec(REASONS, axes, study.shape, blocks.box, _TEXT))
    arrays = storage.CubeArrays(url, writable=True)
    arrays.create(specs)
    arrays.write(coordinates)
    arrays.describe(provenance(study, blocks))


def _coordinates(study: Study) -> dict[str, tuple[tuple[Any, ...], dict[str, str]]]:
    axes = {
        name: (values, _attributes(PARAMETERS[name].description, PARAMETERS[name].unit))
        for name, values in study.axes.items()
    }
    return axes | {
        "tenure": (study.settings.tenure, _attributes("days worked", "days")),
        "policy": (study.settings.policies, {"long_name": "retention policy"}),
    }


def _attributes(description: str, unit: str) -> dict[str, str]:
    # Older releases of xarray would turn an array in "days" into time spans.
    return {"long_name": description, "units": "day" if unit == "days" else unit}


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
