"""Selecting, filtering, grouping, sorting and exporting the cells of a cube."""

import json
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from retention import InputError
from retention.scenario.limits import whole_number
from storage import export_grid, export_rows, is_netcdf
from wording import Note, Option, distinct, suggest

from ..variables import ALL_VARIABLES
from .grouping import Grouping
from .selection.conditions import Where
from .selection.cubes import INNER, CubeSource, spread
from .selection.derived import DEFAULT_WITHIN, cutoff_labels
from .selection.levels import is_numeric
from .selection.order import either_order
from .selection.rows import columns_of, to_rows
from .selection.selection import Selection

if TYPE_CHECKING:
    import pyarrow as pa
    from distributed import Client

Names = str | Iterable[str] | None


class Query:
    """A selection of a cube's cells, whose rows are read as they are needed.

    It is an Arrow stream, so pyarrow, DuckDB and polars read it with no file between.

    Parameters
    ----------
    source
        A store's folder or URL, or an open cube, with any variables that were added to it.
    where
        Conditions such as ``"mean_tenure=50:200"`` and ``"gittins_index<1200"``, or a mapping from
        names to values, lists and inclusive slices.
    variables
        The results to give. By default they are the index and its validation.
    by, agg
        Give a row for each group of cells that share the values of ``by``, with the statistics
        ``agg`` of each result: mean (the default), median, min, max, std, count, or a quantile
        such as q05. The columns are named as in ``saving_pct_mean``.
    bins
        Group a numeric parameter in so many ranges, each with an equal share of its values.
    sort, descending, top
        Sort by these columns, and give only the first ``top`` rows.
    interpolate
        Estimate linearly at values that lie between those of an axis, instead of refusing them.
    within
        How near the optimum, in per cent, ``shortest_screening`` must come.
    version
        The version of a store to read. By default it is the current one.
    compare_with
        The policy that savings are against. By default it is the study's.
    exact
        Whether screening periods are solved again. By default they are, unless that takes minutes.
    client
        A Dask client, whose workers then read the cube.

    Attributes
    ----------
    columns
        The names of the columns.

    Examples
    --------
    >>> cells = Query("results/small", variables="saving_pct", by="hiring_cost")
    >>> list(cells.table().columns)
    ['hiring_cost', 'saving_pct_mean']
    >>> cells.export("savings.csv")
    """

    def __init__(
        self,
        source: CubeSource,
        where: Where = None,
        variables: Names = None,
        *,
        by: Names = None,
        agg: Names = None,
        bins: int | None = None,
        sort: Names = None,
        descending: bool = False,
        top: int | None = None,
        interpolate: bool = False,
        within: float = DEFAULT_WITHIN,
        version: int | str | None = None,
        compare_with: str | None = None,
        exact: bool | None = None,
        client: "Client | None" = None,
    ) -> None:
        self._selection = selection = Selection(
            source,
            where,
            version,
            interpolate=interpolate,
            within=within,
            compare_with=compare_with,
            exact=exact,
            client=client,
        )
        self._sort, self._descending = selection.variables.split(sort), descending
        self._top = None if top is None else whole_number(Option("top"), top, 1)
        if descending and not self._sort:
            lacks = " needs something to sort by. Add "
            raise InputError(Note(Option("descending"), lacks, Option("sort", "NAME"), "."))
        self._names, self._grouping = selection.results(variables), None
        if by or agg or bins is not None:
            self._names = self._names or [n for n in self._usual_results() if n != "status"][:1]
            self._grouping = Grouping(selection, self._names, by, agg, bins)
            self._sort = list(map(self._grouping.column, self._sort))
            columns = self._grouping.columns
        else:
            places = {*selection.coords, *selection.parameters}
            sorted_results = selection.results(key for key in self._sort if key not in places)
            self._names = list(distinct([*(self._names or self._usual_results()), *sorted_results]))
            self._dims = selection.dims(self._names)
            self._marks = ["interpolated"] if set(selection.between) & set(self._dims) else []
            columns = [*columns_of(selection.cube, self._dims), *self._names, *self._marks]
        labels = cutoff_labels(selection.cube) if "cutoff" in self._names else {}
        self._labels = {name: text for name, text in labels.items() if name not in columns}
        self.columns = [*columns, *self._labels]
        if absent := [key for key in self._sort if key not in columns]:
            advice = suggest(absent[0], columns)
            raise InputError(f"Cannot sort by {absent[0]}, which is not a column. {advice}")

    def _usual_results(self) -> list[str]:
        """What has the dimensions that the conditions name, and whatever they filter on."""
        selection = self._selection
        inner = [c.name for c in selection.conditions if c.name in INNER]
        usual = [
            name
            for name, variable in selection.variables.items()
            if name in ALL_VARIABLES
            and (variable.dimension in inner if inner else not variable.dimension)
        ]
        return [*usual, *(condition.name for condition in selection.filters)]

    @property
    def notes(self) -> list[str]:
        """What qualifies the answer. It is complete once the rows have been read."""
        return list(distinct(self._selection.notes))

    def batches(self) -> Iterator[pd.DataFrame]:
        """The rows, in one table or more. Only a sort without ``top`` holds them all at once."""
        return (batch.assign(**self._labels) for batch in self._batches())

    def _batches(self) -> Iterator[pd.DataFrame]:
        if self._grouping:
            yield _sorted(self._grouping.table(), self._sort, self._descending).iloc[: self._top]
        elif self._sort and self._top:
            yield self._best(self._top)
        elif self._sort:
            yield _sorted(pd.concat(self._in_order()), self._sort, self._descending)
        else:
            yield from self._first()

    def _in_order(self) -> Iterator[pd.DataFrame]:
        rows = partial(_rows, self._dims, [*self._names, *self._marks])
        return (batch for _, batch in self._selection.scan(self._names, rows, ordered=True))

    def _first(self) -> Iterator[pd.DataFrame]:
        left = self._top
        for batch in self._in_order():
            yield batch.iloc[:left]
            if left is not None and (left := left - len(batch)) <= 0:
                return

    def _best(self, top: int) -> pd.DataFrame:
        """The top rows. Each piece gives only its own best, and ties keep the grid's order."""
        order = self._sort, self._descending
        best = partial(_best_rows, self._dims, [*self._names, *self._marks], *order, top)
        held: list[pd.DataFrame] = []
        for _, batch in self._selection.scan(self._names, best):
            rows = pd.concat([*held, batch]).sort_values(self._dims, key=self._places)
            held = [_sorted(rows, *order).iloc[:top]]
        return held[0]

    def _places(self, column: "pd.Series[Any]") -> "pd.Series[Any]":
        labels = self._selection.coords[str(column.name)]
        return column if is_numeric(labels) else column.map({x: i for i, x in enumerate(labels)})

    def table(self) -> pd.DataFrame:
        """All the rows."""
        return self._selection.noted(pd.concat(self.batches(), ignore_index=True))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows, by Arrow's PyCapsule interface. A missing value is null."""
        import pyarrow as pa

        schema = self._schema()
        tables = (pa.Table.from_pandas(b, schema, preserve_index=False) for b in self.batches())
        batches = (batch for table in tables for batch in table.to_batches())
        return pa.RecordBatchReader.from_batches(schema, batches).__arrow_c_stream__(
            requested_schema
        )

    def _schema(self) -> "pa.Schema":
        """The columns' types, and the notes that are known before any cell is read."""
        import pyarrow as pa

        cells = [name for name in self.columns if name not in self._labels]
        kinds = self._grouping.dtypes if self._grouping else self._selection.dtypes(cells)
        kinds += [np.dtype(str)] * len(self._labels)
        types = (pa.string() if kind.kind in "OUT" else pa.from_numpy_dtype(kind) for kind in kinds)
        return pa.schema(
            zip(self.columns, types, strict=True), {"notes": json.dumps(self._foreseen())}
        )

    def _foreseen(self) -> tuple[str, ...]:
        return distinct(
            [*self.notes, *(n for x in self._names for n in self._selection.caveats(x))]
        )

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, JSON, Parquet or NetCDF. NetCDF keeps the grid if the rows form one."""
        selection = self._selection
        if not is_netcdf(path) or selection.filters or self._sort or self._top or self._grouping:
            export_rows(map(selection.noted, self.batches()), path)
            return
        cube, places = selection.cube, columns_of(selection.cube, self._dims)
        coords = {n: (cube[n].dims, selection.values(n), cube[n].attrs) for n in places}
        frame = xr.Dataset(coords=coords, attrs=cube.attrs | {"notes": self._foreseen()})
        pieces = (piece[[*self._names, *self._marks]] for piece in selection.pieces(self._names))
        export_grid(frame, pieces, path)


def _rows(
    dims: Sequence[str], names: Sequence[str], piece: xr.Dataset, kept: xr.DataArray
) -> pd.DataFrame:
    return to_rows(piece, dims, names, kept)


def _sorted(rows: pd.DataFrame, keys: list[str], descending: bool) -> pd.DataFrame:
    return rows.sort_values(keys, ascending=not descending, kind="stable")


def _best_rows(
    dims: Sequence[str],
    names: Sequence[str],
    keys: list[str],
    descending: bool,
    top: int,
    piece: xr.Dataset,
    kept: xr.DataArray,
) -> pd.DataFrame:
    """A piece's top rows. Only cells that are among the best by the first key become rows."""
    if is_numeric((first := piece[keys[0]]).values):
        sizes, sign = {dim: piece.sizes[dim] for dim in dims}, -1.0 if descending else 1.0
        values = sign * spread(first, sizes)[spread(kept, sizes)]
        if values.size > top and not np.isnan(bar := np.partition(values, top - 1)[top - 1]):
            kept = kept & (sign * first <= bar)
    return _sorted(to_rows(piece, dims, names, kept), keys, descending).iloc[:top]


class QueryKeywords(TypedDict, total=False):
    """The keywords of ``Query``, so that editors see them in ``query``."""

    by: Names
    agg: Names
    bins: int | None
    sort: Names
    descending: bool
    top: int | None
    interpolate: bool
    within: float
    version: int | str | None
    compare_with: str | None
    exact: bool | None
    client: "Client | None"


@either_order
def query(
    source: CubeSource,
    where: Where = None,
    variables: Names = None,
    **options: Unpack[QueryKeywords],
) -> pd.DataFrame:
    """A row for each selected cell, or for each group of them.

    Parameters
    ----------
    source, where, variables, **options
        As in ``Query``.

    Returns
    -------
    pandas.DataFrame
        A column for each dimension and each result. ``attrs["notes"]`` has anything that qualifies
        the answer.

    Examples
    --------
    >>> best = query("results/small", "hiring_cost=10", sort="gittins_index", top=1)
    >>> best.learning_rate.item(), best.prior_variance.item()
    (-0.25, 0.05)
    """
    return Query(source, where, variables, **options).table()
