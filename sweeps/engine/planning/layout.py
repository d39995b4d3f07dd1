"""The arrays and attributes of a study's cube."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np
from numpy.typing import NDArray

import storage
from retention import ANNUAL, PARAMETERS

from ...study.output import SHOWN
from ...study.sample import Sample
from ...study.settings import Settings
from ...study.study import SAMPLE, Study, dimensions_of
from ...variables import ALL_VARIABLES, VARIABLES, Variable
from .fingerprint import code_fingerprint
from .tiling import Tiling

STATUS = "status"
SIMULATED = ("simulated_cost", "simulated_cost_se", "validation_z")
# In a group of its own, so that the dataset that xarray opens holds only numbers.
REASONS = "failures/reason"

_PACKAGES = ("retention-sweeps", "numpy", "numba", "scipy", "distributed", "zarr")
_TEXT = np.dtypes.StringDType()
_DRAWS_A_CHUNK = 2**16
_FIRST_TABLES = {"name", "scenario", "axes", "validation", "output", "fitted"}
_LABELS = {
    "case": {"long_name": "name of the case"},
    "sample": {"long_name": "number of the draw"},
    "tenure": {"long_name": "days worked", "units": "day"},
    "policy": {"long_name": "retention policy"},
}


def variables_of(study: Study) -> list[Variable]:
    """The variables of a study's cube."""
    return list((ALL_VARIABLES if study.individual_rates else VARIABLES).values())


def labels(settings: Settings, dimension: str) -> tuple[Any, ...]:
    """The values along ``tenure`` or ``policy``."""
    return {"tenure": settings.tenure, "policy": settings.policies}[dimension]


def cell_shape(variable: Variable, settings: Settings) -> tuple[int, ...]:
    """The shape of one cell's value."""
    return (len(labels(settings, variable.dimension)),) if variable.dimension else ()


def cell_bytes(study: Study) -> int:
    """What a cell takes before compression."""
    return sum(
        np.dtype(variable.dtype).itemsize * int(np.prod(cell_shape(variable, study.settings)))
        for variable in variables_of(study)
    )


def now() -> str:
    """The time as the attributes hold it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def format_of(study: Study) -> int:
    """The store format that a cube needs: 1 if the first release takes its study, and else 2."""
    document, given = study.to_dict(), {*study.fixed, *study.axes}
    first = (
        _FIRST_TABLES.issuperset(document)
        and SHOWN.keys().isdisjoint(document["output"])
        and not any(PARAMETERS[name].optional for name in given)
        and ("periods_per_year" not in given or not ANNUAL.isdisjoint(given))
        and study.settings.tenure[-1] <= study.settings.horizon
    )
    return 1 if first else 2


def provenance(study: Study, blocks: Tiling) -> dict[str, Any]:
    """The attributes that a cube has from its start."""
    attributes: dict[str, Any] = {
        "study": study.to_dict(),
        "axes": list(study.dimensions),
        "block": list(blocks.box),
        "fingerprint": code_fingerprint(),
        "packages": {"python": python_version()} | {name: _version(name) for name in _PACKAGES},
        "started": now(),
    }
    if (number := format_of(study)) > 1:
        attributes |= {"format": number, "shape": list(study.shape)}
    return attributes | ({"sequence": study.sample.digest} if study.sample else {})


def same_sequence(attributes: Mapping[str, Any], study: Study) -> bool:
    """Whether this process's SciPy draws what the cube of that study holds."""
    return not study.sample or attributes.get("sequence") == study.sample.digest


def axes_of(attributes: Mapping[str, Any]) -> dict[str, Sequence[Any]]:
    """The labels along a cube's dimensions. Their order is recorded apart, as JSON has none."""
    dimensions = dimensions_of(attributes["study"])
    return {name: dimensions[name] for name in attributes["axes"]}


def blocks_of(attributes: Mapping[str, Any]) -> Tiling:
    """A cube's blocks."""
    return Tiling(tuple(map(len, axes_of(attributes).values())), tuple(attributes["block"]))


def create_cube(url: str, study: Study, blocks: Tiling) -> None:
    """Create a cube in which every cell is pending."""
    own, settings = tuple(study.dimensions), study.settings
    coordinates = study.coordinates(slice(0)) | {
        name: (name, np.array(labels(settings, name))) for name in ("tenure", "policy")
    }
    specs = [_coordinate_spec(study, name, *entry) for name, entry in coordinates.items()]
    # xarray takes the arrays that a variable names here for coordinates.
    beside = " ".join(name for name, (dimension, _) in coordinates.items() if name != dimension)
    for variable in variables_of(study):
        inner = cell_shape(variable, settings)
        dimensions = (*own, variable.dimension) if variable.dimension else own
        shapes = (study.shape + inner, blocks.box + inner)
        attributes = _attributes(variable.description, variable.unit)
        attributes |= {"coordinates": beside} if beside else {}
        specs.append(
            storage.ArraySpec(
                variable.name, dimensions, *shapes, np.dtype(variable.dtype), attributes
            )
        )
    specs.append(storage.ArraySpec(REASONS, own, study.shape, blocks.box, _TEXT))
    arrays = storage.CubeArrays(url, writable=True)
    arrays.create(specs)
    arrays.write({name: _stored(x) for name, (along, x) in coordinates.items() if along != SAMPLE})
    if study.sample:
        _write_draws(arrays, study.sample)
    arrays.describe(provenance(study, blocks))


def _coordinate_spec(
    study: Study, name: str, dimension: str, values: NDArray[Any]
) -> "storage.ArraySpec":
    length = len(study.dimensions[SAMPLE] if dimension == SAMPLE else values)
    chunk = min(length, _DRAWS_A_CHUNK) if dimension == SAMPLE else length
    attributes = _LABELS.get(name) or _attributes(
        PARAMETERS[name].description, PARAMETERS[name].unit
    )
    dtype = _stored(values).dtype
    return storage.ArraySpec(name, (dimension,), (length,), (chunk,), dtype, attributes)


def _write_draws(arrays: "storage.CubeArrays", sample: Sample) -> None:
    """A chunk at a time, so that memory does not grow with the sample."""
    for start in range(0, sample.draws, _DRAWS_A_CHUNK):
        stop = min(start + _DRAWS_A_CHUNK, sample.draws)
        indices = np.arange(start, stop)
        drawn = {name: _stored(values) for name, values in sample.values(indices).items()}
        arrays.write(drawn | {SAMPLE: indices}, (slice(start, stop),))


def _stored(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(_TEXT) if values.dtype.kind == "U" else values


def _attributes(description: str, unit: str) -> dict[str, str]:
    # Older releases of xarray would turn an array in "days" into time spans.
    return {"long_name": description, "units": "day" if unit == "days" else unit}


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
