"""The alternative spellings of the model's fields: which replaces which, and their conversion."""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from .parameters import DEFAULTS, PARAMETERS, PERIODS_PER_YEAR, fault_in

# The other parameter on which the meaning of an alternative spelling depends.
DEPENDS_ON = {
    "mean_tenure": "quit_shape",
    "annual_discount_rate": "periods_per_year",
    "annual_improvement": "periods_per_year",
}
ANNUAL = frozenset(name for name, other in DEPENDS_ON.items() if other == "periods_per_year")

_SPELLING_OF = {PARAMETERS[name].spells: name for name in DEPENDS_ON}
_UNLESS_GIVEN = DEFAULTS | {"periods_per_year": PERIODS_PER_YEAR}
_SUMMED_DAYS = 2000


def quantity(name: str) -> str:
    """The field that a parameter is a spelling of. Any other name stands for itself."""
    return (name in PARAMETERS and PARAMETERS[name].spells) or name


def without(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The values, less those of the named quantities under any of their spellings."""
    taken = set(map(quantity, names))
    return {name: value for name, value in values.items() if quantity(name) not in taken}


def value_of(name: str, values: Mapping[str, Any]) -> Any:
    """What a parameter is in a scenario whose values may leave it out, or spell it otherwise.

    It is NaN where there is no such value, as for the mean tenure of workers who never quit.
    """
    if name in values:
        return values[name]
    field = quantity(name)
    try:
        if (spelling := _SPELLING_OF.get(field, "")) in values:
            allowed = PARAMETERS[spelling].allows(values[spelling])
            return _to_field(spelling, values) if allowed else math.nan
        if name != field:
            return _from_field(name, value_of(field, values), value_of(DEPENDS_ON[name], values))
    except (InputError, ArithmeticError):
        return math.nan
    return _UNLESS_GIVEN.get(name, math.nan)


def to_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Replace each alternative spelling in checked values, defaults included, by its field."""
    fields = dict(values)
    fields.setdefault("periods_per_year", PERIODS_PER_YEAR)
    for spelling in DEPENDS_ON:
        if spelling in fields:
            fields[quantity(spelling)] = _to_field(spelling, fields)
            del fields[spelling]
    return fields


def _to_field(spelling: str, values: Mapping[str, Any]) -> float:
    value, other = values[spelling], value_of(DEPENDS_ON[spelling], values)
    if spelling == "mean_tenure":
        return _quit_probability(value, other)
    if spelling == "annual_discount_rate":
        return _discount_factor(value, other)
    if (value_of("curve", values), value_of("link", values)) != ("power", "log"):
        raise InputError(
            fault_in(
                "annual_improvement",
                "is defined only for the power curve with the log link. Use learning_rate.",
            )
        )
    if other <= 1:
        raise InputError(
            fault_in(
                "periods_per_year", f"has {other:g}, but annual_improvement needs more than 1."
            )
        )
    return math.log1p(-value) / math.log(other)


def _from_field(spelling: str, field: float, other: float) -> float:
    if spelling == "mean_tenure":
        return 1 / field if other == 1 else math.nan
    return float(1 - (field**other if spelling == "annual_discount_rate" else other**field))


def _discount_factor(rate: float, periods: float) -> float:
    factor = float((1 - rate) ** (1 / periods))
    if not 0 < factor < 1:
        raise InputError(
            fault_in(
                "annual_discount_rate",
                f"has {rate:g}, which over {periods:g} periods rounds to a "
                f"discount factor of {factor:g}. It must be between 0 and 1.",
            )
        )
    return factor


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
            fault_in(
                "mean_tenure",
                f"has {mean_tenure:.12g}, which no quit probability gives "
                f"with a quit_shape of {shape:g}. Use a quit_shape nearer 1.",
            )
        )
    return -math.expm1(-math.exp(brentq(excess, low, high, xtol=1e-14, maxiter=500)))
