"""Pruning a store that is damaged, read-only or on a full disk."""

import errno
import os
import shutil
from pathlib import Path

import pytest

from storage import StorageError, Store, open_cube, prune
from storage.folders.local import LocalFolder


@pytest.fixture
def store(tmp_path):
    """The released fixture, with its version three times."""
    path = tmp_path / "store"
    shutil.copytree(Path(__file__).with_name("format1"), path, symlinks=True)
    for name in ("0002.zarr", "0003.zarr"):
        shutil.copytree(path / "versions/0001.zarr", path / "versions" / name)
    Store(path).record([1, 2, 3])
    return path


def flip(file):
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)


@pytest.mark.parametrize(
    "harm",
    [
        shutil.rmtree,
        lambda version: (version / "boundary/c.0.0.0").unlink(),
        lambda version: (version / "zarr.json").write_text(""),
        lambda version: flip(version / "gittins_index/c.0.0"),
    ],
)
def test_the_newest_whole_version_stays(store, cli, harm):
    harm(store / "versions/0003.zarr")
    code, out, notes = cli("prune", store, "--keep", 1)
    assert (code, out) == (0, "Removed version 1.\nKept versions 2, 3.\n")
    assert "Version 2 stays too" in notes
    open_cube(store, 2).load()
    harm(store / "versions/0002.zarr")
    with pytest.raises(StorageError, match="no whole version"):
        prune(store, 1)
    assert Store(store).versions() == [2, 3]


def test_a_removal_that_fails_is_not_reported_as_done(store, cli, monkeypatch):
    def refuse(path, *, dir_fd=None):
        if Path(path).name.startswith("c."):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
        unlink(path, dir_fd=dir_fd)

    unlink = os.unlink
    with monkeypatch.context() as patch:
        patch.setattr(os, "unlink", refuse)
        code, out, notes = cli("prune", store, "--keep", 2)
    assert (code, out) == (2, "")
    assert "0001.zarr could not be removed: Read-only file system" in notes
    prune(store, 2)
    assert Store(store).version_folders() == [2, 3]


@pytest.mark.parametrize("listed", [[1, 2, 3], [3]])
def test_a_full_disk_can_be_freed(store, monkeypatch, listed):
    Store(store).record(listed)

    def needing_room(real):
        def write(self, *arguments, **options):
            if (store / "versions/0001.zarr").exists():
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            real(self, *arguments, **options)

        return write

    for name in ("create", "write"):
        monkeypatch.setattr(LocalFolder, name, needing_room(getattr(LocalFolder, name)))
    assert prune(store, 1) == listed[:-1]
    assert Store(store).versions() == Store(store).version_folders() == [3]
