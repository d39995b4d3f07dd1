"""Cells that fail, workers and drivers that die, and disks that fill."""

import csv
import errno
import io
import json
import os
import pickle
import signal
import subprocess
from contextlib import contextmanager

import psutil
import pytest
from distributed import Event

from retention import Scenario
from storage import StorageError, Store, open_cube
from storage.folders.folder import Guard
from sweeps import FailedCells, RunError, Sweep, run, store_status, verify
from sweeps.engine.processes import start_process
from tests.helpers import not_on_windows
from tests.sweeps.engine.harness import (
    SETTINGS,
    assert_right,
    contents,
    driver,
    is_gone,
    study,
    wait_for_cells,
    wait_until,
)


def test_a_scenario_that_raises_fails_alone_and_holds_back_the_version(client, script, store, cli):
    script.fault(6, "raise")
    script.fault(7, "nan")
    with pytest.raises(FailedCells, match="hiring_cost=6: ZeroDivisionError: a scripted") as caught:
        run(study(), store, client)
    summary = caught.value.summary
    assert (summary.version, summary.computed, summary.failed) == (None, 20, 4)
    assert str(caught.value).count("ZeroDivisionError") == 1
    with pytest.raises(StorageError, match="no published version"):
        open_cube(store)
    assert "--allow-failures" in cli("status", store)[1]
    rows = list(csv.DictReader(io.StringIO(cli("status", store, "--failures", "--format=csv")[1])))
    assert [float(row["hiring_cost"]) for row in rows] == [6, 7, 6, 7]
    assert "not a number" in rows[1]["reason"]

    script.clear()
    script.computed()
    assert run(study(), store, client).ok
    assert len(script.computed()) == 4
    assert_right(store, study())


def test_dropping_the_bad_value_reuses_the_unpublished_cells(client, script, store):
    script.fault(6, "raise")
    with pytest.raises(FailedCells):
        run(study(), store, client)
    rest = study(costs=set(range(1, 13)) - {6})
    assert run(rest, store, client).reused == 22
    assert_right(store, rest)
    assert store_status(store)["draft"] is None


def test_allowed_failures_are_published_and_tried_again(client, script, store, cli):
    script.fault(6, "raise")
    assert run(study(), store, client, allow_failures=True).published
    assert_right(store, study(), failed={6})
    assert "a scripted fault" in cli("status", store)[1]
    in_vain = run(study(), store, client, allow_failures=True)
    assert (in_vain.version, in_vain.published, in_vain.failed) == (1, False, 2)
    assert store_status(store)["draft"] is None
    script.clear()
    cured = run(study(), store, client)
    assert (cured.version, cured.computed) == (2, 2)


def test_what_the_model_refuses_is_not_tried_again(client, store):
    diverging = study(costs=(1, 2), rates=(-0.1, 0.5), fixed={"curve": "linear"})
    first = run(diverging, store, client, allow_failures=True)
    assert [failure.cell["learning_rate"] for failure in first.failures] == [0.5, 0.5]
    assert Sweep(diverging, store).plan().current
    assert run(diverging, store, allow_failures=True).failures == first.failures
    with pytest.raises(FailedCells):
        run(diverging, store)


def test_fail_fast_stops_at_the_first_failure(client, script, store):
    script.fault(2, "raise")
    with pytest.raises(FailedCells) as caught:
        run(study(), store, client, fail_fast=True, allow_failures=True)
    assert caught.value.summary.pending >= 2
    assert not {3, 4} & {cost for _, cost in script.computed()}
    assert Store(store).versions() == []


def test_a_killed_workers_block_is_run_again(client, script, store):
    one_rate = study(rates=(-0.1,))
    before = set(client.nthreads())
    script.fault(5, "die once")
    assert run(one_rate, store, client).ok
    assert sorted(script.computed()) == [(-0.1, cost) for cost in range(1, 13)]
    assert len(before - set(client.nthreads())) == 1
    assert_right(store, one_rate)


