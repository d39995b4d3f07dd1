"""What a whole selection shows, in a few sentences."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from retention import InputError

from ..analysis.selection.derived import DEFAULT_WITHIN
from ..analysis.selection.selection import Selection
from ..analysis.sensitivity import sobol
from ..pictures.labels import brief, label
from ..variables import OK

_RANGED = ("gittins_index", "saving_pct", "fired_fraction")
_COUNTED = ("shortest_screening", "cupped")
# Below this, a pair's or a runner-up's share of the variance is not worth a mention.
_NOTABLE = 0.01


class Finding(NamedTuple):
    figure: str
    headline: str
    detail: str


@dataclass
class _Range:
    """The least and the greatest value so far, each with its place."""

    low: tuple[float, str] = (np.inf, "")
    high: tuple[float, str] = (-np.inf, "")

    def add(self, selection: Selection, result: xr.DataArray) -> None:
        if result.notnull().any():
            axes = selection.axes
            low, high = result.isel(result.argmin(axes)), result.isel(result.argmax(axes))
            self.low = min(self.low, (low.item(), selection.place(low)))
            self.high = max(self.high, (high.item(), selection.place(high)))

    def span(self, words: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys([words(self.low[0]), words(self.high[0])]))

    def places(self) -> str:
        if self.low[0] == self.high[0]:
            return "It is the same in every scenario."
        text = f"Lowest at {self.low[1]}.\nHighest at {self.high[1]}."
        return text.replace("_", " ").replace("=", "\N{NO-BREAK SPACE}")


def findings(selection: Selection) -> list[Finding]:
    """The ranges of cost, saving and firing, the shortest screening, the cup and the driver."""
    ranges = {name: _Range() for name in _RANGED}
    counts: dict[str, Counter[float]] = {name: Counter() for name in _COUNTED}
    optimal = selection.at({"policy": np.array(["optimal"])})
    for piece in optimal.pieces([*_RANGED, *_COUNTED]):
        piece = piece.squeeze("policy", drop=True)
        for name in _RANGED:
            ranges[name].add(selection, piece[name])
        for name in _COUNTED:
            values, times = np.unique(piece[name].values[piece.status == OK], return_counts=True)
            counts[name].update(dict(zip(values.tolist(), times.tolist(), strict=True)))
    if not (total := counts["cupped"].total()):
        raise InputError("No selected scenario has results to report.", *selection.notes[-1:])
    cost, saving, fired = ranges.values()
    found = [Finding(cost.span(brief), "is the expected cost of the position", cost.places())]
    if saving.low[1]:
        headline = "is saved by screening, against never firing anyone"
        found.append(Finding(saving.span("{:.1f}%".format), headline, saving.places()))
    found += [
        Finding(
            fired.span("{:.0%}".format), "of hires are let go under the best policy", fired.places()
        ),
        _screening(counts["shortest_screening"]),
        Finding(
            f"{counts['cupped'][1]:,} of {total:,}",
            "scenarios have a cupped boundary",
            "There the standard tightens while the employer learns, then eases as the worker does.",
        ),
    ]
    with suppress(InputError):  # The sensitivity section gives the reason.
        found.insert(1, _driver(sobol(selection, "gittins_index")))
    return found


def _screening(counts: Counter[float]) -> Finding:
    """The shortest period that will do in most scenarios, and how the others fare."""
    days = sorted(counts)
    shares = np.cumsum([counts[day] for day in days]) / counts.total()
    usual = days[int(np.searchsorted(shares, 0.5, "right"))]
    parts = [f"{s:.0%} after {_days(d)}" for d, s in zip(days, shares, strict=True) if d < np.inf]
    near = f"within {DEFAULT_WITHIN:g}% of the optimum"
    detail = f"Share of scenarios that are that near: {', '.join(parts)}." if parts else ""
    if usual == np.inf:
        return Finding("No period", f"among those stored comes {near} in most scenarios", detail)
    return Finding(_days(usual), f"of screening comes {near} in most scenarios", detail)


def _days(count: float) -> str:
    return f"{count:,.0f} day{'' if count == 1 else 's'}"


def _driver(indices: xr.Dataset) -> Finding:
    shares = indices.first_order.to_series().sort_values(ascending=False)
    rest = {label(str(name)): share for name, share in shares.iloc[1:].items()}
    rest["Interactions"] = 1 - shares.sum()
    return Finding(
        f"{shares.iloc[0]:.0%}",
        f"of the variance in cost comes from {label(shares.index[0]).lower()} alone",
        " ".join(f"{name}: {share:.0%}." for name, share in rest.items() if share >= _NOTABLE),
    )
