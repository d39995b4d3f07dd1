"""Durations: 4:35, :45, 1:02:03, 7m 28s, PT7M28S and 0 days 00:07:28."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wording import Note, Option

from .table import Column, Floats, Table, TableError

_SECONDS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0, "ms": 0.001}
_NUMBER = r"\d+(?:[.,]\d+)?"
_WORDS = {
    "days": "d|days?|tage?|j|jours?|d[ií]as?|giorn[oi]|dag|dagen",
    "hours": "h|hrs?|hours?|std|stunden?|heures?|horas?|or[ae]|u|uur",
    "minutes": "m|mn|mins?|minut[aeio][ns]?|minuut|['\u2032\u2019]",
    "seconds": "s|secs?|se[ck][ou]nd[aeio]?[ns]?|sek|seg|segundos?|''|[\"\u2033\u201d]",
    "ms": "ms|msecs?|milliseconds?",
}
_BETWEEN = r"\.?[\s,:]*(?:(?:and|und|et|en|y|e)\s+)?"


def _part(name: str, unit: str) -> str:
    return rf"(?:(?P<{name}>{_NUMBER})\s*(?:{unit}))?"


_SIXTY = r"[0-5]\d(?:[.,]\d+)?"
_FORMS = (
    rf"(?:(?P<hours>\d*):)?(?P<minutes>\d*):(?P<seconds>{_SIXTY})",
    rf"(?P<days>\d+)(?:\s*days?,?\s*|[.:d ]\s*)"
    rf"(?P<hours>\d\d?):(?P<minutes>[0-5]\d):(?P<seconds>{_SIXTY})",
    "".join(_part(name, f"(?:{words}){_BETWEEN}") for name, words in _WORDS.items()),
    f"P(?:0Y)?(?:0M)?{_part('days', 'D')}"
    f"(?:T{_part('hours', 'H')}{_part('minutes', 'M')}{_part('seconds', 'S')})?",
    rf"(?P<hours>\d+)\s*h\s*(?P<minutes>{_SIXTY})",
    rf"(?P<minutes>\d+)\s*(?:{_WORDS['minutes']})\s*(?P<seconds>{_SIXTY})",
    rf"(?P<minutes>\d+):(?P<seconds>{_SIXTY})\s*(?:m|min)\.?",
)


def in_seconds(cells: pa.Array) -> Floats:
    """Each cell's duration, or NaN."""
    seconds = np.full(len(cells), np.nan)
    cells = pc.replace_substring_regex(cells, "[\xa0\u202f]", " ")
    left = np.flatnonzero(np.asarray(pc.match_substring_regex(cells, r"\d")))
    for form in _FORMS:
        if not len(left):
            break
        parts = pc.extract_regex(cells.take(left), f"(?i)^{form}$")
        found = np.asarray(parts.is_valid())
        parts, total = parts.filter(found), np.zeros(found.sum())
        for field in parts.type:
            digits = pc.replace_substring(parts.field(field.name), ",", ".")
            amount = np.asarray(pc.utf8_lpad(digits, 1, "0").cast(pa.float64()))
            total += _SECONDS[field.name] * np.where(amount < 1e100, amount, np.nan)
        seconds[left[found]], left = total, left[~found]
    return seconds


def with_durations(
    table: Table, column: Column, values: Floats, seconds: Floats, unit: str | None
) -> Floats:
    """The column's plain numbers and its durations, in one unit."""
    timed, plain = np.isfinite(seconds), np.isfinite(values) & (values != 0)
    if unit is None and plain.any():
        raise TableError(
            f"{column.name!r} has durations on {table.where(timed)}, and plain numbers on "
            f"{table.where(plain)}. "
            + Note("Give the plain numbers' unit with ", Option("duration_unit"), "."),
            table.quote(column, plain),
        )
    clock = timed & np.asarray(pc.match_substring(column.text, ":"))
    form = " were read as m:ss or h:mm:ss, and" if clock.any() else ""
    table.note("durations", f"Durations in {column.name!r}{form} are in {unit or 'seconds'}.")
    _mind_hours(table, column, np.where(clock, seconds, np.nan), unit)
    return np.where(timed, seconds / _SECONDS[unit or "seconds"], values)


def _mind_hours(table: Table, column: Column, seconds: Floats, unit: str | None) -> None:
    """Whoever types 7:26 into a spreadsheet for minutes and seconds gets 7:26:00."""
    positive = seconds > 0
    hours = (seconds >= 3600) & (np.round(seconds) % 60 == 0)
    if not hours.any():
        return
    cause = "a spreadsheet stores 7:26 as hours and minutes, even if minutes and seconds were meant"
    others = seconds[positive & ~hours]
    if (np.round(others) % 60 == 0).all() and hours.sum() >= len(others):
        remedy = Note(" Then ", Option("duration_unit", "minutes"), " gives the true seconds.")
        text = (
            f"Every duration in {column.name!r} is in hours and minutes, with no seconds. Beware: "
            f"{cause}, which makes each figure 60 times too large."
        )
        meaning = "The times may have been read as 60 times too long, and so may the cut-offs."
        if unit:
            table.note("all_in_hours", text)
        else:
            table.caution("all_in_hours", text, remedy, meaning=meaning)
    elif (odd := hours & (seconds > 20 * np.median(others))).any():
        table.caution(
            "some_in_hours",
            f"{column.name!r} has hours and minutes among far shorter durations, on "
            f"{table.where(odd)}. They may be 60 times too large: {cause}. Correct them if so.",
            meaning="Some times seem to be 60 times too long, which makes those workers look slow.",
        )
