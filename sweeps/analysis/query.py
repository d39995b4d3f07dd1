"""Selecting, filtering, sorting and exporting the cells of a cube."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd
import xarray as xr

from retention import InputError
from storage import export_grid, export_rows, is_netcdf
from wording import Note, Option, distinct

from .selection.conditions import Where, as_list, plain_name
from .selection.cubes import INNER, CubeSource
from .selection.derived import DEFAULT_WITHIN, DerivedResult
from .selection.order import either_order
from .selection.rows import columns_of, to_rows
from .selection.selection import Selection

Names = str | Iterable[str] | None


class Query:
    """A selection of a cube's cells, whose rows are read as they are needed.

    ``source`` is a store or an open cube. ``where`` is a list of conditions such as
    ``"mean_tenure=50:200"`` and ``"gittins_index<1200"``, or a mapping from names to values, lists
    and inclusive slices. A value that is not on its axis raises InputError, unless it lies between
    two and ``interpolate`` is set. ``within`` is ``shortest_screening``'s tolerance, in per cent.
    Savings are against the policy ``compare_with``, or else the study's. ``exact`` says whether
    screening periods are solved again; by default they are, unless the selection is very large.
    """

    def __init__(
        self,
        source: CubeSource,
        where: Where = None,
        variables: Names = None,
        *,
        sort: Names = None,
        descending: bool = False,
        top: int | None = None,
        interpolate: bool = False,
        within: float = DEFAULT_WITHIN,
        version: int | str | None = None,
        compare_with: str | None = None,
        exact: bool | None = None,
    ) -> None:
        selection = Selection(
            source,
            where,
            version,
            interpolate=interpolate,
            within=within,
            compare_with=compare_with,
            exact=exact,
        )
        self._selection, self._descending, self._top = selection, descending, top
        self._sort = [plain_name(key) for keys in as_list(sort) for key in keys.split(",")]
        places = {*selection.coords, *selection.parameters}
        sorted_results = selection.results(key for key in self._sort if key not in places)
        chosen = selection.results(variables) or self._usual_results()
        self._names = list(dict.fromkeys([*chosen, *sorted_results]))
        self._dims = selection.dims(self._names)
        self._marks = ["interpolated"] if set(selection.between) & set(self._dims) else []
        self.columns = [*columns_of(selection.cube, self._dims), *self._names, *self._marks]
        if top is not None and top < 1:
            raise InputError(Note(Option("top"), f" has {top}, but it must be 1 or more."))
        if descending and not self._sort:
            raise InputError(
                Note(
                    Option("descending"),
                    " needs something to sort by. Add ",
                    Option("sort", "NAME"),
                    ".",
                )
            )
        if absent := [key for key in self._sort if key not in self.columns]:
            raise InputError(f"Cannot sort by {absent[0]}: none of the chosen results has one.")

    def _usual_results(self) -> list[str]:
        """What has the dimensions that the conditions name, and whatever they filter on."""
        selection = self._selection
        inner = [c.name for c in selection.conditions if c.name in INNER]
        usual = [
            name
            for name, variable in selection.variables.items()
            if not isinstance(variable, DerivedResult)
            and (variable.dimension in inner if inner else not variable.dimension)
        ]
        return [*usual, *(condition.name for condition in selection.filters)]

    @property
    def notes(self) -> list[str]:
        """What qualifies the answer. It is complete once the rows have been read."""
        return list(distinct(self._selection.notes))

    def batches(self) -> Iterator[pd.DataFrame]:
        """The rows, in one table or more. Only a sort without ``top`` holds them all at once."""
        if not self._sort:
            yield from self._first()
            return
        held: list[pd.DataFrame] = []
        for batch in self._unsorted():
            held = [self._sorted([*held, batch]).head(self._top)] if self._top else [*held, batch]
        yield self._sorted(held)

    def _unsorted(self) -> Iterator[pd.DataFrame]:
        for piece in self._selection.pieces(self._names):
            keep = self._selection.kept(piece)
            yield to_rows(piece, self._dims, [*self._names, *self._marks], keep)

    def _first(self) -> Iterator[pd.DataFrame]:
        left = self._top
        for batch in self._unsorted():
            yield batch.iloc[:left]
            if left is not None and (left := left - len(batch)) <= 0:
                return

    def _sorted(self, batches: list[pd.DataFrame]) -> pd.DataFrame:
        rows = pd.concat(batches)
        return rows.sort_values(self._sort, ascending=not self._descending, kind="stable")

    def table(self) -> pd.DataFrame:
        """All the rows."""
        return self._selection.noted(pd.concat(self.batches(), ignore_index=True))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, JSON, Parquet or NetCDF. NetCDF keeps the grid if the rows form one."""
        selection = self._selection
        if not is_netcdf(path) or selection.filters or self._sort or self._top:
            export_rows(self.batches(), path)
            return
        cube, places = selection.cube, columns_of(selection.cube, self._dims)
        coords = {n: (cube[n].dims, selection.values(n), cube[n].attrs) for n in places}
        pieces = (piece[[*self._names, *self._marks]] for piece in selection.pieces(self._names))
        export_grid(xr.Dataset(coords=coords, attrs=cube.attrs), pieces, path)


@either_order
def query(
    source: CubeSource, where: Where = None, variables: Names = None, **options: Any
) -> pd.DataFrame:
    """A row for each selected cell, with a column for each dimension and each result.

    It takes ``Query``'s arguments. ``attrs["notes"]`` has anything that qualifies the answer.
    """
    return Query(source, where, variables, **options).table()
