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

from retention import Scenario, simulate, solve
from storage import open_cube

from .common import Row, seconds
from .sweeping import WORKERS, axes, sweep_command, write_study

_ERROR = 0.002


def papers_way(hires: int, **values: float) -> tuple[float, float, float]:
    scenario = Scenario(**values)
    solution = solve(scenario, "trinomial")
    sample = simulate(scenario, solution.policy, hires, seed=1, estimator="plain")
    return solution.gittins_index, sample.cost, sample.standard_error


def run(quick: bool) -> list[Row]:
    shape, coarse = ((4, 4, 4), (2, 2, 2)) if quick else ((40, 25, 20), (8, 8, 8))
    theirs, their_error = _baseline(coarse)
    with tempfile.TemporaryDirectory() as folder:
        for size in (2, 2, 2), shape:  # The first fills numba's cache.
            study = write_study(Path(folder), size)
            command = sweep_command(study, "--no-prefect")
            wall = seconds(subprocess.run, command, check=True, capture_output=True)
        cube = open_cube(study.with_suffix(""))
        error = float((cube.simulated_cost_se / cube.gittins_index).mean())
    ours = math.prod(shape) / wall
    return [
        Row(
            "the baseline",
            f"{theirs:.1f} scenarios a second, mean standard error {their_error:.3%}",
        ),
        Row(
            f"a validated sweep of {math.prod(shape):,} scenarios, start-up included, no Prefect",
            f"{ours / theirs:.0f}× the baseline ({ours:,.0f} a second, {wall:.1f} s), "
            f"mean standard error {error:.3%}",
            "20×, error 0.2%",
        ),
    ]


def _baseline(shape: tuple[int, ...]) -> tuple[float, float]:
    """Scenarios a second and the mean standard error, with the hires that give the target."""
    import xyzpy

    with ProcessPoolExecutor(WORKERS) as pool:

        def sweep(shape: tuple[int, ...], hires: int) -> float:
            runner = xyzpy.Runner(
                papers_way, ["index", "cost", "error"], constants={"hires": hires}
            )
            found = runner.run_combos(axes(shape), executor=pool, verbosity=0)
            return float((found["error"] / found["index"]).mean())

        hires = int(20_000 * (sweep((4, 4, 4), 20_000) / _ERROR) ** 2)
        start = time.perf_counter()
        error = sweep(shape, hires)
        return math.prod(shape) / (time.perf_counter() - start), error
