"""Rows that only repeat what other rows say: totals, averages, and files that overlap.

A total is told by its label or, under any label, by its arithmetic.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from storage.tables import Floats, Ints, Mask, Table

from .spacing import day_keys, sorted_set

_TOTAL = re.compile(
    r"(?i)\b((sub|grand)?tota(ls?|l[ei]s?|al|ux|lt)|gesamt\w*|insgesamt|ergebnis|(zwischen)?summe|razem"
    r"|итого|всего|overall)\b|^all (agents|staff|workers|employees|teams)\b|[合総总][計计]"
)
_SUMMARY = re.compile(r"(?i)(sum|average|mean|all):?")  # these are also names
_LONGEST_BLOCK = 40
_ODD = np.uint64(0x9E3779B97F4A7C15)


class _Figures(NamedTuple):
    worker: Ints
    day: Ints
    value: Floats
    weight: Floats

    def take(self, rows: Mask | slice) -> "_Figures":
        return _Figures(self.worker[rows], self.day[rows], self.value[rows], self.weight[rows])

    @property
    def parts(self) -> Floats:
        """What to add up over rows, for their sum, their mean and their weighted mean."""
        value, weight = self.value, self.weight
        return np.array([value, np.ones(len(value)), value * weight, weight])


def labelled_totals(ids: list[str], worker: Ints) -> Mask:
    """The rows whose id says that they are totals."""
    counts = np.bincount(worker, minlength=len(ids))
    pairs = zip(ids, counts, strict=True)
    total = [bool(_TOTAL.search(x) or (n == 1 and _SUMMARY.fullmatch(x))) for x, n in pairs]
    return np.array(total, dtype=bool)[worker]


def computed_totals(
    worker: Ints, time: Floats, value: Floats, volume: Floats | None, rows: Mask
) -> Mask:
    """Those of the rows that are the sum or the mean of a day's other rows, or of a block."""
    usable = rows & (np.abs(value) < 1e100) & (True if volume is None else np.abs(volume) < 1e100)
    if usable.sum() < 4:
        return np.zeros(len(rows), dtype=bool)
    day = time[usable].astype(np.int64)
    day -= day.min()
    weight = np.broadcast_to(1.0, day.shape) if volume is None else volume[usable]
    figures = _Figures(worker[usable], day, value[usable], weight)
    # A long log's totals show in a part of it.
    days = np.flatnonzero(np.bincount(day))
    step = max(1, min(len(day) // 20_000, len(days) // 12))
    some_days = figures.take(np.isin(day, days[::step], kind="table"))
    head = figures.take(slice(5_000 + len(day) // 200))
    total = np.zeros(worker.max() + 1, dtype=bool)
    with np.errstate(all="ignore"):
        noise = _noise(some_days)
        for _ in range(2):  # a row of means is the mean of the rest only once the sums are gone
            some_days = some_days.take(~total[some_days.worker])
            rest = _rest_of_day(some_days)
            sums, *means = _summaries(rest)
            total[_matching(some_days, [sums], 1e-2, noise)] = True
            for summary in (*means, sums * (1 - 1 / rest[1])):  # the last, beside a row of means
                total[_matching(some_days, [summary], 1e-5, noise)] = True
        for sign in (1, -1):
            ordered = head.take(slice(None, None, sign))
            total[_matching(ordered, _blocks_before(ordered), 1e-5, noise)] = True
        found = total[worker] & rows
        found &= found.sum() <= rows.sum() / 2  # or workers share their team's figure
        found[np.flatnonzero(usable)[_after_runs(figures) | _within_days(figures)]] = True
    return found


def _summaries(parts: Floats) -> Iterator[Floats]:
    """The sum and the means of two or more rows."""
    total, count, weighted, weight = np.where(parts[1] > 1, parts, np.nan)
    yield from (total, total / count)
    if (weight != count)[parts[1] > 1].any():
        yield weighted / weight


def _rest_of_day(figures: _Figures) -> Floats:
    return np.array([np.bincount(figures.day, x)[figures.day] - x for x in figures.parts])


def _blocks_before(figures: _Figures) -> Iterator[Floats]:
    """For each length, the summaries of so many rows before each row, if none has its id."""
    parts, worker = figures.parts, figures.worker
    sums = np.zeros_like(parts)
    # In rows sorted by their figures, each is close to the mean of those before it.
    sums[:, np.abs(np.diff(figures.value, prepend=np.inf)) <= _tolerance(figures)] = np.nan
    for k in range(1, min(_LONGEST_BLOCK, len(worker) - 1) + 1):
        sums[:, k:] += np.where(worker[k:] != worker[:-k], parts[:, :-k], np.nan)
        sums[:, :k] = np.nan
        if np.isnan(sums[0]).all():
            return
        yield from _summaries(sums)


def _noise(figures: _Figures) -> float:
    """The share by which a figure usually differs from what its worker and its day would give."""
    ratio = figures.value
    for group in (figures.worker, figures.day, figures.worker):
        ratio = ratio / (np.bincount(group, ratio) / np.bincount(group))[group]
    shared = np.isfinite(ratio) & (np.bincount(figures.day)[figures.day] > 1)
    return float(np.median(np.abs(ratio[shared] - 1))) if shared.any() else 0.0


def _tolerance(figures: _Figures) -> Floats:
    """A little more than rounding explains, given the decimals that each id's figures have."""
    unit = np.zeros(len(figures.value))
    for decimals in range(3, -1, -1):
        finer = np.abs(figures.value - figures.value.round(decimals)) > 1e-9
        unit[np.bincount(figures.worker, finer)[figures.worker] == 0] = 10.0**-decimals
    return 0.75 * unit + 1e-3 * np.abs(figures.value)


def _matching(
    figures: _Figures, summaries: Iterable[Floats], chance: float, noise: float = 1
) -> Ints:
    """The ids whose rows nearly all equal one of their summaries, and not by chance.

    By chance, a figure falls as often into each of the four windows beside the one that matches.
    That holds only if figures vary by more than a window, so coarser ones are not judged.
    """
    worker, value, tolerance = figures.worker, figures.value, _tolerance(figures)
    windows, tested = np.zeros((5, len(value)), dtype=bool), np.zeros(len(value), dtype=bool)
    for summary in summaries:
        window = np.rint((value - summary) / (2 * tolerance))
        close = np.flatnonzero(np.abs(window) <= 2)
        windows[window[close].astype(np.int64) + 2, close] = True
        tested |= np.isfinite(summary)
    hits, near, trials = (np.bincount(worker, x) for x in (windows[2], windows.sum(axis=0), tested))
    count = np.bincount(worker)
    spread = np.bincount(worker, (value - (np.bincount(worker, value) / count)[worker]) ** 2)
    varied = spread > 9 * np.bincount(worker, tolerance**2)
    fine = 2 * np.bincount(worker, tolerance) < noise * np.bincount(worker, np.abs(value))
    unlikely = bdtrc(hits - 1, near.astype(np.int64), 0.2) < chance
    return np.flatnonzero((hits >= 0.8 * trials) & (hits > 1) & varied & fine & unlikely)


def _after_runs(figures: _Figures) -> Mask:
    """Lone rows that sum up the worker before them, if most workers have one, or the whole log."""
    worker, value = figures.worker, figures.value
    found = np.zeros(len(value), dtype=bool)
    for end in (0, -1):
        if len(value) > 9 and (others := worker != worker[end]).sum() == len(value) - 1:
            found[end] = _sums_up(value[end], figures.take(others))
    changes = np.diff(worker, prepend=-1) != 0
    if changes.mean() > 0.7:
        return found
    starts = np.flatnonzero(changes)
    lengths = np.diff(starts, append=len(value))
    lone = np.flatnonzero((lengths[1:] == 1) & (lengths[:-1] > 1))
    lone = lone[~np.isin(worker[starts[lone + 1]], worker[starts[lengths > 1]])]
    if len(lone) < max(3, 0.6 * (lengths > 1).sum()):
        return found
    rows = starts[lone + 1]
    own = _Figures(np.zeros(len(rows), dtype=np.int64), rows, value[rows], value[rows])
    for summary in _summaries(np.add.reduceat(figures.parts, starts, axis=1)[:, lone]):
        if len(_matching(own, [summary], 1e-3)):
            found[rows] |= np.abs(own.value - summary) <= _tolerance(own)
    return found


def _sums_up(figure: float, rest: _Figures) -> bool:
    """Whether it is their sum or, with digits enough to be no chance, their mean."""
    total, *means = (x.item() for x in _summaries(rest.parts.sum(axis=1, keepdims=True)))
    decimals = next((x for x in range(6) if abs(figure - round(figure, x)) < 1e-9), 6)
    rounding = 0.51 * 10.0**-decimals
    telling = rounding < 0.01 * rest.value.std()
    return abs(figure - total) < 2e-3 * abs(total) or bool(
        telling and any(abs(figure - mean) < rounding for mean in means)
    )


def _within_days(figures: _Figures) -> Mask:
    """Rows that add up the same worker's other rows of the day, if nearly all days have one."""

    def halves(some: _Figures) -> tuple[Mask, bool]:
        amount = some.weight if np.ptp(some.weight) else some.value
        _, group = np.unique(some.worker * (some.day.max() + 1) + some.day, return_inverse=True)
        half = np.flatnonzero(np.abs(2 * amount / np.bincount(group, amount)[group] - 1) < 1e-3)
        last = np.full(group.max() + 1, -1)
        np.maximum.at(last, group[half], half)
        several = last[np.bincount(group) > 2]
        common = len(several) > 9 and (several >= 0).mean() > 0.9 and len(np.unique(amount)) > 9
        return np.isin(np.arange(len(amount)), last), bool(common)

    few = figures.take(figures.worker <= figures.worker.min() + 20)
    return halves(figures)[0] if halves(few)[1] else np.zeros(len(figures.value), dtype=bool)


def repeated_rows(
    table: Table, worker: Ints, time: Floats, contents: list[Floats], rows: Mask
) -> tuple[Mask, Mask]:
    """The rows that another file repeats, and those of days on which the files differ.

    Two tasks may take equally long by chance. So rows are repeats only if one file has every row
    that the others have for that worker and day.
    """
    repeats, differing = np.zeros((2, len(rows)), dtype=bool)
    if len(table.sources) == 1:
        return repeats, differing
    chosen = np.flatnonzero(rows)
    keys, files = day_keys(worker[chosen], time[chosen]), len(table.sources)
    held = sorted_set(keys * files + table.source[chosen]) // files
    if not len(shared := held[1:][np.diff(held) == 0]):
        return repeats, differing
    among = np.isin(keys, shared)
    chosen = chosen[among]
    content = fingerprints([part[chosen] for part in contents])
    found = pd.DataFrame({"day": keys[among], "file": table.source[chosen], "content": content})
    found["nth"] = found.groupby(["day", "file", "content"]).cumcount()
    found["new"] = ~found.duplicated(["day", "content", "nth"])
    found["size"] = found.groupby(["day", "file"])["new"].transform("size")
    days = found.groupby("day")
    within = (days["new"].transform("sum") == days["size"].transform("max")).to_numpy()
    repeats[chosen[within & ~found["new"].to_numpy()]] = True
    differing[chosen[~within]] = True
    return repeats, differing


def fingerprints(parts: list[Floats]) -> Ints:
    """A number for each row, which for practical purposes is equal only for equal contents."""
    mixed = np.zeros(len(parts[0]), dtype=np.uint64)
    for part in parts:
        mixed ^= part.astype(np.float64, copy=False).view(np.uint64)
        for _ in range(2):
            mixed ^= mixed >> np.uint64(32)
            mixed *= _ODD
    return (mixed >> np.uint64(1)).view(np.int64)
