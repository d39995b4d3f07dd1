"""The distributions that ``[uncertain]`` takes: their keys, their checks and their quantiles.

Faults are raised as InputError, worded to follow the parameter's key.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from retention import InputError, Parameter, suggest

from .axes import MAX_VALUES
from .faults import finite, plain

Floats = NDArray[np.float64]
Table = Mapping[str, Any]

_CENTRAL = 1.959963984540054  # 95% of a normal variable lies within so many deviations
_LISTS = ("values", "weights", "at")
_POSITIVE = ("sd", "sigma", "median", "alpha", "beta")


def normal_score(levels: Any) -> Floats:
    """The standard normal's quantiles."""
    from scipy.special import ndtri

    return np.asarray(ndtri(levels))


def _uniform(t: Table, u: Floats) -> Any:
    return t["low"] * (1 - u) + t["high"] * u


def _log_uniform(t: Table, u: Floats) -> Any:
    return t["low"] * (t["high"] / t["low"]) ** u


def _normal(t: Table, u: Floats) -> Any:
    if "sd" in t:
        return t["mean"] + t["sd"] * normal_score(u)
    return _uniform(t, 0.5 + normal_score(u) / (2 * _CENTRAL))


def _lognormal(t: Table, u: Floats) -> Any:
    if "sigma" in t:
        return t["median"] * np.exp(t["sigma"] * normal_score(u))
    return _log_uniform(t, 0.5 + normal_score(u) / (2 * _CENTRAL))


def _triangular(t: Table, u: Floats) -> Any:
    peak = (t["mode"] - t["low"]) / (t["high"] - t["low"])
    return _uniform(t, np.where(u < peak, np.sqrt(u * peak), 1 - np.sqrt((1 - u) * (1 - peak))))


def _beta(t: Table, u: Floats) -> Any:
    from scipy.special import betaincinv

    return _uniform(t, betaincinv(t["alpha"], t["beta"], u))


def _choice(t: Table, u: Floats) -> Any:
    order = np.argsort(t["values"])
    shares = np.array(t.get("weights", np.ones(order.size)))[order]
    ends = np.cumsum(shares / shares.max())
    return np.array(t["values"])[order][np.searchsorted(ends[:-1], u * ends[-1], side="right")]


def _quantiles(t: Table, u: Floats) -> Any:
    """Straight in the normal score, between the given points and beyond them."""
    logs, knots, score = t.get("scale") == "log", normal_score(t["at"]), normal_score(u)
    values = np.log(t["values"]) if logs else np.array(t["values"])
    i = np.searchsorted(knots[1:-1], score)
    found = values[i] + (score - knots[i]) * (np.diff(values) / np.diff(knots))[i]
    return np.exp(found) if logs else found


@dataclass(frozen=True)
class Family:
    """A quantile function, the sets of keys that define it, and further keys with any default."""

    quantile: Callable[[Table, Floats], Any]
    forms: tuple[tuple[str, ...], ...]
    optional: Mapping[str, Any] = field(default_factory=dict)


_ENDS = ("low", "high")
FAMILIES = {
    "uniform": Family(_uniform, (_ENDS,)),
    "log-uniform": Family(_log_uniform, (_ENDS,)),
    "normal": Family(_normal, (_ENDS, ("mean", "sd"))),
    "lognormal": Family(_lognormal, (_ENDS, ("median", "sigma"))),
    "triangular": Family(_triangular, (("low", "mode", "high"),)),
    "beta": Family(_beta, (("alpha", "beta"),), {"low": 0.0, "high": 1.0}),
    "choice": Family(_choice, (("values",),), {"weights": None}),
    "quantiles": Family(_quantiles, (("at", "values"),), {"scale": None}),
}


