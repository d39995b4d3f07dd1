"""The errors of Sobol indices from 4,096 draws, and how often their 95% intervals cover."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from retention import Policy, Scenario, evaluate, solve
from sweeps import Study, sensitivity

from .common import Row
from .samples import TEN, uniform

Ranges = Mapping[str, tuple[float, float]]
Function = Callable[[np.ndarray], np.ndarray]

_MODEL = {"learning_rate": (-0.25, -0.05), "prior_variance": (0.03, 0.3), "hiring_cost": (0, 20)}
# The usual case, and one with strong interactions among many parameters.
_G_WEIGHTS = [0, 1, 4.5, 9, 99, 99, 99, 99], [0, 0, 1, 1, 2, 3, 5, 9, 20, 99]


def savings(names: Collection[str], points: np.ndarray) -> np.ndarray:
    """What screening saves at each point, in per cent."""
    scenarios = (Scenario(**dict(zip(names, point, strict=True))) for point in points)
    ratios = (
        solve(s, horizon=1).gittins_index / evaluate(s, Policy.never()).cost for s in scenarios
    )
    return 100 * (1 - np.fromiter(ratios, float))


def indices(function: Function, ranges: Ranges, draws: int, seed: int) -> xr.Dataset:
    """`sensitivity` of any function of a study's draws."""
    study = Study(uncertain=uniform(ranges), sampling={"draws": draws, "seed": seed})
    cube = xr.Dataset(coords=study.coordinates(), attrs={"study": study.to_dict()})
    results = function(np.column_stack([cube[name] for name in ranges]))
    cube = cube.assign(gittins_index=("sample", results), status=("sample", np.ones(draws)))
    return sensitivity(cube).sel(parameter=list(ranges))


def _ishigami() -> tuple[Function, Ranges, np.ndarray]:
    def function(points: np.ndarray) -> np.ndarray:
        x, y, z = 2 * np.pi * (points.T - 0.5)
        return np.asarray(np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2)

    parts = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.08 * np.pi**8 / 225])
    x, y, xz = parts / parts.sum()
    return function, _unit_ranges(3), np.array([[x, y, 0], [x + xz, y, xz]])


def _g(weights: list[float]) -> tuple[Function, Ranges, np.ndarray]:
    a = np.array(weights)
    parts = 1 / 3 / (1 + a) ** 2
    whole = np.prod(1 + parts)
    exact = np.array([parts, parts * whole / (1 + parts)]) / (whole - 1)
    return lambda x: np.prod((abs(4 * x - 2) + a) / (1 + a), axis=1), _unit_ranges(a.size), exact


def _model(nodes: int) -> tuple[Function, Ranges, np.ndarray]:
    """The saving, with its indices by Gauss-Legendre quadrature."""
    function, (x, w) = partial(savings, _MODEL), np.polynomial.legendre.leggauss(nodes)
    w = w / 2
    grid = np.meshgrid(*(np.interp(x, (-1, 1), ends) for ends in _MODEL.values()), indexing="ij")
    y = function(np.reshape(grid, (3, -1)).T).reshape(grid[0].shape)
    y -= y @ w @ w @ w
    variance, lines = y**2 @ w @ w @ w, [np.moveaxis(y, i, 0) for i in range(3)]
    first = [(line @ w @ w) ** 2 @ w / variance for line in lines]
    total = [1 - np.tensordot(w, line, 1) ** 2 @ w @ w / variance for line in lines]
    return function, _MODEL, np.array([first, total])


def _unit_ranges(count: int) -> Ranges:
    """Parameters that may lie anywhere between 0 and 1, to stand for a function's arguments."""
    names = [name for name in TEN if name != "mean_tenure"]
    return dict.fromkeys([*names, "curve_scale"][:count], (0, 1))


def run(quick: bool) -> Iterator[Row]:
    draws, seeds = (128, 1) if quick else (4096, 20)
    problems = [
        ("Ishigami's function", _ishigami(), seeds),
        *((f"Sobol's G, a = {weights}", _g(weights), seeds) for weights in _G_WEIGHTS),
        ("the model's saving, against quadrature", _model(4 if quick else 14), min(seeds, 5)),
    ]
    for name, (function, ranges, exact), samples in problems:
        found = xr.concat([indices(function, ranges, draws, s) for s in range(samples)], "seed")
        index, low, high = (
            np.stack([found[f"first_order{end}"], found[f"total_order{end}"]], axis=1)
            for end in ("", "_low", "_high")
        )
        yield Row(
            f"{name}: {samples} samples of {draws:,} draws",
            f"worst error {abs(index - exact).max():.1g}; "
            f"{((low <= exact) & (exact <= high)).mean():.1%} of the intervals cover, "
            f"with a median width of {np.median(high - low):.1g}",
            "0.02; about 95%",
        )
