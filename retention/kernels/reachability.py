"""How deep a backward pass must go where the boundary falls.

Its window would have to follow such a boundary all the way down. But a value is of use only if a
new hire, or a worker at an earlier boundary, can reach it while it still carries weight. From x on
day n, a worker is z deviations lower on day m with a weighted chance of at most

    weight(m)/weight(n) · exp(-z²/2)
"""

import math

import numpy as np

from ..arrays import Floats, Records
from .jit import kernel

_LONGEST_SPAN = 256


@kernel
def reachable_floors(days: Records, anchors: Floats, hire: float, risk: float) -> Floats:
    """By tenure, the x below which that chance is under ``risk``. A new hire starts at ``hire``.

    Days go in spans, each of which stands for the worst of its days.
    """
    floors = np.empty(anchors.size)
    # Of each span: its lowest start, the variance on its first day, and ln weight on its last
    spans = np.empty((anchors.size // _LONGEST_SPAN + 100, 3))
    count, first, log_weight, most = 0, 0, 0.0, -math.log(risk)
    while first < anchors.size:
        end = min(first + 1 + min(first // 8, _LONGEST_SPAN), anchors.size)
        variance, left = days[first].variance, days[end - 1].variance
        earlier = math.inf
        for k in range(count - 1, -1, -1):
            room = most + log_weight - spans[k, 2]
            if room < 0:
                break
            earlier = min(earlier, spans[k, 0] - math.sqrt(2 * room * (spans[k, 1] - left)))
        reach, lowest, weight = math.sqrt(2 * most * (variance - left)), math.inf, 1.0
        for n in range(first, end):
            if anchors[n] > -math.inf or n == 0:
                lowest = min(lowest, anchors[n] if n else hire)
            floors[n] = min(earlier, lowest - reach)
            weight *= days[n].carry if n < end - 1 else 1.0
        log_weight += math.log(max(weight, 1e-300))
        spans[count, 0], spans[count, 1], spans[count, 2] = lowest, variance, log_weight
        log_weight += math.log(max(days[end - 1].carry, 1e-300))
        count, first = count + 1, end
    return floors
