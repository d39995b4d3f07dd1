"""What the benchmarks of whole sweeps share: the study, and the command that runs it."""

import json
import os
import sys
from pathlib import Path

import numpy as np

from storage import open_cube

WORKERS = 2
RANGES = {"learning_rate": (-0.25, -0.05), "prior_variance": (0.02, 0.4), "mean_tenure": (50, 400)}
RETENTION = str(Path(sys.executable).with_name("retention"))


def axes(shape: tuple[int, ...]) -> dict[str, list[float]]:
    """The midpoints of equal parts of each range, so that every shape samples it alike."""
    return {
        name: (low + (high - low) * (np.arange(count) + 0.5) / count).tolist()
        for (name, (low, high)), count in zip(RANGES.items(), shape, strict=True)
    }


def write_study(folder: Path, shape: tuple[int, ...], **fixed: float) -> Path:
    path = folder / f"study-{np.prod(shape)}.toml"
    lines = (f"{name} = {json.dumps(values)}" for name, values in axes(shape).items())
    scenario = (f"{name} = {value}" for name, value in fixed.items())
    path.write_text("\n".join(["[scenario]", *scenario, "[axes]", *lines]))
    return path


def sweep_command(study: Path, *flags: str) -> list[str]:
    """The store lies beside the study, under its name."""
    out = str(study.with_suffix(""))
    return [RETENTION, "sweep", str(study), "--out", out, "--workers", str(WORKERS), *flags]


def mean_error(study: Path) -> float:
    """The mean relative standard error of the simulations in the study's store."""
    cube = open_cube(study.with_suffix(""))
    return float((cube.simulated_cost_se / cube.gittins_index).mean())


def own_prefect(folder: Path) -> dict[str, str]:
    """An environment in which Prefect starts its embedded server, with a database in the folder."""
    others = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return others | {"PREFECT_HOME": str(folder / "prefect")}
