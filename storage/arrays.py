"""The Zarr arrays of one cube: the files that hold them, and reading them with every check."""

import asyncio
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc, VLenUTF8
from numpy.typing import NDArray
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.abc.store import Store as ZarrStore
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import FsspecStore, LocalStore, MemoryStore, WrapperStore

from .contents import CORRUPT, METADATA, Contents, chunk_name, with_checksum, without_checksum
from .errors import StorageError
from .files import PAUSES, roomy
from .folders.folder import decode_json
from .folders.location import open_folder, read_options

_FILL = {"f": np.nan, "T": ""}
_BLOSC = Blosc(cname="zstd", clevel=1, shuffle=Blosc.SHUFFLE)


@dataclass(frozen=True)
class ArraySpec:
    """An array to create. Unwritten cells read as NaN, 0 or empty text."""

    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    attributes: dict[str, Any] = field(default_factory=dict)

    def file_at(self, corner: Sequence[int]) -> str:
        """The file of the chunk that begins at those places on the leading dimensions."""
        starts = (*corner, *[0] * (len(self.shape) - len(corner)))
        return chunk_name(self.name, (i // n for i, n in zip(starts, self.chunks, strict=True)))

    def encode(self, values: NDArray[Any]) -> bytes:
        """One chunk's file. Zarr would write it at once, and a draft must first ask if it may."""
        chunk = np.full(self.chunks, _FILL.get(self.dtype.kind, 0), self.dtype)
        chunk[tuple(map(slice, values.shape))] = values
        data = VLenUTF8().encode(chunk.astype(object)) if self.dtype.kind == "T" else chunk
        return with_checksum(_BLOSC.encode(data))


def decode(chunk: bytes, dtype: np.dtype[Any]) -> NDArray[Any]:
    """A sound chunk's values, in a row. Text is of a fixed length, unlike in the store."""
    data = _BLOSC.decode(without_checksum(chunk))
    if dtype.kind == "T":
        return np.array(VLenUTF8().decode(data).tolist())
    return np.frombuffer(data, dtype).copy()


def metadata_files(specs: Sequence[ArraySpec], attributes: dict[str, Any]) -> dict[str, bytes]:
    """The files of a cube that has no chunk yet. The last is the group's, which has it all."""
    files: dict[str, Any] = {}
    _create(memory := MemoryStore(files), specs)
    _describe(memory, attributes)
    return {name: files[name].to_bytes() for name in sorted(files, key=METADATA.__eq__)}


class CubeArrays:
    """The arrays of the cube at an absolute path or a URL. A chunk that is absent reads as fill."""

    def __init__(self, url: str, writable: bool = False) -> None:
        self._store = zarr_store(url, read_only=not writable)
        self._folder, self._checked = open_folder(url), CheckedStore(self._store)
        self._opened: dict[str, zarr.Array[Any]] = {}

    def create(self, specs: Sequence[ArraySpec]) -> None:
        """Create the group and its empty arrays."""
        _create(self._store, specs)

    def read(self, name: str, selection: tuple[Any, ...]) -> NDArray[Any]:
        """The outer product of a slice or an array of places on each leading dimension."""
        values = self._within_a_chunk(name, selection) if self._store.read_only else None
        return np.asarray(self._array(name).oindex[selection]) if values is None else values

    def write(self, values: Mapping[str, NDArray[Any]], region: tuple[slice, ...] = ()) -> None:
        """Write one region, which must consist of whole chunks, of several arrays."""
        for name in values:
            self._array(name)[region] = values[name]

    def describe(self, attributes: dict[str, Any]) -> None:
        """Set the cube's attributes, and gather all metadata into the group's one file."""
        _describe(self._store, attributes)

    def _within_a_chunk(self, name: str, selection: tuple[Any, ...]) -> NDArray[Any] | None:
        """The values if they lie in one sound chunk, which is several times faster without Zarr."""
        array = self._array(name)
        if array.dtype.kind == "T":
            return None
        parts = (*selection, *[slice(None)] * (array.ndim - len(selection)))
        corner, places = [], []
        for part, length, side in zip(parts, array.shape, array.chunks, strict=True):
            along = np.arange(*part.indices(length)) if isinstance(part, slice) else part
            if not (isinstance(along, np.ndarray) and along.dtype.kind == "i" and along.size):
                return None
            if along.min() // side != along.max() // side or along.max() >= length:
                return None
            corner.append(along[0] // side)
            places.append(along % side)
        chunk = self._folder.read(file := chunk_name(name, corner))
        if not chunk or self._checked.contents.fault(file, chunk):
            return None
        return np.asarray(decode(chunk, array.dtype).reshape(array.chunks)[np.ix_(*places)])

    @cached_property
    def _group(self) -> zarr.Group:
        if self._store.read_only:
            return zarr.open_group(self._checked, mode="r", zarr_format=3)
        return zarr.open_group(self._store, mode="r+", zarr_format=3, use_consolidated=False)

    def _array(self, name: str) -> "zarr.Array[Any]":
        if name not in self._opened:
            array = self._group[name]
            assert isinstance(array, zarr.Array)
            self._opened[name] = array.with_config({"write_empty_chunks": True})
        return self._opened[name]


def zarr_store(url: str, read_only: bool = True) -> ZarrStore:
    """Zarr's view of an absolute path or a URL."""
    if "://" in url:
        return FsspecStore.from_url(url, storage_options=read_options(url), read_only=read_only)
    return LocalStore(roomy(url), read_only=read_only)


class CheckedStore(WrapperStore[Any]):
    """A cube in which each chunk that is read must be sound, and of the cube's own run.

    In one that is ``whole``, it must also be there.
    """

    _supports_sync_io = False  # Zarr 3.4's fused pipeline would read past ``get``.

    def __init__(self, store: ZarrStore, whole: bool = False) -> None:
        super().__init__(store)
        self._whole, self.contents = whole, Contents(None)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        value = await self._get_patiently(key, prototype, byte_range)
        if key == METADATA and value is not None:  # Zarr reads that first.
            self.contents = Contents(decode_json(value.to_bytes()))
        if byte_range or not key.rpartition("/")[2].startswith("c."):
            return value
        if value is None:
            if not self._whole:
                return None
            fault = f"lacks its file {key}: it was pruned while being read, or copied only in part"
        elif found := self.contents.fault(key, value.to_bytes()):
            fault = (
                f"has {'a corrupt file' if found == CORRUPT else 'a file of another run'}, {key}"
            )
        else:
            return value
        cube = str(self._store).removeprefix("file://")
        raise StorageError(f"{cube} {fault}. `retention verify --repair` mends a damaged store.")

    async def _get_patiently(self, *request: Any) -> Buffer | None:
        """See ``files.patiently``."""
        for pause in PAUSES:
            with suppress(PermissionError):
                return await super().get(*request)
            await asyncio.sleep(pause)
        return await super().get(*request)


def _create(store: ZarrStore, specs: Sequence[ArraySpec]) -> None:
    group = zarr.create_group(store, zarr_format=3)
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


def _describe(store: ZarrStore, attributes: dict[str, Any]) -> None:
    zarr.open_group(store, mode="r+", use_consolidated=False).attrs.put(attributes)
    with warnings.catch_warnings():
        # Zarr warns that version 3 of its specification does not yet name this.
        warnings.simplefilter("ignore", ZarrUserWarning)
        zarr.consolidate_metadata(store)
