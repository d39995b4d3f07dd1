"""The two estimators of a policy's cost, where rates differ."""

import math

import numpy as np

from ..arrays import Floats
from ..errors import UnresolvedError
from ..kernels.frames import break_even_gain, cycle_share
from ..policies.monte_carlo import BATCH, Estimate, ratio_estimate
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.scenario import Scenario
from .calendar import Calendar
from .evaluation import layout_of, run_forward, schedule_of
from .kernels.grid import Layout
from .kernels.passes import follow_backwards
from .kernels.sampling import sample_careers, sample_gains
from .policy import RatePolicy, curves_of
from .schedule import Schedule
from .stages import levels_at, room_to_record, stage_fees, stage_weights

# The fineness of strides that leave the first 200 days or so daily, and have 1% of the error
_SHORT_STRIDES = 8.0
_MOST_IN_LONG_STRIDES = 4000  # Hires. A sweep's second look has more.


def plain_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """The paper's Table 1, with each hire's learning rate drawn too."""
    s, (belief, curves) = scenario, curves_of(scenario, policy)
    calendar = Calendar(s, belief, int(curves.days.max(initial=0)))
    day, shape = np.arange(1, calendar.days.size), calendar.days["shape"][:-1]
    firing = s.firing_cost * (day > s.probation_days)
    days = np.column_stack([shape, s.prior_mean + s.learning(day), calendar.survival[1:], firing])
    reviews, leavers = np.full(day.size, -1), np.zeros((2, day.size + 1))
    reviews[curves.days - 1] = curves.nearest(curves.days)
    table = curves.stages, curves.rates, curves.values
    fixed = belief.covariance, s.design_effect, calendar.terms, days, reviews, table, leavers
    return ratio_estimate(
        lambda random, size: sample_careers(random, size, *fixed), leavers, hires, seed
    )


def reduced_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """Simulate by how much a guess at the cost is off.

    At a policy's true cost m, K_0 is just c_h + m' - m. The exact evaluation supplies the guess,
    and a backward pass the value function. An error in either adds noise, and no bias.
    """
    try:
        forward = run_forward(scenario, policy, 1)
    except UnresolvedError:  # Control variates need a grid, and plain Monte Carlo needs none.
        return plain_estimate(scenario, policy, hires, seed)
    calendar, schedule, layout = forward.calendar, forward.schedule, forward.layout
    if schedule.strides:  # An error in them must not be the simulation's too.
        curves = curves_of(scenario, policy)[1]
        schedule = schedule_of(calendar, curves, _SHORT_STRIDES)
        layout = layout_of(calendar, curves, schedule, forward.fineness)
    return _reduced_on(calendar, schedule, layout, forward.cost(), hires, seed)


def quick_estimate(scenario: Scenario, policy: RatePolicy, hires: int, seed: int) -> Estimate:
    """A sweep's estimate, on the coarsest grid of the policy's evaluation.

    Its strides are longer than the solver's, so a fault in them does not cancel in z.
    """
    coarsest = forward = run_forward(scenario, policy, 1)
    if hires > _MOST_IN_LONG_STRIDES:
        return reduced_estimate(scenario, policy, hires, seed)
    while coarsest.coarser:
        coarsest = coarsest.coarser
    stages = coarsest.calendar, coarsest.schedule, coarsest.layout
    return _reduced_on(*stages, forward.cost(), hires, seed)


def _reduced_on(
    calendar: Calendar,
    schedule: Schedule,
    layout: Layout,
    guess: float,
    hires: int,
    seed: int | None,
) -> Estimate:
    """The reduced estimate for the boundary of a layout."""
    s, terms, stages = calendar.scenario, calendar.terms, layout.stages
    random = np.random.Generator(np.random.SFC64(seed))
    levels = levels_at(terms, guess, stages["days"], stage_fees(s, stages, 0))
    follow_backwards(layout, levels, recorded := room_to_record(layout))
    wanted = break_even_gain(terms, guess)
    paths, once, twice = np.zeros((stages.size, 2)), 0.0, 0.0
    for done in range(0, hires, BATCH):
        batch = min(BATCH, hires - done)
        shortfalls = wanted - s.unit_cost * sample_gains(
            random, batch, layout, levels, recorded, paths
        )
        once, twice = once + float(shortfalls.sum()), twice + float(shortfalls @ shortfalls)
    # The surviving paths give each review's rate of firing, and those rates the share left.
    alive: Floats = np.cumprod(
        np.divide(paths[:, 1], paths[:, 0], out=np.ones(len(paths)), where=paths[:, 0] > 0),
        dtype=float,
    )
    span = cycle_share(terms, float(stage_weights(stages) * alive @ stages["days"]))
    error = math.sqrt(max(twice - once * once / hires, 0.0) / (hires - 1) / hires) / span
    fates = calendar.fates(schedule.by_day(alive[stages["review"] > 0]))
    return Estimate(guess + once / hires / span, max(error, 1e-10 * abs(guess)), fates)
