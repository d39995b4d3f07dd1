"""The flow, on real servers."""

import json
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import nbformat
import pytest
import xarray as xr
from jupyter_client import AsyncKernelManager
from locket import lock_file
from nbclient import NotebookClient

from flows.database import is_migrated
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
    assert is_migrated(Path(env["PREFECT_HOME"], "retention"))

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
    assert "pass --allow-failures." in run["state"]["message"]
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
    with ExitStack() as stack:
        # Our own server cannot start while this is held, and the workers do not wait for it.
        with lock_file(Path(env["PREFECT_HOME"], "retention", "retention-server.lock")):
            words = ("sweep", "study.toml", "--out", store, "--workers", 1)
            command = stack.enter_context(start(*words, env=env))
            script.wait_for_stall()
            wait_for_cells(store, 1)
        prefect.wait_for(store, "RUNNING")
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


def test_a_study_that_cannot_be_read_is_an_event_on_the_configured_server(prefect, folder):
    store = folder / "out"
    result = retention("sweep", "gone.toml", "--out", store, env=prefect.configured)
    assert (result.returncode, store.exists()) == (2, False)
    assert_quiet(result.stderr)
    wait_until(lambda: prefect.events(store))
    (event,) = prefect.events(store)
    assert (event["event"], event["reason"]) == ("retention.run.failed", result.stderr.strip())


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
    words = ("sweep", "study.toml", "--out", folder / "out", "--workers", 1)
    # A request that Prefect went on trying would now outlast the test.
    env = scripted(prefect.embedded, script) | {"PREFECT_CLIENT_MAX_RETRIES": "20"}
    with start(*words, env=env) as command:
        script.wait_for_stall()
        run = prefect.wait_for(folder / "out", "RUNNING")
        wait_until(lambda: prefect.artifacts(run))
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


def test_python_gets_keywords_and_needs_none_of_prefects_private_parts(prefect, folder):
    result = python(
        """
import doctest, sys
from flows import run_study, scheduling
from flows.messages import note
from wording import Note, Option

sys.modules["prefect.events.worker"] = sys.modules["prefect.server.schemas.schedules"] = None
(example,) = doctest.DocTestFinder().find(run_study.fn, globs={"run_study": run_study})
print(scheduling.next_time("0 3 * * *", "UTC"), *doctest.DocTestRunner().run(example))
note(Note("Give ", Option("keep", 3)))
""",
        prefect.configured,
    )
    assert result.stdout.split() == ["None", "0", "1"], result.stderr  # 0 of 1 examples failed
    assert "Give `keep=3`" in result.stderr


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
