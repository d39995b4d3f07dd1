"""Fitting a log: time and memory as it grows, and statsmodels' MixedLM on the same rows."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import Row, race
from retention import Scenario
from retention.estimation import draw_histories
from sweeps import fit_log

COLUMNS = {"worker": "worker", "performance": "minutes", "tenure": "day"}
DAYS = 250

# A process of its own, so that the peak of memory is the fit's. Linux hands a parent's ru_maxrss
# down to its child, so there the peak comes from /proc.
MEASURE = f"""
import pathlib, resource, sys, time
from sweeps import fit_log
start = time.perf_counter()
fit_log(sys.argv[1], **{COLUMNS})
seconds = time.perf_counter() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":
    peak = 1024 * int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(seconds, peak)
"""


def write_log(path: Path, rows: int) -> None:
    """A CSV log in shuffled order, in which poor workers were fired."""
    rng, scenario = np.random.default_rng(1), Scenario()
    parts, hires, thresholds = [], 1000, np.full(DAYS, scenario.prior_mean + 0.1)
    while sum(map(len, parts)) < rows:
        panel, _, _ = draw_histories(scenario, thresholds, np.full(hires, DAYS), rng)
        worker, minutes = panel.worker + hires * len(parts), np.exp(panel.value).round(6)
        parts.append(pa.table({"worker": worker, "day": panel.day, "minutes": minutes}))
    pyarrow.csv.write_csv(pa.concat_tables(parts).take(rng.permutation(rows)), path)


def measure(path: Path) -> tuple[float, float]:
    """Seconds from the file to the finished fit, and the peak of memory in GB."""
    seconds, peak = subprocess.check_output([sys.executable, "-c", MEASURE, path]).split()
    return float(seconds), float(peak) / 1e9


def mixed_lm(path: Path, method: str | None = None) -> list[float]:
    from statsmodels.regression.mixed_linear_model import MixedLM

    log = pd.read_csv(path)
    design = np.column_stack([np.ones(len(log)), np.log(log["day"])])
    with warnings.catch_warnings(action="ignore"):
        model = MixedLM(np.log(log["minutes"].to_numpy()), design, log["worker"].to_numpy())
        fit = model.fit(method=method)
    return [*fit.fe_params, fit.cov_re[0, 0], fit.scale]


def run(quick: bool) -> list[Row]:
    small, large = (2_000, 20_000) if quick else (100_000, 5_000_000)
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in (small, large // 5, large)}
        for rows, path in paths.items():
            write_log(path, rows)
        (fifth, _), (whole, peak) = measure(paths[large // 5]), measure(paths[large])
        path = paths[small]
        ours, theirs = race(lambda: fit_log(path, **COLUMNS), lambda: mixed_lm(path), rounds=1)
        estimates = [each.value for each in fit_log(path, **COLUMNS).estimates.values()]
        # Its default optimiser, which is the one timed, can stop short of the maximum.
        gap = np.abs(np.divide(estimates, mixed_lm(path, "powell")) - 1).max()
    return [
        Row(f"fit a CSV log of {large:,} rows", f"{whole:.1f} s, {peak:.2f} GB", "under 2 GB"),
        Row("its time over that for a fifth of the rows", f"{whole / fifth:.1f}×", "about 5×"),
        Row(
            f"fit against statsmodels' MixedLM, {small:,} rows",
            f"{theirs / ours:.0f}× faster ({ours:.2f} s, {theirs:.1f} s), equal to {gap:.0e}",
        ),
    ]
