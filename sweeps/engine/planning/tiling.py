"""Cutting a grid into blocks. A block is one task, and one chunk of every array."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from retention import SHARED_PASS

from ...study.study import Study
from .effort import Effort

Region = tuple[slice, ...]
Index = tuple[int, ...]

_BLOCK_SECONDS = 1.5
_VALUES_A_CHUNK = 250_000
_CELLS_A_CHUNK = 2_500  # A query of one cell reads them all.
_FEWEST_BLOCKS = 32
_FEWEST_CELLS = 4
_SLAB_CELLS = 250_000
# A block is up to 15 files. These keep a million scenarios to 5,000, and any study to 100,000.
_BLOCKS_A_MILLION = 380
_MOST_BLOCKS = 5_800
_GROWTH = 0.6
_WEIGHT_OF_RATES = 30
_LABELS_A_PLAIN_CELL = 100
_LEEWAY = 3


@dataclass(frozen=True)
class Tiling:
    """Boxes of one shape that cover a grid, numbered in C order."""

    shape: tuple[int, ...]
    box: tuple[int, ...]

    @classmethod
    def blocks(cls, study: Study, earlier: Iterable[Sequence[int]] = ()) -> Self:
        """Blocks of a second or two, or longer where a large study would have too many files.

        As far as they can, they span the dimension on which cheap and dear cells mix, and then the
        axes that share a backward pass. An ``earlier`` cube's box is kept if it is nearly as good,
        so that the chunks that do not change can be shared.
        """
        effort, most = Effort.of(study), _most_blocks(study)
        by_time = max(effort.cells_within(_BLOCK_SECONDS), 1)
        by_memory = _VALUES_A_CHUNK // len(study.settings.tenure + study.settings.policies)
        by_size = min(by_memory, _CELLS_A_CHUNK, study.size // _FEWEST_BLOCKS)
        cells = min(by_time, max(by_size, _FEWEST_CELLS))
        cells = max(cells, study.size // most)
        order = sorted(_slowest_first(study), key=lambda axis: axis == effort.axis)[::-1]
        while len(best := cls(study.shape, _box(study.shape, cells, order))) > most:
            cells += 1 + cells // 50
        for box in earlier:
            kept = cls(study.shape, tuple(map(min, box, study.shape)))
            if len(best) / _LEEWAY <= len(kept) <= min(len(best) * _LEEWAY, most):
                return kept
        return best

    def slabs(self) -> "Tiling":
        """Larger boxes of whole blocks, for reading through a cube in bounded memory."""
        order = range(len(self.shape))[::-1]
        blocks = _box(self.counts, max(_SLAB_CELLS // math.prod(self.box), 1), order)
        return Tiling(self.shape, tuple(n * size for n, size in zip(blocks, self.box, strict=True)))

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of boxes along each axis."""
        return tuple(-(-n // size) for n, size in zip(self.shape, self.box, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[Region]:
        return map(self.region, range(len(self)))

    def region(self, number: int) -> Region:
        """The cells of one box."""
        places = zip(np.unravel_index(number, self.counts), self.box, self.shape, strict=True)
        return tuple(slice(int(i) * size, min(int(i + 1) * size, n)) for i, size, n in places)


def extent(region: Region) -> tuple[int, ...]:
    """A region's shape."""
    return tuple(part.stop - part.start for part in region)


def in_grid(region: Region, index: Iterable[int]) -> Index:
    """The position in the grid of a position within a region."""
    return tuple(part.start + int(i) for part, i in zip(region, index, strict=True))


def computing_order(study: Study, region: Region) -> Iterator[Index]:
    """Positions within a region, such that cells that share a backward pass come in a row."""
    order, shape = _slowest_first(study), extent(region)
    places = [order.index(axis) for axis in range(len(order))]
    for index in itertools.product(*(range(shape[axis]) for axis in order)):
        yield tuple(index[place] for place in places)


def _most_blocks(study: Study) -> int:
    """The blocks grow in number and in size together, so a larger study can use more workers."""
    labels = len(study.settings.tenure + study.settings.policies)
    weight = _WEIGHT_OF_RATES if study.individual_rates else max(labels / _LABELS_A_PLAIN_CELL, 1)
    return min(int(_BLOCKS_A_MILLION * max(study.size * weight / 1e6, 1) ** _GROWTH), _MOST_BLOCKS)


def _slowest_first(study: Study) -> list[int]:
    names = list(study.dimensions)
    return sorted(range(len(names)), key=lambda axis: names[axis] in SHARED_PASS)


def _box(shape: tuple[int, ...], cells: int, order: Sequence[int]) -> tuple[int, ...]:
    """A box of at most that many cells, filled axis by axis, that cuts each axis evenly."""
    box = [1] * len(shape)
    for axis in order:
        pieces = -(-shape[axis] // cells)
        box[axis] = -(-shape[axis] // pieces)
        cells //= box[axis]
    return tuple(box)
