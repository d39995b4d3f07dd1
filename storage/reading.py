"""Opening a published version as an xarray dataset."""

import os
from typing import Any

import xarray

from .arrays import CheckedStore, zarr_store
from .store import Cube, Store


def open_cube(
    store: str | os.PathLike[str], version: int | str | None = None, *, chunks: Any = None
) -> xarray.Dataset:
    """A published version of a store, the current one by default, as a lazy dataset.

    The dataset stays on that version when a later one is published. ``chunks`` is as in
    ``xarray.open_zarr``: ``{}`` gives Dask arrays with the stored chunks.

    Raises StorageError if there is no such store or version.
    """
    place = Store(store)
    return as_dataset(place, place.version(version), chunks)


def as_dataset(store: Store, cube: Cube, chunks: Any = None) -> xarray.Dataset:
    """A version or a finished draft as a lazy dataset, with the attributes that ``cube`` has."""
    source = CheckedStore(zarr_store(store.url(cube.path)), whole=True)
    data: xarray.Dataset = xarray.open_zarr(source, chunks=chunks, zarr_format=3, consolidated=True)
    data.attrs = dict(cube.attributes)
    # xarray's idxmin and idxmax fail on NumPy's strings of any length.
    texts = {name: data[name].variable for name in data.indexes if data[name].dtype.kind == "T"}
    return data.assign_coords({n: (x.dims, x.values.tolist(), x.attrs) for n, x in texts.items()})
