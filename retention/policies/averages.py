"""How a worker's plain mean relates to the geometric mean, which the log link's model reads.

    ln(plain mean) = ln(geometric mean) + D,    D = ln mean exp(y_i - ȳ),    y_i = h(i) + ε_i

With independent normal noise, D is independent of the geometric mean and of ability. A cut-off is
converted by its mean, the *gap*, which is the curve's own D plus what the noise adds:

    E[D] = ln mean exp(h(i) - h̄) + F(σ², n_eff),    F(σ², n) = E[ln of the mean of n exp(ε)]

where n_eff = (Σ e^h)²/Σ e^(2h). A harmonic mean is one over the plain mean of 1/Z, so its gap is
minus that of the curve -h. Ignoring D's spread is the approximation: ``docs/model.md`` measures it.
"""

import math
from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import DayFunction, Floats, Ints
from ..scenario.curves import CURVES
from ..scenario.scenario import Scenario

# Of Z. None is the link's own: the geometric mean under the log link, and else the plain mean.
Average = Literal["plain", "harmonic"] | None

_SIGNS = {"plain": 1.0, "harmonic": -1.0}
# Gauss and Hermite's three nodes, for the mean over workers' own learning rates
_RATE_NODES = (-math.sqrt(3), 1 / 6), (0.0, 2 / 3), (math.sqrt(3), 1 / 6)
_CELLS = 40  # Of the table of F, along σ/(1 + σ) and along n^(-1/4)
_WIDEST = 0.8  # σ/(1 + σ) at the table's edge
_MOST_VALUES = 2**20  # Of curves, at a time


def gap_of(scenario: Scenario, days: Ints, average: Average) -> Floats:
    """What g⁻¹ of that average of so many days exceeds the mean of g⁻¹(Z) by, on average."""
    s = scenario
    if average is None or s.link != "log" or not days.size:
        return np.zeros(days.shape)
    shape = s.shape(np.arange(1.0, days.max() + 1))
    rate = 1.0 if callable(s.curve) else s.learning_rate
    noise = s.noise_variance, s.design_effect
    found = _gaps(shape, days.ravel(), average, rate, s.learning_rate_variance, *noise)
    return found.reshape(days.shape)


def gaps_of(
    days: Ints, average: Average, curve: str | DayFunction, *parameters: ArrayLike
) -> Floats:
    """The same under the log link for arrays of scenarios, with a last dimension for the days.

    The parameters are the curve's scale, and then those of ``_gaps``.
    """
    columns = np.broadcast_arrays(*(np.asarray(each, float) for each in parameters))
    size = (*columns[0].shape, days.size)
    if average is None or not math.prod(size):
        return np.zeros(size)
    rows, inverse = np.unique(np.stack(columns, -1).reshape(-1, 5), axis=0, return_inverse=True)
    day, found = np.arange(1.0, days.max() + 1), []
    for part in np.array_split(rows, min(len(rows) * day.size // _MOST_VALUES + 1, len(rows))):
        scale, rate, *others = part.T[:, :, None]
        if callable(curve):
            shape, rate = curve(day), np.ones(rate.shape)
        else:
            shape = CURVES[curve](day, scale)
        found.append(_gaps(shape, days, average, rate, *others))
    return np.concatenate(found)[inverse.ravel()].reshape(size)


def _gaps(
    shape: Floats,
    days: Ints,
    average: str,
    rate: Floats | float,
    rate_variance: Floats | float,
    noise_variance: Floats | float,
    design_effect: Floats | float,
) -> Floats:
    sign = _SIGNS[average]
    # Noise that moves a worker's whole average, as slumps do, leaves less between their days.
    within = noise_variance * np.maximum(days - design_effect, 0) / np.maximum(days - 1, 1)
    if not np.any(rate_variance):
        return sign * _plain_gap(sign * rate * shape, days, within)
    curves = ((rate + z * np.sqrt(rate_variance)) * shape for z, _ in _RATE_NODES)
    found = [_plain_gap(sign * curve, days, within) for curve in curves]
    return np.asarray(sign * np.average(found, axis=0, weights=[w for _, w in _RATE_NODES]))


def _plain_gap(curve: Floats, days: Ints, variance: Floats) -> Floats:
    """E[D] on those days, for curves that run along the last dimension."""
    curve, at = curve - curve[..., :1], days - 1
    once, twice = _log_sums(curve, at), _log_sums(2 * curve, at)
    own = once - np.log(days) - curve.cumsum(axis=-1)[..., at] / days
    return np.asarray(own + _noise_gap(variance, np.exp(np.minimum(twice - 2 * once, 0.0))))


def _log_sums(exponents: Floats, at: Ints) -> Floats:
    if np.abs(exponents).max() < 600:  # Far quicker, where nothing overflows
        return np.asarray(np.log(np.exp(exponents).cumsum(axis=-1)[..., at]))
    return np.asarray(np.logaddexp.accumulate(exponents, axis=-1)[..., at])


def _noise_gap(variance: Floats, share: Floats) -> Floats:
    """F(variance, 1/share): Fenton and Wilkinson's value, and a table of what that leaves."""
    deviation, table = np.sqrt(variance), _remainders()
    x = np.minimum(deviation / (1 + deviation) * (_CELLS / _WIDEST), _CELLS - 1e-9)
    y = np.sqrt(np.sqrt(share)) * (_CELLS - 1e-9)
    i, j = x.astype(np.intp), y.astype(np.intp)
    low, high = (table[k, j] + (y - j) * (table[k, j + 1] - table[k, j]) for k in (i, i + 1))
    return np.asarray(_lognormal_gap(variance, share) + variance * (low + (x - i) * (high - low)))


def _lognormal_gap(variance: Floats, share: Floats) -> Floats:
    """F, if a mean of lognormal days were lognormal too."""
    return np.asarray(-0.5 * np.log(share + (1 - share) * np.exp(-variance)))


@cache
def _remainders() -> Floats:
    """What F exceeds that by, over the variance. It is 0 with no noise, one day or endless days.

    With L the Laplace transform of one day's exp(ε), F = ∫ (exp(-n·s) - L(s)^n) d(ln s).
    """
    steps = np.arange(1, _CELLS + 1) / _CELLS
    deviations, n = _WIDEST * steps / (1 - _WIDEST * steps), steps[:-1, None] ** -4.0
    s, z = np.exp(np.arange(-46.0, 32.0, 0.5)), np.arange(-8.0, 12.0, 0.125)
    chances, table = np.exp(-z * z / 2), np.zeros((_CELLS + 1, _CELLS + 1))
    for row, deviation in zip(table[1:], deviations, strict=True):
        lost = np.average(np.expm1(-np.outer(s, np.exp(deviation * z))), 1, chances)
        transform = np.exp(n * np.log1p(np.maximum(lost, 1e-16 - 1)))
        exact = 0.5 * (np.exp(-n * s) - transform).sum(axis=1)
        row[1:-1] = (exact - _lognormal_gap(deviation**2, 1 / n[:, 0])) / deviation**2
    return table
