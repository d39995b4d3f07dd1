"""Conversion of the alternative spellings to the model's own fields."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from .parameters import PERIODS_PER_YEAR

_SUMMED_DAYS = 2000


def to_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each alternative spelling in checked values, defaults included, by its field."""
    fields = dict(values)
    periods = fields.setdefault("periods_per_year", PERIODS_PER_YEAR)
    if "mean_tenure" in fields:
        fields["quit_probability"] = _quit_probability(
            fields.pop("mean_tenure"), fields["quit_shape"]
        )
    if "annual_discount_rate" in fields:
        rate = fields.pop("annual_discount_rate")
        fields["discount_factor"] = (1 - rate) ** (1 / periods)
        if not 0 < fields["discount_factor"] < 1:
            raise InputError(
                f"annual_discount_rate has {rate:g}, which over {periods:g} periods rounds to a "
                f"discount factor of {fields['discount_factor']:g}. It must be between 0 and 1."
            )
    if "annual_improvement" in fields:
        if (fields["curve"], fields["link"]) != ("power", "log"):
            raise InputError(
                "annual_improvement is defined only for the power curve with the log link. "
                "Use learning_rate."
            )
        if periods <= 1:
            raise InputError(
                f"periods_per_year has {periods:g}, but annual_improvement needs more than 1."
            )
        fields["learning_rate"] = math.log1p(-fields.pop("annual_improvement")) / math.log(periods)
    return fields


def days_after(day: int, decay: float, shape: float) -> float:
    """The mean further days of a worker who stays past ``day``, if P(past n) = exp(-decay·n^shape).

    The first terms are summed. The rest are their integral, with Euler-Maclaurin's correction.
    """
    if decay == 0:
        return math.inf
    if shape == 1:
        return 1 / -math.expm1(-decay)
    from scipy.special import gammaincc

    with np.errstate(over="ignore", divide="ignore"):
        exponents = decay * (day + np.arange(_SUMMED_DAYS + 1.0)) ** shape
        first, last = min(float(exponents[0]), 1e300), float(exponents[-1])
        summed = 1 + float(np.exp(first - exponents[1:-1]).sum())
        if last > 700:
            return summed
        log_whole = math.lgamma(1 + 1 / shape) - math.log(decay) / shape
        integral = float(np.exp(first + log_whole + np.log(gammaincc(1 / shape, last))))
    correction = 0.5 + shape * last / (day + _SUMMED_DAYS) / 12
    return summed + integral + math.exp(first - last) * correction


@lru_cache(maxsize=4096)
def _quit_probability(mean_tenure: float, shape: float) -> float:
    """The q at which Σ (1-q)^(n^k), the mean days until quitting, is ``mean_tenure``."""
    if shape == 1 or mean_tenure == 1:
        return 1 / mean_tenure
    from scipy.optimize import brentq

    def excess(log_decay: float) -> float:
        return min(days_after(0, math.exp(log_decay), shape), 1e300) / mean_tenure - 1

    # Past a decay of 20, q is too near 1 for a float to hold 1 - q to the solver's accuracy.
    low, high = -700.0, math.log(20.0)
    if not excess(low) > 0 > excess(high):
        raise InputError(
            f"mean_tenure has {mean_tenure:.12g}, which no quit probability gives "
            f"with a quit_shape of {shape:g}. Use a quit_shape nearer 1."
        )
    return -math.expm1(-math.exp(brentq(excess, low, high, xtol=1e-14, maxiter=500)))
