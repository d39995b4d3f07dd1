"""The two estimators of a policy's cost, E[C]/(1 - E[θ^T]) over one hire."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..daily.frames import Frame, Frames
from ..daily.grids import least_step
from ..daily.timeline import day_table, prices_of
from ..kernels.backward import GUIDE_HEADER, Terms, stay_lines, work_backwards
from ..kernels.forward import CEILING, FLOOR, THRESHOLD
from ..kernels.lattice import NEEDS_ROOM
from ..kernels.sampling import hedged_gains, stratified_steps, table_one
from ..scenario.links import LINKS
from ..scenario.scenario import Scenario
from .departures import cumulative_fates
from .evaluate import Forward, run_forward
from .policy import Policy

_BATCH = 2**15  # Hires at a time, which bounds the memory
_STRATA = 256  # Of the first day's step. Each has enough hires to show its own variance.


class Estimate(NamedTuple):
    cost: float
    standard_error: float
    fates: Floats


def _batches(count: int, most: int) -> Iterator[int]:
    """Near-equal sizes that add up to ``count``."""
    parts = -(-count // most)
    return (count // parts + (i < count % parts) for i in range(parts))


def plain_estimate(
    scenario: Scenario, policy: Policy, hires: int, random: np.random.Generator
) -> Estimate:
    """The paper's Table 1. The standard error is the delta method's."""
    s = scenario
    days = day_table(s, policy.thresholds.size + 1, until_faded=True)
    prices, leavers = prices_of(s, days), np.zeros((2, len(days)))
    belief = s.prior_mean, s.prior_variance, s.noise_variance, s.unit_cost
    sums, guess = np.zeros(5), math.nan
    for size in _batches(hires, _BATCH):
        costs, spans = table_one(random, size, days, policy.thresholds, belief, prices, leavers)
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


def reduced_estimate(
    scenario: Scenario, policy: Policy, hires: int, random: np.random.Generator
) -> Estimate:
    """Simulate by how much a guess at the cost is off. See ``hedged_gains`` for the method.

    For any m, a hire's E[C] - m·(1 - E[θ^T]) is c_h + c_f - K_0. The exact evaluation supplies the
    guess m and a backward pass the guide. An error in either adds noise, and no bias.
    """
    forward = run_forward(scenario, policy, 1)
    days, guess, last = forward.days, float(forward.costs[-1]), forward.alive.size - 1
    if last == 0 or not scenario.prior_variance:
        # The posterior mean decides nothing, so nothing is left to chance.
        return Estimate(guess, 1e-10 * abs(guess), cumulative_fates(days, forward.alive))

    frames = Frames(scenario, days)
    frame = frames.at(guess)
    shortfall, shortfall_error, alive = _sample_shortfall(scenario, forward, frame, hires, random)

    # The shortfall is a hire's. Over his discounted span, 1 - E[θ^T], it is the position's.
    weights = days["weight"][: last + 1] * alive
    worked = float(weights[:-1].sum() + weights[-1] * days["tail_days"][last])
    span = (1 - scenario.discount_factor) * worked
    correction = frame.unit * shortfall / span
    span_error = math.sqrt(max(float(days["tail_days"][0]) / worked - 1, 0.0) / hires)
    rounding = 1e-10 * abs(guess) + frames.rounding / span
    error = math.hypot(frame.unit * shortfall_error / span, correction * span_error, rounding)
    return Estimate(guess + correction, error, cumulative_fates(days, alive))


def _sample_shortfall(
    scenario: Scenario, forward: Forward, frame: Frame, hires: int, random: np.random.Generator
) -> tuple[float, float, Floats]:
    """c_h + c_f - K_0 in the frame's unit, its standard error, and the shares not yet fired."""
    s, (days, prices, paths, exact_alive, _) = scenario, forward
    start = s.prior_mean + frame.shift
    bounds = paths + start
    least = least_step(bounds[THRESHOLD], prices.rate + abs(start) + s.prior_variance**0.5)
    terms = Terms(frame.level, frame.tilt, prices.rate, least, 1.0, False)
    guide, lines = _guide(days, bounds, exact_alive, terms)

    # What days 2, 3, ... must gain if the guess is right
    first_day = frame.level - float(LINKS[s.link].forward(start + days["offset"][:1])[0])
    expected = (s.hiring_cost + s.firing_cost) / frame.unit - first_day
    strata = max(min(hires // 64, _STRATA), 1)
    rates, moments = np.zeros((exact_alive.size, 2)), _Moments(strata)
    for size in _batches(hires, _BATCH):
        steps, ratios = stratified_steps(random, size, strata)
        gains = hedged_gains(
            random, steps, ratios, days, bounds[THRESHOLD], guide, lines, start, terms, rates
        )
        moments.add(expected * ratios - gains)

    # Thinned paths give each day's firing rate, and those rates the share that is left.
    alive = np.cumprod(1 - rates[:, 1] / np.maximum(rates[:, 0], 1e-300), dtype=np.float64)
    if paths[THRESHOLD, -1] == -math.inf:
        alive[-1] = 0.0
    return *moments.mean_and_error(), alive


def _guide(days: Records, bounds: Floats, alive: Floats, terms: Terms) -> tuple[Floats, Floats]:
    """K_n under the policy, on a grid and as a line below the grid.

    The line alone serves once hardly anybody is still to be fired, and where a grid would be huge.
    """
    anchors = np.minimum(bounds[THRESHOLD], bounds[CEILING])
    lines = stay_lines(days, anchors, terms)
    weights = np.maximum(days["weight"][1 : alive.size], days["cost_weight"][1 : alive.size])
    to_come = np.cumsum((weights * (alive[:-1] - alive[1:]))[::-1])
    rows = min(int(np.count_nonzero(to_come > 1e-5 * alive[-1])) + 2, alive.size)
    guide = np.zeros((rows, GUIDE_HEADER + min(max(2**22 // rows, 16), 61)))
    for room in (2**10, 2**18):
        status = work_backwards(days, anchors[:rows], bounds[FLOOR], lines, terms, room, guide)[0]
        if status != NEEDS_ROOM:
            break
    return guide, lines


class _Moments:
    """Running sums by stratum, about each stratum's first value so that they do not cancel."""

    def __init__(self, strata: int) -> None:
        self._sums = np.zeros((3, strata))
        self._centres = np.empty(0)

    def add(self, values: Floats) -> None:
        stratum = np.arange(values.size) % self._sums.shape[1]
        if not self._centres.size:
            self._centres = values[: self._sums.shape[1]].copy()
        gaps = values - self._centres[stratum]
        self._sums += [np.bincount(stratum, weights) for weights in (None, gaps, gaps * gaps)]

    def mean_and_error(self) -> tuple[float, float]:
        count, first, second = self._sums
        variances = np.maximum(second - first**2 / count, 0.0) / (count - 1)
        mean = float((self._centres + first / count).mean())
        return mean, math.sqrt(float((variances / count).sum())) / count.size
