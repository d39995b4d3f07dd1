"""Reading ``[validation]``, ``[output]`` and ``[policies]``: what is computed for each scenario."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from retention import DEFAULT_HORIZON, MAX_HORIZON, MIN_HIRES, InputError, suggest
from wording import distinct

from .axes import expand, read_axis
from .faults import MAX_NAME, Faults, finite, one_line, text_fault, whole_fault
from .settings import OwnPolicy, Settings, default_tenures

MAX_HIRES = 100_000_000
MAX_SEED = 2**63 - 1
MAX_DAYS_LISTED = 2_000
MAX_POLICIES = 100
# How results are shown, with the defaults. These change no stored number.
SHOWN = {"compare_with": "never", "currency": "", "positions": 1}

_LONGEST_CURRENCY = 12
_KINDS = ("fire_above", "reviews")
_FORMS = "{ fire_above = { 20 = 9.5 } } or { reviews = [20, 40] }"


def read_settings(
    validation: Mapping[str, Any], output: Mapping[str, Any], policies: object, faults: Faults
) -> Settings:
    """The settings, with every day that a policy names among the stored tenures."""
    default = Settings()
    hires = faults.whole("validation.hires", validation.get("hires"), 0, MAX_HIRES, default.hires)
    if 0 < hires < MIN_HIRES:
        faults.append(
            f"validation.hires has {hires}, but a standard error needs at least {MIN_HIRES}. "
            "To turn the simulation off, write 0."
        )
    seed = faults.whole("validation.seed", validation.get("seed"), 0, MAX_SEED, default.seed)
    screen_until, own = default.screen_until, _read_policies(policies, faults)
    with faults.at("output.screen_until"):
        screen_until = _days(output.get("screen_until", screen_until))
    named = {day for policy in own for day in policy.days}
    if screen_until != default.screen_until:
        named.update(screen_until)
    horizon, tenure = _stored_days(output, named, faults)
    return Settings(hires, seed, screen_until, horizon, tenure, own)


def read_shown(
    output: Mapping[str, Any], settings: Settings, faults: Faults, written: object
) -> dict[str, Any]:
    """What savings are against, in which currency, and for how many positions."""
    against, currency, positions = (output.get(key, SHOWN[key]) for key in SHOWN)
    names = [*settings.policies, *(written if isinstance(written, Mapping) else ())]
    if (against := one_line(against)) not in names:
        names = list(distinct(names[: 2 * MAX_POLICIES]))
        same = [name for name in names if name.lower() == against.lower()]
        hint = f"Did you mean {same[0]}?" if same else suggest(against[:MAX_NAME], names)
        faults.append(f"output.compare_with has {against!r}, which is not a policy. {hint}")
    if currency != "" and (fault := text_fault(currency, _LONGEST_CURRENCY)):
        faults.append(f"output.currency {fault}")
    if isinstance(positions, str):
        faults.append(
            f"output.positions has {positions!r}, but it must be a number, without quotes."
        )
    elif not 0 < (finite(positions) or 0) <= 1e9:
        faults.append(
            f"output.positions has {positions!r}, but it must be a number above 0, "
            "and at most 1,000,000,000."
        )
    elif positions == int(positions):
        positions = int(positions)
    return {"compare_with": against, "currency": one_line(currency), "positions": positions}


def policy_tables(settings: Settings) -> dict[str, dict[str, Any]]:
    """``[policies]``, as it is recorded."""
    return {
        policy.name: {"reviews": list(policy.days)}
        if policy.cutoffs is None
        else {"fire_above": dict(zip(map(str, policy.days), policy.cutoffs, strict=True))}
        for policy in settings.own
    }


def _stored_days(
    output: Mapping[str, Any], named: set[int], faults: Faults
) -> tuple[int, tuple[int, ...]]:
    """The horizon and the tenures. A named day is stored even if it lies past the horizon."""
    tenure: tuple[int, ...] = ()
    with faults.at("output.tenure"):
        tenure = _days(output.get("tenure", ()), MAX_DAYS_LISTED + len(named))
    if output.get("tenure") == []:
        faults.append("output.tenure is empty. Give it at least one day, or remove it.")
    last = max((DEFAULT_HORIZON, *tenure))
    horizon = faults.whole("output.horizon", output.get("horizon"), 1, MAX_HORIZON, last)
    if late := [day for day in tenure if day > horizon and day not in named]:
        faults.append(
            f"output.tenure has {late[-1]}, which is past output.horizon, {horizon}. "
            "Raise the horizon, or leave it out."
        )
    return horizon, tuple(sorted(named.union(tenure or default_tenures(horizon))))


def _days(written: object, limit: int = MAX_DAYS_LISTED) -> tuple[int, ...]:
    days = read_axis([written] if isinstance(written, int) else written, limit)
    return tuple(map(int, expand(days, partial(whole_fault, low=1, high=MAX_HORIZON))))


def _read_policies(table: object, faults: Faults) -> tuple[OwnPolicy, ...]:
    if not isinstance(table, Mapping):
        faults.append("policies must be a table. Put its keys under one [policies] line.")
        return ()
    if len(table) > MAX_POLICIES:
        faults.append(f"policies has {len(table):,} entries, but the limit is {MAX_POLICIES}.")
        return ()
    policies = []
    for name, entry in table.items():
        key = f"policies.{name}"
        if fault := text_fault(name, MAX_NAME):
            faults.append(f"policies {fault}")
        elif re.fullmatch(r"optimal|never|screen_\d+", name.lower()):
            faults.append(f"{key} has the name of a built-in policy. Give it another.")
        elif not isinstance(entry, Mapping) or name in _KINDS or not entry:
            faults.append(f"{key} must be a named policy, as in present = {_FORMS}.")
        elif len(given := faults.known(key, entry, _KINDS)) > 1:
            faults.append(f"{key} has both fire_above and reviews. Give only one.")
        elif given:
            ((kind, written),) = given.items()
            with faults.at(f"{key}.{kind}"):
                policies.append(_read_policy(name, kind, written))
    return tuple(policies)


def _read_policy(name: str, kind: str, written: Any) -> OwnPolicy:
    if written in ([], {}):
        raise InputError("is empty. Give it at least one day.")
    if kind == "reviews":
        return OwnPolicy(name, _days(written))
    if not isinstance(written, Mapping):
        raise InputError(f"has {written!r}, but it must give each day's cut-off: {{ 20 = 9.5 }}.")
    days = [int(day) if re.fullmatch(r"-?\d{1,9}", day) else day for day in written]
    faults = [
        f"has the key {day!r}, but a key is a day, from 1 to {MAX_HORIZON:,}."
        if whole_fault(day, 1, MAX_HORIZON)
        else f"has {cutoff!r} for day {day}, but a cut-off must be a finite number."
        for day, cutoff in zip(days, written.values(), strict=True)
        if whole_fault(day, 1, MAX_HORIZON) or finite(cutoff) is None
    ]
    if faults:
        raise InputError(*faults)
    in_order, cutoffs = _days(days), dict(zip(days, written.values(), strict=True))
    return OwnPolicy(name, in_order, tuple(float(cutoffs[day]) for day in in_order))
