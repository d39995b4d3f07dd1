"""What a whole selection shows, in a few sentences."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from retention import InputError
from wording import brief, counted, money, per_cent, share

from ..analysis.rules.phrases import policy_words
from ..analysis.rules.problem import TIE
from ..analysis.selection.cubes import SAMPLE, currency
from ..analysis.selection.derived import DEFAULT_WITHIN
from ..analysis.selection.selection import Selection
from ..pictures.labels import label
from ..variables import OK

_RANGED = ("gittins_index", "saving_pct", "fired_fraction", "ignoring_rates_cost")
# Below this, a pair's or a runner-up's share of the variance is not worth a mention.
_NOTABLE = 0.01
_MOST_DRAWN = 3


class Finding(NamedTuple):
    figure: str
    headline: str
    detail: str


@dataclass
class _Range:
    """The least and the greatest value so far, each with its place."""

    low: tuple[float, str] = (np.inf, "")
    high: tuple[float, str] = (-np.inf, "")
    count: int = 0

    def add(self, result: xr.DataArray, named: list[str]) -> None:
        if known := int(result.notnull().sum()):
            self.count += known
            low, high = result.isel(result.argmin(...)), result.isel(result.argmax(...))
            self.low = min(self.low, (low.item(), _place(low, named)))
            self.high = max(self.high, (high.item(), _place(high, named)))

    def span(self, words: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys([words(self.low[0]), words(self.high[0])]))

    def places(self) -> str:
        if self.low[0] == self.high[0]:
            return "It is the same in every scenario." if self.count > 1 else ""
        return f"Lowest at {self.low[1]}.\nHighest at {self.high[1]}."


def _place(cell: xr.DataArray, named: list[str]) -> str:
    return ", ".join(
        f"{name.replace('_', ' ')}\N{NO-BREAK SPACE}{brief(cell[name].item())}" for name in named
    )


def _named(selection: Selection, indices: xr.Dataset | None) -> list[str]:
    """What places a scenario. A draw's number says nothing, so its main parameters stand for it."""
    drawn = selection.carried.get(SAMPLE, [])
    if indices is not None:
        shares = indices.first_order.to_series()
        drawn = sorted(drawn, key=lambda name: -shares.get(name, 0))
    return [axis for axis in selection.axes if axis != SAMPLE] + drawn[:_MOST_DRAWN]


def findings(selection: Selection, indices: xr.Dataset | None) -> list[Finding]:
    """The saving and its driver, the share let go, the shortest screening and the cost.

    ``indices`` are the saving's Sobol indices, if it has them.
    """
    ranges = {name: _Range() for name in _RANGED if name in selection.variables}
    periods: Counter[float] = Counter()
    optimal, named = selection.at({"policy": np.array(["optimal"])}), _named(selection, indices)
    amount = partial(money, currency=currency(selection.cube))
    for piece in optimal.pieces([*ranges, "shortest_screening"]):
        piece = piece.squeeze("policy", drop=True)
        piece["saving_pct"] = piece.saving_pct.where(~(abs(piece.saving_pct) <= 100 * TIE), 0.0)
        for name in ranges:
            ranges[name].add(piece[name], named)
        periods.update(piece.shortest_screening.values[piece.status == OK].tolist())
    if not periods:
        raise InputError("No selected scenario has results to report.", *selection.notes[-1:])
    cost, saving, fired, *rates = ranges.values()
    found = []
    if saving.count:
        headline = f"of the cost is saved, against {policy_words(selection.baseline)}"
        found.append(Finding(saving.span(per_cent), headline, saving.places()))
    if indices is not None:
        found.append(_driver(indices))
    ignored = "is added to that total by ignoring that workers learn at rates of their own"
    return [
        *found,
        Finding(fired.span(share), "of hires are let go under the best policy", fired.places()),
        _screening(periods),
        Finding(cost.span(amount), "is the discounted total cost of one position", cost.places()),
        *(Finding(extra.span(amount), ignored, extra.places()) for extra in rates),
    ]


def _screening(counts: Counter[float]) -> Finding:
    """The shortest period that will do in most of the scenarios that need any screening."""
    near, total = f"within {DEFAULT_WITHIN:g}% of the optimum", counts.total()
    days = sorted(day for day in counts if day > 0)
    if not days:
        return Finding(
            "No screening", f"is needed to come {near}{', in any scenario' * (total > 1)}", ""
        )
    enough = np.cumsum([counts[day] for day in days])
    usual = days[int(np.searchsorted(enough, enough[-1] / 2, "right"))]
    parts = [
        f"{counted(day, 'day') if day < np.inf else 'longer'} in {counts[day]:,}" for day in days
    ]
    none = f"none in {counts[0]:,}, " if counts[0] else ""
    detail = f"Needed, of {total:,} scenarios: {none}{', '.join(parts)}." * (total > 1)
    among = f" in most of the {enough[-1]:,} scenarios that need any screening"
    if enough[-1] == 1:
        among = " in the one scenario that needs any screening" * (total > 1)
    if usual == np.inf:
        return Finding("No stored period", f"comes {near}{among}", detail)
    return Finding(counted(usual, "day"), f"of screening will come {near}{among}", detail)


def _driver(indices: xr.Dataset) -> Finding:
    shares = indices.first_order.to_series().sort_values(ascending=False)
    rest = {label(str(name)): part for name, part in shares.iloc[1:].items()}
    return Finding(
        share(shares.iloc[0]),
        f"of the variance in the saving a year comes from {label(shares.index[0]).lower()} alone",
        " ".join(f"{name}: {share(part)}." for name, part in rest.items() if part >= _NOTABLE),
    )
