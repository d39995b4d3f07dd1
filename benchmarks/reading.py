"""Reading a cube of a million cells: a point query against bare xarray, and sensitivity's memory.

The cube has a real store's layout and chunks, and a formula in place of the model's results.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.common import Row, seconds
from benchmarks.samples import uniform
from benchmarks.synthetic import RANGES, grid, synthetic_store
from benchmarks.turns import median_and_range
from sweeps import Study

_RANGES = dict(list(RANGES.items())[:6])
_RETENTION = [sys.executable, "-m", "flows.cli"]
_BARE = """\
import sys, xarray
cube = xarray.open_zarr(sys.argv[1] + "/latest.zarr", chunks=None)
print(cube.gittins_index.sel({point}).item())
"""
# Measured by a small parent, because Linux hands a parent's peak on to its child.
_PEAK = """\
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
"""


def make_store(folder: Path, study: Study) -> None:
    """Publish a cube whose index is a formula."""
    cube = xr.Dataset(coords=study.coordinates())
    rate, prior, noise, tenure, discount, hiring = xr.broadcast(*map(cube.get, _RANGES))
    index = ((np.exp(4 * rate - prior / noise) + hiring / tenure) * 250 / discount).values
    synthetic_store(folder, study, {"gittins_index": index})


def _peak(store: str) -> str:
    peak = int(_output(sys.executable, "-c", _PEAK, *_RETENTION, "sensitivity", store))
    return f"{peak / 1e6:.0f} MB"


def _sample_peak(draws: int) -> Row:
    study = Study("reading", uncertain=uniform(_RANGES), sampling={"draws": draws})
    with tempfile.TemporaryDirectory() as store:
        make_store(Path(store), study)
        return Row(f"sensitivity on {draws:,} draws, peak memory", _peak(store), "flat")


def _output(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def run(quick: bool) -> list[Row]:
    with tempfile.TemporaryDirectory() as store:
        make_store(Path(store), study := grid(len(_RANGES), 3 if quick else 10))
        point = {name: values[1] for name, values in study.axes.items()}
        where = [f"--where={name}={value}" for name, value in point.items()]
        query = [*_RETENTION, "query", store, *where, "--var=gittins_index", "--format=csv"]
        bare = [sys.executable, "-c", _BARE.format(point=point), store]
        if float(_output(*query).split(",")[-1]) != float(_output(*bare)):
            raise AssertionError("The query and the bare script read different values.")
        turns = range(1 if quick else 7)
        ratios = [seconds(_output, *query) / seconds(_output, *bare) for _ in turns]
        peak = _peak(store)
    cells = f"{study.size:,} cells"
    return [
        Row(
            f"point query on {cells}, against a bare xarray script",
            median_and_range(ratios, ".2f", "× the time"),
            "1.5× or less",
        ),
        Row(f"sensitivity on {cells}, peak memory", peak, "under 1 GB"),
        *map(_sample_peak, (256,) if quick else (2**16, 2**20)),
    ]
