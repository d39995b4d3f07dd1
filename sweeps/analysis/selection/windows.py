"""Cutting a selection's grid into windows that fit in memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product

import numpy as np
import xarray as xr
from numpy.typing import NDArray

# The part of each axis's selected values. An axis that is not cut is left out.
Window = dict[str, slice]


def slabs(sizes: Mapping[str, int], room: int) -> Iterator[Window]:
    """Windows of at most ``room`` cells, such that the cells come in the grid's order."""
    return tiles({axis: np.arange(size) for axis, size in sizes.items()}, room)


def tiles(chunks: Mapping[str, NDArray[np.intp]], room: int) -> Iterator[Window]:
    """Windows of whole chunks, so that each chunk is read once.

    ``chunks`` says, for each selected value of each axis, which chunk it lies in. The last axis is
    filled first, and changes fastest. A window has at most ``room`` cells, or else one chunk.
    """
    starts = {axis: np.flatnonzero(np.diff(ids, prepend=-1)) for axis, ids in chunks.items()}
    widths = {axis: int(np.diff(starts[axis], append=chunks[axis].size).max()) for axis in chunks}
    cuts: dict[str, list[slice]] = {}
    for axis in reversed(list(chunks)):
        size = chunks[axis].size
        across = math.prod(width for other, width in widths.items() if other != axis)
        if size * across > room and starts[axis].size > 1:
            count = max(room // (across * widths[axis]), 1)
            edges = [*starts[axis][::count].tolist(), size]
            cuts = {axis: [slice(*ends) for ends in pairwise(edges)], **cuts}
            size = min(count * widths[axis], size)
        widths[axis] = size
    return (dict(zip(cuts, parts, strict=True)) for parts in product(*cuts.values()))


def chunk_lengths(arrays: Sequence[xr.DataArray], axis: str) -> int:
    """The length along an axis of the chunks that arrays are read in. It is 1 in memory."""
    lengths = (
        array.chunksizes[axis][0]
        if axis in array.chunksizes
        else array.encoding.get("preferred_chunks", {}).get(axis, 1)
        for array in arrays
    )
    return int(max(lengths, default=1))
