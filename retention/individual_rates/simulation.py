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
from .evaluation import fates_of, run_forward
from .kernels.grid import Layout
from .kernels.passes import follow_backwards
from .kernels.sampling import sample_careers, sample_gains
from .policy import curves_of
from .stages import levels_at, room_to_record, stage_fees, stage_weights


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
    reviews[curves.days - 1] = np.arange(curves.days.size)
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
        s, forward = scenario, run_forward(scenario, policy, 1)
    except UnresolvedError:  # Control variates need a grid, and plain Monte Carlo needs none.
        return plain_estimate(scenario, policy, hires, seed)
    layout, guess, terms = forward.layout, forward.cost(), forward.calendar.terms
    levels = levels_at(terms, guess, layout.stages["days"], stage_fees(s, layout.stages, 0))
    recorded = room_to_record(layout, max(int(layout.stages["columns"].max()), 1))
    follow_backwards(layout, levels, recorded)
    return reduced_on(forward.calendar, layout, recorded, guess, hires, seed)


def reduced_on(
    calendar: Calendar, layout: Layout, recorded: Floats, guess: float, hires: int, seed: int | None
) -> Estimate:
    """The reduced estimate for the boundary of a layout, whose value function was recorded."""
    s, terms, stages = calendar.scenario, calendar.terms, layout.stages
    random = np.random.Generator(np.random.SFC64(seed))
    levels = levels_at(terms, guess, stages["days"], stage_fees(s, stages, 0))
    wanted = break_even_gain(terms, guess)
    paths, once, twice = np.zeros((stages.size, 2)), 0.0, 0.0
    for done in range(0, hires, BATCH):
        batch = min(BATCH, hires - done)
        shortfalls = wanted - s.unit_cost * sample_gains(
            random, batch, layout, levels, recorded, paths
        )
        once, twice = once + float(shortfalls.sum()), twice + float(shortfalls @ shortfalls)
    # Thinned paths give each review's firing rate, and those rates the share that is left.
    alive: Floats = np.cumprod(
        np.divide(paths[:, 1], paths[:, 0], out=np.ones(len(paths)), where=paths[:, 0] > 0),
        dtype=float,
    )
    span = cycle_share(terms, float(stage_weights(stages) * alive @ stages["days"]))
    error = math.sqrt(max(twice - once * once / hires, 0.0) / (hires - 1) / hires) / span
    cost, fates = guess + once / hires / span, fates_of(s, layout, alive)
    return Estimate(cost, max(error, 1e-10 * abs(guess)), fates)
