"""An object store: moto's S3 server on loopback, with dummy credentials."""

import json
import os
import secrets

import pytest

from storage import Lock, StorageError, Store
from sweeps import Cluster, FailedCells, Sweep, run, verify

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
    assert Store(url).folder.names() == ["history", "store.json", "versions"]
    assert Store(url).folder.names("versions") == ["0002.zarr"]
    files.pipe(f"{url}/versions/0002.zarr/gittins_index/c.0.0", b"not what was written")
    (damage,) = verify(url, client).damage
    assert (damage.file, damage.fault) == ("versions/0002.zarr/gittins_index/c.0.0", "corrupt")


def test_a_bucket_resumes_only_the_same_study_where_it_lies(client, script, url):
    for costs in ((1, 2), (2, 3)):
        unfinished = Sweep(study(costs=costs), url)
        with unfinished.locked():
            unfinished.compute(client)
    assert (Store(url).versions(), Store(url).version_folders()) == ([], [1, 2])
    summary = run(study(costs=(2, 3)), url, client)
    assert (summary.version, summary.computed, len(script.computed())) == (2, 0, 6)
    assert Store(url).version_folders() == [2]
    assert_right(url, study(costs=(2, 3)))
    assert verify(url).ok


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
