"""From 100,000 to 1,000,000 draws of ten uncertain parameters: time, memory and disk."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .common import Row
from .scale import compare

# The ten uncertain parameters of every benchmark of a sample
TEN = {
    "learning_rate": (-0.25, -0.05),
    "prior_mean": (-0.6, -0.2),
    "prior_variance": (0.03, 0.3),
    "noise_variance": (0.5, 2),
    "mean_tenure": (50, 400),
    "annual_discount_rate": (0.05, 0.2),
    "unit_cost": (0.7, 1.5),
    "hiring_cost": (0, 20),
    "firing_cost": (0, 10),
    "quitting_cost": (0, 5),
}


def uniform(ranges: Mapping[str, tuple[float, float]]) -> dict[str, Any]:
    """An ``[uncertain]`` table."""
    return {n: {"distribution": "uniform", "low": a, "high": b} for n, (a, b) in ranges.items()}


def run(quick: bool) -> Iterator[Row]:
    sizes = (64, 640) if quick else (10**5, 10**6)
    return compare("draws of ten parameters", _write_study, *sizes, runs=1)


def _write_study(folder: Path, draws: int) -> Path:
    path = folder / f"sample-{draws}.toml"
    lines = (
        f'{name} = {{ distribution = "uniform", low = {low}, high = {high} }}'
        for name, (low, high) in TEN.items()
    )
    path.write_text("\n".join(["[uncertain]", *lines, "[sampling]", f"draws = {draws}"]))
    return path
