"""How many blocks a second the driver and the scheduler sustain, and so how many workers.

The blocks do no work, and return the same tally as real ones. The scheduler has a process of its
own, as on a real cluster. Workers share this machine's cores with both, so the rate that each could
sustain on a core of its own is worked out from its processor time.
"""

import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
from distributed import Client

from benchmarks.common import Row
from benchmarks.sweeping import WORKERS, axes
from benchmarks.synthetic import grid
from benchmarks.turns import ROOT, median_and_range
from storage import open_cube
from sweeps import VARIABLES, Cluster, Study
from sweeps import run as run_study
from sweeps.engine.computing.tally import Tally
from sweeps.engine.planning.tiling import Tiling
from sweeps.engine.workers.dispatch import dispatch, on_worker

_MANY_WORKERS = 1000
_LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# Besides its chunks, a block writes the note of its attempt.
_FILES_A_BLOCK = len(VARIABLES) + 1


def no_work(number: int) -> Tally:
    """A block that only reports."""
    return Tally(computed=1, checksums={f"{name}/c.{number}": b"1234" for name in VARIABLES})


def run(quick: bool) -> list[Row]:
    blocks, turns = (200, 1) if quick else (3000, 5)
    with tempfile.TemporaryDirectory() as folder, _cluster(Path(folder)) as (client, scheduler):
        _dispatch(client, 50)
        rates = [_rates(client, scheduler, blocks) for _ in range(turns)]
        cell = _cell_seconds(client, Path(folder), quick)
    runs = {name: [turn[name] for turn in rates] for name in rates[0]}
    shown = {name: median_and_range(runs[name], ",.0f", " blocks a second") for name in runs}
    limits = {name: statistics.median(runs[name]) for name in ("driver", "scheduler")}
    first = min(limits, key=limits.__getitem__)
    largest = Tiling.blocks(grid(8))
    seconds = cell * math.prod(largest.box)
    # The scheduler, the driver or the number of blocks sets the limit.
    workers = min(limits[first] * seconds, len(largest))
    turns = -(-len(largest) // _MANY_WORKERS)
    return [
        Row("blocks that do no work, all processes on this machine", shown["together"]),
        *(Row(f"what the {name} sustains on one core", shown[name]) for name in limits),
        Row("100 million cells", f"{len(largest):,} blocks of {seconds:.1f} s"),
        Row(
            "projection: workers that this study keeps busy",
            f"about {workers:,.0f}; {_MANY_WORKERS:,} are busy "
            f"{len(largest) / turns / _MANY_WORKERS:.0%} of the time",
            "1,000 or more",
        ),
        Row(
            "projection: what the store must take from those 1,000",
            f"{_MANY_WORKERS / seconds * _FILES_A_BLOCK:,.0f} new files a second",
        ),
    ]


def _rates(client: Client, scheduler: psutil.Process, blocks: int) -> dict[str, float]:
    """Blocks a second of wall time, and of the driver's and the scheduler's processor time."""
    clocks = {
        "together": time.perf_counter,
        "driver": time.process_time,
        "scheduler": lambda: scheduler.cpu_times().user + scheduler.cpu_times().system,
    }
    before = {name: clock() for name, clock in clocks.items()}
    _dispatch(client, blocks)
    return {name: blocks / (clock() - before[name]) for name, clock in clocks.items()}


def _dispatch(client: Client, blocks: int) -> None:
    total = Tally()
    for batch in dispatch(client, on_worker("benchmarks.dispatch:no_work"), range(blocks)):
        for tally in batch.results:
            total.add(tally)
    assert total.computed == blocks


def _cell_seconds(client: Client, folder: Path, quick: bool) -> float:
    """The time of a cell in a small real sweep."""
    for name, values in (("warm", 4), ("timed", 5 if quick else 12)):
        run_study(Study(axes=axes((values,) * 3)), folder / name, client)
    cells = open_cube(folder / "timed").attrs["cells"]
    return cells["seconds"] / cells["computed"]


@contextmanager
def _cluster(folder: Path) -> Iterator[tuple[Client, psutil.Process]]:
    file = folder / "scheduler.json"
    with ExitStack() as stack:

        def start(*words: str) -> psutil.Process:
            command = [sys.executable, "-m", "dask", *words, "--scheduler-file", file, *_LOOPBACK]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=ROOT)
            stack.enter_context(process)
            stack.callback(process.kill)
            return psutil.Process(process.pid)

        scheduler = start("scheduler", "--port", "0")
        for _ in range(WORKERS):
            start("worker", "--nthreads", "1", "--no-nanny")
        while not (file.exists() and file.read_text().endswith("\n}")):
            if scheduler.status() == psutil.STATUS_ZOMBIE:
                raise RuntimeError("The scheduler did not start.")
            time.sleep(0.1)
        client = stack.enter_context(Cluster(scheduler=file)).client()
        client.wait_for_workers(WORKERS, timeout=120)
        yield client, scheduler
