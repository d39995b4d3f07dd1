"""From 100,000 to 1,000,000 draws of ten uncertain parameters: time, memory and disk."""

from pathlib import Path

from .common import Row
from .scale import compare
from .sweeping import RANGES

_RANGES = RANGES | {
    "prior_mean": (-0.6, -0.2),
    "noise_variance": (0.5, 2),
    "annual_discount_rate": (0.05, 0.2),
    "unit_cost": (0.8, 1.25),
    "hiring_cost": (0, 10),
    "firing_cost": (0, 5),
    "quitting_cost": (0, 5),
}


def run(quick: bool) -> list[Row]:
    return compare("draws of ten parameters", _write_study, [64, 640] if quick else [10**5, 10**6])


def _write_study(folder: Path, draws: int) -> Path:
    path = folder / f"sample-{draws}.toml"
    lines = (
        f'{name} = {{ distribution = "uniform", low = {low}, high = {high} }}'
        for name, (low, high) in _RANGES.items()
    )
    path.write_text("\n".join(["[uncertain]", *lines, "[sampling]", f"draws = {draws}"]))
    return path
