"""A whole validated sweep, against what a capable user would otherwise build.

That is the paper's trinomial method and Table 1 in numba, swept with xyzpy on a process pool. It
runs on a coarser grid over the same ranges, and its start-up is not counted. Ours is.
"""

import math
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from retention import Scenario, simulate, solve

from .common import Row, seconds
from .sweeping import WORKERS, axes, mean_error, sweep_command, write_study
from .turns import median_and_range

_ERROR = 0.002


def papers_way(hires: int, **values: float) -> tuple[float, float, float]:
    scenario = Scenario(**values)
    solution = solve(scenario, "trinomial")
    sample = simulate(scenario, solution.policy, hires, seed=1, estimator="plain")
    return solution.gittins_index, sample.cost, sample.standard_error


def run(quick: bool) -> list[Row]:
    shape, coarse = ((4, 4, 4), (2, 2, 2)) if quick else ((40, 25, 20), (5, 5, 5))
    with ProcessPoolExecutor(WORKERS) as pool:
        hires = int(20_000 * (_theirs(pool, (4, 4, 4), 20_000)[1] / _ERROR) ** 2)
        _ours((2, 2, 2))  # It fills numba's cache.
        turns = [(_theirs(pool, coarse, hires), _ours(shape)) for _ in range(1 if quick else 5)]
    (theirs, their_errors), (ours, errors) = np.transpose(turns, (1, 2, 0))
    return [
        Row(
            "the baseline",
            f"{np.median(theirs):.1f} scenarios a second, "
            f"mean standard error {their_errors[0]:.3%}",
        ),
        Row(
            f"a validated sweep of {math.prod(shape):,} scenarios, start-up included, no Prefect",
            f"{median_and_range(ours / theirs, '.0f')} the baseline: "
            f"{np.median(ours):,.0f} a second, mean standard error {errors[0]:.3%}",
            "20×, error 0.2%",
        ),
    ]


def _ours(shape: tuple[int, ...]) -> tuple[float, float]:
    """Scenarios a second, and the mean standard error."""
    with tempfile.TemporaryDirectory() as folder:
        study = write_study(Path(folder), shape)
        command = sweep_command(study, "--no-prefect")
        wall = seconds(subprocess.run, command, check=True, capture_output=True)
        return math.prod(shape) / wall, mean_error(study)


def _theirs(pool: ProcessPoolExecutor, shape: tuple[int, ...], hires: int) -> tuple[float, float]:
    """The same for the baseline."""
    import xyzpy

    runner = xyzpy.Runner(papers_way, ["index", "cost", "error"], constants={"hires": hires})
    start = time.perf_counter()
    found = runner.run_combos(axes(shape), executor=pool, verbosity=0)
    speed = math.prod(shape) / (time.perf_counter() - start)
    return speed, float((found["error"] / found["index"]).mean())
