import csv
import sys

import pandas as pd
import pytest

from storage import StorageError, Store, export_rows
from tests.helpers import needs_links

ROWS = pd.DataFrame({"=name": ["=1+1", "+1", "-1", "@SUM(A1)", "plain"], "value": -0.5})


def test_text_that_starts_like_a_formula_stays_text_and_numbers_stay_numbers(tmp_path):
    export_rows([ROWS], tmp_path / "rows.csv")
    with open(tmp_path / "rows.csv", newline="") as file:
        names, values = zip(*csv.reader(file), strict=True)
    assert names == ("'=name", "'=1+1", "'+1", "'-1", "'@SUM(A1)", "plain")
    assert set(values[1:]) == {"-0.5"}


@pytest.mark.parametrize("name", ["rows.csv", "rows.json", "rows.parquet", "rows.nc"])
def test_a_failed_export_keeps_the_old_file_and_leaves_no_other(tmp_path, name):
    def batches():
        yield ROWS
        raise StorageError("A chunk is missing.")

    (tmp_path / name).write_text("old")
    with pytest.raises(StorageError, match="chunk"):
        export_rows(batches(), tmp_path / name)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


def test_a_file_that_stays_open_elsewhere_is_kept_and_the_cause_is_named(tmp_path, monkeypatch):
    def refuse(*paths):
        raise PermissionError(13, "Access is denied")

    (tmp_path / "rows.csv").write_text("old")
    monkeypatch.setattr("storage.files.ON_WINDOWS", True)
    monkeypatch.setattr("storage.files.PAUSES", ())
    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with pytest.raises(PermissionError, match="such as Excel, close it"):
        export_rows([ROWS], tmp_path / "rows.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"rows.csv": "old"}


@pytest.mark.parametrize(
    "name",
    [
        "store/store.json",
        "store/versions/1.zarr/x.csv",
        pytest.param("link/x.csv", marks=needs_links),
    ],
)
def test_nothing_is_written_inside_a_store(tmp_path, name):
    Store(tmp_path / "store").record([])
    if name.startswith("link"):
        (tmp_path / "link").symlink_to(tmp_path / "store")
    with pytest.raises(StorageError, match="inside the store"):
        export_rows([ROWS], tmp_path / name)
    assert [path.name for path in (tmp_path / "store").iterdir()] == ["store.json"]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(StorageError, match=r"\.csv, \.json, \.parquet, \.nc"):
        export_rows([ROWS], tmp_path / "rows.xlsx")


def test_netcdf_without_h5py_names_the_extra_and_other_exports_work(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    rows = [pd.DataFrame({"a": [1]})]
    with pytest.raises(StorageError, match=r"retention-sweeps\[netcdf\]"):
        export_rows(rows, tmp_path / "out.nc")
    export_rows(rows, tmp_path / "out.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]
