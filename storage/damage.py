"""Finding the files of a cube that are lost or damaged, from its own metadata."""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import google_crc32c

from .store import Store

METADATA = "zarr.json"
_PART = 64  # chunks of each array in one part
_CHECKSUM = 4  # bytes at the end of a chunk
_READS_AT_ONCE = 8

Arrays = dict[str, dict[str, Any]]


def lost_files(store: Store, path: str) -> list[str]:
    """The files of the cube at that path that are missing or empty. It reads no chunk."""
    arrays = _arrays(store, path)
    if not arrays:
        cube = store.cube(path)  # A sweep's cube, which has a fingerprint, always has arrays.
        return [METADATA] if cube is None or "fingerprint" in cube.attributes else []
    lost = []
    for name, array in arrays.items():
        sizes = store.folder.sizes(f"{path}/{name}")
        # A group's arrays, such as the reasons for failures, have chunks only where needed.
        wanted = sizes if "/" in name else _chunks(array, range(_chunk_count(array)))
        lost += [f"{name}/{file}" for file in {METADATA, *wanted} if not sizes.get(file)]
    return sorted(lost)


def part_count(store: Store, path: str) -> int:
    """Into how many parts ``corrupt_files`` cuts the cube."""
    return -(-max(map(_chunk_count, _arrays(store, path).values()), default=0) // _PART)


def corrupt_files(store: Store, path: str, part: int) -> list[str]:
    """The files in one part of a cube that are there, but not as they were written."""
    arrays = _arrays(store, path)
    files = [
        f"{name}/{chunk}"
        for name, array in arrays.items()
        for chunk in _chunks(array, range(_chunk_count(array))[part * _PART :][:_PART])
    ]
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        fails = pool.map(lambda file: fails_checksum(store.folder.read(f"{path}/{file}")), files)
        corrupt = list(itertools.compress(files, fails))
    for name, array in arrays.items() if part == 0 else ():
        if store.folder.read_json(f"{path}/{name}/{METADATA}") != array:
            corrupt.append(f"{name}/{METADATA}")
    return corrupt


def is_whole(store: Store, path: str) -> bool:
    """Whether every file of the cube is there and sound. It reads them all."""
    parts = range(part_count(store, path))
    return not (lost_files(store, path) or any(corrupt_files(store, path, n) for n in parts))


def _arrays(store: Store, path: str) -> Arrays:
    """Each array's metadata, as the group's one file has it. Nothing if that cannot be read."""
    group = store.folder.read_json(f"{path}/{METADATA}") or {}
    try:
        nodes = group["consolidated_metadata"]["metadata"].items()
        arrays = {name: node for name, node in nodes if node["node_type"] == "array"}
        return arrays if all(map(_chunk_count, arrays.values())) else {}
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        return {}


def _grid(array: dict[str, Any]) -> list[int]:
    """The number of chunks along each dimension."""
    box = array["chunk_grid"]["configuration"]["chunk_shape"]
    return [-(-length // side) for length, side in zip(array["shape"], box, strict=True)]


def _chunk_count(array: dict[str, Any]) -> int:
    return math.prod(_grid(array))


def _chunks(array: dict[str, Any], numbers: range) -> Iterator[str]:
    """The file names of some of an array's chunks."""
    places = itertools.product(*map(range, _grid(array)))
    for place in itertools.islice(places, numbers.start, numbers.stop):
        yield ".".join(map(str, ("c", *place)))


def fails_checksum(chunk: bytes | None) -> bool:
    """Whether a chunk that exists does not end in its own CRC-32C."""
    if chunk is None:
        return False
    stored = int.from_bytes(chunk[-_CHECKSUM:], "little")
    return len(chunk) <= _CHECKSUM or google_crc32c.value(chunk[:-_CHECKSUM]) != stored
