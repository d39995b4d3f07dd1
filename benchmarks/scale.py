"""From 100,000 to 1,000,000 scenarios: time, memory and disk."""

import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from storage import open_cube
from sweeps import Validation

from .common import Row
from .sweeping import sweep_command, write_study


class Cost(NamedTuple):
    cells: int
    seconds: float
    driver: int
    worker: int
    disk: int
    validation: Validation


def run(quick: bool) -> list[Row]:
    shapes = [(4, 4, 4), (8, 8, 10)] if quick else [(50, 50, 40), (100, 100, 100)]
    return compare("scenarios", write_study, shapes)


def compare(what: str, write: Callable[[Path, Any], Path], sizes: list[Any]) -> list[Row]:
    small, large = costs = [_measure(write, size) for size in sizes]
    return [
        *(
            Row(
                f"{cost.cells:,} {what}, no Prefect",
                f"{cost.seconds:.0f} s; peak memory {cost.driver / 1e6:.0f} MB in the driver and "
                f"{cost.worker / 1e6:.0f} MB in a worker; {cost.disk / cost.cells:,.0f} bytes of "
                "disk a scenario",
                "1 GB each; 2 kB",
            )
            for cost in costs
        ),
        Row(f"ten times the {what}", f"{large.seconds / small.seconds:.1f}× the time", "10×"),
        Row("the larger one's validation", str(large.validation).replace("|", "\\|")),
    ]


def _measure(write: Callable[[Path, Any], Path], size: Any) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        study = write(Path(folder), size)
        start, peaks = time.perf_counter(), {}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        driver = psutil.Popen(sweep_command(study, "--no-prefect"), **quiet)
        while driver.poll() is None:
            with suppress(psutil.Error):
                for process in driver, *driver.children(recursive=True):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
            time.sleep(0.5)
        wall, store = time.perf_counter() - start, study.with_suffix("")
        if driver.returncode:
            raise RuntimeError(f"The sweep exited {driver.returncode}.")
        disk = sum(512 * path.lstat().st_blocks for path in (store / "versions").rglob("*"))
        cube, own = open_cube(store), peaks.pop(driver.pid)
        validation = Validation.of(cube.attrs)
        return Cost(cube.status.size, wall, own, max(peaks.values()), disk, validation)
