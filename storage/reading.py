"""Opening a published version as an xarray dataset."""

import os
from typing import Any

import xarray

from .chunks import WholeStore, zarr_store
from .store import Store


def open_cube(
    store: str | os.PathLike[str], version: int | str | None = None, *, chunks: Any = None
) -> xarray.Dataset:
    """A published version of a store, the current one by default, as a lazy dataset.

    The dataset stays on that version when a later one is published. ``chunks`` is as in
    ``xarray.open_zarr``: ``{}`` gives Dask arrays with the stored chunks.

    Raises StorageError if there is no such store or version.
    """
    place = Store(store)
    source = WholeStore(zarr_store(place.url(place.version(version).path)))
    cube: xarray.Dataset = xarray.open_zarr(source, chunks=chunks, zarr_format=3, consolidated=True)
    return cube
