"""Sobol indices of ten parameters: the solves and seconds for an error of 0.01, beside SALib.

Both drive the same function, the saving from screening in per cent. The error is the largest among
the ten first orders and the ten totals, and a size is enough when its median over the seeds is.
The reference is SALib's estimator on a far larger sample, so it owes nothing to our method.
"""

import time
from collections.abc import Callable

import numpy as np
import xarray as xr
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design
from scipy.stats import qmc

from benchmarks.common import Row
from retention import Policy, Scenario, evaluate, solve
from sweeps import Study, sensitivity
from sweeps.analysis.variance.bases import basis
from sweeps.analysis.variance.shares import Shares

_RANGES = {
    "learning_rate": (-0.25, -0.05),
    "prior_mean": (-0.6, -0.2),
    "prior_variance": (0.03, 0.3),
    "noise_variance": (0.5, 2),
    "mean_tenure": (30, 100),
    "annual_discount_rate": (0.05, 0.2),
    "unit_cost": (0.7, 1.5),
    "hiring_cost": (0, 20),
    "firing_cost": (0, 10),
    "quitting_cost": (0, 5),
}
_PROBLEM = {"num_vars": 10, "names": list(_RANGES), "bounds": list(_RANGES.values())}
_GOOD = 0.01
# The usual case, and one with strong interactions among many parameters.
_G_WEIGHTS = [0, 1, 4.5, 9, 99, 99, 99, 99], [0, 0, 1, 1, 2, 3, 5, 9, 20, 99]
# SALib's design takes this many solves for each of its points.
_SALTELLI = len(_RANGES) + 2


def _savings(points: np.ndarray) -> np.ndarray:
    scenarios = (Scenario(**dict(zip(_RANGES, point, strict=True))) for point in points)
    ratios = (
        solve(s, horizon=1).gittins_index / evaluate(s, Policy.never()).cost for s in scenarios
    )
    return 100 * (1 - np.fromiter(ratios, float))


class _Model:
    """The savings at the start of one design. Each is solved once, and its time is remembered."""

    def __init__(self) -> None:
        self._savings, self._seconds = np.empty(0), 0.0

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, float]:
        start = time.perf_counter()
        self._savings = np.append(self._savings, _savings(points[self._savings.size :]))
        self._seconds += time.perf_counter() - start
        return self._savings, self._seconds


def _ours(draws: int, seed: int, model: _Model) -> tuple[np.ndarray, float]:
    uncertain = {
        n: {"distribution": "uniform", "low": a, "high": b} for n, (a, b) in _RANGES.items()
    }
    study = Study("sensitivity", uncertain=uncertain, sampling={"draws": draws, "seed": seed})
    cube = xr.Dataset(coords=study.coordinates(), attrs={"study": study.to_dict()})
    savings, seconds = model(np.column_stack([cube[name] for name in _RANGES]))
    cube = cube.assign(gittins_index=("sample", savings), status=("sample", np.ones(draws)))
    start = time.perf_counter()
    found = sensitivity(cube).sel(parameter=list(_RANGES))
    return np.array([found.first_order, found.total_order]), seconds + time.perf_counter() - start


def _salib(points: int, seed: int, model: _Model) -> tuple[np.ndarray, float]:
    savings, seconds = model(
        salib_design.sample(_PROBLEM, points, calc_second_order=False, seed=seed)
    )
    start = time.perf_counter()
    found = salib_analysis.analyze(_PROBLEM, savings, calc_second_order=False, seed=seed)
    return np.array([found["S1"], found["ST"]]), seconds + time.perf_counter() - start


def _needed(
    method: Callable[[int, int, _Model], tuple[np.ndarray, float]],
    sizes: list[int],
    reference: np.ndarray,
    seeds: range,
) -> tuple[int, float, float]:
    """The first size that is good enough, or else the last, with its median error and seconds."""
    models = {seed: _Model() for seed in seeds}
    for size in sizes:
        runs = [method(size, seed, model) for seed, model in models.items()]
        error = float(np.median([abs(indices - reference).max() for indices, _ in runs]))
        if error <= _GOOD:
            break
    return size, error, float(np.median([seconds for _, seconds in runs]))


def _coverage(weights: list[float], seeds: range) -> Row:
    """On Sobol's G function, whose indices are known and whose kinks no polynomial follows."""
    a = np.array(weights)
    parts = 1 / 3 / (1 + a) ** 2
    whole = np.prod(1 + parts)
    exact, found = np.array([parts, parts * whole / (1 + parts)]) / (whole - 1), []
    for seed in seeds:
        x = qmc.Sobol(a.size, rng=seed).random(1024)
        shares = Shares(
            np.prod((abs(4 * x - 2) + a) / (1 + a), axis=1), [basis(np.array, u) for u in x.T]
        )
        found.append(
            [list(map(order, range(a.size))) for order in (shares.first_order, shares.total_order)]
        )
    index, low, high = np.moveaxis(found, -1, 0)
    covered = (low <= exact) & (exact <= high)
    return Row(
        f"95% intervals on Sobol's G, a = {weights}, {len(seeds)} samples of 1,024 draws",
        f"{covered.mean():.1%} cover; worst error {abs(index - exact).max():.4f}",
        "about 95%",
    )


def run(quick: bool) -> list[Row]:
    sizes, seeds = ([64], range(1, 2)) if quick else ([2**k for k in range(6, 12)], range(1, 4))
    reference, _ = _salib(128 if quick else 2**13, 100, _Model())
    draws, our_error, our_seconds = _needed(_ours, sizes, reference, seeds)
    points, their_error, their_seconds = _needed(_salib, sizes, reference, seeds)
    solves = points * _SALTELLI
    return [
        Row(
            "ten parameters' indices to 0.01",
            f"{draws:,} solves, {our_seconds:.1f} s (error {our_error:.4f})",
        ),
        Row(
            "the same by SALib",
            f"{solves:,} solves, {their_seconds:.1f} s (error {their_error:.4f})",
        ),
        Row("our solves, against SALib's", f"{draws / solves:.3f}×", "0.2× or less"),
        *(_coverage(weights, range(1 if quick else 20)) for weights in _G_WEIGHTS),
    ]
