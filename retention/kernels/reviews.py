"""A rule's cost in many scenarios at once, with its slope in each cut-off.

Let Z_k be a worker's average at review k, in deviations from its mean over all hires. Whatever the
days between reviews, these form a chain of standard normals,

    Z_k = r_k·Z_{k-1} + s_k·ε,    r_k² + s_k² = 1

and they pass review k if Z_k ≤ t_k. Given Z_k = z, their ψ is expected to be ψ_k(z) =
ψ(β_k·z - λ·β_k²/2). With p_k the density of Z_k in those who passed every earlier review, a hire's

    cost = a_0 + Σ_k ∫ p_k(z)·(a_k + b_k·ψ_k(z)) dz      over z ≤ t_k
    time = d_0 + Σ_k ∫ p_k(z)·d_k dz

and the position costs their ratio. A slope in t_k is p_k(t_k) times what a worker at t_k adds to
the sum if kept. The densities go forwards, and what a worker adds goes backwards.
"""

import math

import numpy as np

from ..arrays import Floats, Ints, Records
from .frames import Prices
from .jit import kernel, part
from .link import normal_pdf, psi
from .open_loop import stay_cost

# What is known of a scenario at each review. Its first row has a_0 and d_0.
_FIELDS = ("mean", "deviation", "r", "s", "beta", "a", "b", "d", "survival")
REVIEW = np.dtype((np.record, [(name, np.float64) for name in _FIELDS]))
# Rows of a scenario's results. Column 0 of COST and TIME has the sums, and column k what a
# worker at cut-off k adds to them. DENSITY is that of the average there.
COST, TIME, DENSITY, FIRED = range(4)

_REACH = 7.0
# Gauss-Legendre panels of 16 nodes, each at most this many deviations of the integrand wide.
_PANEL = 8.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)


@kernel
def stay_lines(days: Records, tenures: Ints, prices: Prices) -> Floats:
    """For each tenure, what hires who stay from then on cost: by their share, and by their ψ."""
    lines = np.empty((2, tenures.size))
    for k, n in enumerate(tenures):
        lines[0, k] = stay_cost(days, n, prices, 1.0, 0.0)
        lines[1, k] = stay_cost(days, n, prices, 0.0, 1.0)
    return lines


@kernel
def walk(table: Records, cutoffs: Floats, rate: float, slopes: bool) -> Floats:
    """Each scenario's results, for cut-offs on the scale of the link."""
    last = cutoffs.size
    results = np.zeros((table.shape[0], 4, last + 1))
    starts, edges = np.zeros(last + 2, np.int64), np.empty((3, last + 1))
    nodes = np.empty((5, 0))
    for i in range(table.shape[0]):
        reviews, out = table[i], results[i]
        _lay_out(reviews, cutoffs, rate, starts, edges)
        if starts[-1] > nodes.shape[1]:
            nodes = np.empty((5, 2 * starts[-1]))
        _place(starts, edges, nodes[0], nodes[1])
        _forwards(reviews, rate, starts, nodes[0], nodes[1], nodes[2], out)
        if slopes:
            _backwards(reviews, rate, starts, nodes[0], nodes[1], nodes[3], nodes[4], out)
    return results


@part
def _lay_out(reviews: Records, cutoffs: Floats, rate: float, starts: Ints, edges: Floats) -> None:
    """Each review's range of z, its t, and where its nodes start. Review 0 is the one point 0."""
    starts[1] = 1
    for k in range(1, reviews.size):
        now = reviews[k]
        t = (cutoffs[k - 1] - now.mean) / now.deviation
        top = min(t, _REACH + rate * now.beta)
        sharpness = 1 / now.s**2
        if k + 1 < reviews.size:
            sharpness += (reviews[k + 1].r / reviews[k + 1].s) ** 2
        panels = math.ceil(max(top + _REACH, 0.0) * math.sqrt(sharpness) / _PANEL)
        edges[0, k], edges[1, k], edges[2, k] = -_REACH, top, min(max(t, -30.0), 30.0)
        starts[k + 1] = starts[k] + panels * _NODES.size + 1


@part
def _place(starts: Ints, edges: Floats, z: Floats, weight: Floats) -> None:
    """The nodes in order. Each review ends with t itself, which has no weight."""
    z[0], weight[0] = 0.0, 1.0
    for k in range(1, edges.shape[1]):
        at, end = starts[k], starts[k + 1] - 1
        panels = (end - at) // _NODES.size
        half = 0.5 * (edges[1, k] - edges[0, k]) / panels
        for panel in range(panels):
            for j in range(_NODES.size):
                z[at] = edges[0, k] + half * (2 * panel + 1 + _NODES[j])
                weight[at] = half * _WEIGHTS[j]
                at += 1
        z[end], weight[end] = edges[2, k], 0.0


@part
def _forwards(
    reviews: Records, rate: float, starts: Ints, z: Floats, weight: Floats, p: Floats, out: Floats
) -> None:
    out[COST, 0], out[TIME, 0] = reviews[0].a, reviews[0].d
    p[0] = before = 1.0
    for k in range(1, reviews.size):
        now, first, passed = reviews[k], starts[k - 1], 0.0
        for j in range(starts[k], starts[k + 1]):
            # Given this z, the last one was near r·z, with the deviation s.
            low, high = now.r * z[j] - _REACH * now.s, now.r * z[j] + _REACH * now.s
            while first < starts[k] and z[first] < low:
                first += 1
            density, i = 0.0, first
            while i < starts[k] and z[i] <= high:
                density += weight[i] * p[i] * normal_pdf((z[j] - now.r * z[i]) / now.s)
                i += 1
            p[j] = density / now.s
            passed += weight[j] * p[j]
            out[COST, 0] += weight[j] * p[j] * _added(now.a, now.b, now.beta, z[j], rate)
        out[TIME, 0] += now.d * passed
        out[DENSITY, k] = p[starts[k + 1] - 1] / now.deviation
        out[FIRED, k] = now.survival * max(before - passed, 0.0)
        before = passed


@part
def _backwards(
    reviews: Records,
    rate: float,
    starts: Ints,
    z: Floats,
    weight: Floats,
    cost: Floats,
    time: Floats,
    out: Floats,
) -> None:
    """Leaves in ``out`` what a worker at each cut-off adds, which the density makes a slope."""
    for k in range(reviews.size - 1, 0, -1):
        now, first = reviews[k], starts[k + 1]
        for i in range(starts[k], starts[k + 1]):
            cost[i], time[i] = _added(now.a, now.b, now.beta, z[i], rate), now.d
            if k + 1 == reviews.size:
                continue
            r, s, end = reviews[k + 1].r, reviews[k + 1].s, starts[k + 2]
            while first < end and z[first] < r * z[i] - _REACH * s:
                first += 1
            j = first
            while j < end and z[j] <= r * z[i] + _REACH * s:
                chance = weight[j] * normal_pdf((z[j] - r * z[i]) / s) / s
                cost[i] += chance * cost[j]
                time[i] += chance * time[j]
                j += 1
        out[COST, k], out[TIME, k] = cost[starts[k + 1] - 1], time[starts[k + 1] - 1]


@part
def _added(a: float, b: float, beta: float, z: float, rate: float) -> float:
    return a + b * psi(beta * z - 0.5 * rate * beta**2, rate)
