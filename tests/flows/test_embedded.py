"""When the embedded server may skip its migrations, and start before the plan is known."""

import os
import sqlite3
from contextlib import closing, nullcontext

import pytest

from flows import database, embedded
from flows.database import is_migrated, record_migration


def set_revision(home, revision):
    home.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(home / "prefect.db")) as file:
        file.executescript(
            "DROP TABLE IF EXISTS alembic_version;"
            f"CREATE TABLE alembic_version AS SELECT '{revision}' AS version_num;"
        )


def test_a_database_is_migrated_again_after_any_other_release(tmp_path, monkeypatch):
    home = tmp_path / "100% mine #1"
    set_revision(home, "a")
    assert not is_migrated(home)
    record_migration(home)
    assert is_migrated(home)
    set_revision(home, "b")
    assert not is_migrated(home)
    record_migration(home)
    monkeypatch.setattr(database, "version", lambda package: "99")
    assert not is_migrated(home)


def test_a_database_that_is_gone_or_damaged_is_left_to_prefect(tmp_path):
    record_migration(tmp_path)
    assert not is_migrated(tmp_path)
    assert not list(tmp_path.iterdir())
    (tmp_path / "prefect.db").write_bytes(1000 * b"?")
    assert not is_migrated(tmp_path)


@pytest.fixture
def starts(tmp_path, monkeypatch):
    """The homes of the servers that would have been started."""
    homes = []
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(os, "environ", dict(os.environ, PREFECT_HOME=str(tmp_path / "home")))
    monkeypatch.setattr(embedded, "EmbeddedServer", lambda home, _: nullcontext(homes.append(home)))
    monkeypatch.setattr("flows.cli.sweep.quiet_prefect", lambda: None)
    return homes


def test_a_server_starts_before_the_plan_only_if_it_is_likely_needed_and_leaves_no_trace(
    tmp_path, starts, cli
):
    study, store, home = tmp_path / "bad.toml", tmp_path / "out", tmp_path / "home"
    study.write_text("[axes]\nlerning_rate = [-0.1]\n", encoding="utf-8")

    def guesses(*flags):
        starts.clear()
        assert cli("sweep", study, "--out", store, *flags)[0] == 2
        return starts == [home]

    assert not guesses()
    assert not home.exists()
    set_revision(home / "retention", "a")
    record_migration(home / "retention")
    assert guesses()
    assert not guesses("--no-prefect")
    assert not guesses("--dry-run")
    store.mkdir()
    (store / "versions").mkdir()
    os.utime(study, (1e9, 1e9))
    assert not guesses()
    os.utime(store / "versions", (1e8, 1e8))
    assert guesses()
