"""How to read a log, declared once. Flags, keyword arguments and ``[fit]`` keys follow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from retention import InputError, suggest


def _option(text: str, kind: str, default: object = None, choices: tuple[str, ...] = ()) -> Any:
    """``kind`` is "switch", "WORDS" for a list, or what to call the one piece of text."""
    return field(default=default, metadata={"help": text, "kind": kind, "choices": choices})


def _choice(text: str, *choices: str, default: str | None = None) -> Any:
    return _option(text, "|".join(choices), default, choices)


def flag(name: str) -> str:
    """An option's name as the command line and every message spell it."""
    return f"--{name.replace('_', '-')}"


@dataclass(frozen=True)
class LogOptions:
    """Which columns hold what, and how to settle what the file leaves open."""

    worker: str = _option("column of workers' ids or names", "COLUMN")
    performance: str = _option("column of the day's cost, such as minutes a task", "COLUMN")
    tenure: str | None = _option("column of the day of tenure, from 0 or 1", "COLUMN")
    date: str | None = _option("column of dates, in place of --tenure", "COLUMN")
    hire_date: str | None = _option("column of hire dates, to go with --date", "COLUMN")
    exit: str | None = _option("column that says who quit and who was fired", "COLUMN")
    quit_values: tuple[str, ...] = _option("more words in --exit for quitting", "WORDS", ())
    fired_values: tuple[str, ...] = _option("more words in --exit for other exits", "WORDS", ())
    current_values: tuple[str, ...] = _option("more words in --exit for staying", "WORDS", ())
    higher_is_better: bool = _option(
        "performance is an output: use 1/x under the log link, and -x otherwise", "switch", False
    )
    same_day: str = _choice("how to join a worker's rows of one day", "mean", "sum", default="mean")
    count_days: str = _choice(
        "which days add to a tenure, with --date", "worked", "calendar", default="worked"
    )
    date_order: str | None = _choice("order of a date like 03/04/2026", "dmy", "mdy", "ymd")
    decimal: str | None = _choice("decimal mark of a number like 1,234", "point", "comma")
    duration_unit: str | None = _choice(
        "unit for durations like 4:35, and of numbers beside them", "seconds", "minutes", "hours"
    )
    sheet: str | None = _option("sheet of a workbook", "NAME")
    encoding: str | None = _option("code page of a text file, such as cp1251", "NAME")
    new_hires_only: bool = _option(
        "fit only workers whose first day is in the log", "switch", False
    )
    estimate_quit_shape: bool = _option("let the quit hazard change with tenure", "switch", False)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "LogOptions":
        """Check the options. Raises InputError, listing every fault."""
        values = {name: value for name, value in given.items() if value is not None}
        if faults := [*_value_faults(values), *_combination_faults(values)]:
            raise InputError(*faults)
        values |= {k: _words(v) for k, v in values.items() if _ABOUT[k]["kind"] == "WORDS"}
        return cls(**values)

    @property
    def columns(self) -> list[str]:
        """The columns to read."""
        named = (getattr(self, name) for name in _ABOUT if _ABOUT[name]["kind"] == "COLUMN")
        return [column for column in named if column is not None]


_ABOUT = {option.name: option.metadata for option in fields(LogOptions)}

# The scenario's parameters that say which model is fitted.
MODEL = ("link", "curve", "curve_scale", "quit_shape")
_NEEDS = dict.fromkeys(("hire_date", "count_days", "date_order"), "date") | dict.fromkeys(
    ("quit_values", "fired_values", "current_values", "estimate_quit_shape"), "exit"
)


def _words(value: object) -> tuple[str, ...]:
    return tuple(map(str, value if isinstance(value, list | tuple) else str(value).split(",")))


def _value_faults(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if name not in _ABOUT:
            yield f"{flag(name)} is not an option. {suggest(name, ['log', *_ABOUT, *MODEL])}"
            continue
        kind, choices = _ABOUT[name]["kind"], _ABOUT[name]["choices"]
        if kind == "switch" and not isinstance(value, bool):
            yield f"{flag(name)} has {value!r}, but it must be true or false."
        elif choices and value not in choices:
            yield f"{flag(name)} has {value!r}. {suggest(str(value), choices)}"
        elif kind in ("COLUMN", "NAME") and not (isinstance(value, str) and value.strip()):
            yield f"{flag(name)} has {value!r}, but it must be a name, as text."


def _combination_faults(values: Mapping[str, Any]) -> Iterator[str]:
    for name in ("worker", "performance"):
        if name not in values:
            yield f"{flag(name)} is missing. It names the {_ABOUT[name]['help']}."
    if ("tenure" in values) == ("date" in values):
        yield "--tenure or --date must name the column that gives the day. Give exactly one."
    for name, needed in _NEEDS.items():
        if values.get(name) and needed not in values:
            yield f"{flag(name)} has no effect without {flag(needed)}."
