"""An object store: moto's S3 server on loopback, with dummy credentials."""

import json
import os
import secrets

import pytest

from storage import Lock, StorageError, Store
from sweeps import Cluster, FailedCells, run, verify

from .harness import assert_right, study


@pytest.fixture(scope="module")
def cluster(files, module_script):
    """Workers that start with the server's address in their environment."""
    with Cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture
def url(files):
    return f"s3://results/{secrets.token_hex(4)}"


def test_a_store_in_a_bucket_resumes_extends_prunes_and_verifies(files, client, script, url, cli):
    first, second = study(costs=range(1, 5)), study(costs=range(1, 6))
    script.fault(4, "raise")
    with pytest.raises(FailedCells):
        run(first, url, client)
    assert "a scripted fault" in cli("status", url)[1]
    script.clear()
    assert run(first, url, client).computed == 2
    assert not run(first, url).published
    assert run(second, url + "/", client).computed == 2
    assert_right(url, second)
    assert json.loads(cli("status", url, "--format", "json")[1])["current"] == 2
    assert cli("prune", url, "--keep", 1)[:2] == (0, "Removed version 1.\nKept version 2.\n")
    assert Store(url).folder.names() == ["store.json", "versions"]
    assert Store(url).folder.names("versions") == ["0002.zarr"]
    files.pipe(f"{url}/versions/0002.zarr/gittins_index/c.0.0", b"not what was written")
    (damage,) = verify(url, client).damage
    assert (damage.file, damage.fault) == ("versions/0002.zarr/gittins_index/c.0.0", "corrupt")


def test_a_publication_that_copied_only_part_is_done_again(files, client, script, url, monkeypatch):
    def copy_half(self, source, target):
        real(self, source, target)
        self.remove(f"{target}/boundary")
        raise KeyboardInterrupt

    real = type(Store(url).folder).transfer
    with monkeypatch.context() as patch:
        patch.setattr(type(Store(url).folder), "transfer", copy_half)
        with pytest.raises(KeyboardInterrupt):
            run(study(costs=(1, 2)), url, client)
    assert Store(url).versions() == []
    assert run(study(costs=(1, 2)), url, client).computed == 0
    assert_right(url, study(costs=(1, 2)))


def test_a_second_writer_is_refused(url):
    with Lock(Store(url)):
        with pytest.raises(StorageError, match=f"process {os.getpid()}"):
            run(study(), url)
        with pytest.raises(FileExistsError):
            Store(url).folder.create(".lock/1.json", b"")


def test_other_objects_and_a_missing_bucket_are_refused(files, url):
    files.pipe(f"{url}/thesis.tex", b"precious")
    with pytest.raises(StorageError, match=r"holds other files \(thesis.tex\)"):
        run(study(), url)
    with pytest.raises(StorageError, match="is a file"):
        run(study(), f"{url}/thesis.tex")
    with pytest.raises(StorageError, match="no bucket 'absent'"):
        run(study(), "s3://absent/study")
    assert len(files.find(url)) == 1
