"""A rule's cost on censored careers: the Aalen-Johansen estimator, with a bootstrap of workers.

With A the mean discounted cost of a career and B the mean of θ^T, a position costs

    (A + B·(the cover of a vacancy)) / (1 - B·θ^v)

On each day of a career the worker is either kept so far, or would have been let go. The rule pays
for the first kind of day, and never screening for both. The share of hires in each state is
carried from day to day by the rates at which the log's workers leave it, and is priced at the mean
cost of the workers who are in it. So a career that the log cuts off passes its weight to those who
go on in the same state. Where too few go on, or the firm let the worker go, the model continues it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from retention import Scenario
from storage.tables import Floats, Ints, Mask

from .careers import NEVER, Careers
from .continuation import Totals, continue_careers, firing_cost

_FEWEST_TO_GO_ON = 10  # workers in a state, to take over the weight of one that is cut off
_LEAST_FOLLOWED = 0.2  # the share of careers that the log's end has spared, likewise
_RESAMPLES, _AT_ONCE = 1000, 200
_TRACE = 1e-9  # the weight of a worker whom a resample lacks, so that no state is left empty


class Outcome(NamedTuple):
    """One element for the log as it is, and then one for each resample of its workers."""

    saving_pct: Floats
    fired_fraction: Floats
    model_only_fraction: Floats
    modelled_share: Floats


class Estimator:
    """A rule on some careers. ``rule`` is its review days, and its levels on the model's scale."""

    def __init__(self, careers: Careers, rule: tuple[Ints, Floats], scenario: Scenario) -> None:
        self._careers, self._scenario = careers, scenario
        self._rng = np.random.default_rng(0)
        self.verdict = verdict = careers.verdicts(*rule)
        end, (worker, day) = careers.end, careers.days
        self._day = np.arange(1, end.max() + 1)
        # A cell is a day in a state: first all the days of the kept, and then those of the others.
        cell = day - 1 + len(self._day) * (day > verdict[worker])
        last_cell = end - 1 + len(self._day) * (end > verdict)
        self._at_work = self._by_cell(worker, cell)
        self._costs = self._by_cell(worker, cell, careers.costs(scenario))

        cut_off = ~(careers.left | careers.fired)
        self._continued = careers.fired | (cut_off & self._too_few_go_on(cut_off))
        self._continued_cell = last_cell[self._continued]
        self._rest = continue_careers(careers, self._continued, verdict, rule, scenario, self._rng)
        self._quits = self._events(careers.left, last_cell)
        self._let_go = self._events(verdict < NEVER, verdict - 1)
        self._handed_over = self._events(self._continued, last_cell)
        self._moved = self._events(
            (verdict < NEVER) & ~(self._continued & (verdict == end)), verdict - 1
        )

    def outcome(self) -> Outcome:
        """The estimates. A resample takes one draw of the model's continuations, in turn."""
        size, draws = len(self.verdict), self._rest.shape[1]
        parts = [self._estimate(np.ones((1, size)), self._rest.mean(axis=1, keepdims=True))]
        for start in range(0, _RESAMPLES, _AT_ONCE):
            counts = self._rng.multinomial(size, np.full(size, 1 / size), _AT_ONCE)
            rest = self._rest[:, np.arange(start, start + _AT_ONCE) % draws]
            parts.append(self._estimate(counts.astype(float) + _TRACE, rest))
        return Outcome(*np.hstack(parts))

    def _estimate(self, weights: Floats, rest: Floats) -> Floats:
        """The rows of ``Outcome``, with a column for each row of the workers' ``weights``."""
        s, day, careers = self._scenario, self._day, self._careers
        at_work = weights @ self._at_work

        def mean(matrix: sparse.csr_array) -> Floats:
            """Over the workers in each cell: by state, row of the weights and day."""
            each = (weights @ matrix) / np.where(at_work > 0, at_work, 1.0)
            return np.array(np.split(each, 2, axis=1))

        hazard = s.hazard(day) if careers.quit is None else np.zeros(len(day))
        quits, let_go = mean(self._quits), mean(self._let_go)[0]
        stay = (1 - hazard) * np.maximum(1 - quits - mean(self._handed_over), 0)
        moved = (1 - hazard) * mean(self._moved)[0]
        hires = _shares(np.maximum(stay[0] - moved, 0), moved, stay[1])

        before, after = s.discount_factor ** (day - 1), s.discount_factor**day
        renewal = (hires * (quits + hazard)) @ after
        cost = (hires * mean(self._costs)) @ before + s.quitting_cost * renewal
        let_go *= hires[0] * (1 - hazard)
        logged = Totals(
            never_cost=s.hiring_cost + cost.sum(axis=0),
            never_renewal=renewal.sum(axis=0),
            rule_cost=s.hiring_cost + cost[0] + let_go @ (after * firing_cost(s, day)),
            rule_renewal=renewal[0] + let_go @ after,
            let_go=let_go.sum(axis=1),
            forgone=hires[1] @ before,
            modelled=np.zeros(len(weights)),
        )
        cells, continued = self._continued_cell, self._continued
        share = (
            np.hstack([*hires * (1 - hazard)])[:, cells] * weights[:, continued] / at_work[:, cells]
        )
        found = Totals(*(np.array(logged) + (rest * share).sum(axis=2)))
        never = self._position(found.never_cost, found.never_renewal)
        saving = never - self._position(found.rule_cost, found.rule_renewal)
        model_only = share @ (careers.fired & (self.verdict == NEVER))[continued]
        modelled = found.modelled / np.where(found.forgone > 0, found.forgone, 1.0)
        return np.array(Outcome(100 * saving / np.abs(never), found.let_go, model_only, modelled))

    def _position(self, cost: Floats, renewal: Floats) -> Floats:
        """The cost of one career after another, for ever."""
        s = self._scenario
        delay = s.discount_factor**s.vacancy_days
        cover = s.vacancy_cost * (1 - delay) / (1 - s.discount_factor)
        return np.asarray((cost + renewal * cover) / (1 - renewal * delay))

    def _too_few_go_on(self, cut_off: Mask) -> Mask:
        """For each career, whether too few others are at work on the day after its end."""
        end, days = self._careers.end, len(self._day)
        counts = np.pad(self._at_work.sum(axis=0).reshape(2, days), ((0, 0), (0, 1)))
        lost = np.bincount(end[cut_off] - 1, minlength=days) / counts.sum(axis=0)[:-1]
        followed = np.cumprod(1 - lost)[end - 1]
        going_on = counts[(self.verdict < NEVER).astype(int), end]
        return np.asarray((going_on < _FEWEST_TO_GO_ON) | (followed < _LEAST_FOLLOWED))

    def _events(self, who: Mask, cell: Ints) -> sparse.csr_array:
        return self._by_cell(np.flatnonzero(who), cell[who])

    def _by_cell(self, worker: Ints, cell: Ints, values: Floats | None = None) -> sparse.csr_array:
        data = np.ones(len(cell)) if values is None else values
        return sparse.csr_array((data, (worker, cell)), (len(self.verdict), 2 * len(self._day)))


def _shares(kept: Floats, moved: Floats, staying: Floats) -> Floats:
    """The shares of hires in the two states on each day, from each day's transition rates."""
    first = np.cumprod(np.pad(kept[:, :-1], ((0, 0), (1, 0)), constant_values=1), axis=1)
    second, arriving = np.zeros_like(first), first * moved
    for n in range(1, first.shape[1]):
        second[:, n] = second[:, n - 1] * staying[:, n - 1] + arriving[:, n - 1]
    return np.array([first, second])
