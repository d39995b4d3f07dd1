"""A million scenarios with Prefect: time against the bare cells, memory, disk and validation.

A shared machine's speed can drift by more than the overhead within minutes. So the two take turns:
every few seconds the sweep's processes are paused while a random sample of its cells is timed bare.
"""

import itertools
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree
from typing import Any, NamedTuple

import numpy as np
import psutil

from storage import open_cube
from sweeps import Study, Validation
from sweeps.cell import compute_cell

from .common import Row, seconds
from .sweeping import WORKERS, own_prefect, sweep_command, write_study
from .turns import median_and_range

_TURN_SECONDS = 4
_SAMPLE = 300


class Cost(NamedTuple):
    """What one sweep took. ``peaks`` has the most memory of the driver and of any other process."""

    cells: int
    seconds: float
    bare_seconds: float
    peaks: Counter[str]
    disk: int
    validation: Validation


def run(quick: bool) -> Iterator[Row]:
    if quick:
        return compare("scenarios", write_study, (4, 4, 4), (8, 8, 10), runs=1)
    return compare("scenarios", write_study, (50, 50, 40), (100, 100, 100), runs=5)


def compare(
    what: str, write: Callable[[Path, Any], Path], small: Any, large: Any, runs: int
) -> Iterator[Row]:
    """Sweep a small study once, and then a large one. ``write`` makes a study of a size."""
    seeds = itertools.count()
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(WORKERS) as pool:
        folder = Path(name)

        def measure(study: Path) -> Cost:
            return _measure(study, lambda: pool.map(bare_cell_seconds, [study] * WORKERS, seeds))

        measure(write_study(folder, (2, 2, 2)))  # It loads the kernels, and makes the database.
        for size, times in (small, 1), (large, runs):
            yield from _rows(what, [measure(write(folder, size)) for _ in range(times)])


def _rows(what: str, costs: list[Cost]) -> Iterator[Row]:
    last = costs[-1]
    what = f"{last.cells:,} {what} with Prefect"
    yield Row(
        f"{what}, against the bare cells",
        f"{median_and_range([cost.seconds / cost.bare_seconds for cost in costs], '.2f')} the "
        f"time; {median_and_range([cost.seconds for cost in costs], '.0f', ' s')}",
        "1.15× for a million",
    )
    peaks = (f"{who} {max(cost.peaks[who] for cost in costs) / 1e6:.0f} MB" for who in last.peaks)
    yield Row(f"{what}: peak memory", ", ".join(peaks), "flat")
    yield Row(f"{what}: disk", f"{last.disk / last.cells:,.0f} bytes a scenario", "2 kB")
    yield Row(f"{what}: validation", str(last.validation).replace("|", "\\|"))


def bare_cell_seconds(path: Path, seed: int) -> float:
    """The mean time of a random cell."""
    study = Study.load(path)
    indices = np.random.default_rng(seed).integers(study.shape, size=(_SAMPLE, len(study.shape)))
    scenarios = [study.scenario(tuple(index)) for index in indices.tolist()]
    return seconds(lambda: [compute_cell(each, study.settings) for each in scenarios]) / _SAMPLE


def _measure(study: Path, sample: Callable[[], Iterator[float]]) -> Cost:
    """Sweep into an empty store, in turns with samples of bare cells."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    wall, samples, peaks, start = 0.0, [], Counter[str](), time.perf_counter()
    driver = psutil.Popen(sweep_command(study), env=own_prefect(study.parent), **quiet)
    while True:
        with suppress(psutil.TimeoutExpired):
            if code := driver.wait(_TURN_SECONDS):
                raise RuntimeError(f"The sweep exited {code}.")
            break
        with _paused(driver) as processes:
            wall += time.perf_counter() - start
            samples += sample()
            for process in processes:
                with suppress(psutil.Error):
                    peaks |= Counter({_role(process, driver): _peak_memory(process)})
        start = time.perf_counter()
    wall += time.perf_counter() - start
    # Work gets done at the mean of the speeds, so the times take the harmonic mean.
    cell, store = statistics.harmonic_mean(samples or list(sample())), study.with_suffix("")
    disk = sum(512 * path.lstat().st_blocks for path in (store / "versions").rglob("*"))
    cube = open_cube(store)
    cells, validation = cube.status.size, Validation.of(cube.attrs)
    rmtree(store)
    return Cost(cells, wall, cell * cells / WORKERS, peaks, disk, validation)


def _role(process: psutil.Process, driver: psutil.Process) -> str:
    if process.pid == driver.pid:
        return "driver"
    return "server" if "brief" in process.cmdline() else "worker"


def _peak_memory(process: psutil.Process) -> int:
    """Linux keeps the peak so far. Elsewhere this is the memory now."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return process.memory_info().rss


@contextmanager
def _paused(driver: psutil.Process) -> Iterator[list[psutil.Process]]:
    processes = [driver]
    with suppress(psutil.Error):
        processes += driver.children(recursive=True)
    for process in processes:
        with suppress(psutil.Error):
            process.suspend()
    try:
        yield processes
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.resume()
