"""A scenario laid out from one review to the next, for ``kernels.reviews``."""

import numpy as np

from ..arrays import Floats, Ints, Records
from ..discretisation.prices import prices_of
from ..discretisation.timeline import day_table
from ..errors import InputError
from ..kernels.reviews import REVIEW, stay_lines
from ..scenario.scenario import Scenario

# The grid of averages is as fine as the smallest step between two reviews.
_LEAST_STEP = 2e-4


def review_table(s: Scenario, tenures: Ints) -> Records:
    """One scenario's fields of ``REVIEW``, as columns. The first tenure is 0."""
    days = day_table(s, int(tenures[-1]))
    prices, at, n = prices_of(s, days), days[tenures], tenures[1:]
    # Those who pass a review are charged for staying for ever, and credited again at the next.
    stays = np.vstack([stay_lines(days, tenures, prices), at["weight"] * at["tail_days"]])
    firing = s.firing_cost * (tenures > s.probation_days) * at["weight"]
    stays[0] -= firing
    stays[:, :-1] -= stays[:, 1:].copy()
    a, b, worked = stays
    # The two sides of the ratio in ``position_cost``
    span = (1 - s.discount_factor) * worked
    a, d = a - prices.cover * span, prices.delay * span
    a[0] += s.hiring_cost + b[0] * prices.rate + prices.cover
    d[0] += prices.vacant

    table = np.ones((tenures.size, REVIEW.itemsize // 8))
    deviation, r, step = average_chain(s, n)
    mean = s.prior_mean + days["learning"][: n[-1]].cumsum()[n - 1] / n
    table[1:, :5] = np.array([mean, deviation, r, step, s.prior_variance / deviation]).T
    table[:, 5:] = np.array([a, b, d, at["survival"]]).T
    return table


def average_chain(s: Scenario, n: Ints) -> tuple[Floats, Floats, Floats]:
    """The deviation of a hire's average on each of those days, and the chain's r and s."""
    variance = s.prior_variance + s.belief_noise_variance / n
    r, step = np.zeros(n.size), np.ones(n.size)
    r[1:] = np.sqrt(variance[1:] / variance[:-1])
    step[1:] = np.sqrt(s.belief_noise_variance * (1 / n[:-1] - 1 / n[1:]) / variance[:-1])
    if step.min() < _LEAST_STEP:
        k = step.argmin()
        raise InputError(
            f"With a noise_variance of {s.noise_variance:g}, a worker's average after day {n[k]} "
            f"can hardly differ from that after day {n[k - 1]}. Keep one of those review days."
        )
    return np.sqrt(variance), r, step
