"""Any result at values that the cube does not hold, by solving its study again."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from retention import PARAMETERS, InputError, Scenario

from ...study.study import Study
from .cubes import INNER, quantity, study_of, values_of
from .selection import Selection

# Loose enough for another release's solver, which is held to the same accuracy.
_SAME_MODEL = 1e-3


class Resolver:
    """One result of a selection, as a function of one parameter."""

    def __init__(self, selection: Selection, result: str, parameter: str) -> None:
        self._selection = selection.at({})
        self._selection.notes = []
        self._result, self._parameter = result, parameter
        self._source = selection.variables[selection.source(result)]
        study = study_of(selection.cube)
        self._settings = replace(Study.from_dict(study).settings, hires=0)
        # As an axis, the parameter overrides whatever else the study says of it.
        self._attrs = {"study": study | {"axes": study["axes"] | {parameter: []}}}

    def __call__(self, places: pd.DataFrame, values: NDArray[Any]) -> NDArray[np.float64]:
        """The result in each row's scenario, with the parameter moved. NaN where it is refused."""
        stored = self._solved(self._cells(places, values))
        result = self._selection.derive(stored, [self._result])[self._result]
        inner = {
            d: xr.DataArray(places[d].to_numpy(), dims="cell") for d in INNER if d in result.dims
        }
        return np.asarray(result.sel(inner).values, float)

    def _cells(self, places: pd.DataFrame, values: NDArray[Any]) -> xr.Dataset:
        known: dict[Any, Any] = {n: c for n, c in self._selection.cube.coords.items() if not c.ndim}
        known |= {name: ("cell", column.to_numpy()) for name, column in places.items()}
        moved = [name for name in PARAMETERS if quantity(name) == quantity(self._parameter)]
        coords = {name: value for name, value in known.items() if name not in (*moved, *INNER)}
        coords[self._parameter] = ("cell", values)
        return xr.Dataset({"status": ("cell", np.ones(len(values)))}, coords, self._attrs)

    def _solved(self, cells: xr.Dataset) -> xr.Dataset:
        from ...cell import compute_cell

        name, dim, settings = self._source.name, self._source.dimension, self._settings
        own: Mapping[str, Any] = {"tenure": settings.tenure, "policy": settings.policies}
        labels = {dim: list(own[dim])} if dim else {}
        found = np.full((cells.status.size, *map(len, labels.values())), np.nan)
        for i, values in enumerate(values_of(cells)):
            with suppress(InputError):
                # A scenario with one learning rate has no results of individual rates: they are 0.
                found[i] = compute_cell(Scenario(**values), settings).get(name, 0.0)
        cells = cells.assign({name: xr.DataArray(found, labels, ("cell", *labels))})
        return cells.sel({dim: self._selection.cube[dim].values.tolist() for dim in labels})


def agrees(fresh: NDArray[Any], stored: NDArray[Any]) -> NDArray[np.bool_]:
    """Where today's solver gives what the cube holds, so that it can speak for the cube."""
    return np.asarray(np.isclose(fresh, stored, rtol=_SAME_MODEL, atol=_SAME_MODEL))
