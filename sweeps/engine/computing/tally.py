"""What blocks report to the driver: counts, sums, and the checksums of their files."""

import heapq
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...study.study import Study
from ..planning.tiling import Index
from .validation import Validation, describe_cell, z_threshold

NAMED_CELLS = 20
COUNTS = ("computed", "reused", "partly", "failed", "refused", "seconds")
_SUMS = (*COUNTS, "checked", "z_sum", "z_squares", "disagreeing")


@dataclass(frozen=True)
class Failure:
    """A cell that has no results: its axis values, and why."""

    cell: dict[str, Any]
    reason: str

    def __str__(self) -> str:
        return f"{describe_cell(self.cell)}: {self.reason}"


def cell_at(axes: Mapping[str, Sequence[Any]], index: Sequence[int]) -> dict[str, Any]:
    """The axis values at a position in the grid."""
    return {name: values[i] for (name, values), i in zip(axes.items(), index, strict=True)}


@dataclass
class Tally:
    """The outcome of some blocks.

    ``partly`` counts the computed cells of which some results were reused, and ``refused`` the
    failed ones that the model refused.
    """

    computed: int = 0
    reused: int = 0
    partly: int = 0
    failed: int = 0
    refused: int = 0
    seconds: float = 0.0
    checked: int = 0
    z_sum: float = 0.0
    z_squares: float = 0.0
    z_largest: float = 0.0
    disagreeing: int = 0
    worst: list[tuple[float, Index]] = field(default_factory=list)
    first_failures: list[tuple[Index, str]] = field(default_factory=list)
    checksums: dict[str, bytes] = field(default_factory=dict)

    @property
    def done(self) -> int:
        """The number of cells that are no longer pending."""
        return self.computed + self.reused + self.failed

    def add(self, other: "Tally") -> None:
        """Take in the outcome of other blocks."""
        for name in _SUMS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self.checksums.update(other.checksums)
        self.z_largest = max(self.z_largest, other.z_largest)
        self.worst = largest_scores(self.worst + other.worst)
        self.first_failures = sorted(self.first_failures + other.first_failures)[:NAMED_CELLS]

    def failures(self, study: Study) -> list[Failure]:
        """The first failed cells, in the grid's order."""
        return [
            Failure(cell_at(study.dimensions, index), reason)
            for index, reason in self.first_failures
        ]

    def validation(self, study: Study) -> Validation:
        """The verdict on the cells so far."""
        return Validation.from_sums(
            z_threshold(study.size),
            self.checked,
            self.z_sum,
            self.z_squares,
            largest=self.z_largest,
            disagreeing=self.disagreeing,
            worst=[{"cell": cell_at(study.dimensions, index), "z": z} for z, index in self.worst],
        )


def largest_scores(scores: list[tuple[float, Index]]) -> list[tuple[float, Index]]:
    """The few z-scores that lie furthest from 0."""
    return heapq.nlargest(NAMED_CELLS, scores, key=lambda score: (abs(score[0]), score[1]))