def test_a_scenario_that_kills_its_process_fails_alone(client, script, store):
    one_rate = study(rates=(-0.1,))
    before = set(client.nthreads())
    script.fault(6, "die")
    (failure,) = run(one_rate, store, client, allow_failures=True).failures
    assert failure.cell == {"learning_rate": -0.1, "hiring_cost": 6}
    assert "killed its process (signal 9" in failure.reason
    assert len(before - set(client.nthreads())) == 1
    assert_right(store, one_rate, failed={6})


@not_on_windows("signals that one process can send another")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_driver_leaves_no_process_and_resumes(client, script, store, cli, stop):
    one_rate = study(rates=(-0.1,))
    script.fault(9, "stall")
    with driver(one_rate, store, env=script.environment(), stderr=subprocess.DEVNULL) as process:
        wait_for_cells(store, 8)
        assert "has done 8 of 12 cells" in cli("status", store)[1]
        with pytest.raises(StorageError, match=rf"locked by .*process {process.pid}"):
            run(one_rate, store, client)
        workers = psutil.Process(process.pid).children(recursive=True)
        assert len(workers) == 2
        for one in (psutil.Process(process.pid), *workers):
            assert {c.laddr.ip for c in one.net_connections()} == {"127.0.0.1"}
        process.send_signal(signal.Signals[stop])
        assert process.wait() != 0
        wait_until(lambda: all(map(is_gone, workers)))
    script.clear()
    script.computed()
    assert "stopped after 8 of 12 cells" in cli("status", store)[1]
    assert Sweep(one_rate, store).plan().reused == 8
    run(one_rate, store, client)
    assert sorted(script.computed()) == [(-0.1, cost) for cost in range(9, 13)]
    assert_right(store, one_rate)


KILL_AT = """
import os, storage.drafts, storage.folders.local, storage.store
publish = storage.drafts.Draft.publish
def publishing(*arguments, **options):
    storage.{step} = lambda *arguments: os.kill(os.getpid(), 9)
    publish(*arguments, **options)
storage.drafts.Draft.publish = publishing
"""


@pytest.mark.parametrize(
    ("step", "seen"),
    [
        ("folders.local.LocalFolder.rename", 1),
        ("store.Store.update", 1),
        ("store.Store.link_latest", 2),
    ],
)
def test_a_driver_killed_while_publishing_loses_nothing(client, script, store, step, seen):
    old, new = study(costs=(1, 2)), study(costs=range(1, 7))
    run(old, store, client)
    with driver(new, store, client.scheduler.address, KILL_AT.format(step=step)) as process:
        assert process.wait() == -signal.SIGKILL
    assert_right(store, {1: old, 2: new}[seen])
    assert "version" not in (store_status(store)["draft"] or {})
    script.computed()
    assert run(new, store, client).version == 2
    assert script.computed() == []
    assert_right(store, new)
    assert (store / "latest.zarr").resolve().name == "0002.zarr"
    assert list((store / "drafts").iterdir()) == []


def test_a_task_that_outlives_its_driver_cannot_reach_the_version(client, script, store):
    small = study(costs=range(1, 5), rates=(-0.1,))

    def write_again_too_late(self, block, attempt, files):
        from storage import Draft

        Draft.write_block = Draft.real_write
        self.write_block(block, attempt, files)
        Event("writing").set()
        Event("published").wait()
        try:
            self._put(dict.fromkeys(files, b"late"), Guard(lambda: True, "drafts/late"), False)
        finally:
            Event("written").set()

    def patch(write):
        from storage import Draft

        Draft.real_write = getattr(Draft, "real_write", Draft.write_block)
        Draft.write_block = write or Draft.real_write

    client.run(patch, write_again_too_late)
    with driver(small, store, client.scheduler.address):
        assert Event("writing", client).wait(240)
    client.run(patch, None)
    run(small, store, client)
    before = contents(store / "versions")
    Event("published", client).set()
    assert Event("written", client).wait(240)
    assert list((store / "drafts").rglob("gittins_index/c.*"))
    assert contents(store / "versions") == before
    assert_right(store, small)
    run(small, store)
    assert list((store / "drafts").iterdir()) == []


