import pytest

from sweeps import Cluster, Settings, Study, run
from sweeps.analysis import selection
from tests.sweeps.analysis.synthetic import MARKUP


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
