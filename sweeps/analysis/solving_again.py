"""Any result at values that the cube does not hold, by solving its study again."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import InputError, Scenario, without

from ..variables import ALL_VARIABLES
from .selection.cubes import INNER, scenarios, values_of
from .selection.selection import Selection
from .selection.solver_check import costs_agree


class SolvedResult:
    """One result of a selection, as a function of one parameter.

    A scenario is given as a row of ``places``, which has the columns that place a row of a query.
    """

    def __init__(self, selection: Selection, result: str, parameter: str) -> None:
        self._selection = selection
        self._results = selection.variables
        self._result, self._parameter = result, parameter
        self._settings = replace(selection.study.settings, hires=0)
        # As an axis, the parameter overrides whatever else the study says of it.
        document = selection.cube.attrs["study"]
        self._attrs = {"study": document | {"axes": document["axes"] | {parameter: []}}}

    def __call__(self, places: pd.DataFrame, values: NDArray[Any]) -> NDArray[np.float64]:
        """The result in each row's scenario, with the parameter moved. NaN where it is refused."""
        stored = self._solved(self._cells(places, values), [self._results.source(self._result)])
        result = self._results.derive(stored, [self._result], [])[self._result]
        inner = {
            d: xr.DataArray(places[d].to_numpy(), dims="cell") for d in INNER if d in result.dims
        }
        return np.asarray(result.sel(inner).values, float)

    def agrees(self, places: pd.DataFrame) -> NDArray[np.bool_]:
        """Where today's solver gives the costs that the cube holds, and so can speak for it.

        It cannot speak for a variable that the cube's user has added or replaced.
        """
        cube, axes = self._selection.cube, self._selection.axes
        at = {
            a: xr.Variable("cell", cube.indexes[a].get_indexer(pd.Index(places[a]))) for a in axes
        }
        stored = cube.isel(at)
        if not self._is_the_models(stored):
            return np.zeros(len(places), bool)
        names = [name for name in ("gittins_index", "policy_cost") if name in cube]
        cells = self._cells(places, places[self._parameter].to_numpy())
        fresh = self._solved(cells, names)
        agrees = np.full(len(places), bool(names))
        for name in names:
            solved = fresh[name].notnull().all(set(fresh[name].dims) - {"cell"}).values
            now, then = (c[name].transpose(..., "cell")[..., solved] for c in (fresh, stored))
            same = costs_agree(now.values, then.values, scenarios(cells.isel(cell=solved)))
            agrees &= solved
            agrees[solved] &= np.atleast_2d(same).all(axis=0)
        return agrees

    def _is_the_models(self, stored: xr.Dataset) -> bool:
        name, source = self._result, self._results.source(self._result)
        if name == source or name not in stored:
            return source in ALL_VARIABLES
        derived = self._results.derive(stored[[source, "status"]].compute(), [name], [])[name]
        held, derived = xr.broadcast(stored[name].compute(), derived)
        return np.allclose(held, derived, rtol=1e-9, atol=0, equal_nan=True)

    def _cells(self, places: pd.DataFrame, values: NDArray[Any]) -> xr.Dataset:
        known: dict[Any, Any] = {n: c for n, c in self._selection.cube.coords.items() if not c.ndim}
        known |= {name: ("cell", column.to_numpy()) for name, column in places.items()}
        coords = without(known, [self._parameter, *INNER]) | {self._parameter: ("cell", values)}
        return xr.Dataset({"status": ("cell", np.ones(len(values)))}, coords, self._attrs)

    def _solved(self, cells: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
        """The cells with those stored variables, at the tenures and policies that the cube has."""
        from ..cell import compute_cell

        results: list[Mapping[str, Any] | None] = [None] * cells.status.size
        for i, values in enumerate(values_of(cells)):
            with suppress(InputError):
                results[i] = compute_cell(Scenario(**values), self._settings)
        inner: Mapping[str, Any] = {
            "tenure": self._settings.tenure,
            "policy": self._settings.policies,
        }
        for name in names:
            dim = self._results[name].dimension
            labels = {dim: list(inner[dim])} if dim else {}
            found = np.full((len(results), *map(len, labels.values())), np.nan)
            for i, result in enumerate(results):
                if result:
                    # A scenario with one learning rate has no results of individual rates.
                    found[i] = result.get(name, 0.0)
            kept = {dim: self._selection.cube[dim].values.tolist() for dim in labels}
            cells = cells.assign({name: xr.DataArray(found, labels, ("cell", *labels)).sel(kept)})
        return cells
