"""How to read a log, declared once. Flags, keyword arguments and ``[fit]`` keys follow."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime, time
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from retention import InputError
from wording import Note, Option, joined, likely_meant, suggest

from ...conditions import as_texts, parse_condition

LISTS = ("WORDS", "COLUMNS", "CONDITION")  # the kinds of option that hold several texts


def _option(text: str, kind: str, default: object = None, choices: tuple[str, ...] = ()) -> Any:
    """``kind`` is "switch", one of ``LISTS``, or what to call the one piece of text."""
    return field(default=default, metadata={"help": text, "kind": kind, "choices": choices})


def _choice(text: str, *choices: str, default: str | None = None) -> Any:
    return _option(text, "|".join(choices), default, choices)


@dataclass(frozen=True)
class LogOptions:
    """Which columns hold what, and how to settle what the file leaves open."""

    worker: str = _option("column of workers' ids or names", "COLUMN")
    performance: str = _option("column of the day's cost, such as minutes a task", "COLUMN")
    tenure: str | None = _option("column of the day of tenure, from 0 or 1", "COLUMN")
    date: str | None = _option("column of dates, in place of a tenure", "COLUMN")
    hire_date: str | None = _option("column of hire dates, in a log of dates", "COLUMN")
    exit: str | None = _option("column that says who quit and who was let go", "COLUMN")
    quit_values: tuple[str, ...] = _option(
        "more words in the exit column for quitting", "WORDS", ()
    )
    fired_values: tuple[str, ...] = _option(
        "more words in the exit column for other exits", "WORDS", ()
    )
    current_values: tuple[str, ...] = _option(
        "more words in the exit column for staying", "WORDS", ()
    )
    higher_is_better: bool = _option(
        "performance is an output: use 1/x under the log link, and -x otherwise", "switch", False
    )
    same_day: str = _choice("how to join a worker's rows of one day", "mean", "sum", default="mean")
    count_days: str = _choice(
        "which days add to a tenure, in a log of dates", "worked", "calendar", default="worked"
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
    volume: str | None = _option("column of how many tasks a row's figure is the mean of", "COLUMN")
    total: bool = _option("the figure is the sum over the volume's tasks instead", "switch", False)
    row_is_task: bool = _option("each row is one task, such as a call", "switch", False)
    where: tuple[str, ...] = _option(
        "keep only rows that meet all of these, as in outcome=answered", "CONDITION", ()
    )
    adjust_for: tuple[str, ...] = _option(
        "columns of kinds of task, or other conditions that the worker does not choose",
        "COLUMNS",
        (),
    )
    roster: str | None = _option(
        "table with the worker column, and the hire date, exit date or exit", "FILE"
    )
    exit_date: str | None = _option("column of the dates on which workers left", "COLUMN")
    all_sheets: bool = _option("read every sheet that has the columns", "switch", False)
    wide: bool = _option("the log has a row a worker and a column a day", "switch", False)
    fill_down: bool = _option("a blank worker, day or kind means the one above", "switch", False)
    individual_rates: bool = _option("fit a learning rate for each worker", "switch", False)
    zeros: str | None = _choice(
        "whether a performance of 0 is a figure or a day off, where the log does not show it",
        "figure",
        "absent",
    )
    measure: str | None = _option(
        "what the figure is called in rules and reports (default: its column)", "NAME"
    )
    average: str | None = _choice(
        "average of a worker's days that cut-offs are on", "plain", "geometric"
    )
    calendar: str = _choice(
        "periods in which to allow for what moves everybody at once",
        *("auto", "none", "day", "week", "month", "year"),
        default="auto",
    )
    slumps: str = _choice(
        "allow for a worker's good and bad runs of days", "auto", "none", default="auto"
    )
    specialists: str = _choice(
        "compare each worker with those who do the same kinds of task",
        *("auto", "none"),
        default="auto",
    )
    day_starts: str | None = _option(
        "time at which a working day begins, such as 12:00 for night shifts", "HH:MM"
    )
    timezone: str | None = _option(
        "zone in which the work was done, such as Europe/Berlin, for times in UTC", "ZONE"
    )
    date_format: str | None = _option(
        "form of the dates in strptime's codes, such as %d.%m.%Y or 1%y%j", "FORMAT"
    )

    @classmethod
    def of(cls, given: Mapping[str, Any], groups: bool = False) -> "LogOptions":
        """Check the options. Raises InputError, listing every fault.

        With ``groups``, a roster may be there only to say which group each worker is in.
        """
        values = {name: value for name, value in given.items() if value is not None}
        if values.get("wide") is True:  # no column has these names, so they need not be given
            values.setdefault("performance", "performance")
            values.setdefault("tenure" if "tenure" in values else "date", "date")
        if isinstance(values.get("roster"), os.PathLike):
            values["roster"] = os.fspath(values["roster"])
        if isinstance(values.get("day_starts"), time):  # as TOML gives 12:00:00
            values["day_starts"] = values["day_starts"].isoformat("minutes")
        if isinstance(values.get("timezone"), ZoneInfo):
            values["timezone"] = values["timezone"].key
        if isinstance(values.get("where"), Mapping):
            values["where"] = as_texts(values["where"])
        if faults := [*_value_faults(values), *_combination_faults(values, groups)]:
            raise InputError(*faults)
        values |= {k: _texts(k, v) for k, v in values.items() if _kind(k) in LISTS}
        return cls(**values)

    @property
    def columns(self) -> list[str]:
        """The columns to read, from the log or its roster."""
        named = [getattr(self, name) for name in _ABOUT if _kind(name) == "COLUMN"]
        named += [*self.adjust_for, *(parse_condition(text).name for text in self.where)]
        return [column for column in dict.fromkeys(named) if column is not None]

    @property
    def early_days(self) -> int:
        """How many days before the hire date a first working day may begin."""
        return int(self.day_starts is not None)

    @property
    def has_volumes(self) -> bool:
        """Whether the log says how many tasks each figure stands for."""
        return self.row_is_task or self.volume is not None


_ABOUT = {option.name: option.metadata for option in fields(LogOptions)}

# The scenario's parameters that say which model is fitted.
MODEL = ("link", "curve", "curve_scale", "quit_shape")
OF_WORKER = ("hire_date", "exit_date", "exit")  # the columns that a roster may hold
_NEEDS = {
    **dict.fromkeys(("hire_date", "exit_date", "count_days", "date_order"), "date"),
    **dict.fromkeys(("day_starts", "timezone", "date_format"), "date"),
    **dict.fromkeys(("quit_values", "fired_values", "current_values"), "exit"),
    "estimate_quit_shape": "exit",
    "total": "volume",
}
_CLASHES = {
    ("volume", "row_is_task"): "a row is either one task or so many",
    ("sheet", "all_sheets"): "the one chooses a sheet and the other takes all",
    ("wide", "volume"): "a column a day has no room for volumes",
    ("wide", "row_is_task"): "a cell of such a log is a day",
}


def _kind(name: str) -> str:
    return str(_ABOUT[name]["kind"])


def _texts(name: str, value: object) -> tuple[str, ...]:
    if isinstance(value, list | tuple):
        return tuple(map(str, value))
    return tuple(str(value).split(",")) if _kind(name) == "WORDS" else (str(value),)


def _value_faults(values: Mapping[str, Any]) -> Iterator[str]:
    for name, value in values.items():
        if name not in _ABOUT:
            yield Note(
                Option(name), f" is not an option. {suggest(name, ['log', *_ABOUT, *MODEL])}"
            )
            continue
        kind, choices = _ABOUT[name]["kind"], _ABOUT[name]["choices"]
        if kind == "switch" and not isinstance(value, bool):
            yield Note(Option(name), f" has {value!r}, but it must be true or false.")
        elif choices and value not in choices:
            yield Note(Option(name), f" has {value!r}. {suggest(str(value), choices)}")
        elif kind in ("COLUMN", "NAME", "FILE", "ZONE", "FORMAT") and not _is_text(value):
            yield Note(Option(name), f" has {value!r}, but it must be a name, as text.")
        elif kind in _FORMS and (advice := _FORMS[kind](str(value))):
            yield Note(Option(name), f" has {value!r}, ", advice)
        elif kind in ("COLUMNS", "CONDITION"):
            if not all(map(_is_text, value if isinstance(value, list | tuple) else [value])):
                yield Note(
                    Option(name), f" has {value!r}, but it must be a text or a list of texts."
                )
            elif kind == "CONDITION":
                yield from _filter_faults(_texts(name, value))


def minutes_of(clock: str) -> int | None:
    """A time of day, such as 7:00 or 22:30, in minutes since midnight. Otherwise None."""
    match = re.fullmatch(r"([01]?\d|2[0-3])(?::([0-5]\d)(?::00)?)?", str(clock).strip())
    return match and 60 * int(match[1]) + int(match[2] or 0)


def _time_advice(value: str) -> str | None:
    return "but it must be a time from 00:00 to 23:59." if minutes_of(value) is None else None


def _zone_advice(value: str) -> str | None:
    from storage.tables import zone_named  # which is slow to import, and seldom needed this early

    if zone_named(value):
        return None
    cities = {name.rpartition("/")[2]: name for name in sorted(available_timezones())}
    city = likely_meant(value.rpartition("/")[2].replace(" ", "_"), cities)
    return "which is not a time zone. " + (
        f"Did you mean {cities[city]}?" if city else "Give one such as Europe/Berlin or +05:30."
    )


def _format_advice(value: str) -> str | None:
    example = datetime(2026, 11, 22, 13, 45, tzinfo=UTC)
    with suppress(ValueError, re.error):
        if datetime.strptime(example.strftime(value), value).year == example.year:
            return None
    return "but it must give a date with its year in strptime's codes, as %d.%m.%Y does."


_FORMS = {"HH:MM": _time_advice, "ZONE": _zone_advice, "FORMAT": _format_advice}


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip())


def _filter_faults(texts: tuple[str, ...]) -> Iterator[str]:
    for text in texts:
        try:
            parse_condition(text)
        except InputError as error:
            yield from (Note(Option("where"), ": ", fault) for fault in error.faults)


def _either(*names: str) -> Note:
    return Note(joined(", ", map(Option, names[:-1])), " or ", Option(names[-1]))


def _combination_faults(values: Mapping[str, Any], groups: bool) -> Iterator[str]:
    for name in ("worker", "performance"):
        if name not in values:
            yield Note(Option(name), f" is missing. It names the {_ABOUT[name]['help']}.")
    if ("tenure" in values) == ("date" in values):
        yield (
            _either("tenure", "date")
            + " must name the column that gives the day. Give exactly one."
        )
    for name, needed in _NEEDS.items():
        if values.get(name) and needed not in values:
            yield Note(Option(name), " has no effect without ", Option(needed), ".")
    for (one, other), reason in _CLASHES.items():
        if values.get(one) and values.get(other):
            yield Note(
                Option(one), " cannot go with ", Option(other), f": {reason}. Leave out one."
            )
    for name in ("volume", "row_is_task", "adjust_for"):
        if values.get(name) and values.get("same_day") == "sum":
            yield Note(
                Option("same_day", "sum"),
                " cannot go with ",
                Option(name),
                ", which averages a day's rows.",
            )
    if values.get("calendar") in ("day", "week", "month", "year") and "date" not in values:
        yield Note(Option("calendar", values["calendar"]), " needs ", Option("date"), ".")
    if "roster" in values and not (groups or any(name in values for name in OF_WORKER)):
        yield Note(Option("roster"), " has no effect without ", _either(*OF_WORKER), ".")
    for name in ("worker", "performance"):
        if values.get(name) in _texts("adjust_for", values.get("adjust_for", ())):
            yield Note(
                Option("adjust_for"),
                " names the column of ",
                Option(name),
                ", which leaves nothing to judge.",
            )
