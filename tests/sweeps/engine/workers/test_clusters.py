"""A scheduler and workers that were started apart, by Dask's own commands."""

import shutil
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from distributed import Client

from retention import InputError
from storage import Store
from sweeps import Cluster, RunError, run, store_status
from sweeps.engine.workers import monitor, supervisor
from tests.helpers import ROOT
from tests.sweeps.engine.harness import assert_right, dask, study, wait_until


@contextmanager
def scheduler_in(folder):
    file = folder / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("\n}"))
        yield file, process


@pytest.fixture(scope="module")
def scheduler_file(tmp_path_factory):
    with scheduler_in(tmp_path_factory.mktemp("scheduler")) as (file, _):
        yield file


@pytest.fixture
def remote(scheduler_file):
    with Cluster(scheduler=scheduler_file) as cluster:
        yield cluster.client()
        wait_until(lambda: not cluster.client().nthreads())


def worker(scheduler_file, environment):
    words = ("--scheduler-file", scheduler_file, "--nthreads", 1, "--no-nanny")
    return dask("worker", *words, env=environment)


def run_with_late_worker(client, store, start_worker):
    seen = []
    with ThreadPoolExecutor() as pool:
        result = pool.submit(run, study(), store, client, progress=seen.append)
        wait_until(lambda: seen or result.done())
        with start_worker():
            result.exception()
    assert (seen[0].workers, seen[0].done) == (0, 0)
    return result.result()


def test_a_run_waits_for_a_worker_that_joins_late(scheduler_file, remote, script, store):
    summary = run_with_late_worker(
        remote, store, lambda: worker(scheduler_file, script.environment())
    )
    assert summary.computed == len(script.computed()) == 24
    assert_right(store, study())


def test_a_late_worker_with_other_code_writes_nothing(
    scheduler_file, remote, script, store, tmp_path
):
    for package in ("retention", "sweeps"):
        shutil.copytree(ROOT / package, tmp_path / "code" / package)
    with (tmp_path / "code/sweeps/cell.py").open("a") as source:
        source.write("EDITED = True\n")
    environment = script.environment(tmp_path / "code")
    with pytest.raises(RunError, match=r"Worker on .* \(process \d+\): it has other code"):
        run_with_late_worker(remote, store, lambda: worker(scheduler_file, environment))
    assert store_status(store)["draft"]["cells"]["ok"] == 0
    assert not list(store.rglob("attempts"))


