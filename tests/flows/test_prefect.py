"""The flow and the schedule, on real servers. They share one file so as to share one database."""

import json
import shutil
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import nbformat
import psutil
import pytest
import xarray as xr
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

from storage import Store
from tests.helpers import ROOT, retention
from tests.sweeps.engine.harness import wait_for_cells, wait_until

from .harness import (
    assert_quiet,
    child,
    hang_up,
    leaving_no_process,
    press_ctrl_c,
    scripted,
    start,
    users_server,
)

PAPER = {
    "prior_variance": 0.1,
    "noise_variance": 1,
    "mean_tenure": 100,
    "annual_discount_rate": 0.1,
}


def python(code, env):
    return subprocess.run([sys.executable, "-Pc", code], env=env, capture_output=True, text=True)


def test_the_paper_study_through_the_embedded_server(prefect, folder):
    store = folder / "paper"
    with socket.socket() as proxy:  # It refuses connections, as a firm's would to our loopback.
        proxy.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{proxy.getsockname()[1]}"
        env = prefect.embedded | {"http_proxy": address, "no_proxy": "", "NO_PROXY": ""}
        env |= {"ALL_PROXY": address.replace("http", "socks5")}
        env |= {"PREFECT_API_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{folder}/users.db"}
        result = retention("sweep", ROOT / "examples" / "paper.toml", "--out", store, env=env)
    assert result.returncode == 0, result.stderr
    assert "Published version 1" in result.stdout
    assert "agree on all 324 cells" in result.stdout
    assert f"retention query {store}" in result.stderr
    assert_quiet(result.stderr)
    assert not (folder / "users.db").exists()
    assert not Path(env["PREFECT_HOME"], "prefect.db").exists()

    with warnings.catch_warnings(action="error"):
        index = xr.open_zarr(store / "latest.zarr").gittins_index.sel(PAPER).values
    assert index == pytest.approx([926.5602, 1359.1483, 1686.9400], rel=1e-6)

    (run,) = prefect.runs(store, "COMPLETED")
    assert prefect.tasks(run) == dict.fromkeys(["plan", "compute", "publish"], "COMPLETED")
    artifacts = prefect.artifacts(run)
    assert artifacts["progress"] == 100
    assert "agree on all 324 cells" in artifacts["markdown"]


def test_failed_cells_fail_the_run_and_a_name_stays_text(prefect, folder, script):
    study, store = folder / "study.toml", folder / "out"
    study.write_text('name = "```\\n<img src=x> [a](b)"\n' + study.read_text())
    script.fault(2, "raise")
    result = retention("sweep", study, "--out", store, env=scripted(prefect.configured, script))
    assert result.returncode == 1
    assert "2 of 4 scenarios failed" in result.stdout
    assert "a scripted fault" in result.stdout
    assert "--allow-failures" in result.stderr
    assert_quiet(result.stderr)
    (run,) = prefect.runs(store, "FAILED")
    lines = prefect.artifacts(run)["markdown"].splitlines()
    assert lines[0] == "    Study ``` <img src=x> [a](b)"
    assert all(line.startswith("    ") for line in lines)


@pytest.mark.parametrize(
    ("how", "server", "code", "state"),
    [
        ("ctrl-c", "embedded", 130, "CRASHED"),
        ("terminate", "configured", 130, "CRASHED"),
        ("hang up", "configured", 130, "CRASHED"),
        ("cancel", "configured", 1, "CANCELLED"),
        ("kill", "embedded", -9, "RUNNING"),
    ],
)
def test_a_stopped_run_leaves_no_process_and_resumes(
    prefect, folder, script, cli, how, server, code, state
):
    store, env = folder / "out", scripted(getattr(prefect, server), script)
    (folder / "study.toml").write_text(f"[axes]\nhiring_cost = {list(range(1, 25))}")
    script.fault(24, "stall")
    with start("sweep", "study.toml", "--out", store, "--workers", 1, env=env) as command:
        script.wait_for_stall()
        wait_for_cells(store, 1)
        with leaving_no_process(command):
            if how == "cancel":
                prefect.cancel(*prefect.runs(store, "RUNNING"))
            elif how == "ctrl-c":
                for _ in range(3):
                    press_ctrl_c(command)
                    time.sleep(0.03)
            elif how == "hang up":
                hang_up(command)
            else:
                getattr(command, how)()
            _, notes = command.communicate(timeout=120)
    assert command.returncode == code
    assert how in ("kill", "hang up") or "resumes" in notes
    assert_quiet(notes or "")
    assert len(prefect.runs(store, state)) == 1
    plan = json.loads(cli("sweep", "study.toml", "--out", store, "--dry-run", "--format=json")[1])
    assert 0 < plan["reused"] < 24


