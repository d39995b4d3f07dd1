"""Results that are finished but not yet fetched, when the worker that has them is lost."""

import os
import signal
import time
from contextlib import closing

import pytest

from sweeps import RunError
from sweeps.engine.workers import faults, monitor
from sweeps.engine.workers.dispatch import dispatch
from tests.helpers import not_on_windows
from tests.sweeps.engine.harness import dask, wait_until

NUMBERS = range(20)


def finish_unfetched(client, batches, gate):
    """Let every task end while nobody asks for the next batch. Returns who has their results."""
    assert next(batches).results == []
    gate.touch()

    def holders(dask_scheduler):
        tasks = dask_scheduler.tasks.values()
        done = len(tasks) == len(NUMBERS) and all(t.state in ("memory", "erred") for t in tasks)
        return done and [worker.pid for task in tasks for worker in task.who_has or ()]

    wait_until(lambda: client.run_on_scheduler(holders))
    return client.run_on_scheduler(holders)


def gated(gate, failing=None):
    def task(number):
        while not gate.exists():
            time.sleep(0.01)
        if number == failing:
            raise ValueError("a scripted fault")
        return number

    return task


@not_on_windows("SIGKILL or SIGSTOP")
@pytest.mark.parametrize("loss", ["SIGKILL", "SIGSTOP"], ids=["killed", "frozen"])
def test_each_result_comes_once_though_its_worker_is_lost(client, tmp_path, monkeypatch, loss):
    monkeypatch.setattr(monitor, "_SECONDS_SILENT", 4)
    with closing(dispatch(client, gated(tmp_path / "gate"), NUMBERS)) as batches:
        os.kill(finish_unfetched(client, batches, tmp_path / "gate")[0], signal.Signals[loss])
        assert sorted(number for batch in batches for number in batch.results) == list(NUMBERS)


@not_on_windows("SIGSTOP")
def test_a_frozen_worker_that_nobody_can_kill_holds_back_no_result(client, tmp_path, monkeypatch):
    with dask("worker", client.scheduler.address, "--nthreads", 1, "--no-nanny") as elsewhere:
        client.wait_for_workers(3)
        monkeypatch.setattr(monitor, "_SECONDS_SILENT", 4)
        with closing(dispatch(client, gated(tmp_path / "gate"), NUMBERS)) as batches:
            assert elsewhere.pid in finish_unfetched(client, batches, tmp_path / "gate")
            elsewhere.send_signal(signal.SIGSTOP)
            assert sorted(number for batch in batches for number in batch.results) == list(NUMBERS)


def test_a_host_that_keeps_failing_is_set_aside_for_a_time(monkeypatch):
    a1, a2, b1 = everyone = ["tcp://a:1", "tcp://a:2", "tcp://b:1"]
    record = faults.Faults()
    record.add(a1, 7, "Full.")
    assert (record.trusted(everyone, [7]), record.trusted(everyone, [8])) == ([b1], None)
    assert record.trusted([a1, a2], [7]) == [a2]
    record.add(a1, 8, "Full.")
    record.add(a1, 9, "Still full.")
    assert (record.trusted(everyone, [10]), record.trusted([a1, a2], [10])) == ([b1], [a2])
    with pytest.raises(RunError, match="Still full"):
        record.trusted([a1], [10])
    monkeypatch.setattr(faults, "_SECONDS_REMEMBERED", -1)
    assert record.trusted(everyone, [10]) is None


def test_a_task_that_waits_for_a_worker_that_has_left_goes_to_another(client, monkeypatch):
    places = [["tcp://127.0.0.1:1"]]
    monkeypatch.setattr(faults.Faults, "trusted", lambda *_: places.pop() if places else None)
    with closing(dispatch(client, abs, [-1, -2])) as batches:
        assert sorted(number for batch in batches for number in batch.results) == [1, 2]


def test_one_error_among_results_ends_the_run_with_its_words(client, tmp_path):
    with closing(dispatch(client, gated(tmp_path / "gate", failing=7), NUMBERS)) as batches:
        finish_unfetched(client, batches, tmp_path / "gate")
        with pytest.raises(RunError, match=r"^a scripted fault$"):
            list(batches)
