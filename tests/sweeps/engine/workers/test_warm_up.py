"""Sharing the compiling among the workers and the spare cores."""

import psutil
import pytest

import retention
from sweeps import Cluster, Study
from sweeps.engine.workers import cluster, warm_up
from sweeps.engine.workers.warm_up import WarmUp

from ..harness import is_gone, wait_until

AXES = {"hiring_cost": [0, 1]}
CELL = ["backward", "forward", "sampling"]


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ({}, CELL),
        ({"decision": {"reviews": [5]}}, [*CELL, "rules"]),
        ({"validation": {"hires": 0}}, CELL[:2]),
        ({"scenario": {"learning_rate_variance": 0.001}}, []),
    ],
)
@pytest.mark.parametrize(("workers", "cores"), [(1, 1), (1, 2), (2, 2), (1, 16), (6, 2)])
def test_each_part_that_a_study_needs_is_compiled_once(options, parts, workers, cores):
    orders = WarmUp.shared_out(Study.from_dict({"axes": AXES} | options), workers, cores)
    shares = [share for each in orders for share in (each.own, *each.others)]
    assert len(orders) == workers
    assert sorted(part for share in shares for part in share) == sorted(parts)
    assert len(shares) <= max(workers, cores)
    assert sum(map(bool, shares)) == min(len(parts), max(workers, cores))


def test_with_everything_compiled_no_process_starts_and_only_the_passes_load(monkeypatch):
    for part in (*CELL, "rules"):
        retention.compile_part(part)
    loaded = []
    monkeypatch.setattr(retention, "compile_part", loaded.append)
    monkeypatch.setattr(warm_up, "start_process", None)
    WarmUp(["rules"], [["forward"]], CELL).run()
    assert loaded == CELL


NEVER_COMPILES = """
import os, pathlib, time, retention

def compile_part(name):
    pathlib.Path(__file__).with_name(f"{name} {os.getpid()}").touch()
    time.sleep(600)

retention.compile_part, retention.awaits_compiling = compile_part, lambda name: True
"""


def test_spare_cores_compile_and_end_with_their_worker(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(NEVER_COMPILES, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(cluster, "default_workers", lambda: 3)
    with Cluster(1):
        wait_until(lambda: len(list(tmp_path.glob("* *"))) == 3)
        pids = dict(path.name.split() for path in tmp_path.glob("* *"))
        processes = [psutil.Process(int(pid)) for pid in set(pids.values())]
    assert (sorted(pids), len(processes)) == (CELL, 3)
    wait_until(lambda: all(map(is_gone, processes)))
