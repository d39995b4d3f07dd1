"""What a log's rows or a roster say about workers: when they came, and when and why they left."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from storage.tables import Column, Floats, Ints, Mask, Table, TableError

from .covariates import kinds_of
from .exits import read_ways
from .options import LogOptions
from .times import dates_in
from .workers import MISSING, is_placeholder, loose, read_workers

# A spreadsheet's look-up of a blank gives 0, which a cell for dates shows as midnight.
_STILL_THERE = ("", "0", "0:00:00.000000", "0000-00-00", "active", "current", "present", "open")
# What databases write for none: their first day, or the turn of a far year, such as 4712-12-31.
_FAR = r"(2[2-9]|[3-9]\d)\d\d"
_NEVER = re.compile(
    r"9999|2999|1900|1899|1753|0001|^2958465$"
    rf"|^{_FAR}\W?(12\W?3[01]|0?1\W?0?1)(\D|$)|^(31\W?(12|\D+)|(12|\D+)\W?31|0?1\W0?1)\W*{_FAR}"
)


@dataclass(frozen=True)
class Records:
    """One element for each row of ``table``, of which only those ``counted`` matter.

    ``time`` tells the spell of employment that a row is about, and is NaN for the last.
    """

    table: Table
    counted: Mask
    worker: Ints
    time: Floats
    hired: Floats | None
    left: Floats | None
    ways: Ints | None


def records_of(
    table: Table,
    counted: Mask,
    worker: Ints,
    time: Floats,
    dates: dict[str, Floats],
    options: LogOptions,
) -> Records:
    """The records in those of a worker's own columns that the table has."""
    hired, left = (dates.get(name or "") for name in (options.hire_date, options.exit_date))
    if left is not None:
        _require_dates(table, table.columns[str(options.exit_date)], counted & np.isnan(left))
    ways = read_ways(table, counted, options) if options.exit in table.columns else None
    return Records(table, counted, worker, time, hired, left, ways)


def read_roster(
    roster: Table, log: Table, ids: list[str], seen: Mask, options: LogOptions
) -> Records:
    """The roster's rows for those of the log's ids that are ``seen``."""
    column = roster.columns[options.worker]
    if roster.overfull.any():
        raise TableError(
            f"There are more cells than the header has on {roster.where(roster.overfull)}. "
            "Put quotation marks around a cell that holds the separator."
        )
    names, codes = read_workers(roster, column, ~column.blank)
    worker = _places(names, ids, seen)[codes]
    if not (counted := worker >= 0).any():
        raise TableError(
            f"No {options.worker!r} of the roster is in the log. Check that both use the same ids.",
            f"The roster has {names[-1:]}, and the log has {[ids[seen.argmax()]]}.",
        )
    roster.settled.update(log.settled)
    dated = [x for x in (options.hire_date, options.exit_date) if x and x in roster.columns]
    columns = [roster.columns[name] for name in dated]
    dates = dict(zip(dated, dates_in(roster, columns, options), strict=True))
    hired = dates.get(options.hire_date or "", np.full(len(worker), np.nan))
    if options.hire_date in dates:
        _require_dates(roster, roster.columns[options.hire_date], counted & np.isnan(hired))
    records = records_of(roster, counted, np.maximum(worker, 0), hired, dates, options)
    log.notes.extend(roster.notes)
    if (roster.hidden & counted).any():
        log.note("hidden_rows", f"Hidden rows were read: {roster.where(roster.hidden & counted)}.")
    if (absent := ~counted & ~column.blank).any():
        log.note(
            "not_in_log",
            f"Those on the roster with no row in the log were left out: {roster.where(absent)}.",
        )
    return records


def _places(names: list[str], ids: list[str], seen: Mask) -> Ints:
    """Each name's place in ``ids``, or -1. Failing an exact match, 7 may be the one 007."""
    exact, listed = {ids[i]: i for i in np.flatnonzero(seen).tolist()}, set(names)
    near: dict[str, list[int]] = {}
    for label, i in exact.items():
        if label not in listed:
            near.setdefault(loose(label), []).append(i)
    spare = [loose(name) for name in names if name and name not in exact]
    once = {key for key, count in Counter(spare).items() if count == len(near.get(key, ())) == 1}
    places = (exact.get(x, near[loose(x)][0] if x and loose(x) in once else -1) for x in names)
    return np.fromiter(places, np.int64)


def _require_dates(table: Table, column: Column, undated: Mask) -> None:
    """A blank has a meaning here, so what is no date must not pass for one."""
    if not (undated & ~column.blank).any():
        return
    labels, codes = column.labels()
    none = [
        x.casefold() in (*_STILL_THERE, *MISSING) or is_placeholder(x) or bool(_NEVER.search(x))
        for x in labels
    ]
    if (odd := undated & ~np.array(none)[codes]).any():
        raise TableError(
            f"{column.name!r} is neither a date nor blank on {table.where(odd)}. Correct it.",
            table.quote(column, odd),
        )


def read_groups(records: list[Records], name: str, count: int) -> list[str]:
    """The group of each of ``count`` workers, from the roster or else the log, or a blank.

    It need stand on only one of a worker's rows. Of several, the latest is taken.
    """
    each = next(each for each in reversed(records) if name in each.table.columns)
    labels, codes = kinds_of(each.table.columns[name])
    rows = each.counted & ~each.table.columns[name].blank
    worker, time, codes = each.worker[rows], np.fmax(each.time[rows], -np.inf), codes[rows]
    latest, group = np.full(count, -np.inf), np.full(count, -1)
    np.maximum.at(latest, worker, time)
    last = time == latest[worker]
    np.maximum.at(group, worker[last], codes[last].astype(np.int64))
    if changed := len(np.unique(worker[codes != group[worker]])):
        records[0].table.note(
            "groups_changed",
            f"Workers with several groups in {name!r} were put in their latest: {changed:,}.",
        )
    return [labels[code] if code >= 0 else "" for code in group.tolist()]
