"""Reading ``[validation]`` and ``[output]``: what is computed for each scenario."""

from collections.abc import Mapping
from typing import Any

from retention import DEFAULT_HORIZON, MAX_HORIZON, MIN_HIRES, suggest
from wording import distinct

from .axes import MAX_DAYS_LISTED, read_days
from .faults import MAX_NAME, Faults, finite, one_line, text_fault
from .policies import MAX_POLICIES
from .settings import OwnPolicy, Settings, default_tenures

MAX_HIRES = 100_000_000
MAX_SEED = 2**63 - 1
# How results are shown, with the defaults. These change no stored number.
SHOWN = {"compare_with": "never", "currency": "", "positions": 1}

_LONGEST_CURRENCY = 12


def read_settings(
    validation: Mapping[str, Any],
    output: Mapping[str, Any],
    own: tuple[OwnPolicy, ...],
    faults: Faults,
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
    screen_until = default.screen_until
    with faults.at("output.screen_until"):
        screen_until = read_days(output.get("screen_until", screen_until))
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


def _stored_days(
    output: Mapping[str, Any], named: set[int], faults: Faults
) -> tuple[int, tuple[int, ...]]:
    """The horizon and the tenures. A named day is stored even if it lies past the horizon."""
    tenure: tuple[int, ...] = ()
    with faults.at("output.tenure"):
        tenure = read_days(output.get("tenure", ()), MAX_DAYS_LISTED + len(named))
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
