"""One real Prefect server for these tests. Prefect itself is imported only in subprocesses."""

import os

import httpx
import pytest

from tests.sweeps.engine.harness import Script

from .harness import Prefect, users_server


@pytest.fixture(scope="session")
def prefect(tmp_path_factory):
    """The server that a user would have configured. It has the database of the commands' own."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    env = clean | {"PREFECT_HOME": str(tmp_path_factory.mktemp("prefect"))}
    with (
        users_server(env, kind="brief") as (_, address),
        httpx.Client(trust_env=False, timeout=60) as http,
    ):
        yield Prefect(address, env, http)


@pytest.fixture
def script(tmp_path_factory):
    return Script(tmp_path_factory.mktemp("script"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The user's folder, with a small study, and modules named like ours and our libraries'."""
    (tmp_path / "flows").mkdir()
    for module in ("flows/__init__", "storage", "sweeps", "retention", "uvicorn"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "study.toml").write_text(
        "[validation]\nhires = 1000\n[axes]\nlearning_rate = [-0.2, -0.1]\nhiring_cost = [1, 2]\n"
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path
