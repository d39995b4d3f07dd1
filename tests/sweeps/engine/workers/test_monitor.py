"""Workers that freeze, and blocks that stick."""

import re
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from sweeps import RunError, run
from sweeps.engine.workers import dispatch, monitor
from tests.sweeps.engine.harness import assert_right, is_gone, study, wait_until

STUDY = study(rates=(-0.1,))


def stalled_process(script):
    file = script.folder / "stalled"
    wait_until(lambda: file.exists() and file.read_text())
    return psutil.Process(int(file.read_text()))


def test_a_frozen_worker_is_named_and_replaced(client, script, store, cli, monkeypatch):
    script.fault(6, "stall")
    reports = []

    with ThreadPoolExecutor() as pool:
        result = pool.submit(run, STUDY, store, client, progress=reports.append)
        frozen = stalled_process(script)
        name = f"127.0.0.1 (process {frozen.pid})"
        try:
            row = rf"{re.escape(name)} +working +1 "
            wait_until(lambda: time.sleep(0.3) or re.search(row, cli("status", store)[1]))
            frozen.send_signal(signal.SIGSTOP)
            monkeypatch.setattr(dispatch, "_CHECK_SECONDS", 0.5)
            dispatch.check_workers(client)  # which must not wait for it either
        finally:
            script.clear()
        monkeypatch.setattr(monitor, "_SECONDS_SILENT", 5)
        assert result.result().ok
    assert any(f"worker {name} has not answered" in report.stall for report in reports)
    assert any(name in note for report in reports for note in report.notes)
    wait_until(lambda: is_gone(frozen))
    assert_right(store, STUDY)


def test_a_stuck_block_goes_to_another_worker_but_not_for_ever(client, script, store, monkeypatch):
    for name, value in {"_TIMES_EXPECTED": 0, "_TIMES_IF_BUSY": 1, "_SECONDS_STUCK": 3}.items():
        monkeypatch.setattr(monitor, name, value)
    monkeypatch.setattr(monitor, "_MOST_TIMES_STUCK", 2)
    monkeypatch.setattr(monitor, "_MORE_PATIENCE", 1.5)
    one_block, notes = study(costs=(6,), rates=(-0.1,)), []
    script.fault(6, "stall")
    with pytest.raises(RunError, match=r"stuck on 2 workers in turn.* has held block 0 for"):
        run(one_block, store, client, progress=lambda report: notes.extend(report.notes))
    (note,) = notes
    assert "its blocks go to another" in note
    assert not psutil.pid_exists(int(note.split("process ")[1].partition(")")[0]))
    script.clear()
    monkeypatch.undo()
    assert run(one_block, store, client).ok


def test_a_dask_without_the_internals_that_we_ask_still_computes(client, store, monkeypatch):
    def remove(dask_scheduler):
        dask_scheduler.handlers.pop("retention_workers", None)

    client.run_on_scheduler(remove)
    monkeypatch.setattr(monitor, "_installer", lambda: lambda dask_scheduler: dask_scheduler.gone)
    reports = []
    assert run(STUDY, store, client, progress=reports.append).ok
    assert reports[-1].workers == 2
    assert_right(store, STUDY)
