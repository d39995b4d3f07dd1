"""Reading a cube's arrays, from one chunk or across several, against Zarr alone."""

import numpy as np
import pytest
import zarr

from storage import ArraySpec, CubeArrays, StorageError
from tests.helpers import ROOT

VALUES = np.arange(70.0).reshape(5, 7, 2)


@pytest.fixture
def cube(tmp_path):
    arrays = CubeArrays(str(tmp_path), writable=True)
    arrays.create([ArraySpec("x", ("a", "b", "c"), VALUES.shape, (3, 4, 2), VALUES.dtype)])
    arrays.write({"x": VALUES})
    arrays.describe({})
    return tmp_path


@pytest.mark.parametrize(
    "selection",
    [
        (slice(0, 3), slice(4, 7)),
        (slice(3, None), np.array([6, 4])),
        (np.array([2, 0]), np.array([1, 3, 1])),
        (slice(2, 4), slice(0, 2)),
        (np.array([-1]), slice(0, 2)),
        (1, [0, 1]),
    ],
)
def test_any_selection_has_the_values_that_zarr_gives(cube, selection):
    expected = zarr.open_array(cube / "x").oindex[selection]
    np.testing.assert_array_equal(CubeArrays(str(cube)).read("x", selection), expected, strict=True)


def test_a_lost_chunk_reads_as_missing_and_a_corrupt_one_is_refused(cube):
    (cube / "x/c.0.0.0").unlink()
    (cube / "x/c.1.0.0").write_bytes((cube / "x/c.1.0.0").read_bytes()[1:])
    arrays = CubeArrays(str(cube))
    assert np.isnan(arrays.read("x", (slice(0, 3), slice(0, 4)))).all()
    with pytest.raises(StorageError, match="a corrupt file"):
        arrays.read("x", (slice(3, 5), slice(0, 4)))


@pytest.mark.parametrize("name", ["format1", "format2", "format3"])
def test_a_cell_of_every_format_is_read(name):
    path = ROOT / "tests/storage" / name / "versions/0001.zarr"
    stored = zarr.open_array(path / "boundary", mode="r")
    first = (slice(0, 1),) * (stored.ndim - 1)
    np.testing.assert_array_equal(CubeArrays(str(path)).read("boundary", first), stored[first])
