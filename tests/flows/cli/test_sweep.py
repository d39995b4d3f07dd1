"""`retention init`, and all of `retention sweep` that needs no Prefect server."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import partial

import httpx
import psutil
import pytest

from storage import Lock, Store
from sweeps import Study, default_workers
from tests.flows.harness import assert_quiet, scripted, start
from tests.helpers import RETENTION, ROOT, WINDOWS, not_on_windows, retention

SWEEP = ("sweep", "study.toml", "--out", "out")


def test_init_writes_a_study_whose_every_suggestion_is_valid(cli, folder):
    code, _, notes = cli("init", "new/my study.toml")
    assert code == 0
    assert f'retention sweep "new{os.sep}my study.toml" --out "results{os.sep}my study"' in notes
    file = folder / "new" / "my study.toml"
    assert Study.load(file).size == 60
    file.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", file.read_text("utf-8")), "utf-8")
    everything = Study.load(file)
    assert everything.size == 60 * 2 * 256
    assert everything.settings.tenure == (1, 5, 20, 40, 60, 250)  # with the days of its policies


def test_init_never_overwrites(cli, folder):
    before = (folder / "study.toml").read_text()
    code, _, notes = cli("init")
    assert (code, notes.split()[:3]) == (2, ["study.toml", "already", "exists."])
    assert (folder / "study.toml").read_text() == before


def test_a_dry_run_tells_and_writes_nothing(cli, folder):
    code, text, _ = cli(*SWEEP, "--dry-run", "--workers", 2)
    assert code == 0
    assert "4 scenarios: 0 to reuse and 4 to compute." in text
    assert "on 2 workers" in text
    files = json.loads(cli(*SWEEP, "--dry-run", "--format", "json")[1])["files"]
    assert f"MB of disk, in {files} files." in text
    assert cli(*SWEEP, "--dry-run", "--format", "csv")[1].splitlines()[1].startswith("4,0,4,")
    assert not (folder / "out").exists()


def test_the_rows_that_a_fit_left_out_are_told(cli, folder):
    rows = [f"{worker},{day},{1 + worker + day % 3}" for worker in range(6) for day in range(1, 9)]
    (folder / "log.csv").write_text("\n".join(["who,day,z", "0,9,", *rows]))
    (folder / "study.toml").write_text(
        '[fit]\nlog = "log.csv"\nworker = "who"\nperformance = "z"\ntenure = "day"\n'
        "[axes]\nhiring_cost = [1]"
    )
    code, _, notes = cli(*SWEEP, "--dry-run")
    assert code == 0
    assert "line 2" in notes


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (("sweep", "study.toml", "--out", "flows"), "holds other files"),
        (("sweep", "study.toml", "--out", "study.toml"), "study.toml"),
        ((*SWEEP, "--workers", 0), "1 or more"),
        ((*SWEEP, "--workers", 10**6), "workers has 1000000"),
        ((*SWEEP, "--scheduler", "absent.json"), "scheduler has 'absent.json'"),
        ((*SWEEP, "--workers", 1, "--scheduler", "x"), "not allowed with"),
        ((*SWEEP, "--keep", 0), "1 or more"),
        ((*SWEEP, "--cluster", "absent.toml"), "absent.toml"),
        ((*SWEEP, "--logs", "study.toml"), "logs has study.toml"),
        ((*SWEEP, "--scheduler", "absent.json", "--dashboard"), "has its own"),
        ((*SWEEP, "--fail-fast", "--allow-failures"), "not allowed with"),
        (("schedule", "absent.toml", "--out", "out", "--cron", "0 3 * * *"), "no such file"),
    ],
)
def test_bad_input_changes_nothing(cli, folder, words, expected):
    before = sorted(folder.rglob("*"))
    code, _, notes = cli(*words)
    assert code == 2
    assert expected in notes
    assert sorted(folder.rglob("*")) == before


def test_a_second_writer_is_refused_before_any_server(cli, folder):
    with Lock(Store("out")):
        code, _, notes = cli(*SWEEP)
    assert code == 2
    assert str(os.getpid()) in notes
    assert "Prefect" not in notes


def test_failures_and_disagreements_are_named_and_a_current_store_is_left_alone(folder, script):
    script.fault(1, "disagree")
    script.fault(2, "raise")
    env, words = scripted(dict(os.environ), script), (*SWEEP, "--no-prefect", "--workers", 1)
    stopped = retention(*words, "--fail-fast", "--format", "json", env=env)
    assert (stopped.returncode, json.loads(stopped.stdout)["version"]) == (1, None)

    allowed = retention(*words, "--allow-failures", env=env)
    assert allowed.returncode == 0
    assert "Published version 1" in allowed.stdout
    assert "DISAGREE on 2 of 2" in allowed.stdout
    assert "learning_rate=-0.2, hiring_cost=1: z = -9.00" in allowed.stdout
    assert "2 of 4 scenarios failed" in allowed.stdout
    assert_quiet(allowed.stderr)


@not_on_windows("pseudo-terminals")
def test_a_terminal_gets_a_bar_and_a_current_store_needs_no_server(folder):
    screen, terminal = os.openpty()
    env = os.environ | {"TERM": "xterm"}
    command = [RETENTION, *SWEEP, "--no-prefect", "--workers", "1"]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, env=env, check=True)
    shown = os.read(screen, 100_000).decode()
    os.close(screen)
    os.close(terminal)
    assert "━━━" in shown

    code = f"import sys; from flows.cli.main import main; main({SWEEP}); print(*sys.modules)"
    again = subprocess.run([sys.executable, "-Pc", code], capture_output=True, text=True)
    assert "Nothing to compute: version 1 of out is up to date" in again.stdout
    assert not {"prefect", "distributed", "numba"} & set(again.stdout.split())


def test_analytics_are_off_unless_the_user_says_otherwise():
    names = ("PREFECT_SERVER_ANALYTICS_ENABLED", "DO_NOT_TRACK")
    code = f"import flows, os; print(*map(os.getenv, {names}))"
    clean = {name: value for name, value in os.environ.items() if name not in names}
    for given, expected in [({}, "false 1"), ({"DO_NOT_TRACK": "0"}, "false 0")]:
        shown = subprocess.check_output([sys.executable, "-c", code], env=clean | given, text=True)
        assert shown.strip() == expected


@not_on_windows("limit on open files")
def test_a_low_limit_on_open_files_is_raised_or_named(folder):
    import resource

    code = (
        "import resource, sweeps\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (56, 500))\n"
        "sweeps.Cluster(8).check()\n"
        "print(*resource.getrlimit(resource.RLIMIT_NOFILE))"
    )
    assert subprocess.check_output([sys.executable, "-Pc", code]).split() == [b"500", b"500"]
    limit = partial(resource.setrlimit, resource.RLIMIT_NOFILE, (56, 56))
    refused = retention(*SWEEP, "--workers", 8, preexec_fn=limit)
    assert refused.returncode == 2
    assert "`ulimit -Hn` allows 56. Raise that limit, or use at most " in refused.stderr
    assert not (folder / "out").exists()


def test_logs_a_dashboard_and_pruning_despite_a_short_idle_timeout(folder, script):
    shutil.copytree(ROOT / "tests" / "storage" / "format1", "out", symlinks=True)
    (folder / "study.toml").write_text("[axes]\nhiring_cost = [4]")
    script.fault(4, "stall")
    env = scripted(dict(os.environ), script) | {"DASK_DISTRIBUTED__SCHEDULER__IDLE_TIMEOUT": "1ms"}
    words = ("--no-prefect", "--workers", 1, "--keep", 1, "--logs", "logs", "--dashboard")
    with start(*SWEEP, *words, env=env) as command:
        address = next(line for line in command.stderr if "dashboard" in line).split()[-1]
        assert "Dask Diagnostic UI" in httpx.get(address, trust_env=False, timeout=60).text
        first = psutil.Process(command.pid)  # On Windows, that only launches Python.
        family = (first, *first.children(recursive=True)) if WINDOWS else (first,)
        assert {c.laddr.ip for one in family for c in one.net_connections()} == {"127.0.0.1"}
        script.clear()
        _, notes = command.communicate(timeout=240)
    assert command.returncode == 0, notes
    assert Store("out").versions() == [2]
    assert "Registered to" in (folder / "logs" / "worker-1.log").read_text()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("distributed: [", "dask.yaml' is malformed"),
        ("distributed: {scheduler: {worker-ttl: soon}}", "Look at its settings"),
        ("temporary-directory: study.toml/scratch", "study.toml/scratch cannot be used"),
    ],
)
def test_bad_dask_settings_are_named(folder, settings, expected):
    (folder / "dask.yaml").write_text(settings)
    env = os.environ | {"DASK_CONFIG": "dask.yaml"}
    result = retention(*SWEEP, "--no-prefect", "--workers", 1, env=env)
    assert (result.returncode, expected in result.stderr) == (2, True), result.stderr
    assert_quiet(result.stderr)


def test_an_unusable_temporary_directory_is_named(cli, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(folder / "gone"))
        code, _, notes = cli(*SWEEP)
    assert code == 2
    assert "gone cannot be used: No such file or directory. Set TMPDIR" in notes


@pytest.mark.parametrize(("given", "expected"), [("3", 3), ("99", 16), ("0", 16), ("", 16)])
def test_a_slurm_job_uses_only_its_own_cores(monkeypatch, given, expected):
    monkeypatch.setattr("dask.system.CPU_COUNT", 16)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", given)
    assert default_workers() == expected
