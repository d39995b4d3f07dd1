"""A few days' figures, read off a solved and evaluated policy."""

import numpy as np

from ..arrays import Floats, Ints, Records
from .jit import kernel
from .link import psi


@kernel
def read_tenures(
    tenures: Ints,
    days: Records,
    rate: float,
    noise_variance: float,
    thresholds: Floats,
    alive: Floats,
    fates: Floats,
) -> Floats:
    """At each tenure, the threshold, the next day's expected performance there, and the hires
    fired and gone by choice. The table and the thresholds cover the tenures."""
    found, last = np.empty((4, tenures.size)), alive.size - 1
    for i, n in enumerate(tenures):
        known = min(n, last)  # Nobody is fired after the last day.
        found[0, i] = thresholds[n - 1]
        x = thresholds[n - 1] + days[n].offset + rate * noise_variance / 2
        found[1, i], found[2, i] = psi(x, rate), fates[0, known]
        found[3, i] = fates[1, known] + alive[known] * (days[known].survival - days[n].survival)
    return found


@kernel
def read_cutoffs(ends: Ints, to_come: Floats, costs: Floats, fates: Floats) -> Floats:
    """For firing that stops after each of those days, the cost, the hires fired and a hire's mean
    days. Somebody who is there at that end has ``to_come`` more."""
    found = np.empty((3, ends.size))
    for i, end in enumerate(ends):
        later = fates[2, end] * to_come[i] if fates[2, end] else 0.0
        found[0, i], found[1, i], found[2, i] = costs[end], fates[0, end], later
        for n in range(end):
            found[2, i] += fates[2, n]
    return found