@contextmanager
def failing_writes(client, code, file="", workers=None):
    def patch(failing):
        from storage.folders.local import LocalFolder

        def refuse(self, files, *rest):
            if any(name.endswith(file) for name in files):
                raise OSError(code, os.strerror(code))
            return LocalFolder.real_put(self, files, *rest)

        LocalFolder.real_put = getattr(LocalFolder, "real_put", LocalFolder.put)
        LocalFolder.put = refuse if failing else LocalFolder.real_put

    client.run(patch, True, workers=workers)
    try:
        yield
    finally:
        client.run(patch, False)


def test_a_full_disk_leaves_a_store_that_resumes(client, script, store):
    small = study(costs=range(1, 5))
    with (
        failing_writes(client, errno.ENOSPC, "fired_by/c.1.0.0"),
        pytest.raises(RunError, match=r"No space left on device.\n.*running again resumes"),
    ):
        run(small, store, client)
    assert store_status(store)["writer"] is None
    assert run(small, store, client).computed == 4
    assert_right(store, small)


def test_a_worker_whose_store_fails_is_set_aside_and_the_run_goes_on(client, script, store):
    # It takes three faults, so there must be more blocks than the sound worker can take meanwhile.
    many, notes = study(costs=range(1, 61)), []
    with failing_writes(client, errno.EIO, workers=[min(client.nthreads())]):
        assert run(many, store, client, progress=lambda x: notes.extend(x.notes)).ok
    assert "Input/output error. For 5 min, blocks go to others" in notes[0]
    assert_right(store, many)
    assert verify(store).ok


def test_a_long_block_is_saved_on_the_way(client, script, store):
    def save_after(seconds):
        from sweeps.engine.computing import block

        block._SECONDS_BETWEEN_SAVES = seconds

    def cancel(progress):
        if (script.folder / "stalled").exists():
            raise KeyboardInterrupt

    one_block = study(costs=range(1, 5), rates=(-0.1,))
    script.fault(4, "stall")
    client.run(save_after, 0)
    with pytest.raises(KeyboardInterrupt):
        run(one_block, store, client, progress=cancel)
    client.run(save_after, 60)
    script.clear()
    assert run(one_block, store, client).computed == 1
    assert_right(store, one_block)


def test_a_child_that_hangs_in_a_cell_ends_with_its_worker(script):
    script.fault(1, "stall")
    child = start_process("sweeps.engine.computing.outcomes")
    try:
        pickle.dump((Scenario(hiring_cost=1), SETTINGS), child.stdin)
        child.stdin.flush()
        script.wait_for_stall()
        child.stdin.close()  # as the worker's death does
        assert child.wait(60) == 0
    finally:
        child.kill()
        child.stdout.close()


def test_raising_from_the_progress_callback_cancels_the_run(client, script, store):
    class Cancelled(BaseException):
        pass

    def cancel(progress):
        if progress.done == 8:
            raise Cancelled

    script.fault(9, "stall")
    with pytest.raises(Cancelled):
        run(study(rates=(-0.1,)), store, client, progress=cancel)
    script.clear()
    wait_until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )
    assert run(study(rates=(-0.1,)), store, client).reused == 8


def test_a_writer_that_lost_its_lock_does_not_publish(client, store):
    sweep = Sweep(study(costs=(1,)), store)
    with sweep.locked():
        sweep.compute(client)
        holder = json.loads((store / ".lock/1.json").read_text())
        (store / ".lock/2.json").write_text(json.dumps(holder | {"token": "another"}))
        with pytest.raises(RunError, match="no longer holds the lock"):
            sweep.publish()
    assert Store(store).versions() == []
    assert (store / ".lock/2.json").exists()
