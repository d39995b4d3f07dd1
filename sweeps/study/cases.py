"""``[[cases]]``: values that go together. Each case's values replace those of ``[scenario]``."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from retention import DEPENDS_ON, PARAMETERS, quantity, value_of, without
from wording import rounded

from .faults import MAX_NAME, Faults, one_line, plain, text_fault

MAX_CASES = 20_000
KEYS = ("name", *PARAMETERS)
_ENOUGH_FAULTS = 200


def overridden(fixed: Mapping[str, Any], case: Mapping[str, Any]) -> dict[str, Any]:
    """The fixed values, with a case's in place of those that they spell."""
    own = {name: value for name, value in case.items() if name != "name"}
    return without(fixed, own) | own


def value_in(name: str, values: Mapping[str, Any], varied: Collection[str]) -> Any:
    """What a parameter is in a case that may leave it out, or spell it otherwise.

    It is NaN if that depends on one of the parameters that are ``varied`` across the case.
    """
    if name in values:
        return values[name]
    spellings = [name, *(other for other in values if quantity(other) == quantity(name))]
    if any(DEPENDS_ON.get(spelling) in varied for spelling in spellings):
        return math.nan
    value = value_of(name, values)
    return rounded(value, 12) if isinstance(value, float) else value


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