def read_distribution(parameter: Parameter, written: object) -> dict[str, Any]:
    """The distribution's table, checked, with its defaults written out."""
    if not isinstance(written, Mapping):
        raise InputError(
            f"has {written!r}, but it must be a distribution, such as "
            '{ distribution = "uniform", low = 1, high = 5 }.'
        )
    kind = _family_name(written.get("distribution"))
    if parameter.choices and kind != "choice":
        raise InputError(f'is text, so its distribution must be "choice", and not "{kind}".')
    defaults = {key: value for key, value in FAMILIES[kind].optional.items() if value is not None}
    table = defaults | {key: value for key, value in written.items() if key != "distribution"}
    for check in (_key_faults, _type_faults, _value_faults):
        if faults := list(itertools.islice(check(kind, table, parameter), 5)):
            raise InputError(*faults)
    if kind == "choice":
        table["values"] = [plain(parameter.name, value) for value in table["values"]]
    return {"distribution": kind} | table


def _family_name(written: object) -> str:
    if written is None:
        raise InputError(f"has no distribution. Choose from: {', '.join(FAMILIES)}.")
    for name in FAMILIES:
        if name.replace("-", "") == str(written).replace("-", ""):
            return name
    raise InputError(
        f"has distribution = {written!r}, which is not known. "
        f"{suggest(str(written)[:80], FAMILIES)}"
    )


def _key_faults(kind: str, table: Table, parameter: Parameter) -> Iterator[str]:
    family = FAMILIES[kind]
    given = [key for key in table if key not in family.optional]
    if not any(set(given) == set(form) for form in family.forms):
        forms = ", or ".join(" and ".join(form) for form in family.forms)
        more = f", and may have {' and '.join(family.optional)}" * bool(family.optional)
        yield f"has {', '.join(given[:8]) or 'no other key'}, but {kind} needs {forms}{more}."


def _type_faults(kind: str, table: Table, parameter: Parameter) -> Iterator[str]:
    for key, value in table.items():
        if key == "scale":
            if value not in ("linear", "log"):
                yield f'has scale = {value!r}, but it must be "linear" or "log".'
        elif key not in _LISTS:
            if finite(value) is None:
                yield f"has {key} = {value!r}, but it must be a finite number."
            elif key in _POSITIVE and value <= 0:
                yield f"has {key} = {value!r}, but it must be above 0."
        elif not isinstance(value, list) or not 0 < len(value) <= MAX_VALUES:
            yield f"has {key} = {value!r}, but it must be a list of 1 to {MAX_VALUES:,} values."
        elif (kind, key) == ("choice", "values"):
            yield from filter(None, map(parameter.fault, value))
        elif any(finite(item) is None for item in value):
            yield f"has {key} = {value!r}, but each must be a finite number."


def _value_faults(kind: str, t: Table, parameter: Parameter) -> Iterator[str]:
    if "low" in t:
        ends = f"has low = {t['low']} and high = {t['high']}"
        if t["low"] >= t["high"]:
            yield f"{ends}, but low must be below high. To fix a value, use [scenario]."
        elif kind.startswith("log") and t["low"] <= 0 <= t["high"]:
            yield f"{ends}, which reach 0, but {kind} needs both to be of one sign."
        elif parameter.whole and kind.endswith("uniform") and (t["low"] % 1 or t["high"] % 1):
            yield f"{ends}, but both must be whole numbers, as {parameter.name} is."
        elif not t["low"] <= t.get("mode", t["low"]) <= t["high"]:
            yield f"{ends}, but its mode, {t['mode']}, must lie between them."
    for key in ("weights", "at"):
        if key in t and len(t[key]) != len(t["values"]):
            yield f"has {len(t['values'])} values, but {key} has {len(t[key])}. Give one for each."
    if kind == "choice" and len(set(t["values"])) < len(t["values"]):
        yield "repeats a value. Give each once, and use weights."
    if "weights" in t and min(t["weights"]) <= 0:
        yield f"has a weight of {min(t['weights'])}, but each must be above 0."
    if kind == "quantiles":
        if len(t["at"]) < 2 or not all(a < b for a, b in itertools.pairwise([0, *t["at"], 1])):
            yield f"has at = {t['at']}, but it needs two or more rising shares, between 0 and 1."
        if t["values"] != sorted(t["values"]):
            yield f"has values = {t['values']}, but quantiles never fall."
        if t.get("scale") == "log" and min(t["values"]) <= 0:
            yield "has a value of 0 or less on the log scale. Use the linear scale."
