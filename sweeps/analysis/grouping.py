"""Statistics of a cube's results by group, in bounded memory."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import InputError
from retention.scenario.limits import whole_number
from wording import Note, Option, brief, in_words, suggest

from .group_summary import ALL_BITS, STATISTICS, GroupSummary, Ints, quantile_level
from .selection.conditions import as_list, plain_name
from .selection.cubes import INNER, SAMPLE, plain, spread
from .selection.levels import is_numeric
from .selection.selection import Selection


class _Groups(NamedTuple):
    """A row of keys for each group, in order, and each result's summary."""

    keys: pd.DataFrame
    summaries: dict[str, GroupSummary]


def _numbered(keys: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The distinct rows in order, and the number among them of each row."""
    if keys.columns.empty:
        return keys.iloc[:1], np.zeros(len(keys), np.intp)
    numbers = keys.groupby(list(keys), dropna=False).ngroup().to_numpy().astype(np.intp, copy=False)
    examples = np.empty(numbers.max(initial=-1) + 1, np.intp)
    examples[numbers] = np.arange(numbers.size)
    return keys.iloc[examples].reset_index(drop=True), numbers


@dataclass(frozen=True)
class _Key:
    """What rows are grouped by. Labels are numbered as in the cube, and so keep its order.

    With ``bins``, which has each bin's lowest and highest value as two rows, those are numbered.
    """

    name: str
    labels: pd.Index = field(default_factory=lambda: pd.Index([]))
    bins: NDArray[Any] | None = None

    @property
    def columns(self) -> list[str]:
        return [self.name] if self.bins is None else [f"{self.name}_from", f"{self.name}_to"]

    def encoded(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.bins is not None:
            return np.searchsorted(self.bins[1], values)
        return self.labels.get_indexer(pd.Index(values)) if self.labels.size else values

    def decoded(self, codes: NDArray[Any]) -> Sequence[NDArray[Any]]:
        if self.bins is not None:
            return list(np.pad(self.bins, ((0, 0), (0, 1)), constant_values=np.nan)[:, codes])
        return [self.labels.to_numpy()[codes] if self.labels.size else codes]


def _summarised(
    keys: Sequence[_Key], asked: Mapping[str, Sequence[str]], piece: xr.Dataset, kept: xr.DataArray
) -> _Groups:
    """The groups of one piece. They are numbered before they are spread over all its cells."""
    sizes = dict(piece.sizes)
    spanned = {dim: n for dim, n in sizes.items() if any(dim in piece[k.name].dims for k in keys)}
    columns = {k.name: k.encoded(plain(spread(piece[k.name], spanned).ravel())) for k in keys}
    rows, numbers = _numbered(pd.DataFrame(columns, None if keys else range(1)))
    numbered = xr.DataArray(numbers.reshape(tuple(spanned.values())), dims=tuple(spanned))
    mask = ... if kept.all() else spread(kept, sizes)
    group = spread(numbered, sizes)[mask].ravel()
    if not (present := np.bincount(group, minlength=len(rows)) > 0).all():
        rows, group = rows[present], (present.cumsum() - 1)[group]
    with np.errstate(invalid="ignore", divide="ignore"):
        summaries = {
            name: GroupSummary.of(
                spread(piece[name], sizes)[mask].astype(float).ravel(), group, len(rows), statistics
            )
            for name, statistics in asked.items()
        }
    return _Groups(rows, summaries)


def _pooled(parts: Iterable[_Groups]) -> _Groups:
    """The groups of several pieces, of which only two are held at a time."""
    first, rest = next(parts := iter(parts)), parts
    for part in rest:
        rows, numbers = _numbered(pd.concat([first.keys, part.keys], ignore_index=True))
        groups = np.split(numbers, [len(first.keys)])
        with np.errstate(invalid="ignore", divide="ignore"):
            summaries = {
                name: GroupSummary.pooled([summary, part.summaries[name]], groups, len(rows))
                for name, summary in first.summaries.items()
            }
        first = _Groups(rows, summaries)
    return first


class Grouping:
    """Statistics of some results, for each combination of the values of ``by``.

    A result by tenure or policy is always grouped by that too. With ``bins``, a numeric parameter
    that has more values than that is grouped in so many ranges of equal numbers of values.
    """

    def __init__(
        self,
        selection: Selection,
        names: Sequence[str],
        by: str | Iterable[str] | None,
        statistics: str | Iterable[str] | None,
        bins: int | None = None,
    ) -> None:
        self._selection, self._statistics = selection, _checked(statistics)
        if slight := [name for name in self._statistics if name.startswith("q0.")]:
            selection.note(
                f"A quantile is in per cent, so {slight[0]} is the {slight[0][1:]}% quantile. "
                "For the 5% one, write q05.",
                code="quantile_in_per_cent",
            )
        self._results = [selection.result(name) for name in names]
        named = selection.variables.split(by)
        self._read = list(dict.fromkeys([*names, *(n for n in named if n in selection.variables)]))
        dims = selection.dims(self._read)
        self._marks = ["interpolated"] if set(selection.between) & set(dims) else []
        known = dict.fromkeys([*dims, *selection.parameters, *selection.variables])
        if unknown := [name for name in named if name not in known]:
            raise InputError(*(_cannot_group(name, known) for name in unknown))
        bins = None if bins is None else whole_number(Option("bins"), bins, 1)
        keys = dict.fromkeys([*named, *(dim for dim in dims if dim in INNER)])
        self._keys = [self._key(name, bins) for name in keys]
        if bins and not any(name in selection.parameters for name in named):
            raise InputError(Note(Option("bins"), " needs a parameter in ", Option("by"), "."))
        figures = [f"{name}_{statistic}" for name in names for statistic in self._statistics]
        self.columns = [*(c for key in self._keys for c in key.columns), *figures, *self._marks]

    @property
    def dtypes(self) -> list[np.dtype[Any]]:
        """The type of each column."""
        keys, types, real = self._keys, self._selection.dtypes, np.dtype(float)
        placed = [
            kind for k in keys for kind in (types([k.name]) if k.bins is None else [real] * 2)
        ]
        figures = [np.dtype(np.intp) if name == "count" else real for name in self._statistics]
        return [*placed, *figures * len(self._results), *types(self._marks)]

    def column(self, name: str) -> str:
        """The column that a name to sort by stands for: itself, or else the first that it has."""
        own = [name, f"{name}_from", f"{name}_{self._statistics[0]}"]
        spelt = {plain_name(column): column for column in self.columns}
        return next((spelt[each] for each in map(plain_name, own) if each in spelt), name)

    def _key(self, name: str, bins: int | None) -> _Key:
        selection = self._selection
        if name in selection.variables:
            return _Key(name)
        if not is_numeric(values := selection.values(name)):
            return _Key(name, pd.Index(plain(values)).unique())
        levels = np.unique(values := values[values == values])
        if bins and name in selection.parameters and levels.size > bins:
            tops = np.unique(np.quantile(values, np.arange(1, bins + 1) / bins, method="lower"))
            bottoms = levels[np.append(0, np.searchsorted(levels, tops[:-1], "right"))]
            return _Key(name, bins=np.array([bottoms, tops], float))
        if name in selection.carried.get(SAMPLE, ()) and levels.size > max(values.size / 2, 1):
            selection.note(
                f"{name} is drawn, so nearly every draw is a group of its own. ",
                Option("bins", 10),
                " groups the draws in ten ranges.",
                code="a_group_a_draw",
            )
        return _Key(name)

    def table(self) -> pd.DataFrame:
        """A row for each group that has a selected cell, in the order of the keys."""
        selection = self._selection
        asked = dict.fromkeys(self._results, self._statistics) | {m: ["max"] for m in self._marks}
        # Windows that lie apart on these share no group, so each run of them is finished alone.
        apart = [key.name for key in self._keys if key.name in selection.axes and key.bins is None]
        scan = selection.scan(self._read, partial(_summarised, self._keys, asked), slowest=apart)
        runs = groupby(scan, lambda found: [found[0].get(axis) for axis in apart])
        tables = [self._figures(_pooled(groups for _, groups in run)) for _, run in runs]
        rows = pd.concat([table for table, _ in tables], ignore_index=True)
        if (bits := min(bits for _, bits in tables)) < ALL_BITS:
            selection.note(
                "The quantiles are approximate, since the groups have too many values to hold. "
                f"Each is within {brief(100 * 2.0**-bits, 2)}% of its exact value. Select fewer "
                "scenarios for exact ones.",
                code="approximate_quantiles",
            )
        rows = rows.sort_values([key.name for key in self._keys], ignore_index=True)
        return rows.assign(**dict(self._labels(rows)))[self.columns]

    def _figures(self, groups: _Groups) -> tuple[pd.DataFrame, int]:
        """The groups' rows, and the fewest binary digits that a quantile among them has."""
        summaries = groups.summaries
        with np.errstate(invalid="ignore", divide="ignore"):
            figures = {
                f"{name}_{statistic}": summaries[name].statistic(statistic)
                for name in self._results
                for statistic in self._statistics
            }
        figures |= {mark: summaries[mark].statistic("max") > 0 for mark in self._marks}
        bits = [summary.values.bits for summary in summaries.values() if summary.values]
        return groups.keys.assign(**figures), min(bits, default=ALL_BITS)

    def _labels(self, rows: pd.DataFrame) -> Iterator[tuple[str, NDArray[Any]]]:
        for key in self._keys:
            yield from zip(key.columns, key.decoded(rows[key.name].to_numpy()), strict=True)


def _checked(statistics: str | Iterable[str] | None) -> list[str]:
    names = [name.strip().lower() for text in as_list(statistics) for name in text.split(",")]
    if unknown := [
        name for name in names if name not in STATISTICS and quantile_level(name) is None
    ]:
        verdict = "is not a statistic" if len(unknown) == 1 else "are not statistics"
        raise InputError(
            Note(
                Option("agg"),
                f" has {in_words(list(map(repr, unknown)))}, which {verdict}. Choose from: "
                f"{', '.join(STATISTICS)}, or a quantile in per cent, such as q05 or q97.5.",
            )
        )
    return list(dict.fromkeys(names)) or ["mean"]


def _cannot_group(name: str, known: Iterable[str]) -> Note:
    if name in INNER:
        return Note(Option("by"), f" has {name}, but none of the chosen results is by {name}.")
    cause = f" has {name}, which is not a varied parameter or a result. {suggest(name, known)}"
    return Note(Option("by"), cause)
