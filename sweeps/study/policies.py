"""Reading ``[measure]``, and the ``[policies]`` whose cut-offs are in it."""

import re
from collections.abc import Collection, Iterator, Mapping
from typing import Any

from retention import MAX_HORIZON, InputError, Measure
from wording import Note, as_key, in_words

from .axes import read_days
from .faults import MAX_NAME, Faults, finite, one_line, text_fault, whole_fault
from .file import RULE_KEYS
from .settings import OwnPolicy

MAX_POLICIES = 100
MEASURE_KEYS = ("name", "higher_is_better", "average", "adjusted_for")

_KINDS = (*RULE_KEYS, "reviews")
_FORMS = "{ fire_above = { 20 = 9.5 } } or { reviews = [20, 40] }"


def read_measure(table: Mapping[str, Any], faults: Faults) -> Measure:
    """The measure, from those of its keys that have no fault."""
    sound: dict[str, Any] = {}
    for key, value in table.items():
        value = [value] if key == "adjusted_for" and isinstance(value, str) else value
        texts = {"name": [value], "adjusted_for": value if isinstance(value, list) else []}
        with faults.at(f"measure.{key}"):
            if fault := next(filter(None, map(_label_fault, texts.get(key, ()))), None):
                raise InputError(fault)
            try:
                Measure.from_dict({key: value})
                sound[key] = one_line(value) if key == "name" else value
            except InputError as error:
                faults += (fault.spelt(as_key("measure")) for fault in error.faults)
    return Measure(**sound)


def read_policies(table: object, faults: Faults) -> dict[str, dict[str, Any]]:
    """The entries of ``[policies]`` that have no fault, as they are recorded."""
    if not isinstance(table, Mapping):
        faults.append("policies must be a table. Put its keys under one [policies] line.")
        return {}
    if len(table) > MAX_POLICIES:
        faults.append(f"policies has {len(table):,} entries, but the limit is {MAX_POLICIES}.")
        return {}
    policies = {}
    for name, entry in table.items():
        key = f"policies.{name}"
        if fault := text_fault(name, MAX_NAME):
            faults.append(f"policies {fault}")
        elif re.fullmatch(r"optimal|never|screen_\d+", name.lower()):
            faults.append(f"{key} has the name of a built-in policy. Give it another.")
        elif not isinstance(entry, Mapping) or name in _KINDS or not entry:
            faults.append(f"{key} must be a named policy, as in present = {_FORMS}.")
        elif len(given := faults.known(key, entry, _KINDS)) > 1:
            both = "both " * (len(given) == 2) + in_words(k for k in _KINDS if k in given)
            faults.append(f"{key} has {both}. Give only one.")
        elif given:
            ((kind, written),) = given.items()
            with faults.at(f"{key}.{kind}"):
                if written in ([], {}):
                    raise InputError("is empty. Give it at least one day.")
                days = list(read_days(written)) if kind == "reviews" else _cutoffs(written)
                policies[name] = {kind: days}
    return policies


def measure_faults(
    measure: Measure, policies: Mapping[str, Mapping[str, Any]], links: Collection[str]
) -> Iterator[str]:
    """What keeps the measure, or a rule in it, from having a meaning under those links."""
    try:
        for link in links:
            measure.average_under(link)
    except InputError as error:
        yield from (fault.spelt(as_key("measure")) for fault in error.faults)
    for name, entry in policies.items():
        ((kind, cutoffs),) = entry.items()
        key = f"policies.{name}.{kind}"
        if kind == "fire_below" and not measure.higher_is_better:
            yield Note(
                f"{key} would let the best workers go, since lower is better here. Use fire_above, "
                "or write higher_is_better = true under [measure].",
                code="wrong-direction",
                about=key,
            )
        elif kind in RULE_KEYS and "log" in links and min(cutoffs.values()) <= 0:
            yield Note(
                f"{key} has {min(cutoffs.values()):g}, but performance is above 0 under the log "
                "link. Give cut-offs in measured units, such as minutes.",
                about=key,
            )


def own_policies(
    policies: Mapping[str, Mapping[str, Any]], measure: Measure
) -> tuple[OwnPolicy, ...]:
    """The recorded entries, as a cell prices them."""
    return tuple(OwnPolicy.of(name, entry, measure) for name, entry in policies.items())


def _label_fault(text: object) -> str | None:
    return None if text == "" else text_fault(text, 2 * MAX_NAME)


def _cutoffs(written: Any) -> dict[str, float]:
    if not isinstance(written, Mapping):
        raise InputError(f"has {written!r}, but it must give each day's cut-off: {{ 20 = 9.5 }}.")
    days = [int(day) if re.fullmatch(r"-?\d{1,9}", day) else day for day in written]
    faults = [
        f"has the key {day!r}, but a key is a day, from 1 to {MAX_HORIZON:,}."
        if whole_fault(day, 1, MAX_HORIZON)
        else f"has {cutoff!r} for day {day}, but a cut-off must be a finite number"
        + (", without quotes." if isinstance(cutoff, str) else ".")
        for day, cutoff in zip(days, written.values(), strict=True)
        if whole_fault(day, 1, MAX_HORIZON) or finite(cutoff) is None
    ]
    if faults:
        raise InputError(*faults)
    cutoffs = dict(zip(days, written.values(), strict=True))
    return {str(day): float(cutoffs[day]) for day in read_days(days)}
