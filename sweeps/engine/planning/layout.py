"""The arrays and attributes of a study's cube."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any

import numpy as np
from numpy.typing import NDArray

import storage
from retention import PARAMETERS

from ...study.settings import Settings
from ...study.study import SAMPLE, Study, dimensions_of
from ...variables import ALL_VARIABLES, VARIABLES, Variable
from .fingerprint import code_fingerprint
from .tiling import Tiling

STATUS = "status"
# In a group of its own, so that the dataset that xarray opens holds only numbers.
REASONS = "failures/reason"
# The attribute that names those which a repair took over from a version with other results.
CARRIED_OVER = "carried_over"

_PACKAGES = ("retention-sweeps", "numpy", "numba", "scipy", "distributed", "zarr")
_TEXT = np.dtypes.StringDType()
_DRAWS_A_CHUNK = 2**16
_GROUPS_AND_REASONS = 4  # The metadata of the cube, of its two groups and of the reasons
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


def now() -> str:
    """The time as the attributes hold it."""
    return datetime.now(UTC).isoformat(timespec="seconds")


def provenance(study: Study, blocks: Tiling) -> dict[str, Any]:
    """The attributes that a cube has from its start."""
    attributes: dict[str, Any] = {
        "format": storage.FORMAT,
        "study": study.to_dict(),
        "axes": list(study.dimensions),
        "shape": list(study.shape),
        "block": list(blocks.box),
        "fingerprint": code_fingerprint(),
        "packages": {"python": python_version()} | {name: _version(name) for name in _PACKAGES},
        "started": now(),
    }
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


def result_specs(study: Study, blocks: Tiling) -> "dict[str, storage.ArraySpec]":
    """The arrays that the blocks write."""
    own, specs = tuple(study.dimensions), {}
    # xarray takes the arrays that a variable names here for coordinates.
    beside = " ".join(name for name, (along, _) in _coordinates(study).items() if name != along)
    for variable in variables_of(study):
        inner = cell_shape(variable, study.settings)
        dimensions = (*own, variable.dimension) if variable.dimension else own
        shapes = (study.shape + inner, blocks.box + inner)
        attributes = _attributes(variable.description, variable.unit)
        attributes |= {"coordinates": beside} if beside else {}
        specs[variable.name] = storage.ArraySpec(
            variable.name, dimensions, *shapes, np.dtype(variable.dtype), attributes
        )
    return specs | {REASONS: storage.ArraySpec(REASONS, own, study.shape, blocks.box, _TEXT)}


def first_files(
    study: Study, blocks: Tiling, attributes: dict[str, Any]
) -> Iterator[dict[str, bytes]]:
    """The files of a cube in which every cell is pending, in batches of a bounded size."""
    coordinates = _coordinates(study)
    specs = {name: _coordinate_spec(study, name, *entry) for name, entry in coordinates.items()}

    def chunks(values: Mapping[str, NDArray[Any]], start: int = 0) -> dict[str, bytes]:
        return {specs[n].file_at([start]): specs[n].encode(_stored(x)) for n, x in values.items()}

    if sample := study.sample:
        for start in range(0, sample.draws, _DRAWS_A_CHUNK):
            indices = np.arange(start, min(start + _DRAWS_A_CHUNK, sample.draws))
            yield chunks(sample.values(indices) | {SAMPLE: indices}, start)
    arrays = [*specs.values(), *result_specs(study, blocks).values()]
    short = {name: values for name, (along, values) in coordinates.items() if along != SAMPLE}
    yield chunks(short) | storage.metadata_files(arrays, attributes)


def file_count(study: Study, blocks: Tiling) -> int:
    """The number of files in a version in which no cell failed."""
    drawn = math.ceil(study.sample.draws / _DRAWS_A_CHUNK) if study.sample else 0
    chunks = [drawn if along == SAMPLE else 1 for along, _ in _coordinates(study).values()]
    chunks += [len(blocks)] * len(variables_of(study))
    return sum(chunks) + len(chunks) + _GROUPS_AND_REASONS


def _coordinates(study: Study) -> dict[str, tuple[str, NDArray[Any]]]:
    """Each coordinate's dimension and values, of which those of the sample are left out."""
    inner = {name: (name, np.array(labels(study.settings, name))) for name in ("tenure", "policy")}
    return study.coordinates(slice(0)) | inner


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
