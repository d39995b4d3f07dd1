"""A cube with its derived results, as a lazy dataset for ordinary xarray code."""

import uuid
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .selection.cubes import CubeSource, flat_attributes, plain
from .selection.derived import DEFAULT_WITHIN, DerivedResult
from .selection.results import labels_of
from .selection.rows import with_notes
from .selection.selection import Selection


def open_results(
    source: CubeSource,
    version: int | str | None = None,
    *,
    compare_with: str | None = None,
    within: float = DEFAULT_WITHIN,
    exact: bool | None = None,
) -> xr.Dataset:
    """A store's cube with its derived results, none of which is read until it is needed.

    Parameters
    ----------
    source
        A store's folder or URL.
    version
        The version to open. By default it is the current one.
    compare_with, within, exact
        As in ``Query``. Solving for the screening periods can take minutes when all the results are
        loaded or saved, and ``exact=False`` leaves that out.

    Returns
    -------
    xarray.Dataset
        Dask arrays, which can be grouped, plotted and saved with ``to_netcdf``. Every question in
        ``sweeps`` takes the dataset, with any variables that were added to it. ``attrs["notes"]``
        has the cautions, and a result's ``comment`` says what qualifies it. Attributes that are
        tables, such as the study, are JSON text.

    Examples
    --------
    >>> results = open_results("results/small")
    >>> results.saving_pct.groupby("hiring_cost").mean(...).values.round().tolist()
    [14.0, 6.0, 1.0]
    """
    selection = Selection(
        source, version=version, within=within, compare_with=compare_with, exact=exact
    )
    cube = selection.cube
    # The recorded count spares a cube without failures the reading of its status.
    complete = cube.attrs.get("cells", {}).get("failed") == 0
    notes = selection.notes if complete else selection.cautions
    arrays = {name: _lazy(selection, name) for name in selection.variables}
    coords = {name: _coordinate(array.variable) for name, array in cube.coords.items()}
    return with_notes(xr.Dataset(arrays, coords, flat_attributes(cube.attrs)), notes)


def _coordinate(variable: xr.Variable) -> xr.Variable:
    """Without Zarr's encoding, and with text in a form that pandas and NetCDF take."""
    if variable.dtype.kind == "T":
        return xr.Variable(variable.dims, plain(variable.values), variable.attrs)
    return variable.drop_encoding()


def _lazy(selection: Selection, name: str) -> xr.Variable:
    import dask.array

    result, cube, reader = selection.variables[name], selection.cube, _Reader(selection, name)
    window = next(selection.windows([name], ordered=False))
    chunks = [window[dim].stop if dim in window else -1 for dim in reader.dims]
    data = dask.array.from_array(
        reader,
        tuple(chunks),
        name=f"{name}-{uuid.uuid4().hex}",
        fancy=False,
        meta=np.empty((0,) * reader.ndim, reader.dtype),
    )
    labels = labels_of(result, cube) if isinstance(result, DerivedResult) else cube[name].attrs
    caveats = " ".join(selection.caveats(name))
    return xr.Variable(reader.dims, data, labels | ({"comment": caveats} if caveats else {}))


class _Reader:
    """One result, as an array that works out only the part that it is asked for."""

    def __init__(self, selection: Selection, name: str) -> None:
        self._selection, self._name = selection, name
        self.dims = selection.dims([name])
        self.shape = tuple(selection.coords[dim].size for dim in self.dims)
        self.ndim = len(self.dims)
        self.dtype = np.dtype(selection.variables[name].dtype.replace("str", "object"))

    def __getitem__(self, key: tuple[slice | int, ...]) -> NDArray[Any]:
        places = [range(size)[part] for size, part in zip(self.shape, key, strict=True)]
        spans = [at if isinstance(at, range) else range(at, at + 1) for at in places]
        shape = [len(at) for at in places if isinstance(at, range)]
        if not all(spans):
            return np.empty(shape, self.dtype)
        rising = (span if span.step > 0 else span[::-1] for span in spans)
        window = {d: slice(s[0], s[-1] + 1, s.step) for d, s in zip(self.dims, rising, strict=True)}
        values = self._selection.part([self._name], window).result_alone(self._name).values
        backwards = tuple(axis for axis, span in enumerate(spans) if span.step < 0)
        return np.flip(values, backwards).reshape(shape).astype(self.dtype, copy=False)
