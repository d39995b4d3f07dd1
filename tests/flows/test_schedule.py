"""The schedule, on real servers."""

import shutil
import time
from contextlib import ExitStack, suppress

import httpx
import psutil
import pytest

from storage import Store
from sweeps import history
from tests.helpers import retention
from tests.sweeps.engine.harness import wait_until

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


def test_a_schedule_publishes_rests_follows_edits_and_keeps_names_to_itself(
    prefect, folder, script
):
    study, store = folder / "study.toml", folder / "out"
    sound = study.read_text()
    words = ("--out", "out", "--workers", 1, "--port", 0, "--timezone", "Asia/Tokyo")
    words += ("--cron", "* * * * * */2")
    script.fault(2, "stall")
    env = scripted(prefect.embedded, script) | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}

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

        # With no header row, a list of the columns would name the first worker.
        (folder / "log.csv").write_text("W-0042-PRIVATE,1,2.5\nW-0042-PRIVATE,2,2.4\n")
        edit(sound + '[fit]\nlog = "log.csv"\nworker = "who"\nperformance = "z"\ntenure = "day"')
        failed = prefect.wait_for(store, "FAILED")
        assert "fit.log" in failed["state"]["message"]

        with leaving_no_process(command):
            press_ctrl_c(command)
            _, notes = command.communicate(timeout=120)
    assert command.returncode == 0
    assert "Published version 1" in notes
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
    words = "--out", store, "--workers", 1, "--cron", "* * * * * */2"
    script.fault(2, "stall")
    with ExitStack() as stack:
        server, address = stack.enter_context(users_server(prefect.embedded))
        settings = {"PREFECT_API_URL": f"{address}/api", "PREFECT_RUNNER_POLL_FREQUENCY": "1"}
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
        wait_until(lambda: any(each["outcome"] == "failed" for each in history(store)))
        with leaving_no_process(command):
            hang_up(command)
            assert command.wait(120) == 0
    assert prefect.runs(store, "PENDING", "RUNNING", "CANCELLING") == []
    failures = [each["reason"] for each in history(store) if each["outcome"] == "failed"]
    assert ["was killed" in reason for reason in failures] == [True]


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
