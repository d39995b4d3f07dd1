"""The exact cost of any policy where rates differ, from one forward pass."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..errors import UnresolvedError
from ..kernels.frames import position_cost
from ..policies.memo import LastPass
from ..policies.outcomes import Evaluation
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.limits import RATES_ACCURACY, whole_number
from ..scenario.scenario import Scenario
from .calendar import Calendar, finenesses, unresolved
from .kernels.grid import Layout
from .kernels.passes import MASS, WORK, lay_out, work_forwards
from .kernels.work import sum_days
from .mixture import MixedEvaluation
from .policy import Curves, RatePolicy, curves_of
from .schedule import Schedule, plan_strides
from .stages import stage_fees, stage_weights, stages_of

_FRACTION_ACCURACY = 2e-3


@dataclass
class Forward:
    """A forward pass, and what it ran on."""

    calendar: Calendar
    schedule: Schedule
    fineness: float
    layout: Layout
    sums: Floats
    coarser: "Forward | None" = None  # The pass before it, with which it was compared

    @cached_property
    def fates(self) -> Floats:
        """By tenure, the hires let go, gone by choice and left."""
        return self.calendar.fates(self.schedule.by_day(self._alive[self._reviews[1:]]))

    @cached_property
    def _reviews(self) -> Ints:
        """The first stage, and that of each review."""
        return np.append(0, np.flatnonzero(self.layout.stages["review"]))

    @cached_property
    def _alive(self) -> Floats:
        """By stage, the share of hires that firing alone would leave. A pause has no days."""
        return np.asarray(self.sums[MASS].sum(axis=1))

    def cost(self, until: float = math.inf) -> float:
        """The policy's cost, or its cost if nobody is fired after that day."""
        tenures = self.schedule.tenures
        if until <= self.schedule.start or until >= tenures[-1]:
            return self._cost_through(int(np.count_nonzero(tenures <= until)))
        # Within a stride, by the parabola through the costs of three reviews
        ends = self.schedule.fired_through
        middle = min(int(np.abs(ends - until).argmin()), ends.size - 2)
        x, y, z = ends[middle - 1 : middle + 2] - until
        weights = y * z / (x - y) / (x - z), x * z / (y - x) / (y - z), x * y / (z - x) / (z - y)
        return float(np.dot(weights, [self._cost_through(middle + i) for i in range(3)]))

    def _cost_through(self, reviews: int) -> float:
        """The cost if only so many of the reviews take place."""
        s, layout, calendar = self.calendar.scenario, self.layout, self.calendar
        last = self._reviews[reviews]
        stages, work = layout.stages[: last + 1], self.sums[WORK, : last + 1].sum(axis=1)
        if stages.size < layout.stages.size:
            stages, rates = stages.copy(), layout.rates[last : last + 1]
            days, stop = calendar.days, np.array([calendar.days.size], float)
            rise = sum_days(days, calendar.covariance, stages[last:], stop, rates, layout.link)[0]
            rise -= layout.offsets[last]
            mass, own = self.sums[MASS, last], self.sums[WORK, last]
            work[last] = own @ np.exp(rise) if layout.link else own.sum() + mass @ rise
        weights = stage_weights(stages)
        alive, work = weights * self._alive[: stages.size], weights * work
        spent = s.unit_cost * work @ stages["days"] - alive @ stage_fees(s, stages, 0)
        return float(position_cost(calendar.terms, s.hiring_cost + spent, alive @ stages["days"]))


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
        allowed = RATES_ACCURACY * max(abs(found.cost), forward.calendar.cost_scale)
        if forward.coarser and abs(forward.coarser.cost(fates.shape[1] - 1) - found.cost) > allowed:
            policy = self._policy.until(fates.shape[1] - 1)
            least = forward.fineness / self._refine
            forward = settled_forward(self.scenario, policy, self._refine, RATES_ACCURACY, least)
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
    return RateEvaluation(forward, policy, refine, forward.fates)


@LastPass
def run_forward(scenario: Scenario, policy: Policy | Rule, refine: int) -> Forward:
    """The forward pass of a policy."""
    return settled_forward(scenario, policy, refine, RATES_ACCURACY)


def settled_forward(
    scenario: Scenario, policy: Policy | Rule, refine: int, accuracy: float, least: float = 0.0
) -> Forward:
    """The forward pass on the first grid whose cost and fractions agree with the one before.

    Grids under the fineness ``least`` are known to be too coarse.
    """
    belief, curves = curves_of(scenario, policy)
    calendar = Calendar(scenario, belief, int(curves.days.max(initial=0)))
    grids, index = finenesses(curves.days), math.nan
    if isinstance(policy, RatePolicy) and policy.solved and policy.solved.scenario == scenario:
        _, index, enough = policy.solved  # Its own solve has found a cost, and a grid.
        least = max(grid for grid in (0.0, *grids) if grid < enough)
    grids = grids[min(sum(grid < least - 1e-9 for grid in grids), len(grids) - 2) :]
    known, before, coarser = math.nan, np.array(math.nan), None
    daily = Schedule.of(curves.days)
    for fineness in grids:
        schedule = schedule_of(calendar, curves, fineness) if refine == 1 else daily
        forward = forward_on(calendar, curves, schedule, fineness * refine)
        cost, fired, forward.coarser = forward.cost(), forward.fates[0], coarser
        allowed = accuracy * max(abs(cost), calendar.cost_scale)
        # A cost says little of late firing where the discount is steep, so both must agree.
        if (abs(cost - known) <= allowed or abs(cost - index) <= allowed / 2) and (
            np.abs(fired - before).max(initial=0) <= _FRACTION_ACCURACY
        ):
            return forward
        known, before, coarser = cost, fired, forward
    raise unresolved(scenario)


def schedule_of(calendar: Calendar, curves: Curves, fineness: float) -> Schedule:
    """A policy's reviews: in strides of that fineness, if its curves are smooth enough for them."""
    planned = plan_strides(calendar, curves.days, 0, fineness) if curves.smooth else None
    return planned or Schedule.of(curves.days)


def forward_on(
    calendar: Calendar, curves: Curves, schedule: Schedule, fineness: float, margins: bool = False
) -> Forward:
    """One forward pass, on a grid of that fineness, and with the MARGIN if asked."""
    layout = layout_of(calendar, curves, schedule, fineness)
    return Forward(calendar, schedule, fineness, layout, work_forwards(layout, margins))


def layout_of(calendar: Calendar, curves: Curves, schedule: Schedule, fineness: float) -> Layout:
    """The stages and grids that follow a given boundary."""
    slopes = curves.slopes(schedule.tenures, calendar.belief.bb**0.5)
    layout = stages_of(calendar, schedule, slopes, fineness)
    reviews = np.flatnonzero(layout.stages["review"])
    stages, rates = layout.stages[reviews], layout.rates[reviews]
    boundary = curves.read(schedule.tenures, rates)
    if schedule.strides:
        boundary -= schedule.overshoots(stages, rates, boundary, optimal=False)
    layout.boundary[reviews] = boundary
    lay_out(layout)
    return layout
