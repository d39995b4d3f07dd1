"""What a log measures: the figure's name, unit, direction and kind of average."""

import re

from retention import InputError, Measure
from wording import Note, Option

from .reading.log import Log
from .reading.options import LogOptions

# Only plurals name a unit: "an hour" is the other half of a rate.
_TIME_UNITS = {"seconds": "seconds|secs", "minutes": "minutes|mins", "hours": "hours|hrs"}


def measure_of(options: LogOptions, log: Log) -> Measure:
    """What a log's figures are, when it is read with those options.

    Where 4:35 was read as 275, so is a cut-off shown. The name then says in which unit.
    """
    column = options.performance
    if log.unit and options.measure:
        _require_unit(options.measure, column, log.unit)
    unit = f" in {log.unit}" if log.unit and log.unit[:-1] not in column.casefold() else ""
    name = options.measure or column + unit + " per task" * options.total
    adjusted_for = tuple(dict.fromkeys(options.adjust_for))
    measure = Measure(name, options.higher_is_better, options.average, adjusted_for)
    measure.average_under(log.link)  # The identity link has no geometric mean.
    return measure


def _require_unit(name: str, column: str, unit: str) -> None:
    """Under a name in minutes, figures in seconds would put the cut-offs and costs 60 times out."""
    named = [x for x, words in _TIME_UNITS.items() if re.search(rf"\b({words})\b", name, re.I)]
    if named and unit not in named:
        raise InputError(
            Note(
                f"The measure is called {name!r}, but the durations in {column!r} are read in "
                f"{unit}. Give ",
                Option("duration_unit", named[0]),
                f", or name the measure in {unit}. Cut-offs and unit_cost follow the unit.",
                code="measure_in_other_unit",
            )
        )
