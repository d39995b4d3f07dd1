"""What a store's own jobs take on a cube and on one ten times as large, and what reuse saves.

A point query is set beside the same query as format 2 had it: on the smaller chunks of a block of a
second or two, in a cube that xarray opens by itself.
"""

import statistics
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import xarray as xr

from benchmarks.common import Row, race, seconds
from benchmarks.synthetic import filled, grid, synthetic_store
from storage import Lock, Store, open_cube, prune
from sweeps import Cluster, Settings, Study, Sweep, query, store_status
from sweeps import run as run_study
from sweeps.engine.planning import tiling


def run(quick: bool) -> list[Row]:
    # With five days stored, ten million cells take 4 GB.
    settings = Settings(tenure=(1, 10, 20, 50, 100))
    small, large = (grid(axes, settings=settings) for axes in ((2, 3) if quick else (6, 7)))
    before, after = _jobs(small), _jobs(large)
    sizes = f"{small.size:,} cells, then {large.size:,}"
    rows = [
        Row(f"{job}: {sizes}", f"{before[job]:.3f} s, then {after[job]:.3f} s", target)
        for job, target in {
            "plan, up to date": "as the files",
            "plan, with a new value": "as the cells",
            "publish": "as the files",
            "status": "as the files",
            "prune": "as the files",
            "top 10": "as the cells",
        }.items()
    ]
    files = [Sweep(study, "unused").plan().files for study in (small, large, grid(8))]
    return [
        *rows,
        Row(f"files: {sizes}, then 100 million", ", then ".join(f"{n:,}" for n in files)),
        *_point_queries(grid(3 if quick else 6)),
        _new_rule(grid(3, 3 if quick else 24), 1 if quick else 3),
    ]


def _jobs(study: Study) -> dict[str, float]:
    wider = replace(study, axes=study.axes | {"learning_rate": [*study.axes["learning_rate"], 0]})
    with tempfile.TemporaryDirectory() as path:
        times = {}
        with Lock(store := Store(path)) as lock:
            times["publish"] = seconds(filled(store, lock, study))
            filled(store, lock, study)()
        jobs = {
            "plan, up to date": lambda: Sweep(study, path).plan(),
            "plan, with a new value": lambda: Sweep(wider, path).plan(),
            "status": lambda: store_status(path),
            "top 10": lambda: query(
                path, variables=["gittins_index"], sort="gittins_index", top=10
            ),
        }
        times |= zip(jobs, race(*jobs.values(), rounds=2), strict=True)
        return times | {"prune": seconds(prune, path, 1)}


def _point_queries(study: Study) -> list[Row]:
    point = {name: values[1] for name, values in study.axes.items()}
    with tempfile.TemporaryDirectory() as folder:
        ours, smaller = Path(folder, "ours"), Path(folder, "smaller")
        synthetic_store(ours, study)
        with patch.object(tiling, "_most_blocks", lambda study: study.size):
            synthetic_store(smaller, study)
        rows, plain = [], smaller / "versions/0001.zarr"
        for name in ("gittins_index", "boundary"):
            times = race(
                lambda name=name: query(ours, point, [name]),
                lambda name=name: query(xr.open_zarr(plain, chunks=None), point, [name]),
                rounds=15,
            )
            what = f"point query of {name} on {study.size:,} cells, against format 2"
            rows.append(Row(what, f"{times[0] / times[1]:.2f}× the time", "1× or less"))
        return rows


def _new_rule(study: Study, turns: int) -> Row:
    ruled = Study(axes=study.axes, policies={"new": {"fire_above": {5: 1.2, 20: 0.9}}})
    shares = []
    with Cluster(workers=1) as cluster:
        client = cluster.client()
        for _ in range(turns):
            with tempfile.TemporaryDirectory() as folder:
                old, fresh = Path(folder, "old"), Path(folder, "fresh")
                run_study(study, old, client)
                afresh = seconds(run_study, ruled, fresh, client)
                shares.append(seconds(run_study, ruled, old, client) / afresh)
                if not open_cube(old).equals(open_cube(fresh)):
                    raise AssertionError("The reused results are not those of a fresh sweep.")
    what = f"a new rule on {study.size:,} cells, against a fresh sweep"
    return Row(what, f"{statistics.median(shares):.2f} of the time", "under 0.33")
