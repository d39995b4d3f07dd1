"""Numbers as people read them: with no more digits than they deserve."""

import math
from collections.abc import Callable, Iterable, Mapping

_MISSING = "-"
# Every cost is right to 1e-5 of itself, whichever solver found it.
COST_DIGITS = 5


def rounded(value: float, digits: int) -> float:
    """The number to so many significant digits."""
    return float(f"{value:.{digits}g}") + 0.0


def as_exact_as(cost: float, difference: float, digits: int = COST_DIGITS) -> float:
    """A difference of two costs, which has no digits past the last right one of theirs."""
    if not (math.isfinite(cost) and cost):
        return difference
    return round(difference, digits - 1 - math.floor(math.log10(abs(cost)))) + 0.0


def exact(value: object, digits: int = 8) -> str:
    """A value with enough digits to be typed back. What is not a float stays as it is."""
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def brief(value: object, digits: int = 4) -> str:
    """A value for a sentence, a tick or a legend: 0.25, 12.35 or 44,617."""
    if isinstance(value, float) and 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return exact(value, digits)


def figure(value: float, digits: int = 4) -> str:
    """A number for a column, in which trailing zeros count: 0.2500, 12.35 or 44617."""
    if math.isnan(value):
        return _MISSING
    whole = 10 ** (digits - 1) <= abs(rounded(value, digits)) < 1e12
    return f"{value:.0f}" if whole else f"{value:z#.{digits}g}"


def fixed(value: float, decimals: int) -> str:
    """A number to so many decimal places, and never a negative zero."""
    return _MISSING if math.isnan(value) else f"{value:z.{decimals}f}"


def to_accuracy(value: float, error: float) -> str:
    """A number to the last decimal place that is not smaller than a third of its error."""
    places = -math.ceil(math.log10(error / 3)) if error else 0
    return f"{round(value, places):z,.{max(places, 0)}f}"


def nested(value: object) -> str:
    """A study's value on one line, even if it is a table: "days (1; 10), values (0; -0.2)"."""
    if isinstance(value, list | tuple):
        return f"({'; '.join(map(nested, value))})"
    if not isinstance(value, Mapping):
        return exact(value)
    return ", ".join(
        f"{key} ({nested(item)})" if isinstance(item, Mapping) else f"{key} {nested(item)}"
        for key, item in value.items()
    )


def common_format(values: Iterable[float]) -> Callable[[float], str]:
    """One format for a table of numbers, with three digits for the largest."""
    finite = [value for value in values if math.isfinite(value)]
    largest = max(map(abs, finite), default=0)
    if largest and not 1e-3 <= largest < 1e9:
        return "{:.2g}".format
    unit, suffix = (1e6, "M") if largest >= 1e6 else (1e3, "k") if largest >= 1e4 else (1, "")
    whole = all((value / unit).is_integer() for value in finite)
    decimals = 0 if whole else max(2 - math.floor(math.log10(largest / unit)), 0)
    return lambda value: f"{value / unit:z,.{decimals}f}{suffix}"


def interval_ends(low: float, high: float) -> list[str]:
    """An interval's ends, each to about a hundredth of its width, and to three digits at least."""
    width = high - low

    def end(value: float) -> str:
        known = value and 0 < width < math.inf
        more = max(0, math.floor(math.log10(abs(value) / width) + 0.5)) if known else 0
        return exact(rounded(value, 3 + more), 12)

    return [end(low), end(high)]


def cutoff_text(cutoff: float, spread: float = math.inf) -> str:
    """Four digits, or as many as tell apart a hundredth of the spread between hires."""
    if not (math.isfinite(cutoff) and cutoff):
        return f"{cutoff:g}"
    digits = math.ceil(math.log10(max(100 * abs(cutoff) / spread, 1))) + 1
    return repr(rounded(cutoff, max(digits, 4))).removesuffix(".0")


def stored_cutoff(cutoff: float) -> str:
    """A cut-off that was stored, where 1e300 and 1e-300 stand for letting everybody go."""
    return "everybody" if abs(cutoff) in (1e300, 1e-300) else cutoff_text(cutoff)


def money(amount: float, currency: str = "", digits: int = 3) -> str:
    """Rounded, with a sign such as £ before it, or a code such as CHF after."""
    value = rounded(abs(amount), digits)
    size = f"{value:,.0f}" if 100 <= value < 1e15 else f"{value:g}"
    text = f"{size} {currency}" if currency[-1:].isalpha() else f"{currency}{size}"
    return f"-{text}" if amount < 0 else text


def per_cent(value: float) -> str:
    """A figure that is already in per cent, to two digits."""
    return "under 0.001%" if 0 < value < 0.001 else f"{money(value, digits=2)}%"


def share(part: float, decimals: int | None = None) -> str:
    """A fraction in per cent: to so many decimals, or else briefly and never as none or all."""
    if decimals is not None:
        return f"{part:z.{decimals}%}"
    if 0 < part < 0.001:
        return "<0.1%"
    if 0.999 < part < 1:
        return ">99.9%"
    return f"{part:.1%}" if 0 < part < 0.095 or 0.99 < part < 1 else f"{part:.0%}"


def counted(number: float, noun: str) -> str:
    """A count with its noun: "1 worker" or "1,024 scenarios"."""
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"


def duration(seconds: float) -> str:
    """A span of time, no more exact than it can be known."""
    if seconds < 99.5:
        return f"{max(seconds, 1):.0f} s"
    if seconds >= 2 * 86_400:
        return counted(seconds / 86_400, "day")
    return f"{seconds / 60:.0f} min" if seconds < 99.5 * 60 else f"{seconds / 3600:,.1f} h"


def disk_size(size: float) -> str:
    """A number of bytes, in MB or GB."""
    return f"{max(size / 1e6, 0.1):.1f} MB" if size < 1e9 else f"{size / 1e9:,.1f} GB"
