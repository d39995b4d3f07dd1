"""The exact cost of any policy where rates differ, from one forward pass."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..discretisation.timeline import day_table
from ..errors import UnresolvedError
from ..kernels.forward import cumulative_fates
from ..kernels.frames import position_cost
from ..policies.memo import LastPass
from ..policies.outcomes import Evaluation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.limits import RATES_ACCURACY, whole_number
from ..scenario.scenario import Scenario
from .calendar import SLACK, Calendar, finenesses, unresolved
from .kernels.grid import Layout
from .kernels.passes import MASS, WORK, lay_out, work_forwards
from .kernels.work import sum_days
from .mixture import MixedEvaluation
from .policy import Curves, RatePolicy, curves_of
from .stages import stage_fees, stage_weights, stages_of

_FRACTION_ACCURACY = 2e-3


class Forward(NamedTuple):
    """A forward pass, and what it ran on."""

    calendar: Calendar
    layout: Layout
    sums: Floats
    coarser: "Forward | None" = None  # The pass that it agreed with

    @property
    def alive(self) -> Floats:
        """By stage, the share of hires that firing alone would leave."""
        reviews = self.layout.stages["review"]
        # A pause fires nobody, though the pass skips it if the next review fires everybody.
        latest = np.maximum.accumulate(np.arange(reviews.size) * reviews)
        return np.asarray(self.sums[MASS].sum(axis=1)[latest])

    def cost(self, until: int | None = None) -> float:
        """The policy's cost, or its cost if nobody is fired after that day."""
        s, layout = self.calendar.scenario, self.layout
        stages, work = layout.stages, self.sums[WORK].sum(axis=1)
        if until is not None and until < stages["day"][-1]:
            last = int(np.count_nonzero(stages["review"] & (stages["day"] <= until)))
            last = int(np.append(0, np.flatnonzero(stages["review"]))[last])
            stages, days = stages[: last + 1].copy(), self.calendar.days
            rates, stop = layout.rates[last : last + 1], np.array([days.size])
            rise = sum_days(days, stages[last:], stop, rates, layout.link)[0] - layout.offsets[last]
            mass, own = self.sums[MASS, last], self.sums[WORK, last]
            work[last] = own @ np.exp(rise) if layout.link else own.sum() + mass @ rise
        weights = stage_weights(stages)
        alive, work = weights * self.alive[: stages.size], weights * work[: stages.size]
        spent = s.unit_cost * work @ stages["days"] - alive @ stage_fees(s, stages, 0)
        return float(
            position_cost(self.calendar.terms, s.hiring_cost + spent, alive @ stages["days"])
        )


class RateEvaluation(Evaluation):
    """An evaluation that prices a cut-off only when asked, for each needs a sum over all days."""

    def __init__(self, forward: Forward, policy: Policy | Rule, refine: int, fates: Floats) -> None:
        cost = forward.cost(fates.shape[1] - 1)
        super().__init__(forward.calendar.scenario, np.array([cost]), fates)
        self._forward, self._policy, self._refine = forward, policy, refine

    def until(self, day: int) -> Evaluation:
        forward, fates = self._forward, self._fates[:, : whole_number("day", day, 0) + 1]
        found = RateEvaluation(forward, self._policy, self._refine, fates)
        # The grid was settled for the whole policy. Without the later firing it may be too coarse.
        allowed = SLACK * RATES_ACCURACY * max(abs(found.cost), forward.calendar.cost_scale)
        if forward.coarser and abs(forward.coarser.cost(fates.shape[1] - 1) - found.cost) > allowed:
            policy = self._policy.until(fates.shape[1] - 1)
            forward = settled_forward(self.scenario, policy, self._refine, RATES_ACCURACY)
            return RateEvaluation(forward, policy, self._refine, fates)
        return found


def evaluate(scenario: Scenario, policy: Policy | Rule, refine: int = 1) -> Evaluation:
    """By a pass in the plane, or for a rule that the plane cannot resolve, as a mixture."""
    try:
        forward = run_forward(scenario, policy, refine)
    except UnresolvedError:
        if not isinstance(policy, Rule):
            raise
        return MixedEvaluation(scenario, policy)
    fates = fates_of(scenario, forward.layout, forward.alive)
    return RateEvaluation(forward, policy, refine, fates)


def fates_of(scenario: Scenario, layout: Layout, alive: Floats) -> Floats:
    """The fates of hires by tenure, from the share that firing alone leaves at each stage."""
    days = layout.stages["day"]
    by_day = alive[np.searchsorted(days, np.arange(days[-1] + 1), side="right") - 1]
    by_day = np.clip(np.minimum.accumulate(by_day), 0.0, 1.0)  # Rounding must not rehire anybody.
    flat = scenario.replace(learning_rate_variance=0, learning_rate=0, prior_variance=0)
    return cumulative_fates(day_table(flat, int(days[-1])), by_day)


@LastPass
def run_forward(scenario: Scenario, policy: Policy | Rule, refine: int) -> Forward:
    """The forward pass of a policy."""
    return settled_forward(scenario, policy, refine, RATES_ACCURACY)


def settled_forward(
    scenario: Scenario, policy: Policy | Rule, refine: int, accuracy: float
) -> Forward:
    """The forward pass on the first grid whose cost and fractions agree with the one before."""
    belief, curves = curves_of(scenario, policy)
    calendar = Calendar(scenario, belief, int(curves.days.max(initial=0)))
    grids, index = finenesses(curves.days), math.nan
    if isinstance(policy, RatePolicy) and policy.solved and policy.solved.scenario == scenario:
        _, index, enough = policy.solved  # Its own solve has found a cost, and a grid.
        grids = grids[max(sum(grid < enough for grid in grids) - 1, 0) :]
    known, before, coarser = math.nan, np.array(math.nan), None
    for fineness in grids:
        forward = forward_on(calendar, curves, fineness * refine)
        cost, staying = forward.cost(), calendar.survival[forward.layout.stages["day"][1:]]
        fired = np.cumsum(-np.diff(forward.alive) * staying)
        allowed = accuracy * max(abs(cost), calendar.cost_scale)
        # A cost says little of late firing where the discount is steep, so both must agree.
        if (abs(cost - known) <= allowed or abs(cost - index) <= allowed / 2) and (
            np.abs(fired - before).max(initial=0) <= _FRACTION_ACCURACY
        ):
            return forward._replace(coarser=coarser)
        known, before, coarser = cost, fired, forward
    raise unresolved(scenario)


def forward_on(
    calendar: Calendar, curves: Curves, fineness: float, margins: bool = False
) -> Forward:
    """One forward pass, on a grid of that fineness, and with the MARGIN if asked."""
    slopes = curves.slopes(calendar.belief.bb**0.5)
    layout = stages_of(calendar, curves.days, slopes, fineness)
    reviews = np.flatnonzero(layout.stages["review"])
    layout.boundary[reviews] = curves.read(np.arange(reviews.size), layout.rates[reviews])
    lay_out(layout)
    return Forward(calendar, layout, work_forwards(layout, margins))
