import os

import fsspec
import pytest
from zarr.core.sync import sync

from sweeps import Cluster, Settings, Study, run
from sweeps.analysis.selection import selection
from tests.helpers import s3_environment
from tests.sweeps.synthetic import MARKUP


@pytest.fixture(scope="module")
def files():
    """A bucket on moto's S3 server, on loopback and with dummy credentials."""
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_S3"))]:
            patch.delenv(name)
        for name, value in s3_environment(server.get_host_and_port()[1]).items():
            patch.setenv(name, value)
        s3 = fsspec.filesystem("s3", use_listings_cache=False)
        s3.mkdir("results")
        yield s3
        s3.rm("results", recursive=True)  # moto keeps its buckets for as long as the process.
        for opened in type(s3)._cache.values():
            if opened.asynchronous and opened._s3:  # Zarr's, which nothing else would close
                sync(opened._s3.close())
        s3.clear_instance_cache()
    server.stop()


@pytest.fixture(params=["at once", "in pieces"])
def any_memory(request, monkeypatch):
    """Answers must not depend on whether the cube fits in memory."""
    if request.param == "in pieces":
        monkeypatch.setattr(selection, "PIECE", 7)


@pytest.fixture(scope="session")
def client():
    with Cluster(workers=1) as cluster:
        yield cluster.client()


@pytest.fixture(scope="session")
def store(tmp_path_factory, client):
    """A real store. Version 2 adds a learning rate, and sweeps what version 1 left out."""
    path = tmp_path_factory.mktemp("analysis") / "store"
    settings = Settings(hires=1000)
    run(Study("first", {}, {"learning_rate": (-0.2511, -0.0521)}, settings), path, client)
    axes = {"learning_rate": (-0.2511, -0.1255, -0.0521), "mean_tenure": (50, 100)}
    run(Study(MARKUP, {}, axes | {"prior_variance": (0.05, 0.1)}, settings), path, client)
    return path


@pytest.fixture(scope="session")
def mixed_store(tmp_path_factory, client):
    """A real store of an axis, cases and draws, with its own policy. Version 2 has more draws."""
    path = tmp_path_factory.mktemp("analysis") / "mixed"
    for draws in (16, 64):
        study = {
            "scenario": {"mean_tenure": 50, "annual_discount_rate": 0.2, "periods_per_year": 200},
            "axes": {"hiring_cost": [0, 40]},
            "cases": [{"name": "Day"}, {"name": "Night, 22:00", "quit_probability": 0.04}],
            "uncertain": {
                "annual_improvement": {"distribution": "uniform", "low": 0.2, "high": 0.6},
                "prior_variance": {"distribution": "log-uniform", "low": 0.05, "high": 0.3},
            },
            "sampling": {"draws": draws},
            "policies": {"Our_rule": {"fire_above": {"20": 0.8}}},
            "validation": {"hires": 0},
            "output": {
                "compare_with": "Our_rule",
                "currency": "£",
                "positions": 120,
                "horizon": 60,
            },
        }
        run(Study.from_dict(study), path, client)
    return path
