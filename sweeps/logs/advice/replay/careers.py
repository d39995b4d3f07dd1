"""A log's careers day by day, and the day on which a rule would have ended each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from retention import LINKS, Scenario
from retention.estimation import Panel
from storage.tables import Floats, Ints, Mask

from ..averages import Averages

NEVER = 2**40  # the day of a verdict that never comes
_LONGEST = 2500  # days; a longer career counts as cut off by the log's end
_TIE = 1e-9  # an average that equals its cut-off, but for rounding, is kept


@dataclass(frozen=True)
class Careers:
    """The careers of workers 0, 1, ..., each of whom has a day in the panel.

    ``figures`` has the value at which each of the panel's days is priced. A career's last day is
    its ``end``, after which the worker ``quit``, was ``fired`` by the firm, or is seen no more.
    ``quit`` is None if the log does not say who did.
    """

    panel: Panel
    figures: Floats
    averages: Averages
    end: Ints
    quit: Mask | None
    fired: Mask

    def among(self, chosen: Mask) -> "Careers":
        """Those careers, with new numbers, but for any that has no figure."""
        rows = chosen[self.panel.worker] & (self.panel.day <= _LONGEST)
        panel = self.panel.select(rows)
        kept, worker = np.unique(panel.worker, return_inverse=True)
        whole = self.end[kept] <= _LONGEST
        return Careers(
            replace(panel, worker=worker),
            self.figures[rows],
            self.averages.select(rows),
            np.minimum(self.end[kept], _LONGEST),
            None if self.quit is None else self.quit[kept] & whole,
            self.fired[kept] & whole,
        )

    @cached_property
    def left(self) -> Mask:
        """Who is known to have quit."""
        return np.zeros_like(self.fired) if self.quit is None else self.quit

    @cached_property
    def days(self) -> tuple[Ints, Ints]:
        """The worker and the tenure of every day of every career, with a figure or without."""
        worker = np.repeat(np.arange(len(self.end)), self.end)
        return worker, np.arange(len(worker)) - self._starts[worker] + 1

    def costs(self, scenario: Scenario) -> Floats:
        """What each of ``days`` cost. One with no figure is like the worker's next that has one."""
        (worker, day), panel = self.days, self.panel
        last = panel.starts + panel.counts - 1
        row = np.minimum(np.searchsorted(self._places, np.arange(len(day))), last[worker])
        curve = scenario.learning(np.arange(1.0, self.end.max() + 1))
        value = self.figures[row] + (curve[day - 1] - curve[panel.day[row] - 1])
        return scenario.unit_cost * LINKS[scenario.link].forward(value)

    def verdicts(self, reviews: Ints, levels: Floats) -> Ints:
        """The first review at which each average is above that review's level, or else NEVER.

        A worker who quit after a review day was not let go.
        """
        panel, verdict = self.panel, np.full(len(self.end), NEVER)
        sums = np.array([panel.sums_before(term) + term for term in self.averages.terms])
        so_far = self.averages.level(sums)
        so_far -= _TIE * np.maximum(np.abs(so_far), so_far.std())
        for day, level in zip(reviews, levels, strict=True):
            row = np.searchsorted(self._places, self._starts + day - 1, side="right") - 1
            there = (self.end >= day + self.left) & (row >= panel.starts) & (verdict == NEVER)
            verdict[there & (so_far[row] > level)] = day
        return verdict

    @cached_property
    def _starts(self) -> Ints:
        return np.cumsum(self.end) - self.end

    @cached_property
    def _places(self) -> Ints:
        """Where each of the panel's days is among ``days``."""
        return self._starts[self.panel.worker] + self.panel.day - 1
