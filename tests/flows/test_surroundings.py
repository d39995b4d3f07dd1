"""Proxies, network disks, nohup, and what Windows lacks."""

import os
import signal
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import httpx
import psutil
import pytest

from flows.cli.main import main
from flows.cli.signals import stopping_in_order
from flows.database import server_home
from flows.proxies import direct_to
from sweeps.engine.processes import end, start_process
from sweeps.engine.workers.interrupts import STOP_SIGNALS
from tests.sweeps.engine.harness import wait_until


def test_only_a_socks_proxy_is_hidden_and_only_for_a_while(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("ALL_PROXY", "socks://proxy.invalid")
    monkeypatch.setenv("https_proxy", "http://proxy.invalid")
    before = dict(os.environ)
    with direct_to("http://localhost:4200/api"):
        httpx.Client().close()
        assert os.environ["https_proxy"] == before["https_proxy"]
    with direct_to("https://prefect.invalid/api"):
        assert os.environ == before


def test_the_database_stays_off_a_network_disk(tmp_path, monkeypatch):
    disks = {"/": "ext4", str(tmp_path / "nfs"): "nfs4"}
    mounts = [SimpleNamespace(mountpoint=path, fstype=kind) for path, kind in disks.items()]
    monkeypatch.setattr(psutil, "disk_partitions", lambda everything: mounts)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert server_home(tmp_path / "disk") == tmp_path / "disk" / "retention"
    assert server_home(tmp_path / "nfs" / "me") == tmp_path / f"retention-prefect-{os.getuid()}"


AS_ON_WINDOWS = """
import asyncio, signal
del signal.pthread_sigmask, asyncio.SelectorEventLoop.add_signal_handler, signal.SIGHUP
from flows.stopping import run_until_stopped

class Runner:
    async def start(self):
        signal.raise_signal(signal.SIGINT)
        await asyncio.Event().wait()

run_until_stopped(Runner(), lambda: print("stopped"))
"""


def test_a_schedule_stops_without_the_signals_that_windows_lacks():
    assert subprocess.check_output([sys.executable, "-c", AS_ON_WINDOWS], text=True) == "stopped\n"


STARTING_A_RUN = """
import asyncio, multiprocessing, os, signal, time
from flows.stopping import run_until_stopped

class Runner:
    async def start(self):
        os.kill(os.getpid(), signal.SIGINT)
        try:
            await asyncio.Event().wait()
        finally:
            run = multiprocessing.get_context("spawn").Process(target=time.sleep, args=(60,))
            run.start()
            await asyncio.to_thread(run.join)
            print(run.exitcode)

run_until_stopped(Runner(), lambda: None)
"""


def test_a_run_that_starts_just_as_its_schedule_stops_is_stopped_too():
    assert int(subprocess.check_output([sys.executable, "-c", STARTING_A_RUN])) == -signal.SIGTERM


def test_a_hang_up_stays_ignored_under_nohup():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with stopping_in_order(late_code=130):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)


@pytest.mark.parametrize("options", [[], ["--dry-run"]])
@pytest.mark.parametrize("number", sorted(STOP_SIGNALS))
def test_a_signal_while_a_sweep_is_planned_exits_130(
    number, options, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("flows.cli.sweep.plan_job", lambda *_: signal.raise_signal(number))
    before = signal.signal(number, lambda *_: pytest.fail("The sweep did not take the signal."))
    try:
        code = main(["sweep", "study.toml", "--out", str(tmp_path), "--no-prefect", *options])
    finally:
        signal.signal(number, before)
    assert (code, capsys.readouterr().err) == (130, "Interrupted.\n")


def test_no_thread_of_a_worker_waits_on_standard_input():
    """On Windows, loading NumPy would then hang."""
    worker = start_process("sweeps.engine.workers.local_worker")
    try:
        wait_until(lambda: os.readlink(f"/proc/{worker.pid}/fd/0") == os.devnull)
        worker.stdin.close()
        assert worker.wait(240) == 0  # It still follows its driver.
    finally:
        worker.stdin = None
        end(worker)
