"""Figures as a manager reads them: with no more digits than they deserve."""

import math
from collections.abc import Mapping, Sequence


def money(amount: float, currency: str = "", digits: int = 3) -> str:
    """Rounded, with a sign such as £ before it, or a code such as CHF after."""
    rounded = float(f"{abs(amount):.{digits}g}")
    size = f"{rounded:,.0f}" if 100 <= rounded < 1e15 else f"{rounded:g}"
    text = f"{size} {currency}" if currency[-1:].isalpha() else f"{currency}{size}"
    return f"-{text}" if amount < 0 else text


def per_cent(value: float) -> str:
    return "under 0.001%" if 0 < value < 0.001 else f"{money(value, digits=2)}%"


def share(part: float) -> str:
    """In per cent, and never rounded to none or all."""
    if 0 < part < 0.001:
        return "<0.1%"
    if 0.999 < part < 1:
        return ">99.9%"
    return f"{part:.1%}" if 0 < part < 0.095 or 0.99 < part < 1 else f"{part:.0%}"


def days_in_words(days: Sequence[int]) -> str:
    *first, last = map(str, days)
    return f"days {', '.join(first)} and {last}" if first else f"day {last}"


def cutoff_text(cutoff: float, spread: float = math.inf) -> str:
    """Four digits, or as many as tell apart a hundredth of the spread between hires."""
    if not (math.isfinite(cutoff) and cutoff):
        return f"{cutoff:g}"
    digits = math.ceil(math.log10(max(100 * abs(cutoff) / spread, 1))) + 1
    return repr(float(f"{cutoff:.{max(digits, 4)}g}")).removesuffix(".0")


def rule_text(cutoffs: Mapping[int, float]) -> str:
    """As ``solve --rule`` takes it."""
    return " ".join(f"{day}={cutoff_text(cutoff)}" for day, cutoff in cutoffs.items())


def condition_words(condition: str) -> str:
    """NAME<=VALUE, NAME>=VALUE or NAME=VALUE, as a clause."""
    name, _, value = condition.partition("=")
    side = {"<": " or less", ">": " or more"}.get(name[-1], "")
    return f"{name.rstrip('<>')} is {value}{side}"


def policy_words(name: str) -> str:
    """A policy as the object of a sentence."""
    known = {"never": "never screening", "optimal": "each scenario's own optimum"}
    return known.get(name, f"the policy “{name}”")
