"""``[[cases]]``: values that go together. Each case's values replace those of ``[scenario]``."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from retention import (
    DEPENDS_ON,
    PARAMETERS,
    REPLACED_BY,
    DayTable,
    InputError,
    quantity,
    table_fault,
    value_of,
    without,
)
from wording import rounded

from .faults import MAX_NAME, Faults, one_line, plain, text_fault

MAX_CASES = 20_000
# What ``[scenario]`` and a case can give: the parameters, and a table for the quit hazard
VALUES = tuple(dict.fromkeys([*PARAMETERS, *REPLACED_BY]))
KEYS = ("name", *VALUES)
RATE_VARIANCE = "learning_rate_variance"
_TURNOVER = ("quit_probability", "mean_tenure")
_ENOUGH_FAULTS = 200


def overridden(fixed: Mapping[str, Any], case: Mapping[str, Any]) -> dict[str, Any]:
    """The fixed values, with a case's in place of those that they spell.

    A case's table replaces the fixed parameters that it stands for, and its turnover a fixed table.
    """
    own = {name: value for name, value in case.items() if name != "name"}
    replaced = [name for name in tabulated(own) if name != RATE_VARIANCE]
    if "quit_hazard" in fixed and not own.keys().isdisjoint(_TURNOVER):
        replaced.append("quit_hazard")
    return without(fixed, [*own, *replaced]) | own


def tabulated(values: Mapping[str, Any]) -> list[str]:
    """The parameters that the tables among some values stand for."""
    return [
        name
        for table, names in REPLACED_BY.items()
        if isinstance(values.get(table), DayTable)
        for name in names
    ]


def read_value(name: str, value: Any) -> Any:
    """One of ``VALUES`` as it is kept. Raises InputError, worded to follow its key."""
    is_table = name not in PARAMETERS or (name in REPLACED_BY and isinstance(value, Mapping))
    if fault := table_fault(name, value) if is_table else PARAMETERS[name].fault(value):
        raise InputError(fault)
    return DayTable.of(name, value) if is_table else plain(name, value)


def with_tables(values: Mapping[str, Any]) -> dict[str, Any]:
    """Recorded values, with their tables as they are kept."""
    return {n: DayTable.of(n, x) if isinstance(x, Mapping) else x for n, x in values.items()}


def value_in(name: str, values: Mapping[str, Any], varied: Collection[str]) -> Any:
    """What a parameter is in a case that may leave it out, or spell it otherwise.

    It is NaN if that depends on one of the parameters that are ``varied`` across the case, or if a
    table stands for it.
    """
    if name in values:
        return values[name]
    if name != RATE_VARIANCE and name in tabulated(values):
        return math.nan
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
            if parameter != "name":
                with faults.at(f"{key}.{parameter}"):
                    case[parameter] = read_value(parameter, value)
        cases.append(case)
        if len(faults) > before + _ENOUGH_FAULTS:
            break
    faults += [
        f"cases has the name {name!r} {times} times. Give each case its own."
        for name, times in Counter(case["name"] for case in cases).items()
        if times > 1
    ]
    return tuple(cases)
