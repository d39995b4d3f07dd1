"""The calendar: what moves everybody at once, as a fixed effect for each period.

Hires who start on different dates tell a period's effect from the learning curve. The test is the
score test of generalised least squares, which needs no fit with the periods in it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, fdtrc

from ..arrays import Floats, Ints
from ..beliefs import update
from ..scenario.scenario import Scenario
from .forecasts import residuals
from .panel import Panel

UNITS = ("year", "month", "week", "day")
_FEWEST_WORKERS = 5  # in a period, whose effect would otherwise be theirs
_ENOUGH_PERIODS, MOST_TESTED = 6, 120
_TOGETHER = 0.05  # the share of the variance of ln tenure that is left within dates
_FINER = 0.002  # the p-value at which shorter periods are worth having
_LATEST_DATES, _LATEST_DAYS = 14, 200


class Periods(NamedTuple):
    """Calendar periods by their first dates. One with few workers is joined to its neighbour."""

    unit: str
    starts: Ints

    @classmethod
    def of(cls, panel: Panel, unit: str) -> "Periods":
        """Those of a panel with dates."""
        first = _first_dates(_dates(panel), unit)
        new = (np.diff(first, prepend=first[0] - 1) != 0) | (panel.seen == 0)
        order = np.argsort(first[new], kind="stable")
        dates, places = np.unique(first[new][order], return_index=True)
        fewest = min(_FEWEST_WORKERS, len(panel.counts) // 2 + 1)
        starts: list[int] = []
        seen: set[int] = set()
        for date, workers in zip(
            dates, np.split(panel.worker[new][order], places[1:]), strict=True
        ):
            starts += [] if seen else [date]
            seen.update(workers[:fewest].tolist())
            if len(seen) >= fewest:
                seen.clear()
        return cls(unit, np.array(starts[:-1] if seen else starts))

    def place(self, date: Ints) -> Ints:
        """The period of each date. One before the first period belongs to that."""
        return np.maximum(np.searchsorted(self.starts, date, side="right") - 1, 0)

    def matrix(self, panel: Panel) -> sparse.csr_array:
        """A column for each period, which is 1 on its days."""
        size = len(panel.day)
        marks = np.ones(size), self.place(_dates(panel)), np.arange(size + 1)
        return sparse.csr_array(marks, (size, len(self.starts)))

    def latest(self, panel: Panel) -> Floats:
        """Each period's share of today's level: the last fortnight's, or more if it is sparse."""
        dates = _dates(panel)
        fewest = max(min(_LATEST_DAYS, len(dates) // 4), 1)
        since = min(dates.max() - _LATEST_DATES + 1, np.partition(dates, -fewest)[-fewest])
        days = np.bincount(self.place(dates[dates >= since]), minlength=len(self.starts))
        return np.asarray(days / days.sum())


def is_staggered(panel: Panel) -> bool:
    """Whether workers of different tenures share dates, so that the two can be told apart."""
    dates, tenure = _dates(panel), np.log(panel.day)
    dates = dates - dates.min()
    means = np.bincount(dates, tenure) / np.maximum(np.bincount(dates), 1)
    return bool(np.var(tenure - means[dates]) > _TOGETHER * np.var(tenure))


def calendar_test(panel: Panel, scenario: Scenario) -> tuple[float, str] | None:
    """The p-value of there being no calendar, and the periods that suit it. None if none can tell.

    Each length of period is tested, and so is a steady trend, with Bonferroni's correction.
    """
    if panel.date is None or not is_staggered(panel):
        return None
    most = min(MOST_TESTED, (len(panel.day) - len(panel.counts)) // 3)
    candidates = [x for unit in UNITS if 1 < len((x := Periods.of(panel, unit)).starts) <= most]
    if not candidates:
        return None
    trend = (panel.date - panel.date.mean()) / panel.date.std()
    sets = [trend[None], *(each.matrix(panel).T.toarray() for each in candidates)]
    scores = [_score(panel, scenario, columns) for columns in sets]
    p_value = min(1.0, len(scores) * min(score.p_value for score in scores))
    enough = (i for i, each in enumerate(candidates) if len(each.starts) >= _ENOUGH_PERIODS)
    best = next(enough, len(candidates) - 1)
    for finer in range(best + 1, len(candidates)):
        gain, extra, _ = np.subtract(scores[finer + 1], scores[best + 1])
        best = finer if extra > 0 and chdtrc(extra, max(gain, 0)) < _FINER else best
    return p_value, candidates[best].unit


class _Score(NamedTuple):
    statistic: float
    freedom: int
    p_value: float


def _score(panel: Panel, scenario: Scenario, tested: Floats) -> _Score:
    """What those columns explain, beyond any smooth function of the tenure."""
    day = panel.day / panel.day.max()
    tenure = [np.ones(len(day)), scenario.shape(panel.day), np.log(day), np.log(day) ** 2, day]
    columns, weight = panel.independent(np.vstack([*tenure, tested, residuals(panel, scenario)]))
    weighted = np.asarray(columns) * (weight / scenario.noise_variance)
    one, f = (np.add.reduceat(weighted * columns[i], panel.starts, axis=1) for i in (0, 1))
    (aa, ab, bb), _ = update(scenario.prior_covariance, (one[0], one[1], f[1]))
    products = weighted @ np.transpose(columns)
    products -= (aa * one + ab * f) @ one.T + (ab * one + bb * f) @ f.T
    (known, rank), (explained, whole_rank) = (_explained(products, n) for n in (len(tenure), -1))
    gain, freedom = max(explained - known, 0.0), whole_rank - rank
    rest = (products[-1, -1] - explained) / (left := len(day) - whole_rank)
    if freedom < 1 or not rest > 0:
        return _Score(0.0, 0, 1.0)
    return _Score(gain / rest, freedom, float(fdtrc(freedom, left, gain / rest / freedom)))


def _explained(products: Floats, count: int) -> tuple[float, int]:
    """The sum of squares of the last column that so many first ones explain, and their rank."""
    unit = np.sqrt(np.maximum(products.diagonal()[:count], 1e-300))
    sizes, axes = np.linalg.eigh(products[:count, :count] / np.outer(unit, unit))
    kept = sizes > 1e-9
    along = (products[:count, -1] / unit) @ axes[:, kept]
    return float(np.sum(along**2 / sizes[kept])), int(kept.sum())


def _dates(panel: Panel) -> Ints:
    assert panel.date is not None
    return panel.date


def _first_dates(dates: Ints, unit: str) -> Ints:
    if unit == "week":
        return dates - (dates + 3) % 7  # Day 0 was a Thursday.
    kind = {"year": "M8[Y]", "month": "M8[M]", "day": "M8[D]"}[unit]
    return dates.astype("M8[D]").astype(kind).astype("M8[D]").astype(np.int64)
