"""An axis as a study writes it, a list or a range, and the values that it stands for.

Faults are raised as InputError, worded to follow the axis's key.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from retention import MAX_HORIZON, InputError, suggest
from wording import distinct

from .faults import finite, whole_fault

MAX_VALUES = 100_000
MAX_DAYS_LISTED = 2_000
_RANGE_KEYS = ("start", "stop", "num", "step", "scale")
RELATIVE = ("interval", "times", "plus")  # the keys of an axis that is relative to a fit
_SCALES = ("linear", "log")
_FORMS = "a list, or a range such as { start = 1, stop = 5, num = 3 }"
_FAULTS_SHOWN = 5

Check = Callable[[Any], str | None]


@dataclass(frozen=True)
class Range:
    """Evenly spaced values. Their number is known before any of them is made."""

    start: Fraction
    stop: Fraction
    num: int
    log: bool = False

    def __len__(self) -> int:
        return self.num

    def __iter__(self) -> Iterator[float]:
        # Whole numbers keep the steps exact: the middle of -0.3 to 0.3 is 0, not 5.6e-17.
        steps = max(self.num - 1, 1)
        if self.log:
            first, last = abs(float(self.start)), abs(float(self.stop))
            for i in range(self.num):
                size = first ** ((steps - i) / steps) * last ** (i / steps)
                yield math.copysign(size, self.start)
        else:
            (a, b), (c, d) = self.start.as_integer_ratio(), self.stop.as_integer_ratio()
            for i in range(self.num):
                yield (a * d * (steps - i) + c * b * i) / (b * d * steps)


def read_axis(written: object, limit: int = MAX_VALUES) -> Sequence[Any] | Range:
    """What was written, as something that can be counted and then gone through."""
    if isinstance(written, Mapping):
        axis: Sequence[Any] | Range = _read_range(written, limit)
    elif isinstance(written, list | tuple | range):
        axis = written
    else:
        raise InputError(f"has {written!r}, but it must be {_FORMS}.")
    _refuse_past(limit, len(axis))
    return axis


def expand(axis: Sequence[Any] | Range, check: Check) -> tuple[Any, ...]:
    """The values: rounded to 12 significant digits, checked, and sorted."""
    values = [_rounded(value) for value in axis]
    verdicts = [check(value) for value in values]
    counts = Counter(value for value, fault in zip(values, verdicts, strict=True) if not fault)
    faults = list(distinct(verdicts))
    faults += [
        f"repeats {value!r}, to 12 significant digits. Give each value once."
        for value, times in counts.items()
        if times > 1
    ]
    if len(faults) > _FAULTS_SHOWN + 1:
        faults[_FAULTS_SHOWN:] = [f"has {len(faults) - _FAULTS_SHOWN:,} more such values."]
    if faults:
        raise InputError(*faults)
    return tuple(sorted(counts))


def read_days(written: object, limit: int = MAX_DAYS_LISTED) -> tuple[int, ...]:
    """Days of tenure, in order, from one, a list or a range."""
    days = read_axis([written] if isinstance(written, int) else written, limit)
    return tuple(map(int, expand(days, partial(whole_fault, low=1, high=MAX_HORIZON))))


def _rounded(value: object) -> object:
    number = finite(value)
    return value if number is None else float(f"{number:.12g}") + 0.0


def _refuse_past(limit: int, count: int) -> None:
    if count > limit:
        shown = f"{count:,}" if count < 10**15 else "over 10^15"
        raise InputError(f"has {shown} values, but the limit is {limit:,}. Use fewer.")


def _read_range(table: Mapping[str, Any], limit: int) -> Range:
    if faults := list(_range_faults(table, limit)):
        raise InputError(*faults)
    start, stop = Fraction(str(table["start"])), Fraction(str(table["stop"]))
    if "step" in table:
        return _stepped(start, stop, table["step"], limit)
    num, log = int(table["num"]), table.get("scale") == "log"
    if num == 1 and start != stop:
        raise InputError("has num = 1, which cannot hold both start and stop. Use a list.")
    if log and start * stop <= 0:
        raise InputError(
            f"has a log scale from {table['start']} to {table['stop']}, which reaches 0. "
            "Give a start and a stop of one sign, or use the linear scale."
        )
    return Range(start, stop, num, log)


def _stepped(start: Fraction, stop: Fraction, step: float, limit: int) -> Range:
    size = Fraction(str(step))
    if size == 0 or (stop - start) / size < 0:
        raise InputError(
            f"has step = {step}, which never leads from {float(start):.12g} to {float(stop):.12g}. "
            f"Give a step {'above' if stop >= start else 'below'} 0."
        )
    steps = math.floor((stop - start) / size + Fraction(1, 10**9))
    _refuse_past(limit, steps + 1)
    return Range(start, start + steps * size, steps + 1)


def _range_faults(table: Mapping[str, Any], limit: int) -> Iterator[str]:
    if "distribution" in table:
        yield "has a distribution, but an axis has values. To draw it, move it to [uncertain]."
        return
    if relative := [key for key in RELATIVE if key in table]:
        yield f"has {relative[0]}, which is relative to a fit. Add a [fit] table, or give values."
        return
    for key, value in itertools.islice(table.items(), 2 * len(_RANGE_KEYS)):
        if key not in _RANGE_KEYS:
            yield f"has the key {key!r}, which a range does not take. {suggest(key, _RANGE_KEYS)}"
        elif key == "scale":
            if value not in _SCALES:
                yield f"has scale = {value!r}, which is not a scale. {suggest(str(value), _SCALES)}"
        elif key == "num":
            if fault := whole_fault(value, 1, limit, "num = "):
                yield fault
        elif finite(value) is None:
            yield f"has {key} = {value!r}, but it must be a finite number."
    for key in ("start", "stop"):
        if key not in table:
            yield f"has no {key}. A range needs start, stop, and either num or step."
    if "num" in table and "step" in table:
        yield "has both num and step. Give only one."
    elif "num" not in table and "step" not in table:
        yield "has neither num nor step. Give one of them."
    elif "step" in table and table.get("scale") == "log":
        yield "has a step on the log scale. Use num."
