"""Opening a published version as an xarray dataset."""

import os
from typing import Any

import xarray

from .chunks import WholeStore, zarr_store
from .errors import StorageError
from .store import Store, version_path


def open_cube(
    store: str | os.PathLike[str], version: int | str | None = None, *, chunks: Any = None
) -> xarray.Dataset:
    """A published version of a store, the current one by default, as a lazy dataset.

    The dataset stays on that version when a later one is published. ``chunks`` is as in
    ``xarray.open_zarr``: ``{}`` gives Dask arrays with the stored chunks.

    Raises StorageError if there is no such store or version.
    """
    place = Store(store)
    number = place.resolve(version)
    path = version_path(number)
    if place.cube(path) is None:
        raise StorageError(f"{place}: version {number} is published, but {path} is missing.")
    source = WholeStore(zarr_store(place.url(path)))
    cube: xarray.Dataset = xarray.open_zarr(source, chunks=chunks, zarr_format=3, consolidated=True)
    return cube
