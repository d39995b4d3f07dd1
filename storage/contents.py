"""The files that a cube should have, from its own metadata, and those that are not as written.

Each chunk ends in its CRC-32C, which shows that it is sound. A version also lists those checksums
as its run's workers reported them, which shows that the chunk is that run's, and in its place.
"""

import itertools
import json
import math
from base64 import b64decode, b64encode
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

import google_crc32c

from .folders.folder import Stat, decode_json, encode_json
from .manifest import version_path
from .store import READS_AT_ONCE, Cube, Store

METADATA = "zarr.json"
CORRUPT, FOREIGN = "corrupt", "not of this run"
_CHECKSUMS = "checksums"  # the group that lists them
_LENGTH = 4  # of a checksum, in bytes
_RESIDUE = 0x48674BC7  # The CRC-32C of any data that end in their own
_UNLISTED = bytes(_LENGTH)
_PART = 64  # chunks of each array in one part


class Contents:
    """A cube's arrays and checksums, as its group's one file has them. Empty if that is damaged."""

    def __init__(self, group: Mapping[str, Any] | None) -> None:
        self._group = dict(group or {})
        self._twins: dict[str, dict[bytes, str]] = {}
        try:
            nodes = self._group["consolidated_metadata"]["metadata"]
            self.arrays = {name: x for name, x in nodes.items() if x["node_type"] == "array"}
            self._grids = {name: _grid(array) for name, array in self.arrays.items()}
            listed = nodes.get(_CHECKSUMS, {}).get("attributes", {})
            self._checksums = {name: b64decode(text) for name, text in listed.items()}
        except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
            self.arrays, self._grids, self._checksums = {}, {}, {}

    @classmethod
    def of(cls, store: Store, path: str) -> Self:
        """The contents of the cube at a path within a store. Another version's do not count."""
        group = store.folder.read_json(f"{path}/{METADATA}")
        return cls(None if Cube.of(path, group).is_misplaced else group)

    def count(self, array: str) -> int:
        """The number of an array's chunks."""
        return math.prod(self._grids[array])

    def chunks(self, array: str, start: int = 0, stop: int | None = None) -> Iterator[str]:
        """The files of an array's chunks, or of a run of them, in C order."""
        grid = self._grids[array]
        steps = [(math.prod(grid[axis + 1 :]), length) for axis, length in enumerate(grid)]
        for number in range(self.count(array))[start:stop]:
            yield chunk_name(array, (number // step % length for step, length in steps))

    def fault(self, file: str, data: bytes) -> str | None:
        """What is wrong with a chunk's content, if anything."""
        if len(data) <= _LENGTH or google_crc32c.value(data) != _RESIDUE:
            return CORRUPT
        return None if self.checksum(file) in (_UNLISTED, checksum_of(data)) else FOREIGN

    def vouches_for(self, file: str, data: bytes) -> bool:
        """Whether the data are certainly what that file should hold."""
        array, _, name = file.rpartition("/")
        if name == METADATA:
            return array in self.arrays and decode_json(data) == self.arrays[array]
        return self.checksum(file) != _UNLISTED and not self.fault(file, data)

    def checksum(self, file: str) -> bytes:
        """The checksum that is listed for a chunk, or zeros."""
        array, _, chunk = file.rpartition("/")
        number = 0
        for place, length in zip(chunk.split(".")[1:], self._grids.get(array, ()), strict=False):
            number = number * length + int(place)
        start = number * _LENGTH
        return self._checksums.get(array, b"")[start : start + _LENGTH] or _UNLISTED

    def twin(self, file: str, data: bytes) -> str | None:
        """The file of this cube that is likely to hold the same data as another cube's file."""
        array = file.rpartition("/")[0]
        if file.endswith(METADATA) or self.checksum(file) == checksum_of(data):
            return file
        if array in self._checksums and array not in self._twins:  # It may have moved on an axis.
            listed = [(self.checksum(chunk), chunk) for chunk in self.chunks(array)]
            counts = Counter(checksum for checksum, _ in listed)
            self._twins[array] = {key: chunk for key, chunk in listed if counts[key] == 1}
        return self._twins.get(array, {}).get(checksum_of(data))

    def lost(self, files: Mapping[str, Stat]) -> list[str]:
        """Which of the cube's files are not among those, or are empty."""
        lost = []
        for array in self.arrays:
            wanted: Iterable[str] = self.chunks(array)
            if "/" in array:  # A group's arrays, such as the reasons, have chunks where needed.
                wanted = (x for x in wanted if x in files or self.checksum(x) != _UNLISTED)
            names = (f"{array}/{METADATA}", *wanted)
            lost += [name for name in names if name not in files or not files[name].size]
        return sorted(lost)

    def sealed(
        self, attributes: Mapping[str, Any], checksums: Mapping[str, bytes]
    ) -> dict[str, bytes]:
        """The files that give the cube those attributes, and list the checksums of its chunks."""
        listed = {
            array: b64encode(
                b"".join(checksums.get(file, _UNLISTED) for file in self.chunks(array))
            ).decode()
            for array in self.arrays
        }
        node = {"attributes": listed, "zarr_format": 3, "node_type": "group"}
        gathered = self._group["consolidated_metadata"]
        gathered = gathered | {"metadata": gathered["metadata"] | {_CHECKSUMS: node}}
        group = self._group | {"attributes": attributes, "consolidated_metadata": gathered}
        compact = json.dumps(group, allow_nan=False, separators=(",", ":")).encode()
        return {f"{_CHECKSUMS}/{METADATA}": encode_json(node), METADATA: compact}


def chunk_name(array: str, place: Iterable[int]) -> str:
    """The file of the chunk that has that number along each dimension."""
    return ".".join([f"{array}/c", *map(str, place)])


def with_checksum(data: bytes) -> bytes:
    """Compressed values as a chunk's file holds them."""
    return data + int(google_crc32c.value(data)).to_bytes(_LENGTH, "little")


def without_checksum(chunk: bytes) -> bytes:
    """The compressed values in a chunk's file."""
    return chunk[:-_LENGTH]


def checksum_of(chunk: bytes) -> bytes:
    """The checksum that a chunk ends in."""
    return chunk[-_LENGTH:]


def lost_files(store: Store, path: str) -> list[str]:
    """The files of the cube at that path that are missing or empty. It reads no chunk."""
    contents = Contents.of(store, path)
    if contents.arrays:
        return contents.lost(store.folder.files(path))
    cube = store.cube(path)  # A sweep's cube, which has a fingerprint, always has arrays.
    return [METADATA] if cube is None or "fingerprint" in cube.attributes else []


def part_count(store: Store, path: str) -> int:
    """Into how many parts ``corrupt_files`` cuts the cube."""
    contents = Contents.of(store, path)
    return -(-max(map(contents.count, contents.arrays), default=0) // _PART)


def corrupt_files(store: Store, path: str, part: int) -> list[str]:
    """The files in one part of a cube that are there, but not as its run wrote them."""
    return list(faults_in_part(store, path, part))


def faults_in_part(store: Store, path: str, part: int) -> dict[str, str]:
    """As ``corrupt_files``, with what is wrong with each."""
    contents, start = Contents.of(store, path), part * _PART
    files = (contents.chunks(array, start, start + _PART) for array in contents.arrays)
    faults = _faults(store, path, contents, list(itertools.chain(*files)))
    for name, array in contents.arrays.items() if part == 0 else ():
        if store.folder.read_json(f"{path}/{name}/{METADATA}") != array:
            faults[f"{name}/{METADATA}"] = CORRUPT
    return faults


def seems_whole(store: Store, path: str) -> bool:
    """Whether no file of the cube is lost, by a listing.

    Of the chunks, it reads each array's first, and any that was written after the cube's metadata.
    """
    contents, files = Contents.of(store, path), store.folder.files(path)
    if not contents.arrays or METADATA not in files:
        return not lost_files(store, path)
    later = {file for file, stat in files.items() if stat.modified > files[METADATA].modified}
    doubted = (
        file
        for array in contents.arrays
        for number, file in enumerate(contents.chunks(array))
        if number == 0 or file in later
    )
    return not (contents.lost(files) or _faults(store, path, contents, list(doubted)))


def restore(store: Store, version: int, files: Iterable[str]) -> list[str]:
    """Write a version's damaged files again where the current version has just the same content.

    Versions share files, so one fault can damage several. The files are paths within the store, and
    those that were restored are returned.
    """
    path, sound = version_path(version), version_path(store.manifest().current)
    contents, restored = Contents.of(store, path), []
    for file in files:
        name = file.removeprefix(f"{path}/")
        if (data := store.folder.read(f"{sound}/{name}")) and contents.vouches_for(name, data):
            store.folder.write(file, data, durable=True)
            restored.append(file)
    return restored


def _faults(store: Store, path: str, contents: Contents, chunks: list[str]) -> dict[str, str]:
    def fault(file: str) -> str | None:
        data = store.folder.read(f"{path}/{file}")
        return None if data is None else contents.fault(file, data)

    with ThreadPoolExecutor(READS_AT_ONCE) as pool:
        return {file: x for file, x in zip(chunks, pool.map(fault, chunks), strict=True) if x}


def _grid(array: Mapping[str, Any]) -> list[int]:
    """The number of chunks along each dimension."""
    box = array["chunk_grid"]["configuration"]["chunk_shape"]
    return [-(-length // side) for length, side in zip(array["shape"], box, strict=True)]
