"""Writing results for other programs, a batch at a time: CSV, JSON, Parquet and NetCDF."""

import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from .errors import StorageError
from .files import replacing
from .folders.location import local_path, open_folder
from .store import Store
from .text import to_json, write_csv

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Target = str | os.PathLike[str]

_FORMATS = {".csv": "csv", ".json": "json", ".parquet": "parquet", ".nc": "netcdf"}


@contextmanager
def output_file(path: Target) -> Iterator[Path]:
    """Yield a local draft that becomes the file or URL ``path`` if the block ends without error.

    Refuses a place inside a store or a Zarr cube.
    """
    name = local_path(os.fspath(path))
    if "://" not in name:
        _refuse_in_store(name, map(str, Path(name).resolve().parents))
        with replacing(name) as draft:
            yield draft
        return
    parts = name.split("/")
    if len(parts) < 4 or not parts[-1]:
        raise StorageError(f"{name} names no file. Add one, as in s3://bucket/results.csv.")
    folder = open_folder("/".join(parts[:-1]))
    folder.check_writable()
    _refuse_in_store(name, ("/".join(parts[:n]) for n in range(3, len(parts))))
    with tempfile.TemporaryDirectory() as scratch:
        yield (draft := Path(scratch, parts[-1]))
        folder.write(parts[-1], draft.read_bytes())


def _refuse_in_store(name: str, folders: Iterable[str]) -> None:
    for folder in folders:
        if _is_store(folder):
            raise StorageError(f"{name} is inside the store {folder}. Write it somewhere else.")


def _is_store(folder: str) -> bool:
    store = Store(folder)
    with suppress(StorageError, PermissionError):
        if not store.folder.exists("zarr.json"):
            store.check_exists()
        return True
    return False


def is_netcdf(path: Target) -> bool:
    """Whether the file's name asks for NetCDF. Refuses a name that asks for no known format."""
    return _format(path) == "netcdf"


def _format(path: Target) -> str:
    if (suffix := Path(path).suffix.lower()) not in _FORMATS:
        raise StorageError(f"{path}: an export's name must end in one of {', '.join(_FORMATS)}.")
    if _FORMATS[suffix] == "netcdf" and not (find_spec("h5netcdf") and find_spec("h5py")):
        raise StorageError(
            f'{path}: NetCDF needs h5py. Run pip install "retention-sweeps[netcdf]", '
            "or export to .parquet or .csv."
        )
    return _FORMATS[suffix]


def stream_rows(batches: Iterable["pd.DataFrame"], form: str, stream: TextIO) -> None:
    """Write one table or more as a single "csv" table or "json" list of objects."""
    rest = iter(batches)
    first = next(rest)
    columns = list(first.columns)
    rows = (row for batch in chain([first], rest) for row in batch.itertuples(False, None))
    if form == "csv":
        write_csv(columns, rows, stream)
        return
    stream.write("[")
    for i, row in enumerate(rows):
        record = to_json(dict(zip(columns, row, strict=True)))
        stream.write(f"{',' if i else ''}\n  {json.dumps(record, allow_nan=False)}")
    stream.write("\n]\n")


def export_rows(batches: Iterable["pd.DataFrame"], path: Target) -> None:
    """Write one table or more as a single one, in the format that the file's name asks for."""
    form = _format(path)
    with output_file(path) as draft:
        if form == "parquet":
            _write_parquet(batches, draft)
        elif form == "netcdf":
            _write_netcdf_rows(batches, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="") as stream:
                stream_rows(batches, form, stream)


def _write_parquet(batches: Iterable["pd.DataFrame"], path: Path) -> None:
    import pyarrow as pa
    from pyarrow.parquet import ParquetWriter

    tables = (pa.Table.from_pandas(_typed(batch), preserve_index=False) for batch in batches)
    first = next(tables)
    with ParquetWriter(path, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _write_netcdf_rows(batches: Iterable["pd.DataFrame"], path: Path) -> None:
    import pandas as pd
    import xarray as xr

    rows = _typed(pd.concat(batches))
    columns = {name: ("row", column.to_numpy()) for name, column in rows.items()}
    xr.Dataset(columns).to_netcdf(path, engine="h5netcdf")


def _typed(rows: "pd.DataFrame") -> "pd.DataFrame":
    """Columns of objects as text: a file's column has one type, even if it is mixed or empty."""
    return rows.astype({name: "str" for name, kind in rows.dtypes.items() if kind == "object"})


def export_grid(frame: "xr.Dataset", pieces: Iterable["xr.Dataset"], path: Target) -> None:
    """Write NetCDF with a frame's coordinates and attributes, from the slabs that fill it."""
    import h5netcdf

    coords = {
        name: (c.dims, c.values.tolist(), _plain(c.attrs)) for name, c in frame.coords.items()
    }
    with output_file(path) as draft:
        type(frame)(coords=coords, attrs=_plain(frame.attrs)).to_netcdf(draft, engine="h5netcdf")
        with h5netcdf.File(draft, "a") as file:
            for piece in pieces:
                starts = {d: int(frame[d].isin(piece[d]).values.argmax()) for d in piece.dims}
                for name, array in piece.items():
                    values = array.values.view("int8") if array.dtype == bool else array.values
                    if name not in file.variables:
                        variable = file.create_variable(name, array.dims, values.dtype)
                        variable.attrs.update(_plain(array.attrs))
                    slab = tuple(slice(starts[d], starts[d] + array.sizes[d]) for d in array.dims)
                    file[name][slab] = values


def _plain(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF's attributes are flat, so what is not text or a number becomes JSON."""
    return {
        name: value if type(value) in (str, int, float) else json.dumps(to_json(value))
        for name, value in attributes.items()
    }
