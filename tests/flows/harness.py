"""Asking a Prefect server what it was told, and commands that run in the background."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.helpers import RETENTION, ROOT
from tests.sweeps.engine.harness import background, is_gone, wait_until

NOISE = ("Traceback", "Warning", " | INFO", " | ERROR", "distributed.")


class Prefect:
    def __init__(self, address, env, http):
        self._api, self._http = f"{address}/api", http
        self.embedded = env
        self.configured = env | {"PREFECT_API_URL": self._api, "no_proxy": "127.0.0.1"}

    def post(self, path, **body):
        return self._http.post(f"{self._api}/{path}", json=body).raise_for_status().json()

    def runs(self, store, *states):
        """The flow runs for a store that are in any of those states, oldest first."""
        runs = self.post(
            "flow_runs/filter",
            flow_runs={"state": {"type": {"any_": states}}},
            sort="EXPECTED_START_TIME_ASC",
        )
        return [run for run in runs if run["parameters"].get("store") == str(store)]

    def wait_for(self, store, state, count=1):
        def enough():
            time.sleep(0.25)
            return len(self.runs(store, state)) >= count

        wait_until(enough)
        return self.runs(store, state)[count - 1]

    def tasks(self, run):
        tasks = self.post("task_runs/filter", flow_runs={"id": {"any_": [run["id"]]}})
        return {task["name"].split("-")[0]: task["state_type"] for task in tasks}

    def artifacts(self, run):
        found = self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [run["id"]]}})
        return {artifact["type"]: artifact["data"] for artifact in found}

    def events(self, store):
        """The payloads of our own events about a store, oldest first."""
        ours = {"event": {"prefix": ["retention."]}, "order": "ASC"}
        payloads = (each["payload"] for each in self.post("events/filter", filter=ours)["events"])
        return [each for each in payloads if each["store"] == str(store)]

    def cancel(self, run):
        self.post(f"flow_runs/{run['id']}/set_state", state={"type": "CANCELLING"})

    def everything_stored(self):
        """The bytes of the database, and of all else in Prefect's folder but its UI."""
        files = Path(self.embedded["PREFECT_HOME"]).rglob("*")
        return b"".join(f.read_bytes() for f in files if f.is_file() and "ui" not in f.parts)


@contextmanager
def users_server(env, port=0, kind="full"):
    """A server and its address. It shows our own server's runs, in the way that the docs give."""
    settings = {
        "PREFECT_HOME": f"{env['PREFECT_HOME']}/retention",
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_UI_ENABLED": "false",
    }
    command = [sys.executable, "-P", ROOT / "flows" / "server_process.py", kind, str(port)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=env | settings, **pipes) as server:
        yield server, server.stdout.readline().strip()


def scripted(env, script):
    """That environment, with the script's faults."""
    return env | {name: script.environment()[name] for name in ("PYTHONPATH", "TEST_SCRIPT")}


def start(*words, env):
    """The command as a terminal's foreground job: a process group of its own."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return background(RETENTION, *words, env=env, start_new_session=True, **pipes)


@contextmanager
def leaving_no_process(command):
    """Whatever the command has started by now must be gone soon after the block."""
    family = psutil.Process(command.pid).children(recursive=True)
    assert family
    yield
    wait_until(lambda: all(map(is_gone, family)), seconds=60)


def press_ctrl_c(command):
    os.killpg(command.pid, signal.SIGINT)


def hang_up(command):
    """The terminal goes: nobody reads any more, and its foreground job is told."""
    command.stdout.close()
    command.stderr.close()
    os.killpg(command.pid, signal.SIGHUP)
    command.stdout = command.stderr = None


def child(command, word):
    """The command's process that has the word in its command line, if there is one."""
    with suppress(psutil.Error):
        children = psutil.Process(command.pid).children()
        return next((each for each in children if word in " ".join(each.cmdline())), None)


def assert_quiet(text):
    assert not [sign for sign in NOISE if sign in text], text
