"""The two estimators of a policy's cost, E[C]/(1 - E[θ^(T+v)]) over one hire and his vacancy."""

import hashlib
import math
import secrets
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..daily.prices import prices_of
from ..daily.timeline import day_table
from ..errors import UnresolvedError
from ..kernels.backward import GUIDE_WIDTH, Terms, work_backwards
from ..kernels.forward import CEILING, FLOOR, THRESHOLD
from ..kernels.frames import frame_at, restart_cost
from ..kernels.lattice import NEEDS_ROOM
from ..kernels.sampling import sample_cost
from ..kernels.table_one import table_one
from ..scenario.scenario import Scenario
from .evaluate import Forward, run_forward
from .policy import Policy
from .rule import Rule

_BATCH = 2**15  # Hires at a time, which bounds the memory
_STRATA = 256  # Of the first day's step. Each has enough hires to show its own variance.


class Estimate(NamedTuple):
    cost: float
    standard_error: float
    fates: Floats


class Guide(NamedTuple):
    """A guess at K_n: on a grid, whose late days may share rows, and as a line below the grid."""

    rows: Floats
    sparse: bool
    lines: Floats


def _batches(count: int, most: int) -> list[int]:
    """Near-equal sizes that add up to ``count``."""
    parts = -(-count // most)
    size, larger = divmod(count, parts)
    return [size + 1] * larger + [size] * (parts - larger)


def plain_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """The paper's Table 1. The standard error is the delta method's."""
    s, random = scenario, np.random.Generator(np.random.SFC64(seed))
    if s.learning_rate_variance:
        from .rates.simulation import rate_hires

        draw, leavers = rate_hires(s, policy)
    else:
        draw, leavers = _hires(s, policy)
    sums, guess = np.zeros(5), math.nan
    for size in _batches(hires, _BATCH):
        costs, spans = draw(random, size)
        if math.isnan(guess):  # Sums about a first guess do not cancel.
            guess = float(costs.sum() / spans.sum())
        excess = costs - guess * spans
        products = (excess * excess).sum(), (excess * spans).sum(), (spans * spans).sum()
        sums += excess.sum(), spans.sum(), *products
    shift = sums[0] / sums[1]
    squares = max(sums[2] - 2 * shift * sums[3] + shift**2 * sums[4], 0.0)
    error = math.sqrt(squares * hires / (hires - 1)) / sums[1]
    fired, quits = np.cumsum(leavers, axis=1)
    fates = np.array([fired, quits, hires - fired - quits]) / hires
    return Estimate(float(guess + shift), float(error), fates)


def _hires(
    scenario: Scenario, policy: Policy | Rule
) -> tuple[Callable[[np.random.Generator, int], tuple[Floats, Floats]], Floats]:
    """What draws so many hires' costs and spans, and where it counts who left."""
    s, limits = scenario, policy.surprises(scenario)
    days = day_table(s, limits.size + 1, until_faded=True)
    prices, leavers = prices_of(s, days), np.zeros((2, len(days)))
    fixed = days, limits, s.prior_mean, s.prior_variance, prices, leavers
    return lambda random, size: table_one(random, size, *fixed), leavers


def reduced_estimate(
    scenario: Scenario, policy: Policy | Rule, hires: int, seed: int | None
) -> Estimate:
    """Simulate by how much a guess at the cost is off. ``kernels.sampling`` has the method."""
    if scenario.learning_rate_variance:
        from .rates.simulation import reduced_rates

        try:
            return Estimate(*reduced_rates(scenario, policy, hires, seed))
        except UnresolvedError:  # There is no grid to guide it, and Table 1 needs none.
            return plain_estimate(scenario, policy, hires, seed)
    if isinstance(policy, Rule) and scenario.prior_variance < 1e-8 * scenario.noise_variance:
        # The rule fires on noise, which the posterior mean is too still to show.
        return plain_estimate(scenario, policy, hires, seed)
    return reduced_on(scenario, run_forward(scenario, policy, 1), hires, seed)


def reduced_on(
    scenario: Scenario, forward: Forward, hires: int, seed: int | None, guide: Guide | None = None
) -> Estimate:
    """The reduced estimate for the policy of a forward pass.

    The exact evaluation supplies a guess at the cost, and a backward pass the guide. An error in
    either adds noise, and no bias.
    """
    days, prices, paths, alive, costs, exact_fates = forward
    guess = costs.item(-1)
    if alive.size == 1 or not scenario.prior_variance:
        # The posterior mean decides nothing, so nothing is left to chance.
        return Estimate(guess, 1e-10 * abs(guess), exact_fates)

    fixed = days, prices, paths, *(guide or _guide(scenario, forward)), scenario.prior_mean, guess
    sums, fates = np.zeros((4, max(min(hires // 64, _STRATA), 1))), np.zeros((alive.size, 2))
    seed = secrets.randbits(128) if seed is None else seed
    for batch, size in enumerate(_batches(hires, _BATCH)):
        digest = hashlib.blake2b(b"%x %x" % (seed, batch), digest_size=8).digest()
        so_far = sample_cost(int.from_bytes(digest, signed=True), size, *fixed, sums, fates)
    return Estimate(*so_far)


def _guide(scenario: Scenario, forward: Forward) -> Guide:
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
    rows = np.zeros((count, min(max(2**22 // count, 19), GUIDE_WIDTH)))
    lines = np.empty((alive.size, 2))
    terms = Terms(frame.rate + abs(start) + deviation, 1.0, False, 1)
    for room in (2**10, 2**18):
        status = work_backwards(days, anchors, bounds[FLOOR], frame, terms, room, rows, lines)[0]
        if status != NEEDS_ROOM:
            break
    return Guide(rows, False, lines)
