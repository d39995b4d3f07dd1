"""Cluster files, and sweeps through a real SLURM."""

import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
import xarray as xr

from storage import open_cube
from sweeps import Cluster, RunError, run, store_status
from sweeps.engine.workers.batch import manager
from tests.helpers import RETENTION
from tests.sweeps.engine.harness import background, study, wait_for_cells, wait_until

from .slurm import ask, jobs, running_slurm

FILE = 'kind = "slurm"\ncores = 1\nmemory = "2GB"\nscheduler_options.host = "127.0.0.1"\n'
SWEEP = ("sweep", "study.toml", "--out", "out", "--no-prefect", "--cluster", "slurm.toml")


@pytest.fixture(scope="module")
def slurm(tmp_path_factory):
    with running_slurm(tmp_path_factory.mktemp("slurm")):
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The user's folder, with a space in its name and a module named like one of ours."""
    folder = tmp_path / "my work"
    folder.mkdir()
    (folder / "storage.py").write_text("raise SystemExit('the wrong module')")
    (folder / "study.toml").write_text("[axes]\nhiring_cost = [1, 2]")
    monkeypatch.chdir(folder)
    monkeypatch.setattr(manager, "_SECONDS_BETWEEN_QUESTIONS", 0.5)
    monkeypatch.setattr(manager, "_SECONDS_FOR_LOGS", 0.2)
    return folder


def test_jobs_that_end_mid_run_are_replaced_and_the_cube_is_a_local_runs(
    slurm, folder, script, store, monkeypatch
):
    monkeypatch.setenv("PYTHONPATH", script.environment()["PYTHONPATH"])
    (folder / "slurm.toml").write_text(FILE)
    the_study, notes = study(rates=(-0.1,)), []
    script.fault(6, "stall")
    with Cluster(file="slurm.toml", note=notes.append) as cluster, ThreadPoolExecutor() as pool:
        result = pool.submit(run, the_study, store, cluster.client())
        try:
            wait_until(lambda: result.done() or (script.folder / "stalled").exists())
            assert not result.done(), result.result()
            wait_for_cells(store, 4)
            assert cluster.client().scheduler.address.startswith("tls://127.0.0.1:")
            worker = psutil.Process(int((script.folder / "stalled").read_text()))
            for process in (worker, worker.parent()):
                assert {each.laddr.ip for each in process.net_connections()} == {"127.0.0.1"}
            (first,) = jobs("RUNNING")
            ask("scancel", first)
            wait_until(lambda: first not in jobs("RUNNING", "COMPLETING"))
        finally:
            script.clear()
        assert result.result().ok
    assert f"Job {first} has ended, and another takes its place." in notes
    assert jobs("PENDING", "RUNNING") == []
    assert not list(folder.glob("retention-jobs-*"))

    run(the_study, folder / "local", workers=1)
    xr.testing.assert_equal(open_cube(store), open_cube(folder / "local"))


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('queue = "absent"', "sbatch did not take the job: .*invalid partition"),
        ('walltime = "48:00:00"', "No SLURM job could start. .*PartitionTimeLimit.* for ever"),
        ('python = "/absent/python"', "No SLURM job could start. .*/absent/python: No such file"),
    ],
)
def test_a_job_that_cannot_start_is_reported(slurm, folder, cli, line, expected):
    (folder / "slurm.toml").write_text(f"{FILE}jobs = 3\n{line}")
    code, _, notes = cli(*SWEEP)
    assert code == 1
    assert re.search(expected, notes, re.DOTALL), notes
    assert store_status("out")["writer"] is None
    assert jobs("PENDING", "RUNNING") == []
    assert not list(folder.rglob(".dask-jobqueue*"))


def test_ctrl_c_cancels_a_queued_job_and_is_no_success(slurm, folder):
    (folder / "slurm.toml").write_text(f'{FILE}job_extra_directives = ["--hold"]')
    with background(RETENTION, *SWEEP, stderr=subprocess.PIPE) as command:
        next(line for line in command.stderr if "waiting for workers" in line)
        command.send_signal(signal.SIGINT)
        assert command.wait(120) == 130
    assert jobs("PENDING", "RUNNING") == []
    assert store_status("out")["writer"] is None


def test_a_cluster_file_can_be_used_outside_the_main_thread(folder):
    (folder / "slurm.toml").write_text(FILE)
    code = (
        "from concurrent.futures import ThreadPoolExecutor as Pool\n"
        "from sweeps.engine.workers.batch.file import ClusterFile\n"
        "print(Pool().submit(lambda: ClusterFile.load('slurm.toml').cluster_class).result())"
    )
    assert b"SLURMCluster" in subprocess.check_output([sys.executable, "-Pc", code])


def test_the_cause_reaches_a_caller_in_python(slurm, folder, store):
    (folder / "slurm.toml").write_text(f'{FILE}jobs = 3\njob_script_prologue = ["ls gone || exit"]')
    with (
        pytest.raises(RunError, match="cannot access 'gone'"),
        Cluster(file="slurm.toml", logs="logs") as cluster,
    ):
        run(study(), store, cluster.client())
    assert len(list(folder.glob("logs/*/job*/*.err"))) >= 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "kind is missing"),
        ("kind = slurm", "double quotes"),
        (FILE.replace("slurm", "slurn"), "Did you mean slurm?"),
        (FILE.replace('"2GB"', "2"), "needs a unit"),
        (FILE.replace("2GB", "lots"), "does not make a job"),
        (FILE + "jobs = 0", "jobs has 0"),
        (FILE + 'jobs = "8"', "without quotes"),
        (FILE + "processes = 2", "more than cores"),
        (FILE + 'waltime = "1:00"', "Did you mean walltime?"),
        (FILE + 'job-script-prologue = "module load python"', "must be a list"),
        (FILE, "this machine has no sbatch"),
    ],
)
def test_a_bad_cluster_file_changes_nothing(folder, cli, monkeypatch, text, expected):
    monkeypatch.setenv("PATH", os.fspath(folder))
    (folder / "slurm.toml").write_text(text)
    code, _, notes = cli(*SWEEP)
    assert (code, notes.partition(" ")[0].rstrip(":")) == (2, "slurm.toml")
    assert expected in notes
    assert not (folder / "out").exists()


def test_lsfs_refusal_and_an_address_that_no_node_can_reach_are_told(folder, cli, monkeypatch):
    (bsub := folder / "bsub").write_text("#!/bin/sh\necho 'No such queue.' >&2\nexit 255")
    bsub.chmod(0o755)
    monkeypatch.setenv("PATH", os.fspath(folder), prepend=os.pathsep)
    monkeypatch.setattr(manager.socket, "gethostname", lambda: "localhost")
    (folder / "slurm.toml").write_text('kind = "lsf"\ncores = 1\nmemory = "2GB"\nuse_stdin = true')
    code, _, notes = cli(*SWEEP)
    assert code == 1
    assert "bsub did not take the job: No such queue." in notes
    assert re.search(r"connect to tls://127\.0\.0\.1:\d+, which only this machine", notes)


def test_a_dry_run_counts_the_jobs_workers(folder, cli):
    (folder / "slurm.toml").write_text(FILE.replace("cores = 1", "cores = 32\njobs = 8"))
    assert "on 256 workers" in cli(*SWEEP, "--dry-run")[1]
