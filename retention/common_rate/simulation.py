"""The two estimators of a policy's cost: plain Monte Carlo, and with control variates."""

import hashlib
import secrets
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..discretisation.grids import DAILY
from ..discretisation.prices import prices_of
from ..discretisation.timeline import day_table
from ..kernels.backward import Terms, work_backwards
from ..kernels.forward import CEILING, FLOOR, THRESHOLD
from ..kernels.frames import frame_at, restart_cost
from ..kernels.lattice import NEEDS_ROOM
from ..kernels.plain_monte_carlo import sample_careers
from ..kernels.sampling import sample_cost
from ..kernels.strides import Strides
from ..kernels.value_function import VALUE_WIDTH
from ..policies.monte_carlo import Estimate, batches, ratio_estimate
from ..policies.policy import Policy
from ..policies.rule import Rule
from ..scenario.scenario import Scenario
from .evaluation import Forward, run_forward

_STRATA = 256  # Of the first day's step. Each has enough hires to show its own variance.


class ValueFunction(NamedTuple):
    """A guess at K_n: on a grid, whose late days may share rows, and as a line below the grid."""

    rows: Floats
    sparse: bool
    lines: Floats
    tenures: Floats  # Of the stages, if the rows are by stage


def plain_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """The paper's Table 1, which draws each hire's ability, daily noise and quit."""
    s, limits = scenario, policy.surprises(scenario)
    days = day_table(s, limits.size + 1, until_faded=True)
    prices, leavers = prices_of(s, days), np.zeros((2, len(days)))
    fixed = days, limits, s.prior_mean, s.prior_variance, s.design_effect, prices, leavers
    return ratio_estimate(
        lambda random, size: sample_careers(random, size, *fixed), leavers, hires, seed
    )


def reduced_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """Simulate by how much a guess at the cost is off. ``kernels.sampling`` has the method."""
    if isinstance(policy, Rule) and scenario.prior_variance < 1e-8 * scenario.belief_noise_variance:
        # The rule fires on noise, which the posterior mean is too still to show.
        return plain_estimate(scenario, policy, hires, seed)
    return reduced_on(scenario, run_forward(scenario, policy, 1), hires, seed)


def reduced_on(
    scenario: Scenario,
    forward: Forward,
    hires: int,
    seed: int | None,
    known: ValueFunction | None = None,
    strides: Strides = DAILY,
) -> Estimate:
    """The reduced estimate for the policy of a forward pass.

    The exact evaluation supplies a guess at the cost, and a backward pass the value function.
    An error in either adds noise, and no bias.
    """
    days, prices, paths, alive, costs, exact_fates = forward
    guess = costs.item(-1)
    if alive.size == 1 or not scenario.prior_variance:
        # The posterior mean decides nothing, so nothing is left to chance.
        return Estimate(guess, 1e-10 * abs(guess), exact_fates)

    known = known or _value_function(scenario, forward)
    fixed = days, prices, paths, strides, *known, scenario.prior_mean, guess
    sums, fates = np.zeros((4, max(min(hires // 64, _STRATA), 1))), np.zeros((alive.size, 2))
    seed = secrets.randbits(128) if seed is None else seed
    for batch, size in enumerate(batches(hires)):
        digest = hashlib.blake2b(b"%x %x" % (seed, batch), digest_size=8).digest()
        so_far = sample_cost(int.from_bytes(digest, signed=True), size, *fixed, sums, fates)
    return Estimate(*so_far)


def _value_function(scenario: Scenario, forward: Forward) -> ValueFunction:
    """K_n under the policy.

    The line alone serves once hardly anybody is still to be fired, and where a grid would be huge.
    """
    frame = frame_at(forward.prices, restart_cost(forward.prices, forward.costs.item(-1)))
    start, deviation = scenario.prior_mean + frame.shift, scenario.prior_variance**0.5
    days, alive, bounds = forward.days, forward.alive, forward.paths + start
    anchors = np.minimum(bounds[THRESHOLD], bounds[CEILING])
    weights = np.maximum(days["weight"][1 : alive.size], days["cost_weight"][1 : alive.size])
    to_come = np.cumsum((weights * (alive[:-1] - alive[1:]))[::-1])
    count = min(int(np.count_nonzero(to_come > 1e-5 * alive[-1])) + 2, alive.size)
    rows = np.zeros((count, min(max(2**22 // count, 19), VALUE_WIDTH)))
    lines = np.empty((alive.size, 2))
    terms = Terms(frame.rate + abs(start) + deviation, 1.0, False, 1)
    for room in (2**10, 2**18):
        found = work_backwards(days, anchors, bounds[FLOOR], frame, terms, DAILY, rows, lines, room)
        if found[0] != NEEDS_ROOM:
            break
    return ValueFunction(rows, False, lines, found[-1])
