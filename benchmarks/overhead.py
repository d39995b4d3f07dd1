"""The whole pipeline with Prefect, against the same cells computed bare and thrown away."""

import math
import subprocess
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from sweeps import Study
from sweeps.cell import compute_cell

from .common import Row, seconds
from .sweeping import WORKERS, own_prefect, sweep_command, write_study


def bare_seconds(path: Path, share: int) -> float:
    """One worker's share of half of the cells, with its kernels already loaded."""
    study = Study.load(path)
    indices = list(np.ndindex(study.shape))[share :: 2 * WORKERS]
    compute_cell(study.scenario(indices[-1]), study.settings)

    def compute() -> None:
        for index in indices:
            compute_cell(study.scenario(index), study.settings)

    return seconds(compute)


def bare_half(study: Path, half: int) -> float:
    with ProcessPoolExecutor(WORKERS) as pool:
        return sum(pool.map(bare_seconds, [study] * WORKERS, range(half, 2 * WORKERS, 2))) / WORKERS


def run(quick: bool) -> list[Row]:
    shape = (4, 4, 4) if quick else (60, 50, 50)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        options = {"check": True, "capture_output": True, "env": own_prefect(folder)}
        # The first run makes Prefect's database.
        seconds(subprocess.run, sweep_command(write_study(folder, (2, 2, 2))), **options)
        # Half before and half after, so that a machine whose speed drifts favours neither.
        study = write_study(folder, shape)
        bare = bare_half(study, 0)
        wall = seconds(subprocess.run, sweep_command(study), **options)
        bare += bare_half(study, 1)
    return [
        Row(
            f"a sweep of {math.prod(shape):,} scenarios with Prefect, against bare kernels",
            f"{wall / bare:.2f}× the time ({wall:.0f} s; {bare:.0f} s)",
            "1.15×",
        )
    ]