def test_a_server_that_does_not_answer_is_named(prefect, folder):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        env = prefect.configured | {"PREFECT_API_URL": url}
        result = retention("sweep", "study.toml", "--out", "out", "--workers", 1, env=env)
    assert result.returncode == 1
    assert url in result.stderr
    assert "--no-prefect" in result.stderr
    assert_quiet(result.stderr)


def test_a_lost_server_does_not_hold_up_the_end(prefect, folder, script):
    script.fault(2, "stall")
    words = ("sweep", "study.toml", "--out", "out", "--workers", 1)
    # A request that Prefect went on trying would now outlast the test.
    env = scripted(prefect.embedded, script) | {"PREFECT_CLIENT_MAX_RETRIES": "20"}
    with start(*words, env=env) as command:
        script.wait_for_stall()
        child(command, "server_process.py").kill()
        script.clear()
        _, notes = command.communicate(timeout=120)
    assert command.returncode == 1
    assert "stopped answering" in notes
    assert "Published version 1" in notes
    assert_quiet(notes)


def test_a_home_that_cannot_be_written_names_its_setting(prefect, folder):
    env = prefect.embedded | {"PREFECT_HOME": str(folder / "study.toml" / "home")}
    result = retention("sweep", "study.toml", "--out", "out", "--workers", 1, env=env)
    assert result.returncode == 1
    assert "Set PREFECT_HOME" in result.stderr
    assert_quiet(result.stderr)


def test_the_flow_from_python_alone_and_as_a_subflow(prefect, folder):
    store = folder / "out"
    result = python(
        f"""
from prefect import Flow, flow
from flows import run_study
from sweeps import Cluster, Study

first = run_study("study.toml", {str(store)!r}, workers=1)
with Cluster(workers=1) as cluster:
    study = Study(name="second", axes=dict(hiring_cost=[1, 2, 3]))
    second = flow(lambda: run_study(study, {str(store)!r}, client=cluster.client()))()
print(isinstance(run_study, Flow), first.version, first.computed, second.version, second.computed)
""",
        prefect.configured,
    )
    assert result.stdout.split() == ["True", "1", "4", "2", "3"], result.stderr
    assert "distributed.scheduler" not in result.stderr
    parameters = prefect.runs(store, "COMPLETED")[1]["parameters"]
    assert (parameters["study"], parameters["client"]) == ("<Study second>", "<Client>")


