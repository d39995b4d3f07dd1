import pytest

from sweeps import Cluster

from .harness import INJECTED, Script, wait_until


@pytest.fixture(scope="module")
def module_script(tmp_path_factory):
    script = Script(tmp_path_factory.mktemp("script"))
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(INJECTED)
        patch.setenv("TEST_SCRIPT", str(script.folder))
        yield script


@pytest.fixture
def script(module_script):
    module_script.computed()
    yield module_script
    module_script.clear()


@pytest.fixture(scope="module")
def cluster(module_script):
    """Two local workers that follow the script."""
    with Cluster(workers=2) as cluster:
        yield cluster


@pytest.fixture
def client(cluster, module_script):
    """Each test has both workers, and leaves them idle."""
    client = cluster.client()
    client.wait_for_workers(2)
    yield client
    module_script.clear()
    wait_until(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks)).values())
    )


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"
