"""Sobol indices of ten parameters: the solves and seconds for an error of 0.01, beside SALib.

Both drive the same function, the saving from screening in per cent. The error is the largest among
the ten first orders and the ten totals, and a size is enough when its median over the seeds is.
The reference is SALib's estimator on a far larger sample, so it owes nothing to our method.
"""

import statistics
from collections.abc import Callable, Iterator

import numpy as np
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_design

from .common import Row, seconds
from .indices import Function, indices, savings
from .samples import TEN
from .turns import median_and_range

Method = Callable[[Function, int, int], np.ndarray]

_PROBLEM = {"num_vars": 10, "names": list(TEN), "bounds": list(TEN.values())}
_GOOD = 0.01
# SALib's design takes this many solves for each of its points.
_SALTELLI = len(TEN) + 2


class _Model:
    """The savings at the start of one design. A larger size solves only what is new."""

    def __init__(self) -> None:
        self._savings = np.empty(0)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        self._savings = np.append(self._savings, savings(TEN, points[self._savings.size :]))
        return self._savings


def _ours(model: Function, draws: int, seed: int) -> np.ndarray:
    found = indices(model, TEN, draws, seed)
    return np.array([found.first_order, found.total_order])


def _salib(model: Function, points: int, seed: int) -> np.ndarray:
    results = model(salib_design.sample(_PROBLEM, points, calc_second_order=False, seed=seed))
    found = salib_analysis.analyze(_PROBLEM, results, calc_second_order=False, seed=seed)
    return np.array([found["S1"], found["ST"]])


def _needed(
    method: Method, sizes: list[int], reference: np.ndarray, seeds: range
) -> tuple[int, float]:
    """The first size that is good enough, or else the last, with its median error."""
    models = {seed: _Model() for seed in seeds}
    for size in sizes:
        errors = [abs(method(model, size, s) - reference).max() for s, model in models.items()]
        if (error := float(np.median(errors))) <= _GOOD:
            break
    return size, error


def run(quick: bool) -> Iterator[Row]:
    sizes, seeds = ([64], range(1, 2)) if quick else ([2**k for k in range(6, 12)], range(1, 6))
    reference = _salib(_Model(), 128 if quick else 2**13, 100)
    draws, our_error = _needed(_ours, sizes, reference, seeds)
    points, their_error = _needed(_salib, sizes, reference, seeds)
    solves = points * _SALTELLI
    turns = [
        (seconds(_ours, _Model(), draws, seed), seconds(_salib, _Model(), points, seed))
        for seed in seeds
    ]
    ours, theirs = map(statistics.median, zip(*turns, strict=True))
    yield Row(
        "ten parameters' indices to 0.01", f"{draws:,} solves, {ours:.1f} s (error {our_error:.4f})"
    )
    yield Row("the same by SALib", f"{solves:,} solves, {theirs:.1f} s (error {their_error:.4f})")
    yield Row("our solves, against SALib's", f"{draws / solves:.3f}×", "0.2× or less")
    yield Row("our time, against SALib's", median_and_range([a / b for a, b in turns], ".2f"))
