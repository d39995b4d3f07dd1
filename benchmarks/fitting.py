"""Fitting a log: time and memory as it grows, against the last release and statsmodels."""

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.common import Row, race
from benchmarks.traits import noise
from benchmarks.turns import ROOT, importing_from, median_and_range, release
from retention import Scenario
from retention.estimation import draw_calls, draw_histories
from sweeps import fit_log

COLUMNS = {"worker": "worker", "performance": "minutes", "tenure": "day"}
DAYS = 250
BEFORE_TRAITS = "d13f68e"

# A process of its own, so that the peak of memory is the fit's. Linux hands a parent's ru_maxrss
# down to its child, so there the peak comes from /proc.
MEASURE = """
import json, os, pathlib, resource, sys, time
import sweeps
from sweeps import fit_log
assert pathlib.Path(sweeps.__file__).parents[1].samefile(os.environ["PYTHONPATH"])
start = time.process_time()
fit_log(sys.argv[1], **json.loads(sys.argv[2]))
seconds = time.process_time() - start
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
if sys.platform == "linux":
    peak = 1024 * int(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
print(seconds, peak)
"""


def write_log(path: Path, rows: int) -> None:
    """A CSV log in shuffled order, in which poor workers were let go."""
    rng, scenario = np.random.default_rng(1), Scenario()
    parts, hires, thresholds = [], 1000, np.full(DAYS, scenario.prior_mean + 0.1)
    while sum(map(len, parts)) < rows:
        panel, _, _ = draw_histories(scenario, thresholds, np.full(hires, DAYS), rng)
        worker, minutes = panel.worker + hires * len(parts), np.exp(panel.value).round(6)
        parts.append(pa.table({"worker": worker, "day": panel.day, "minutes": minutes}))
    pyarrow.csv.write_csv(pa.concat_tables(parts).take(rng.permutation(rows)), path)


def write_calls(
    path: Path, rows: int, pace: float, scenario: Scenario, traits: bool = False
) -> None:
    """A shuffled CSV log with a row for each call, in two queues, at about that many a day.

    Hires start over 500 days. With ``traits`` there are specialists, a trend and slumps.
    """
    rng, hires = np.random.default_rng(1), 200
    parts: list[pa.Table] = []
    while sum(map(len, parts)) < rows:
        paces, mix = 1 + rng.gamma(2, (pace - 1) / 2, hires), rng.beta(1, 2, hires)
        calls = draw_calls(scenario, (20, 4.0), np.full(hires, DAYS), paces, mix, rng)
        date = rng.integers(0, 500, hires)[calls.worker] + calls.day * 7 // 5
        slumps = 0.15 * noise((hires, DAYS), 0.7, rng)[calls.worker, calls.day - 1]
        value = calls.value * np.exp(traits * (mix[calls.worker] - date / 1000 + slumps))
        queue = pa.array(["sales", "support"]).take(calls.long.astype(int))
        columns = {"worker": calls.worker + hires * len(parts), "queue": queue}
        columns |= {"date": np.datetime64("2024-01-01") + date, "minutes": value.round(4)}
        parts.append(pa.table(columns))
    pyarrow.csv.write_csv(pa.concat_tables(parts).take(rng.permutation(rows)), path)


def measure(path: Path, source: Path = ROOT, **options: object) -> tuple[float, float]:
    """Seconds of processor time from the file to the finished fit, and the peak of memory in GB."""
    seconds, peak = subprocess.check_output(
        [sys.executable, "-c", MEASURE, path, json.dumps(COLUMNS | options)],
        cwd=source,
        env=importing_from(source),
    ).split()
    return float(seconds), float(peak) / 1e9


def general_rows(folder: Path, calls: int, turns: int) -> Iterator[Row]:
    """Volumes and kinds of task, without and with traits, and then individual rates."""
    path = folder / "calls.csv"
    options = {"tenure": None, "date": "date", "row_is_task": True, "adjust_for": ["queue"]}
    scenario = Scenario(prior_mean=1, prior_variance=0.04, noise_variance=0.02)
    with release(BEFORE_TRAITS) as source:
        for traits, what in (False, "no trait"), (True, "specialists, a calendar and slumps"):
            write_calls(path, calls, 30, scenario, traits)
            ours, ratios = [], []
            for _ in range(turns):
                ours.append(measure(path, **options))
                ratios += [ours[-1][0] / measure(path, source, **options)[0]] if source else []
            ratio = median_and_range(ratios, ".2f") if ratios else "not measured: it needs git"
            yield Row(
                f"fit {calls:,} calls in two queues, with {what}", summary(ours), "under 2 GB"
            )
            yield Row(f"its time over that of release {BEFORE_TRAITS}", ratio, "at most 2×")
    rates = scenario.replace(learning_rate_variance=0.002, learning_correlation=-0.5)
    write_calls(path, calls // 5, 1.2, rates)
    own = [measure(path, **options, individual_rates=True) for _ in range(turns)]
    what = f"fit {calls // 5:,} rows, most of them days, with queues and individual rates"
    yield Row(what, summary(own), "seconds, under 2 GB")


def summary(runs: list[tuple[float, float]]) -> str:
    times, peaks = zip(*runs, strict=True)
    return f"{median_and_range(times, unit=' s')}, at most {max(peaks):.2f} GB"


def mixed_lm(path: Path, method: str | None = None) -> list[float]:
    from statsmodels.regression.mixed_linear_model import MixedLM

    log = pd.read_csv(path)
    design = np.column_stack([np.ones(len(log)), np.log(log["day"])])
    with warnings.catch_warnings(action="ignore"):
        model = MixedLM(np.log(log["minutes"].to_numpy()), design, log["worker"].to_numpy())
        fit = model.fit(method=method)
    return [*fit.fe_params, fit.cov_re[0, 0], fit.scale]


def run(quick: bool) -> list[Row]:
    small, large, turns = (2_000, 20_000, 1) if quick else (100_000, 5_000_000, 5)
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in (small, large // 5, large)}
        for rows, path in paths.items():
            write_log(path, rows)
        pairs = [(measure(paths[large // 5]), measure(paths[large])) for _ in range(turns)]
        path = paths[small]
        ours, theirs = race(lambda: fit_log(path, **COLUMNS), lambda: mixed_lm(path), rounds=1)
        estimates = [each.value for each in fit_log(path, **COLUMNS).estimates.values()]
        # Its default optimiser, which is the one timed, can stop short of the maximum.
        gap = np.abs(np.divide(estimates, mixed_lm(path, "powell")) - 1).max()
        general = list(general_rows(Path(folder), large, turns))
    growth = median_and_range([whole[0] / fifth[0] for fifth, whole in pairs])
    return [
        Row(f"fit a CSV log of {large:,} rows", summary([run for _, run in pairs]), "under 2 GB"),
        Row("its time over that for a fifth of the rows", growth, "about 5×"),
        Row(
            f"fit against statsmodels' MixedLM, {small:,} rows",
            f"{theirs / ours:.0f}× faster ({ours:.2f} s, {theirs:.1f} s), equal to {gap:.0e}",
        ),
        *general,
    ]
