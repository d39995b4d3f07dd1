"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, $12 and 85%.

Durations are numbers too: 4:35, :45, 1:02:03, 7m 28s, PT7M28S and 0 days 00:07:28.
"""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from wording import Note, Option

from .table import Column, Floats, Mask, Table, TableError, factorized

_GAPS = " \xa0\u2009\u202f'\u2019"
_CURRENCY = r"^[$€£¥₹][ \xa0]?|[ \xa0]?[$€£¥₹]$"
_NARROW = {code + 0xFEE0: code for code in map(ord, "0123456789.,+-")}
_PERCENT = "[ \xa0\u202f]?%$"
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


def read_numbers(
    table: Table,
    column: Column,
    decimal: str | None = None,
    duration_unit: str | None = None,
    durations: bool = True,
) -> Floats:
    """The column's values, with NaN for each cell that holds no finite number.

    ``decimal`` is "point" or "comma", and ``duration_unit`` is "seconds", "minutes" or "hours".
    Without ``durations``, 4:35 is no number.
    Raises TableError where the cells leave open which is meant.
    """
    stored, text = column.numbers, column.text
    if stored is not None:
        text = pc.if_else(np.isnan(stored), text, "")
    if (values := _plain(table, text, decimal)) is not None:
        return _finite(values, stored)
    cells, codes = factorized(text)
    written = _written(table, column, cells, codes, decimal)
    values = _finite(written, stored)
    percent = np.asarray(pc.ends_with(cells, "%"))[codes] & np.isfinite(written)
    if percent.any():
        _check_percentages(table, column, values, percent)
    if durations:
        unread = np.bincount(codes[np.isnan(written)], minlength=len(cells)) > 0
        seconds = _in_seconds(pc.if_else(unread, cells, ""))
        if np.isfinite(seconds).any():
            return _with_durations(table, column, values, seconds[codes], duration_unit)
    return values


def _finite(written: Floats, stored: Floats | None) -> Floats:
    values = written if stored is None else np.where(np.isnan(stored), written, stored)
    return np.where(np.isfinite(values), values, np.nan)


def _plain(table: Table, text: pa.ChunkedArray, decimal: str | None) -> Floats | None:
    """The fast way, if every cell is a number as programs write it."""
    with_points = all(source.separator in ("", ",") for source in table.sources)
    if decimal == "point" or (decimal is None and with_points):
        with suppress(pa.ArrowInvalid):
            return np.asarray(pc.if_else(pc.equal(text, ""), "nan", text).cast(pa.float64()))
    return None


def _written(
    table: Table, column: Column, cells: pa.Array, codes: NDArray[np.int32], decimal: str | None
) -> Floats:
    """Each row's value, from the distinct cells and its place among them."""
    cells = pc.replace_substring(pc.replace_substring_regex(cells, _CURRENCY, ""), "−", "-")
    if pc.any(pc.match_substring_regex(cells, "[\uff10-\uff19]")).as_py():  # full-width digits
        cells = pa.array([cell.translate(_NARROW) for cell in cells.to_pylist()], pa.string())
    cells = pc.replace_substring_regex(cells, _PERCENT, "e-2")
    if decimal:
        return _under(cells, decimal)[codes]
    point, comma = _under(cells, "point")[codes], _under(cells, "comma")[codes]
    values = np.where(np.isnan(point), comma, point)
    open_cells = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    # Files with different separators may well have different decimal marks.
    separators = [source.separator or "," for source in table.sources]
    for separator in dict.fromkeys(separators):
        rows = (np.array(separators) == separator)[table.source]
        if (doubts := open_cells & rows).any():
            own = (np.where(rows, x, np.nan) for x in (point, comma))
            if _settle(table, column, separator, doubts, *own) == "comma":
                values[doubts] = comma[doubts]
    return values


def _under(text: pa.Array, decimal: str) -> Floats:
    """The cells that are numbers with this decimal mark, and the other one between thousands."""
    mark, other = (".", ",") if decimal == "point" else (",", ".")
    group = f"[{other}{_GAPS}]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)"
    pattern = rf"^[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?$"
    valid = pc.if_else(pc.match_substring_regex(text, pattern), text, "nan")
    plain = pc.replace_substring(pc.replace_substring_regex(valid, group, ""), ",", ".")
    return np.asarray(plain.cast(pa.float64()))


def _settle(
    table: Table, column: Column, separator: str, open_cells: Mask, point: Floats, comma: Floats
) -> str:
    """The decimal mark of cells like 1,234: by the other cells, or else by the separator."""
    only_point = (np.isfinite(point) & np.isnan(comma)).any()
    only_comma = (np.isfinite(comma) & np.isnan(point)).any()
    if only_point != only_comma:
        return "point" if only_point else "comma"
    with_point = np.abs(point[open_cells]) < np.abs(comma[open_cells])
    mark = "point" if with_point.all() else "comma" if not with_point.any() else None
    hundreds = ((point == comma) & (np.abs(point) >= 100)).any()  # 987 beside 1.234
    if not only_point and mark == "point" and separator == ",":
        return mark
    if mark and not (only_point or hundreds) and (mark == "point" or separator == ";"):
        table.note(
            "decimal_guessed",
            f"The {mark}s in {column.name!r} were read as decimal marks. If they separate "
            "thousands, give ",
            Option("decimal", "comma" if mark == "point" else "point"),
            ".",
        )
        return mark
    raise TableError(
        f"{column.name!r} is ambiguous on {table.where(open_cells)}: the mark may be a decimal "
        "one, or separate thousands. Give "
        + Note(Option("decimal", "point"), " or ", Option("decimal", "comma"), "."),
        table.quote(column, open_cells),
    )


def _check_percentages(table: Table, column: Column, values: Floats, percent: Mask) -> None:
    """Beside 85%, a spreadsheet stores 0.85, but a person may have typed 85."""
    bare = ~percent & (np.abs(values) > 10 * max(1, np.abs(values[percent]).max()))
    if bare.any():
        raise TableError(
            f"{column.name!r} has percentages on {table.where(percent)}, and far larger plain "
            f"numbers on {table.where(bare)}. Write all of them in one way.",
            table.quote(column, bare),
        )
    table.note(
        "percentages", f"Percentages in {column.name!r} were read as fractions: 85% is 0.85."
    )


def _part(name: str, unit: str) -> str:
    return rf"(?:(?P<{name}>{_NUMBER})\s*(?:{unit}))?"


_SIXTY = r"[0-5]\d(?:[.,]\d+)?"
_DURATIONS = (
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


def _in_seconds(cells: pa.Array) -> Floats:
    """Each cell's duration, or NaN."""
    seconds = np.full(len(cells), np.nan)
    cells = pc.replace_substring_regex(cells, "[\xa0\u202f]", " ")
    left = np.flatnonzero(np.asarray(pc.match_substring_regex(cells, r"\d")))
    for form in _DURATIONS:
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


def _with_durations(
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
    table.units[column.name] = unit or "seconds"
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
            del table.units[column.name]  # The unit may have been given as that remedy.
        else:
            table.caution("all_in_hours", text, remedy, meaning=meaning)
    elif (odd := hours & (seconds > 20 * np.median(others))).any():
        # A caution is copied into studies, so the files' names stay out of it.
        table.note("hours_at", f"{column.name!r} is in hours and minutes on {table.where(odd)}.")
        table.caution(
            "some_in_hours",
            f"{column.name!r} has hours and minutes among far shorter durations. They may be 60 "
            f"times too large: {cause}. Correct them if so.",
            meaning="Some times seem to be 60 times too long, which makes those workers look slow.",
        )
