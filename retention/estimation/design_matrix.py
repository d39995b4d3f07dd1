"""The design matrix: how many tasks each day's figure is made of, and under which conditions.

A *lot* is the tasks that a worker did on one day under the same conditions. Its figure is

    y = A + h(n) + x·β + (the day's noise) + (the tasks' noise, of variance τ²/k)

The mean of a day's lots, weighted by their k, tells of the worker. Their differences tell of β
alone, and are independent of that mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from wording import Note, Option

from ..arrays import Floats, Ints
from ..errors import InputError
from .panel import Panel

MAX_TERMS = 200


class Covariate(Protocol):
    """A column of numbers, or of codes that stand for its ``levels``."""

    @property
    def name(self) -> str: ...
    @property
    def levels(self) -> list[str] | None: ...
    @property
    def values(self) -> NDArray[np.generic]: ...


class Term(NamedTuple):
    """One element of β: a level against its column's commonest, or ``unit`` more of a number."""

    column: str
    level: str | None = None
    against: str | None = None
    unit: float = 1.0
    centre: float = 0.0


@dataclass(frozen=True)
class Lots:
    """One element, and one row of ``matrix``, for each lot. ``day`` is a position in the panel."""

    day: Ints
    value: Floats
    volume: Floats
    matrix: sparse.csr_array
    terms: tuple[Term, ...]

    @classmethod
    def of(
        cls, day: Ints, value: Floats, volume: Floats, conditions: Sequence[Covariate], rate: float
    ) -> "Lots":
        """Join rows, sorted by day, into lots. ``rate`` is as in ``Design``."""
        if (count := sum(len(each.levels or " ") for each in conditions)) > MAX_TERMS:
            widest = max(conditions, key=lambda each: len(each.levels or ""))
            raise InputError(
                Note(
                    Option("adjust_for"),
                    f" has {count:,} kinds in all, most of them in {widest.name!r}, but "
                    f"the limit is {MAX_TERMS}. Group them into fewer.",
                    code="too_many_kinds",
                )
            )
        order, starts = _runs(day, conditions)
        volume, value, first = volume[order], value[order], order[starts]
        total = np.add.reduceat(volume, starts)
        parts = [_columns(each, first, total) for each in conditions]
        matrix = sparse.csr_array(sparse.hstack([part for part, _ in parts], format="csr"))
        terms = tuple(term for _, some in parts for term in some)
        return cls(day[first], _mean(value, volume, starts, rate), total, matrix, terms)


class Days(NamedTuple):
    """The lots by day. ``within`` has the sums of products of x and y about each day's means."""

    value: Floats
    matrix: sparse.csr_array
    within: Floats
    contrasts: int  # lots, less days


