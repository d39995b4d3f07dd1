"""Proxies, network disks, and systems that lack some signals."""

import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import httpx
import psutil

from flows.proxies import direct_to
from flows.server_home import server_home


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
