"""``[[cases]]``: values that go together. Each case's values replace those of ``[scenario]``."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from retention import PARAMETERS, PERIODS_PER_YEAR, InputError, Scenario

from .faults import MAX_NAME, Faults, one_line, plain, text_fault

MAX_CASES = 20_000
KEYS = ("name", *PARAMETERS)
_ENOUGH_FAULTS = 200

# The other parameter on which the meaning of an alternative spelling depends.
DEPENDS_ON = {
    "mean_tenure": "quit_shape",
    "annual_discount_rate": "periods_per_year",
    "annual_improvement": "periods_per_year",
}
ANNUAL = frozenset(name for name, other in DEPENDS_ON.items() if other == "periods_per_year")


def quantity(name: str) -> str:
    """The field that a parameter is a spelling of."""
    return PARAMETERS[name].spells or name


def overridden(fixed: Mapping[str, Any], case: Mapping[str, Any]) -> dict[str, Any]:
    """The fixed values, with a case's in place of those that they spell."""
    own = {name: value for name, value in case.items() if name != "name"}
    taken = set(map(quantity, own))
    return {name: value for name, value in fixed.items() if quantity(name) not in taken} | own


def value_in(name: str, values: Mapping[str, Any], varied: Collection[str]) -> Any:
    """What a parameter is in a case that may leave it out, or spell it otherwise.

    It is NaN if that depends on one of the parameters that are ``varied`` across the case.
    """
    if name in values:
        return values[name]
    given = next((other for other in values if quantity(other) == quantity(name)), None)
    periods = values.get("periods_per_year", PERIODS_PER_YEAR)
    if name == "periods_per_year":
        return periods
    if any(DEPENDS_ON.get(spelling or "") in varied for spelling in (name, given)):
        return math.nan
    field: Any = PARAMETERS[quantity(name)].default
    try:
        if given:
            parts = {n: values[n] for n in (given, DEPENDS_ON.get(given, "")) if n in values}
            field = getattr(Scenario(**parts), quantity(name))
        if name == "mean_tenure":
            field = 1 / field if values.get("quit_shape", 1) == 1 else math.nan
        elif name in ANNUAL:
            field = 1 - (field**periods if name == "annual_discount_rate" else periods**field)
    except (InputError, ArithmeticError):
        return math.nan
    if field is None:
        return math.nan
    return float(f"{field:.12g}") if isinstance(field, float) else field


def read_cases(entries: list[Any], faults: Faults) -> tuple[dict[str, Any], ...]:
    """Each case as its name and its sound values."""
    cases, before = [], len(faults)
    for number, entry in enumerate(entries, 1):
        name = entry.get("name", f"case {number}")
        if isinstance(name, int) and not isinstance(name, bool):
            name = str(name)
        if fault := text_fault(name, MAX_NAME):
            faults.append(f"cases[{number}].name {fault}")
        case = {"name": one_line(name)}
        key = f"cases[{case['name'] if 'name' in entry and not fault else number}]"
        for parameter, value in faults.known(key, entry, KEYS).items():
            if parameter == "name":
                continue
            if fault := PARAMETERS[parameter].fault(value):
                faults.append(f"{key}.{parameter} {fault}")
            else:
                case[parameter] = plain(parameter, value)
        cases.append(case)
        if len(faults) > before + _ENOUGH_FAULTS:
            break
    faults += [
        f"cases has the name {name!r} {times} times. Give each case its own."
        for name, times in Counter(case["name"] for case in cases).items()
        if times > 1
    ]
    return tuple(cases)
