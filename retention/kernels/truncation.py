"""How many days matter: where sums may stop, and where a backward pass must start."""

import math

import numpy as np

from ..arrays import Floats, Records
from .days import (
    DAY,
    GROWTH,
    HAZARD,
    LEARNING,
    SPARE,
    Variances,
    flushed,
    make_series,
    tabulate,
    variance_at,
)
from .jit import kernel, part, stage
from .simd import WIDTH, load, maximum, splat, total
from .simd_math import log

FADED = 1e-9  # Sums over days stop when the rest weighs this little.
_LOOK_EVERY = 8  # Days between tests of whether a pass may end, which are dear


@kernel
def weightless_day(series: Floats, discount: float, start: int, share: float) -> int:
    """See ``_fade_day``."""
    return _fade_day(series, discount, start, share)


@part
def _fade_day(series: Floats, discount: float, start: int, share: float) -> int:
    """The day after which all the rest weighs under ``share`` of any day up to ``start``.

    Days weigh by their discounted chance of being worked, and also by their cost.
    Returns -1 if the series ends first.
    """
    hazard, growth = series[HAZARD], series[GROWTH][:-SPARE]
    weight, cost_weight, faded = 1.0, 1.0, start
    for n in range(min(start, growth.size)):
        cost_weight = max(cost_weight * (discount * (1 - hazard[n]) * growth[n]), 1.0)
    for n in range(start, growth.size):
        if not (weight < share and cost_weight < share):
            faded = n + 1
        elif weight + cost_weight < 1e-200:
            break
        carry = discount * (1 - hazard[n])
        weight, cost_weight = weight * carry, cost_weight * (carry * growth[n])
    return faded if faded < growth.size else -1


@part
def _fades(series: Floats, discount: float, start: int, share: float) -> bool:
    """Whether ``_fade_day`` would find a day, for workers who never get worse."""
    hazard = series[HAZARD][:-SPARE]
    whole = start + max(hazard.size - 1 - start, 0) // WIDTH * WIDTH
    weights = splat(1.0)
    for n in range(start, whole, WIDTH):
        weights = maximum(weights * (discount * (1.0 - load(hazard, n))), splat(1e-30))
    weight = math.exp(total(log(weights)))
    for n in range(whole, hazard.size - 1):
        weight *= discount * (1 - hazard[n])
    return weight < share


@kernel
def solver_table(
    shape: Floats,
    learning_rate: float,
    hazard: Floats,
    rate: float,
    discount: float,
    belief: Variances,
    surpluses: tuple[float, float],
    limits: tuple[int, int, int, float],
) -> tuple[Records, int, bool, bool]:
    """A backward pass's days, the last on which firing matters, whether a day can be worth less
    than the one before, and whether all sums are finite. There are no days if the shape is too
    short to tell."""
    series, (horizon, every, longest, tolerance) = (
        make_series(shape, learning_rate, hazard, rate),
        limits,
    )
    policy_days, last, worsens = _solver_days(
        series, discount, belief, rate, surpluses, horizon, every, longest, tolerance
    )
    days = np.empty(last + 1, DAY)
    return days, policy_days, worsens, last < 0 or tabulate(days, series, discount, belief, rate)


@stage
def _solver_days(
    series: Floats,
    discount: float,
    belief: Variances,
    rate: float,
    surpluses: tuple[float, float],
    horizon: int,
    review_every: int,
    longest: int,
    tolerance: float,
) -> tuple[int, int, bool]:
    """The last day on which firing matters, the day from which to work backwards, and whether a
    day can be worth less than the one before. The second is -1 if the series is too short.

    ``surpluses`` are c_f - c_q in the probation and after it.
    """
    learning, hazard = series[LEARNING], series[HAZARD][:-SPARE]
    worsens, least, most = False, min(surpluses), max(surpluses)
    for n in range(hazard.size):
        worsens |= learning[n + 1] > learning[n]
    for n in range(hazard.size - 1 if least or most else 0):
        rise = hazard[n + 1] - hazard[n]
        worsens |= (least * rise < 0) | (most * rise < 0)
    policy_days, last = _last_days(
        hazard, discount, belief, rate, horizon, longest, tolerance, worsens
    )
    if last < 0:
        return -1, -1, worsens
    policy_days, last = _next_review(policy_days, review_every), _next_review(last, review_every)
    if worsens:  # Never firing is no stand-in for the later days, so the pass runs to the end.
        faded = _fade_day(series, discount, horizon, FADED * tolerance)
        weightless = _next_review(
            _fade_day(series, discount, 0, 10 * FADED * tolerance), review_every
        )
        outlast = policy_days >= longest  # Then the last thresholds still fire people.
        start = max(policy_days, weightless) if outlast else policy_days
        last, policy_days = (
            _fade_day(series, discount, start, 1e-3 * tolerance),
            max(policy_days, weightless),
        )
        enough = min(last, faded) >= 0
        last = _next_review(max(last, faded), review_every)
    else:
        enough = _fades(series, discount, horizon, FADED * tolerance)
        enough &= _fades(series, discount, last, 1e-3 * tolerance)
    return policy_days, last if enough and last < hazard.size else -1, worsens


@part
def _next_review(day: int, review_every: int) -> int:
    return -(-day // review_every) * review_every


@part
def _last_days(
    hazard: Floats,
    discount: float,
    belief: Variances,
    rate: float,
    horizon: int,
    longest: int,
    tolerance: float,
    worsens: bool,
) -> tuple[int, int]:
    """The last day on which firing matters, and the day from which to work backwards.

    Let u be the deviation that the posterior mean has still to move while a worker stays. Only
    those within about u of the boundary can yet be fired, and each then saves about u. A worsening
    curve can sweep up the others too. Likewise, ignoring what is learnt after a day moves that
    day's boundary by under u, and an earlier day's by that much times the later day's weight.
    Returns -1 for days that lie beyond the series.

    After day ``longest``, firing matters only while it changes the cost. A policy that ends there
    decides how many are ever fired, so that end belongs to the scenario: no ``tolerance`` moves it.
    """
    deviation = math.sqrt(belief.variance)
    unit = 1.0 if rate else deviation
    survival, weight, days_so_far, since, policy_days = 1.0, 1.0, 0.0, 1.0, -1
    for n in range(hazard.size):
        carry = discount * (1 - hazard[n])
        if n == horizon:
            since = 1 - carry
        if n >= horizon and ((n - horizon) % _LOOK_EVERY == 0 or n == longest):
            variance, fired = variance_at(n, belief), 0.0
            spread = math.sqrt(max(belief.variance - variance, 1e-300))
            if policy_days < 0:
                ever = variance - variance_at(n + 1 / max(hazard[n], 1e-300), belief)
                fired = survival * (10.0 if worsens else min(0.4 * math.sqrt(ever) / spread, 1.0))
            if fired <= 1.5e-4 * tolerance or n >= longest:
                stay = 1 / (1 - carry)
                to_come = variance - variance_at(n + stay, belief)
                if policy_days < 0:
                    saved = weight * stay / days_so_far * to_come / spread
                    if fired <= 1.5e-4 * tolerance and saved <= 1e-6 * tolerance * unit:
                        policy_days = n
                    elif n >= longest and saved <= 1e-6 * unit:
                        policy_days = n
                        since = 100 / stay  # Workers are still there, so its end must be right too.
                shift = since * stay * math.sqrt(to_come)
                if policy_days >= 0 and shift <= 8e-4 * tolerance * deviation:
                    return policy_days, n
        since *= carry
        days_so_far += weight
        survival, weight = flushed(survival * (1 - hazard[n])), flushed(weight * carry)
    return -1, -1
