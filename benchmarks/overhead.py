"""The whole pipeline with Prefect, against the same cells computed bare and thrown away.

A shared machine's speed can drift by more than the overhead within minutes. So the two take turns:
every few seconds the sweep's processes are paused while a random sample of its cells is timed bare.
"""

import itertools
import math
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from sweeps import Study
from sweeps.cell import compute_cell

from .common import Row, seconds
from .sweeping import WORKERS, own_prefect, sweep_command, write_study
from .turns import median_and_range

_TURN_SECONDS = 4
_SAMPLE = 200


def bare_cell_seconds(path: Path, seed: int) -> float:
    """The mean time of a random cell."""
    study = Study.load(path)
    indices = np.random.default_rng(seed).integers(study.shape, size=(_SAMPLE, len(study.shape)))
    scenarios = [study.scenario(tuple(index)) for index in indices.tolist()]
    return seconds(lambda: [compute_cell(each, study.settings) for each in scenarios]) / _SAMPLE


@contextmanager
def _paused(driver: psutil.Process) -> Iterator[None]:
    processes = [driver]
    with suppress(psutil.Error):
        processes += driver.children(recursive=True)
    for process in processes:
        with suppress(psutil.Error):
            process.suspend()
    try:
        yield
    finally:
        for process in processes:
            with suppress(psutil.Error):
                process.resume()


def run(quick: bool) -> list[Row]:
    shape, runs = ((4, 4, 4), 1) if quick else ((50, 50, 48), 5)
    seeds = itertools.count()
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(WORKERS) as pool:
        folder = Path(name)
        study = write_study(folder, shape)
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        options = quiet | {"env": own_prefect(folder)}

        def sample() -> list[float]:
            return list(pool.map(bare_cell_seconds, [study] * WORKERS, seeds))

        # These load the kernels, and make Prefect's database.
        sample()
        subprocess.run(sweep_command(write_study(folder, (2, 2, 2))), check=True, **options)
        walls, cells = np.transpose([_in_turns(study, options, sample) for _ in range(runs)])
    bare = cells * math.prod(shape) / WORKERS
    return [
        Row(
            f"a sweep of {math.prod(shape):,} scenarios with Prefect, against bare kernels",
            f"{median_and_range(walls / bare, '.2f')} the time: "
            f"{np.median(walls):.0f} s against {np.median(bare):.0f} s",
            "1.15×",
        )
    ]


def _in_turns(
    study: Path, options: dict[str, Any], sample: Callable[[], list[float]]
) -> tuple[float, float]:
    """The seconds of a sweep into an empty store, and of a bare cell meanwhile."""
    shutil.rmtree(study.with_suffix(""), ignore_errors=True)
    wall, samples, start = 0.0, [], time.perf_counter()
    driver = psutil.Popen(sweep_command(study), **options)
    while True:
        with suppress(psutil.TimeoutExpired):
            if code := driver.wait(_TURN_SECONDS):
                raise RuntimeError(f"The sweep exited {code}.")
            break
        with _paused(driver):
            wall += time.perf_counter() - start
            samples += sample()
        start = time.perf_counter()
    wall += time.perf_counter() - start
    # Work gets done at the mean of the speeds, so the times take the harmonic mean.
    return wall, statistics.harmonic_mean(samples or sample())