@dataclass(frozen=True)
class Design:
    """The days as measured, with their numbers of tasks and their lots where those are known.

    A value is ln(figure)/``rate``, or the figure itself, but for its sign, if ``rate`` is 0.
    """

    panel: Panel
    volume: Floats | None = None
    lots: Lots | None = None
    rate: float = 0.0

    def of_workers(self, chosen: NDArray[np.bool_]) -> "Design":
        """That of some workers, who keep their numbers."""
        rows, lots = chosen[self.panel.worker], self.lots
        if rows.all():
            return self
        if lots is not None:
            kept = rows[lots.day]
            day = (np.cumsum(rows) - 1)[lots.day[kept]]
            lots = Lots(day, lots.value[kept], lots.volume[kept], lots.matrix[kept], lots.terms)
        volume = None if self.volume is None else self.volume[rows]
        return replace(self, panel=self.panel.select(rows), volume=volume, lots=lots)

    @property
    def terms(self) -> tuple[Term, ...]:
        """What the matrix's columns stand for, but for its last."""
        return () if self.lots is None else self.lots.terms

    @cached_property
    def uneven(self) -> bool:
        """Whether days differ in their numbers of tasks."""
        return self.volume is not None and bool(
            self.volume.max(initial=0) > self.volume.min(initial=np.inf) * (1 + 1e-9)
        )

    @property
    def tasks(self) -> Floats:
        """Each day's number of tasks, or 1 where that is not known."""
        return np.ones(len(self.panel.day)) if self.volume is None else self.volume

    @cached_property
    def own_mix(self) -> Floats:
        """Each worker's mean of each term over their tasks, in the row of their number."""
        worker, tasks = self.panel.worker, self.tasks
        shares = tasks / np.bincount(worker, tasks)[worker]
        mean = sparse.csr_array((shares, (worker, np.arange(len(worker)))))
        return np.asarray((mean @ self.days.matrix[:, :-1]).toarray())

    @cached_property
    def days(self) -> Days:
        """The matrix's last column is ln(1 + 1/k). The log of a mean of k tasks is low on
        average, by half of that if they are lognormal and vary by as much as their mean."""
        size, lots = len(self.panel.day), self.lots
        if lots is None:
            few = np.zeros(size) if self.volume is None else np.log1p(1 / self.volume)
            return Days(self.panel.value, sparse.csr_array(few[:, None]), np.zeros((2, 2)), 0)
        total = np.bincount(lots.day, lots.volume, size).astype(float)
        place = lots.day, np.arange(len(lots.day))
        mean = sparse.csr_array((lots.volume / total[lots.day], place), (size, len(lots.day)))
        value = np.asarray(mean @ lots.value, float)
        dense = sparse.csr_array(np.column_stack([self._few(lots), lots.value - value[lots.day]]))
        both = sparse.csr_array(sparse.hstack([lots.matrix, dense], format="csr"))
        means = sparse.csr_array(mean @ both)
        within = _products(both, lots.volume) - _products(means, total)
        return Days(value, means[:, :-1], within, len(lots.day) - size)

    def figures(self, coefficients: Floats) -> Floats:
        """Each day as it would have been measured, less those effects of the terms."""
        if (lots := self.lots) is None:
            return self.panel.value
        value = lots.value - lots.matrix @ coefficients
        return _mean(value, lots.volume, np.flatnonzero(np.diff(lots.day, prepend=-1)), self.rate)

    def score_products(self, coefficients: Floats) -> Floats:
        """The sum over days of g·gᵀ, where g is what a day's lots' differences add to the normal
        equations of β at those values. It estimates g's covariance, whatever the lots' noise."""
        lots = self.lots
        assert lots is not None
        few = sparse.csr_array(self._few(lots)[:, None])
        matrix = sparse.hstack([lots.matrix, few], format="csr")
        left = lots.value - matrix @ coefficients
        left -= (self.days.value - self.days.matrix @ coefficients)[lots.day]
        place, size = (lots.day, np.arange(len(left))), len(self.panel.day)
        scores = sparse.csr_array((lots.volume * left, place), (size, len(left))) @ matrix
        return _products(sparse.csr_array(scores), np.ones(size))

    def _few(self, lots: Lots) -> Floats:
        return np.zeros(len(lots.day)) if self.volume is None else np.log1p(1 / lots.volume)


def _mean(value: Floats, volume: Floats, starts: Ints, rate: float) -> Floats:
    """The value of the plain mean of each run of figures."""
    figures = np.exp(rate * value) if rate else value
    mean = np.add.reduceat(volume * figures, starts) / np.add.reduceat(volume, starts)
    return np.asarray(np.log(mean) / rate if rate else mean)


def _products(rows: sparse.csr_array, weights: Floats) -> Floats:
    return np.asarray((rows.T @ (sparse.diags_array(weights, format="csr") @ rows)).toarray())


def _runs(day: Ints, conditions: Sequence[Covariate]) -> tuple[Ints, Ints]:
    """An order of the rows that brings each lot's together, and where in it each lot starts."""
    order = np.lexsort([*(each.values for each in conditions), day])
    new = np.diff(day, prepend=-1) != 0
    for each in conditions:
        values = each.values[order]
        new[1:] |= values[1:] != values[:-1]
    return order, np.flatnonzero(new)


def _columns(
    condition: Covariate, rows: Ints, volume: Floats
) -> tuple[sparse.csr_array, list[Term]]:
    name, levels = condition.name, condition.levels
    if levels is None:
        numbers = condition.values[rows].astype(float)
        term = Term(name, unit=float(np.ptp(numbers)) or 1.0, centre=float(np.median(numbers)))
        return sparse.csr_array((numbers[:, None] - term.centre) / term.unit), [term]
    codes = condition.values[rows].astype(np.int64)
    usual = int(np.bincount(codes, volume).argmax())
    others = [code for code in range(len(levels)) if code != usual]
    marks = sparse.csr_array(
        (np.ones(len(codes)), codes, np.arange(len(codes) + 1)), (len(codes), len(levels))
    )
    return marks[:, others], [Term(name, levels[code], levels[usual]) for code in others]
