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


def bare_seconds(path: Path, worker: int) -> float:
    """One worker's share of the cells, with its kernels already loaded."""
    study = Study.load(path)
    indices = list(np.ndindex(study.shape))[worker::WORKERS]
    compute_cell(study.scenario(indices[-1]), study.settings)

    def compute() -> None:
        for index in indices:
            compute_cell(study.scenario(index), study.settings)

    return seconds(compute)


def run(quick: bool) -> list[Row]:
    shape = (4, 4, 4) if quick else (50, 50, 40)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        walls = []
        for size in (2, 2, 2), shape:  # The first makes Prefect's database.
            study = write_study(folder, size)
            options = {"check": True, "capture_output": True, "env": own_prefect(folder)}
            walls.append(seconds(subprocess.run, sweep_command(study), **options))
        with ProcessPoolExecutor(WORKERS) as pool:
            bare = sum(pool.map(bare_seconds, [study] * WORKERS, range(WORKERS))) / WORKERS
    return [
        Row(
            f"a sweep of {math.prod(shape):,} scenarios with Prefect, against bare kernels",
            f"{walls[1] / bare:.2f}× the time ({walls[1]:.0f} s; {bare:.0f} s)",
            "1.15×",
        )
    ]