def test_a_notebook_gets_a_bar_a_table_and_no_log(prefect, folder):
    (folder / "notebook").mkdir()
    cells = [
        "import flows, sweeps\nsweeps.run('../study.toml', '<b>', workers=1)",
        "flows.run_study('../study.toml', 'flow', workers=1)",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    # Sockets in a folder, so that the kernel listens on no port.
    kernel = AsyncKernelManager(transport="ipc", ip=str(folder / "kernel"))
    NotebookClient(notebook, kernel).execute(env=prefect.embedded, cwd="notebook", cleanup_kc=True)
    for cell in notebook.cells:
        assert [output.output_type for output in cell.outputs] == ["display_data", "execute_result"]
        bar, table = (output.data["text/html"] for output in cell.outputs)
        assert bar == '<progress value="4" max="4"></progress> 4 of 4 scenarios'
        assert "<td>computed</td><td>4</td>" in table
        assert "agree on all 4 cells" in table
    assert "into &lt;b&gt;" in notebook.cells[0].outputs[1].data["text/html"]


def test_a_schedule_publishes_rests_follows_edits_and_keeps_names_to_itself(
    prefect, folder, script
):
    study, store = folder / "study.toml", folder / "out"
    sound = study.read_text()
    words = ("--out", "out", "--workers", 1, "--port", 0, "--timezone", "Asia/Tokyo", "--keep", 1)
    words += ("--cron", "* * * * * */5")
    script.fault(2, "stall")
    env = scripted(prefect.embedded, script) | {"PREFECT_RUNNER_POLL_FREQUENCY": "2"}

    def edit(text):
        (folder / "draft").write_text(text)
        (folder / "draft").replace(study)

    # A schedule that is killed during a run takes all with it, and blocks no later one.
    with start("schedule", "study.toml", *words, env=env) as command:
        script.wait_for_stall()
        with leaving_no_process(command):
            command.kill()
    script.clear()
    script.computed()
    shutil.rmtree(store)
    script.fault(2, "stall")

    with start("schedule", "study.toml", *words, env=env) as command:
        address = command.stdout.readline().removeprefix("Prefect UI: ").strip()
        assert address.startswith("http://127.0.0.1:")
        page = httpx.get(address, trust_env=False, follow_redirects=True, timeout=60)
        assert "<title>Prefect" in page.text

        # The runs that fall due while the first is stalled are dropped.
        script.wait_for_stall()
        prefect.wait_for(store, "CANCELLED", len(prefect.runs(store, "CANCELLED")) + 1)
        assert len(prefect.runs(store, "RUNNING")) == len(prefect.runs(store, "CRASHED")) == 1
        script.clear()

        first = prefect.wait_for(store, "COMPLETED")
        assert "Published version 1" in prefect.artifacts(first)["markdown"]
        second = prefect.wait_for(store, "COMPLETED", 2)
        assert "Nothing to compute" in prefect.artifacts(second)["markdown"]
        assert Store(store).versions() == [1]
        assert len(script.computed()) == 4

        edit(sound.replace("[1, 2]", "[1, 2, 3]"))
        wait_until(lambda: Store(store).versions() == [2])
        assert len(script.computed()) == 2

        # With no header row, a list of the columns would name the first worker.
        (folder / "log.csv").write_text("W-0042-PRIVATE,1,2.5\nW-0042-PRIVATE,2,2.4\n")
        edit(sound + '[fit]\nlog = "log.csv"\nworker = "who"\nperformance = "z"\ntenure = "day"')
        failed = prefect.wait_for(store, "FAILED")
        assert "fit.log" in failed["state"]["message"]

        with leaving_no_process(command):
            press_ctrl_c(command)
            _, notes = command.communicate(timeout=120)
    assert command.returncode == 0
    assert "Published version 2" in notes
    assert "fit.log" in notes
    assert "skipped, as an earlier one has not finished" in notes
    assert b"W-0042-PRIVATE" not in prefect.everything_stored()
    assert_quiet(notes)
    deployments = prefect.post("deployments/filter")
    (deployment,) = (each for each in deployments if each["parameters"]["store"] == str(store))
    assert deployment["schedules"][0]["schedule"]["timezone"] == "Asia/Tokyo"
    assert deployment["paused"]


def test_ctrl_c_twice_is_quiet_and_leaves_no_run_even_one_that_is_still_loading(prefect, folder):
    words = "--out", "out", "--workers", 1, "--port", 0, "--cron", "* * * * * */2"
    env = prefect.embedded | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}

    def is_loading():
        with suppress(psutil.Error):
            run = child(command, "--multiprocessing-fork")
            return run and run.cpu_times().user > 0.2

    with start("schedule", "study.toml", *words, env=env) as command:
        wait_until(is_loading)
        with leaving_no_process(command):
            for _ in range(2):
                press_ctrl_c(command)
                time.sleep(0.25)
            _, notes = command.communicate(timeout=120)
    assert command.returncode == 0
    assert "The schedule is stopped" in notes
    assert_quiet(notes)
    assert prefect.runs(folder / "out", "PENDING", "RUNNING", "CANCELLING") == []


def test_a_schedule_outlives_a_server_killed_with_its_run_and_ends_on_a_hang_up(
    prefect, folder, script
):
    store = folder / "out"
    words = "--out", store, "--workers", 1, "--cron", "* * * * * */3"
    script.fault(2, "stall")
    with ExitStack() as stack:
        server, address = stack.enter_context(users_server(prefect.embedded))
        settings = {"PREFECT_API_URL": f"{address}/api", "PREFECT_RUNNER_POLL_FREQUENCY": "2"}
        env = scripted(prefect.embedded, script) | settings
        command = stack.enter_context(start("schedule", "study.toml", *words, env=env))
        script.wait_for_stall()
        (first,) = prefect.runs(store, "RUNNING")
        server.kill()
        child(command, "--multiprocessing-fork").kill()
        server.wait()
        stack.enter_context(users_server(prefect.embedded, address.rpartition(":")[2]))

        prefect.wait_for(store, "CRASHED")
        assert prefect.wait_for(store, "RUNNING")["id"] != first["id"]
        with leaving_no_process(command):
            hang_up(command)
            assert command.wait(120) == 0
    assert prefect.runs(store, "PENDING", "RUNNING", "CANCELLING") == []


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["--cron", "nightly", "--timezone", "paris"], ["five fields", "Europe/Paris"]),
        (["--cron", "0 3 30 2 *"], ["never comes"]),
    ],
)
def test_a_bad_schedule_is_refused(prefect, folder, flags, expected):
    result = retention("schedule", "study.toml", "--out", "out", *flags, env=prefect.embedded)
    assert result.returncode == 2
    assert all(words in result.stderr for words in expected)
    assert not (folder / "out").exists()
