"""Observations of many workers over their tenures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints
from .slumps import Slumps

_SAMPLE_DAYS, _SAMPLE_WORKERS = 20_000, 30


@dataclass(frozen=True)
class Panel:
    """One observation for each worker and day, sorted by worker and then by day.

    ``worker`` counts from 0, ``day`` is the tenure from 1, and ``value`` is g⁻¹(Z). A day's
    noise has the scenario's variance divided by its ``weight``, which is 1 unless given.
    Days are independent unless there are ``slumps``. A ``date`` counts days from 1970.
    """

    worker: Ints
    day: Ints
    value: Floats
    weight: Floats | None = None
    date: Ints | None = None
    slumps: Slumps | None = None

    def select(self, rows: NDArray[np.bool_]) -> "Panel":
        """Those observations alone. Workers keep their numbers."""
        weight = None if self.weight is None else self.weight[rows]
        date = None if self.date is None else self.date[rows]
        return Panel(self.worker[rows], self.day[rows], self.value[rows], weight, date, self.slumps)

    def sample(self) -> NDArray[np.bool_]:
        """The days of every so many workers, enough for a test of any size that matters."""
        stride = max(min(len(self.day) // _SAMPLE_DAYS, len(self.counts) // _SAMPLE_WORKERS), 1)
        return np.repeat(np.arange(len(self.counts)) % stride == 0, self.counts)

    def independent(
        self, columns: Sequence[Floats] | Floats
    ) -> tuple[Sequence[Floats] | Floats, Floats]:
        """Columns of one value a day, and the weights, as they are for independent days."""
        if self.slumps is None:
            return columns, self.weights
        whole = 1 / self.weights
        new, left = self.slumps.innovations(np.asarray(columns), self.day, self.starts, whole)
        return new, 1 / left

    @property
    def weights(self) -> Floats:
        """Each observation's weight, given or not."""
        return np.broadcast_to(1.0, self.value.shape) if self.weight is None else self.weight

    @cached_property
    def starts(self) -> Ints:
        """The position of each worker's first observation."""
        return np.flatnonzero(np.diff(self.worker, prepend=-1))

    @cached_property
    def counts(self) -> Ints:
        """How many observations each worker has. Workers with none are left out."""
        return np.diff(self.starts, append=len(self.worker))

    @cached_property
    def seen(self) -> Ints:
        """For each observation, how many of that worker's came before it."""
        return np.arange(len(self.worker)) - np.repeat(self.starts, self.counts)

    @property
    def shows_rates(self) -> bool:
        """Whether there are days enough to tell workers' own learning rates from noise."""
        return bool((self.counts > 1).sum() >= 3 and np.maximum(self.counts - 2, 0).sum() >= 3)

    def means(self, values: Floats) -> Floats:
        """Each worker's mean of one value for each observation."""
        return np.add.reduceat(values, self.starts) / self.counts

    def sums_before(self, values: Floats) -> Floats:
        """For each observation, the sum over that worker's earlier ones."""
        running = np.cumsum(values) - values
        return running - np.repeat(running[self.starts], self.counts)
