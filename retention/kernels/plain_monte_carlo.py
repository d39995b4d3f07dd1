"""The paper's Table 1: hires whose ability, daily noise and quitting are all drawn."""

import math

import numpy as np

from ..arrays import Floats, Records
from .frames import Prices, firing_cost
from .jit import kernel
from .link import psi


@kernel
def sample_careers(
    random: np.random.Generator,
    hires: int,
    days: Records,
    limits: Floats,
    prior_mean: float,
    prior_variance: float,
    design_effect: float,
    prices: Prices,
    leavers: Floats,
) -> tuple[Floats, Floats]:
    """Each hire's discounted cost C and 1 - θ^(T+v), the vacancy after them included.

    A hire is let go after day n if their sum of g⁻¹(Z) - μ0 - h is above ``limits[n - 1]``.
    In that sum, the noise has ``design_effect`` times the variance that it has in a day's cost.
    ``leavers`` counts, by tenure, those fired and those who quit.
    A hire who outlasts the table leaves a remainder that no longer carries weight.
    """
    unit_cost = prices.unit_cost
    prior_deviation, noise = math.sqrt(prior_variance), math.sqrt(prices.noise_variance)
    belief_noise = math.sqrt(design_effect * prices.noise_variance)
    costs, spans = np.empty(hires), np.empty(hires)
    for i in range(hires):
        ability = prior_mean + prior_deviation * random.standard_normal()
        patience = random.random()  # The hire quits once survival falls to this.
        cost, discount, surprise = prices.hiring, 1.0, 0.0
        for n in range(1, days.size):
            z = random.standard_normal()
            observed = ability + noise * z
            cost += discount * unit_cost * psi(observed + days[n - 1].learning, prices.rate)
            discount *= prices.discount
            surprise += ability + belief_noise * z - prior_mean
            if days[n].survival <= patience:
                cost += discount * prices.quitting
                leavers[1, n] += 1
                break
            if n <= limits.size and surprise > limits[n - 1]:
                cost += discount * firing_cost(prices, n)
                leavers[0, n] += 1
                break
        costs[i], spans[i] = cost + discount * prices.cover, 1 - discount * prices.delay
    return costs, spans
