"""Small studies, scripted faults, and drivers in processes of their own."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from storage import open_cube
from sweeps import Settings, Study, store_status
from sweeps.cell import compute_cell

INJECTED = Path(__file__).with_name("injected")
SETTINGS = Settings(hires=1000)
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def study(costs=range(1, 13), rates=(-0.2, -0.1), **changes):
    """Blocks of four hiring costs at one learning rate."""
    axes = {"learning_rate": tuple(rates), "hiring_cost": tuple(costs)}
    return Study(**{"axes": axes, "settings": SETTINGS} | changes)


class Script:
    """The test's end of ``injected/sitecustomize.py``. A fault is tied to a hiring cost."""

    def __init__(self, folder):
        self.folder = folder

    def environment(self, *paths):
        path = [*map(str, paths), str(INJECTED), *filter(None, [os.environ.get("PYTHONPATH")])]
        return os.environ | {"PYTHONPATH": os.pathsep.join(path), "TEST_SCRIPT": str(self.folder)}

    def fault(self, hiring_cost, what):
        (self.folder / f"at-{hiring_cost}").write_text(what)

    def computed(self):
        """The scenarios computed since the last call, as (learning rate, hiring cost)."""
        log = self.folder / "computed"
        rows = map(json.loads, log.read_text().splitlines() if log.exists() else [])
        log.unlink(missing_ok=True)
        return [(row["learning_rate"], row["hiring_cost"]) for row in rows]

    def wait_for_stall(self):
        wait_until((self.folder / "stalled").exists)

    def clear(self):
        for file in self.folder.iterdir():
            if file.name != "computed":
                file.unlink(missing_ok=True)


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)


def wait_for_cells(store, count):
    def enough():
        draft = (store / "store.json").exists() and store_status(store)["draft"]
        return draft and draft["cells"]["ok"] >= count

    wait_until(enough)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@contextmanager
def background(*command, **options):
    process = subprocess.Popen(list(map(str, command)), text=True, **options)
    try:
        yield process
    finally:
        process.kill()
        process.communicate()


def dask(*words, **options):
    command = (sys.executable, "-P", "-m", "dask", *words, *LOOPBACK)
    return background(*command, stderr=subprocess.DEVNULL, **options)


def driver(the_study, store, address=None, before="", **options):
    """An unguarded script that runs the study, on two local workers unless given a scheduler."""
    client = f"Client({address!r})" if address else "workers=2"
    code = (
        f"from distributed import Client\nfrom sweeps import Study, run\n{before}\n"
        f"run(Study.from_dict({the_study.to_dict()!r}), {str(store)!r}, {client})"
    )
    script = store.with_suffix(".py")
    script.write_text(code)
    return background(sys.executable, script, **options)


def assert_right(store, the_study, failed=()):
    """Every value is, bit for bit, what its scenario gives when it is computed alone."""
    cube = open_cube(store).load()
    assert cube.status.dims == tuple(the_study.axes)
    for name, values in the_study.axes.items():
        assert tuple(cube[name].values) == values
    for index in np.ndindex(the_study.shape):
        scenario = the_study.scenario(index)
        if scenario.hiring_cost in failed:
            assert cube.status.values[index] == 2
            assert np.isnan(cube.boundary.values[index]).all()
            continue
        assert cube.status.values[index] == 1
        for name, value in compute_cell(scenario, the_study.settings).items():
            np.testing.assert_array_equal(cube[name].values[index], value, err_msg=name)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
