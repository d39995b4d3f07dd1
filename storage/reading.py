"""Opening a published version as an xarray dataset."""

import os
from typing import Any

import xarray

from .arrays import CheckedStore, decode, zarr_store
from .contents import chunk_name
from .store import Cube, Store


def open_cube(
    store: str | os.PathLike[str], version: int | str | None = None, *, chunks: Any = None
) -> xarray.Dataset:
    """A published version of a store, as a lazy dataset.

    Parameters
    ----------
    store
        A store's folder or URL.
    version
        The version to open. By default it is the current one.
    chunks
        As in ``xarray.open_zarr``: ``{}`` gives Dask arrays with the stored chunks.

    Returns
    -------
    xarray.Dataset
        It stays on that version when a later one is published.

    Raises
    ------
    StorageError
        If there is no such store or version. Reading raises it for a chunk that is missing, corrupt
        or of another run.

    Examples
    --------
    >>> open_cube("results/small").gittins_index.dims
    ('learning_rate', 'prior_variance', 'hiring_cost')
    """
    place = Store(store)
    return as_dataset(place, place.version(version), chunks)


def as_dataset(store: Store, cube: Cube, chunks: Any = None) -> xarray.Dataset:
    """A version or a finished draft as a lazy dataset, with the attributes that ``cube`` has."""
    source = CheckedStore(zarr_store(store.url(cube.path)), whole=True)
    data: xarray.Dataset = xarray.open_zarr(
        source, chunks=chunks, zarr_format=3, consolidated=True, create_default_indexes=False
    )
    data.attrs = dict(cube.attributes)

    def labels(name: str) -> xarray.Variable:
        # Through Zarr, the labels would take two thirds of the time of opening a cube. And xarray's
        # idxmin fails on the kind of text that Zarr gives.
        variable, file = data.variables[name], chunk_name(name, [0])
        is_one_chunk = variable.encoding["chunks"] == variable.shape
        chunk = store.folder.read(f"{cube.path}/{file}") if is_one_chunk else None
        is_sound = chunk and not source.contents.fault(file, chunk)
        values = decode(chunk, variable.dtype) if chunk and is_sound else variable.values
        return xarray.Variable(name, values, variable.attrs, variable.encoding)

    return data.assign_coords(
        {name: labels(str(name)) for name in data.dims if name in data.coords}
    )