def test_a_worker_without_the_project_says_so(scheduler_file, remote, script, store, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['sweeps'] = None")
    with worker(scheduler_file, script.environment(tmp_path)):
        remote.wait_for_workers(1)
        with (
            pytest.raises(RunError, match="it lacks retention-sweeps"),
            Cluster(scheduler=remote.scheduler.address) as by_address,
        ):
            by_address.client()


def test_a_worker_that_cannot_see_the_store_writes_nothing(
    scheduler_file, remote, script, tmp_path
):
    def mount_elsewhere(root):
        from storage.folders.local import LocalFolder

        start = LocalFolder.__init__
        LocalFolder.__init__ = lambda self, path: start(self, root / path.name)

    with worker(scheduler_file, script.environment()):
        remote.wait_for_workers(1)
        remote.run(mount_elsewhere, tmp_path / "node")
        with pytest.raises(RunError, match="cannot see the store"):
            run(study(), tmp_path / "store", remote)
    assert script.computed() == []
    assert not (tmp_path / "node").exists()


def test_a_workers_address_is_not_taken_for_the_schedulers(scheduler_file, remote):
    with worker(scheduler_file, None):
        remote.wait_for_workers(1)
        with (
            pytest.raises(InputError, match="a worker listens"),
            Cluster(scheduler=next(iter(remote.nthreads()))) as mistaken,
        ):
            mistaken.client()


def test_a_cluster_that_has_emptied_ends_the_run(
    scheduler_file, remote, script, store, monkeypatch
):
    monkeypatch.setattr(monitor, "_SECONDS_DESERTED", 1)
    script.fault(1, "stall")
    with worker(scheduler_file, script.environment()) as job:
        remote.wait_for_workers(1)
        with pytest.raises(RunError, match=r"All the workers have left.*\n.*resumes"):
            run(study(), store, remote, progress=lambda _: job.kill())
    assert store_status(store)["writer"] is None


def test_a_scheduler_that_closed_itself_when_idle_ends_the_run(store, tmp_path):
    with scheduler_in(tmp_path) as (file, process), Cluster(scheduler=file) as cluster:
        cluster.client().run_on_scheduler(
            lambda dask_scheduler: setattr(dask_scheduler, "idle_timeout", 0.1)
        )
        process.wait()
        with pytest.raises(RunError, match="scheduler was lost"):
            run(study(), store, cluster.client())


def test_a_lost_scheduler_ends_the_run(store, tmp_path):
    with (
        scheduler_in(tmp_path) as (file, process),
        Cluster(scheduler=file) as cluster,
        pytest.raises(RunError, match="scheduler was lost"),
    ):
        run(study(), store, cluster.client(), progress=lambda _: process.kill())
    assert Store(store).versions() == []
    assert store_status(store)["writer"] is None


@pytest.mark.parametrize("content", [None, "[axes]", "[]", "{}"])
def test_a_file_that_no_scheduler_wrote_is_bad_input(tmp_path, content):
    if content:
        (tmp_path / "file").write_text(content)
    with pytest.raises(InputError, match="neither an address nor a scheduler file"):
        Cluster(scheduler=tmp_path / "file")


CONNECT = """
import sys, retention, sweeps, sweeps.engine.workers.connecting as module
module._CONNECT_SECONDS = 0.5
for address in sys.argv[1:]:
    try:
        with sweeps.Cluster(scheduler=address) as cluster:
            cluster.client()
    except retention.InputError as error:
        print(error)
"""


def test_an_address_with_no_scheduler_is_bad_input_and_nothing_more():
    with socket.create_server(("127.0.0.1", 0)) as mute, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        places = [f"127.0.0.1:{ours.getsockname()[1]}" for ours in (mute, closed)]
        addresses = [*places, f"tls://{places[1]}", f"odd://{places[1]}", "127.0.0.1:port"]
        done = subprocess.run(
            [sys.executable, "-c", CONNECT, *addresses], capture_output=True, text=True
        )
    assert done.stderr == ""
    assert done.stdout.count("No Dask scheduler could be reached") == len(addresses)


@pytest.mark.parametrize("workers", [0, -1, 100_000])
def test_an_absurd_number_of_workers_is_refused(workers):
    with pytest.raises(InputError, match=f"workers has {workers}"):
        Cluster(workers)


def test_a_local_worker_that_cannot_start_is_reported(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['numpy'] = None")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(RunError, match=r"could not start: .*numpy"), Cluster(1) as cluster:
        cluster.client()


FREEZE_ONCE = """
import os, pathlib, signal
if not (mark := pathlib.Path(__file__).with_name("frozen")).exists():
    mark.touch()
    os.kill(os.getpid(), signal.SIGSTOP)
"""


def test_a_local_worker_that_freezes_as_it_starts_is_replaced(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(FREEZE_ONCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(supervisor, "_SECONDS_IDLE", 1)
    with Cluster(1) as cluster:
        assert len(cluster.client().nthreads()) == 1
    assert (tmp_path / "frozen").exists()


def test_ctrl_c_while_connecting_leaves_no_half_made_client(scheduler_file, monkeypatch):
    clients, connect = [], Client.start

    def interrupted(self, **options):
        signal.raise_signal(signal.SIGINT)
        connect(self, **options)
        clients.append(self)

    monkeypatch.setattr(Client, "start", interrupted)
    with pytest.raises(KeyboardInterrupt), Cluster(scheduler=scheduler_file) as cluster:
        cluster.client()
    assert [client.status for client in clients] == ["closed"]
