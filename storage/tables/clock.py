"""The time of day that a cell gives with its date, and time zones.

Zones come from ``zoneinfo``, for Arrow has no database of them on Windows.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .table import Column, Floats, Mask, factorized

DAY = 1440  # minutes
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_KNOWN = (-70 * 365 * DAY, 230 * 365 * DAY)  # the years in which a cell is taken as a date
_UNIX = r"^(\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(\.\d+)?$|^\d\.\d{5,}[eE]\+\d\d?$"
_STAMP = r"^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d([0-5]\d)?$"  # which looks like Unix time
_DOTTED = (
    r"^(\w{1,4}[./ -]\w{1,9}[./ -]\d{2,4})(?:[T-]|,? +(?:klo? |kl\. )?)(\d\d?)\.([0-5]\d)"
    r"(?:\.\d\d(?:[.,]\d+)?)?($|[ Z+-])"
)
_COMPACT = r"^((?:19|20)\d{6})[T _]?([0-2]\d)([0-5]\d)(?:[0-5]\d(?:[.,]\d+)?)?($|[Z+-])"
_OFFSET = r"(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>[0-5]\d)?"
_CLOCK = (
    r"(?i)[T\s:,](?P<hour>[01]?\d|2[0-3])[:h](?P<minute>[0-5]\d)(?::\d\d(?:[.,:]\d+)?)?\s*"
    rf"(?:(?P<half>[ap])\.?\s?m\b\.?)?\s*(?P<zone>[a-z]*)\s*(?:{_OFFSET})?"
)


class Clock(NamedTuple):
    """Each cell's minutes since midnight as written, and by how many it says that is ahead of UTC.

    Each is NaN where the cell does not say. An offset is infinite where the cell names a zone in
    words, such as CET, and so is in local time already.
    """

    minutes: Floats
    offset: Floats


def read_clock(column: Column) -> Clock:
    """The times of day in a column of dates."""
    if _all_match(column.text, r"^\d{4}-\d\d-\d\d"):
        with suppress(pa.ArrowInvalid):
            return _iso_clock(pc.if_else(column.blank, None, column.text))
    # Without their dates, few cells are left that differ.
    plain = _all_match(column.text, r"^[\d/.-]+ \d\d?:")
    cells, codes = factorized(
        pc.ascii_ltrim(column.text, "0123456789/.-") if plain else column.text
    )
    parts = pc.extract_regex(with_colons(cells), _CLOCK)

    def text(name: str) -> pa.Array:
        return pc.utf8_lower(pc.struct_field(parts, name).fill_null(""))

    def number(name: str) -> Floats:
        return np.asarray(pc.utf8_lpad(text(name), 1, "0").cast(pa.float64()))

    def among(name: str, *words: str) -> Mask:
        return np.asarray(pc.is_in(text(name), pa.array(words)))

    hour = np.where(among("half", ""), number("hour"), number("hour") % 12)
    minutes = 60 * (hour + 12 * among("half", "p")) + number("minute")
    minutes[np.asarray(parts.is_null())] = np.nan
    offset = (60 * number("hours") + number("minutes")) * np.where(among("sign", "-"), -1, 1)
    unstated = among("sign", "") & ~among("zone", "z", "utc", "gmt")
    offset[unstated] = np.where(among("zone", ""), np.nan, np.inf)[unstated]
    if (serial := np.asarray(pc.match_substring_regex(cells, r"^\d{5}[.,]\d+$"))).any():
        days = np.asarray(pc.replace_substring(cells.filter(serial), ",", ".").cast(pa.float64()))
        minutes[serial] = np.minimum(np.round(days % 1 * 86400) // 60, DAY - 1)
    unix = np.isfinite(seconds := unix_seconds(cells))
    minutes[unix], offset[unix] = seconds[unix] // 60 % DAY, 0
    return Clock(minutes[codes], offset[codes])


def _all_match(text: pa.ChunkedArray, pattern: str) -> bool:
    """Whether every cell that is filled does. The first few usually show that they do not."""
    found = (pc.match_substring_regex(cells, f"{pattern}|^$") for cells in (text[:100], text))
    return all(pc.all(each).as_py() for each in found)


def _iso_clock(text: pa.ChunkedArray) -> Clock:
    """The fast way, if all the cells are ISO 8601, and all or none of them have an offset."""

    def minutes(cells: pa.ChunkedArray, zone: str | None = None) -> Floats:
        stamps = cells.cast(pa.timestamp("ns", zone)).cast(pa.int64())
        return np.asarray(pc.divide(stamps, 60 * 10**9).cast(pa.float64()).fill_null(np.nan))

    written = minutes(pc.binary_slice(text.cast(pa.binary()), 0, 16).cast(pa.string()))
    if pc.any(pc.match_substring_regex(text[:1000], r":\d\d(\.\d+)?[Z+-]")).as_py():
        return Clock(written % DAY, written - minutes(text, "UTC"))
    return Clock(minutes(text) % DAY, np.full(len(text), np.nan))


def with_colons(cells: pa.Array) -> pa.Array:
    """The cells with times such as 11.18.00 and 111800, after a date, written as 11:18."""
    for form in (_DOTTED, _COMPACT):
        cells = pc.replace_substring_regex(cells, form, r"\1 \2:\3\4")
    return cells


def unix_seconds(cells: pa.Array) -> Floats:
    """Each cell's seconds since 1970 if it is a Unix time, in seconds or finer. Otherwise NaN."""
    unix = np.asarray(pc.match_substring_regex(cells, _UNIX))
    if not unix.any() or pc.all(pc.match_substring_regex(cells.filter(unix), _STAMP)).as_py():
        return np.full(len(cells), np.nan)
    stamps = np.asarray(pc.if_else(unix, cells, "1").cast(pa.float64()))
    seconds = stamps / 1000.0 ** np.clip((np.log10(np.fmax(stamps, 1)) - 7.5) // 3, 0, 3)
    return np.where(unix & (seconds > 3e8) & (seconds < 4e9), seconds, np.nan)  # 1979 to 2096


def zone_named(name: str) -> tzinfo | None:
    """The zone called Europe/Berlin, UTC or +05:30, or None if there is no such zone."""
    try:
        if fixed := re.fullmatch(f"Z|UTC|(?:UTC|GMT)?{_OFFSET}", name):
            ahead = timedelta(hours=int(fixed["hours"] or 0), minutes=int(fixed["minutes"] or 0))
            return timezone(-ahead if fixed["sign"] == "-" else ahead)
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None


def zone_offsets(minutes: Floats, zone: tzinfo) -> Floats:
    """By how many minutes the zone is ahead of UTC at each moment, in minutes since 1970."""
    # Clocks change only on the quarter hour, so a few moments stand for millions.
    quarters = (np.clip(np.nan_to_num(minutes), *_KNOWN) // 15).astype(np.int64)
    first = int(quarters.min(initial=0))
    offsets = np.bincount(quarters - first).astype(np.float32)
    for quarter in np.flatnonzero(offsets).tolist():
        local = (_EPOCH + timedelta(minutes=15 * (first + quarter))).astimezone(zone)
        offsets[quarter] = (local.utcoffset() or timedelta()) // timedelta(minutes=1)
    return offsets[quarters - first].astype(np.float64)
