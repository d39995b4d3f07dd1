"""The keywords of the functions that read a log, for editors and type checkers.

Nothing is checked or converted here. A test keeps them in step with ``LogOptions``.
"""

from datetime import time
from os import PathLike
from typing import Literal, TypedDict
from zoneinfo import ZoneInfo

from retention.scenario.keywords import ParameterKeywords

from ..conditions import Where


class LogKeywords(TypedDict, total=False):
    """How to read a log."""

    worker: str
    performance: str
    tenure: str | None
    date: str | None
    hire_date: str | None
    exit: str | None
    quit_values: str | list[str] | tuple[str, ...]
    fired_values: str | list[str] | tuple[str, ...]
    current_values: str | list[str] | tuple[str, ...]
    higher_is_better: bool
    same_day: Literal["mean", "sum"]
    count_days: Literal["worked", "calendar"]
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal["point", "comma"] | None
    duration_unit: Literal["seconds", "minutes", "hours"] | None
    sheet: str | None
    encoding: str | None
    new_hires_only: bool
    estimate_quit_shape: bool
    volume: str | None
    total: bool
    row_is_task: bool
    where: Where
    adjust_for: str | list[str] | tuple[str, ...]
    roster: str | PathLike[str] | None
    exit_date: str | None
    all_sheets: bool
    wide: bool
    fill_down: bool
    individual_rates: bool
    zeros: Literal["figure", "absent"] | None
    measure: str | None
    average: Literal["plain", "geometric"] | None
    calendar: Literal["auto", "none", "day", "week", "month", "year"]
    slumps: Literal["auto", "none"]
    specialists: Literal["auto", "none"]
    day_starts: str | time | None
    timezone: str | ZoneInfo | None
    date_format: str | None


class CompareKeywords(LogKeywords, total=False):
    """What ``compare_models`` takes."""

    curve_scale: float | None
    quit_shape: float | None


class FitKeywords(CompareKeywords, total=False):
    """What ``fit_log`` takes."""

    link: str | None
    curve: str | None


class AdviceKeywords(LogKeywords, ParameterKeywords, total=False):
    """What ``assess_log`` and ``backtest_log`` take."""

    day_variance: float
    task_variance: float
