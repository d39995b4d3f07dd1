"""A validated cell and a whole sweep against the last release's, and where a cell's time goes."""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from numba.core.dispatcher import Dispatcher

from retention import DayTable, Scenario, without
from sweeps.cell import compute_cell
from sweeps.study.settings import Settings

from .common import Row, race, seconds
from .sweeping import RANGES, mean_error, sweep_command, write_study
from .turns import RELEASE, ROOT, importing_from, median_and_range, release

_RATES = {"learning_rate_variance": 0.0025}
# Both run under either release.
_COMMAND = "import sys; from flows.cli.main import main; sys.exit(main())"
_TIME_CELLS = """
import json, sys, time
from retention import Scenario
from sweeps.cell import Settings, compute_cell
scenarios, settings = [Scenario(**values) for values in json.load(sys.stdin)], Settings()
compute_cell(scenarios[-1], settings)
start = time.process_time()
for scenario in scenarios:
    compute_cell(scenario, settings)
print((time.process_time() - start) / len(scenarios))
"""


def run(quick: bool) -> list[Row]:
    random, runs = np.random.default_rng(1), 2 if quick else 5
    cells = [
        {name: random.uniform(*ends) for name, ends in RANGES.items()}
        for _ in range(100 if quick else 1000)
    ]
    rows = _profile([Scenario(**values) for values in cells], runs)
    rows.append(_tables(cells, runs))
    with release() as old:
        if old is None:
            return [*rows, Row(f"against {RELEASE}", "not measured: git does not have it here")]
        shape = (4, 4, 4) if quick else (50, 50, 40)
        with_rates = [values | _RATES for values in cells[: len(cells) // 25]]
        return [
            _cells(old, cells, runs, "a validated cell"),
            _cells(old, with_rates, runs, "a validated cell with individual rates"),
            _sweeps(old, shape, runs, {}),
            _sweeps(old, (2, 2, 2) if quick else (10, 10, 10), runs, _RATES),
            *rows,
        ]


def _tables(cells: list[dict[str, float]], runs: int) -> Row:
    """Each cell has the paper's curve: by its name, or as a table of its values on some days."""
    days = np.unique(np.geomspace(1, 2000, 22).astype(int))
    table = {"days": days.tolist(), "values": Scenario().learning(days).tolist()}
    others = [without(values, ["learning_rate"]) for values in cells[:200]]
    settings = Settings()

    def sweep(curve: object) -> Callable[[], object]:
        return lambda: [compute_cell(Scenario(curve=curve, **each), settings) for each in others]

    contenders = sweep("power"), sweep(DayTable.of("curve", table))
    named, tabulated = np.transpose([race(*contenders, rounds=3) for _ in range(runs)])
    times = f"{median_and_range(tabulated / named, '.2f')} the time"
    return Row("a cell with a tabulated curve, against a named one", times, "1.2×")


def _cells(old: Path, cells: list[dict[str, float]], runs: int, what: str) -> Row:
    def timed(source: Path) -> float:
        return float(_python(source, _TIME_CELLS, given=json.dumps(cells)))

    theirs, ours = np.transpose([(timed(old), timed(ROOT)) for _ in range(runs)])
    return Row(
        f"{what}, against {RELEASE}",
        f"{median_and_range(theirs / ours)} as fast: "
        f"{np.median(ours) * 1e3:.2f} ms against {np.median(theirs) * 1e3:.2f} ms",
        "2× to 3×",
    )


def _sweeps(old: Path, shape: tuple[int, ...], runs: int, fixed: dict[str, float]) -> Row:
    def timed(source: Path, size: tuple[int, ...]) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as folder:
            study = write_study(Path(folder), size, **fixed)
            wall = seconds(_python, source, _COMMAND, *sweep_command(study, "--no-prefect")[1:])
            return wall, mean_error(study)

    for source in old, ROOT:  # These fill numba's cache.
        timed(source, (2, 2, 2))
    theirs, ours = np.transpose(
        [(timed(old, shape), timed(ROOT, shape)) for _ in range(runs)], (1, 2, 0)
    )
    return Row(
        f"a validated sweep of {math.prod(shape):,}{' with individual rates' if fixed else ''} "
        f"against {RELEASE}, start-up included",
        f"{median_and_range(theirs[0] / ours[0])} as fast: {np.median(ours[0]):.1f} s against "
        f"{np.median(theirs[0]):.1f} s, at a mean standard error of {ours[1, 0]:.3%} "
        f"against {theirs[1, 0]:.3%}",
        "2× to 3×",
    )


def _python(source: Path, code: str, *words: str, given: str = "") -> str:
    command, env = [sys.executable, "-c", code, *words], importing_from(source)
    return subprocess.run(
        command, cwd=source, env=env, input=given, text=True, capture_output=True, check=True
    ).stdout


def _profile(scenarios: list[Scenario], runs: int) -> list[Row]:
    """Time every call of a kernel from Python, with numba's handling of its arguments."""
    spent: Counter[str] = Counter()

    def timed(name: str, kernel: Dispatcher) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.perf_counter_ns()
            result = kernel(*arguments)
            spent[name] += time.perf_counter_ns() - start
            return result

        return call

    settings, outside, whole = Settings(), [], 0.0
    compute_cell(Scenario(), settings)
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            if name.startswith("retention.") and ".kernels" not in name:
                for key, value in list(vars(module).items()):
                    if isinstance(value, Dispatcher):
                        stack.enter_context(patch.object(module, key, timed(key, value)))
        for _ in range(runs):
            before = spent.total()
            wall = 1e9 * sum(seconds(compute_cell, scenario, settings) for scenario in scenarios)
            outside.append(100 * (1 - (spent.total() - before) / wall))
            whole += wall
    largest = ", ".join(f"`{name}` {ns / whole:.0%}" for name, ns in spent.most_common(4))
    return [
        Row(
            "a cell's time outside compiled code", median_and_range(outside, unit="%"), "under 10%"
        ),
        Row("its largest parts", largest),
    ]
