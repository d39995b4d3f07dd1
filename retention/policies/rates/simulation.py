"""The two estimators of a policy's cost, where rates differ."""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Floats
from ...daily.rates.calendar import Calendar
from ...daily.rates.stages import cycle_span, levels_at, stage_fees, stage_weights, vacancy
from ...kernels.rates.passes import follow_backwards
from ...kernels.rates.sampling import Hire, hedged_gains, table_one
from ...scenario.scenario import Scenario
from ..policy import Policy
from ..rule import Rule
from .evaluation import fates_of, run_forward
from .policy import curves_of

_BATCH = 2**15  # Hires at a time, which bounds the memory
_GUIDE_SIZE = 2**22  # Points. Later stages go unhedged.

Draw = Callable[[np.random.Generator, int], tuple[Floats, Floats]]


def rate_hires(scenario: Scenario, policy: Policy | Rule) -> tuple[Draw, Floats]:
    """What draws so many hires' costs and spans as Table 1 does, and where it counts who left."""
    s, (belief, curves) = scenario, curves_of(scenario, policy)
    calendar = Calendar(s, belief, int(curves.days.max(initial=0)))
    day, shape = np.arange(1, calendar.days.size), calendar.days["shape"][:-1]
    firing = s.firing_cost * (day > s.probation_days)
    days = np.column_stack([shape, s.prior_mean + s.learning(day), calendar.survival[1:], firing])
    reviews, leavers = np.full(day.size, -1), np.zeros((2, day.size + 1))
    reviews[curves.days - 1] = np.arange(curves.days.size)
    prices = s.discount_factor, s.unit_cost, s.hiring_cost, s.quitting_cost, *vacancy(s)
    hire = Hire(belief.aa, belief.ab, belief.bb, s.noise_variance, calendar.link, *prices)
    table = curves.stages, curves.rates, curves.values
    return lambda random, size: table_one(
        random, size, hire, days, reviews, table, leavers
    ), leavers


def reduced_rates(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> tuple[float, float, Floats]:
    """The cost, its standard error and the fates, by simulating how far a guess at the cost is off.

    At a policy's true cost m, K_0 is just c_h + m' - m. The exact evaluation supplies the guess,
    and a backward pass the guide. An error in either adds noise, and no bias.
    """
    s, forward = scenario, run_forward(scenario, policy, 1)
    layout, guess, random = (
        forward.layout,
        forward.cost(),
        np.random.Generator(np.random.SFC64(seed)),
    )
    stages = layout.stages
    levels = levels_at(s, guess, stages["days"], stage_fees(s, stages, 0))
    page = layout.rates.shape[1], max(int(stages["columns"].max()), 1)
    guide = np.zeros((min(stages.size, _GUIDE_SIZE // math.prod(page) + 1), *page, 3))
    follow_backwards(layout, levels, guide)

    cover, delay = vacancy(s)
    wanted = s.hiring_cost + cover + (delay - 1) * guess
    paths, once, twice = np.zeros((stages.size, 2)), 0.0, 0.0
    for done in range(0, hires, _BATCH):
        batch = min(_BATCH, hires - done)
        shortfalls = wanted - s.unit_cost * hedged_gains(
            random, batch, layout, levels, guide, paths
        )
        once, twice = once + float(shortfalls.sum()), twice + float(shortfalls @ shortfalls)
    # Thinned paths give each review's firing rate, and those rates the share that is left.
    alive: Floats = np.cumprod(
        np.divide(paths[:, 1], paths[:, 0], out=np.ones(len(paths)), where=paths[:, 0] > 0),
        dtype=float,
    )
    span = cycle_span(s, float(stage_weights(stages) * alive @ stages["days"]))
    error = math.sqrt(max(twice - once * once / hires, 0.0) / (hires - 1) / hires) / span
    return guess + once / hires / span, max(error, 1e-10 * abs(guess)), fates_of(s, layout, alive)
