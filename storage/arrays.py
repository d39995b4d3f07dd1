"""The Zarr arrays of one cube: creating, reading, writing and sealing them."""

import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.errors import ZarrUserWarning

from .chunks import zarr_store

_FILL = {"f": np.nan, "T": ""}


@dataclass(frozen=True)
class ArraySpec:
    """An array to create. Unwritten cells read as NaN, 0 or empty text."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: dict[str, Any] = field(default_factory=dict)


class CubeArrays:
    """The arrays of the cube at an absolute path or a URL."""

    def __init__(self, url: str, writable: bool = False) -> None:
        self._store = zarr_store(url, read_only=not writable)
        self._remote = "://" in url
        self._opened: dict[str, zarr.Array[Any]] = {}

    def create(self, specs: Sequence[ArraySpec]) -> None:
        """Create the group and its empty arrays."""
        group = zarr.create_group(self._store, zarr_format=3)
        for spec in specs:
            group.create_array(
                spec.name,
                shape=spec.shape,
                chunks=spec.chunks,
                dtype=spec.dtype,
                fill_value=_FILL.get(spec.dtype.kind, 0),
                compressors=[BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec()],
                # One folder for an array's chunks, instead of one for each index on each axis.
                chunk_key_encoding={"name": "default", "separator": "."},
                dimension_names=spec.dimensions,
                attributes=spec.attributes,
            )

    def read(self, name: str, selection: tuple[Any, ...]) -> NDArray[Any]:
        """The outer product of a slice or an array of places on each leading dimension."""
        return np.asarray(self._array(name).oindex[selection])

    def write(self, values: Mapping[str, NDArray[Any]], region: tuple[slice, ...] = ()) -> None:
        """Write one region, which must consist of whole chunks, of several arrays."""

        def write_one(name: str) -> None:
            self._array(name)[region] = values[name]

        if self._remote:
            with ThreadPoolExecutor(len(values)) as pool:
                list(pool.map(write_one, values))
        else:
            for name in values:
                write_one(name)

    def describe(self, attributes: dict[str, Any]) -> None:
        """Set the cube's attributes, and gather all metadata into the group's one file."""
        zarr.open_group(self._store, mode="r+", use_consolidated=False).attrs.put(attributes)
        with warnings.catch_warnings():
            # Zarr warns that version 3 of its specification does not yet name this.
            warnings.simplefilter("ignore", ZarrUserWarning)
            zarr.consolidate_metadata(self._store)

    def _array(self, name: str) -> "zarr.Array[Any]":
        if name not in self._opened:
            array = zarr.open_array(
                self._store, path=name, mode="r" if self._store.read_only else "r+", zarr_format=3
            )
            self._opened[name] = array.with_config({"write_empty_chunks": True})
        return self._opened[name]
