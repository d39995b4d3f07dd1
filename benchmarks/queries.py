"""A grouped mean over a million cells, against the xarray script that a researcher would write."""

import io
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

from sweeps import Study

from .common import Row
from .synthetic import synthetic_store
from .turns import median_and_range

_RANGES = {"learning_rate": (-0.3, -0.03), "prior_variance": (0.02, 0.2), "hiring_cost": (0, 45)}
_SCRIPT = """
import sys, xarray
cost = xarray.open_zarr(sys.argv[1], chunks={chunks}).policy_cost
never, best = cost.sel(policy="never"), cost.sel(policy="optimal")
saving_pct = 100 * (never - best) / abs(never)
print(saving_pct.mean(["learning_rate", "hiring_cost"]).to_series().to_csv())
"""


class _Run(NamedTuple):
    seconds: float
    peak: int
    means: np.ndarray


def _measured(*arguments: object) -> _Run:
    """Python with those arguments, from its start to its end."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile("w+") as out:
        process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=out)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise RuntimeError(f"The benchmark's command exited {process.returncode}.")
        out.seek(0)
        return _Run(seconds, peak, pd.read_csv(io.StringIO(out.read())).iloc[:, 1].to_numpy())


def run(quick: bool) -> Iterator[Row]:
    values, turns = (10, 1) if quick else (100, 5)
    study = Study(axes={n: np.linspace(*ends, values).tolist() for n, ends in _RANGES.items()})
    with tempfile.TemporaryDirectory() as store:
        synthetic_store(store, study)
        cube = Path(store, "versions/0001.zarr")
        query = "-m", "flows.cli", "query", store, "--by", "prior_variance", "--format", "csv"
        commands = [(*query, "--var", "saving_pct", "--agg", "mean")]
        commands += [("-c", _SCRIPT.format(chunks=chunks), cube) for chunks in ("{}", "None")]
        runs = [[_measured(*command) for command in commands] for _ in range(turns + 1)][1:]
        ours, *scripts = runs[-1]
        np.testing.assert_allclose(ours.means, scripts[0].means, atol=1e-6)
        ratios = [own.seconds / min(each.seconds for each in others) for own, *others in runs]
        yield Row(
            f"the mean saving by one axis of {study.size:,} cells, against the quicker of two "
            "xarray scripts, with Dask and without",
            f"{median_and_range(ratios, '.2f')} the time, which is {ours.seconds:.1f} s; peak "
            f"memory {max(own.peak for own, *_ in runs) / 1e6:.0f} MB",
            "1.5×; 500 MB",
        )
        for name in ("saving_pct", "cutoff"):
            found = _measured(*query, "--var", name, "--agg", "mean", "std", "median", "q05")
            yield Row(
                f"the same with the deviation and two quantiles, of {name}",
                f"{found.seconds:.1f} s; peak memory {found.peak / 1e6:.0f} MB",
                "500 MB",
            )
