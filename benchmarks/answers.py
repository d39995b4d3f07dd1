"""`information`, `recommend`, break-evens and slopes, against answers found another way."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.optimize import brentq

import sweeps
from retention import Rule, Scenario, evaluate, solve
from storage import open_cube

from .common import Row
from .indices import savings
from .samples import uniform

_REVIEWS = [5, 20, 60]
_RANGES = {"prior_variance": (0.02, 0.2), "hiring_cost": (0, 40)}
_RULES = {"strict": {5: 1.0, 20: 0.7}, "lenient": {20: 1.0}}
_POLICIES = {name: {"fire_above": rule} for name, rule in _RULES.items()}
_COARSE = {
    "hiring_cost": [0, 10, 400],
    "prior_variance": [0.05, 0.1, 0.4],
    "learning_rate": [-0.25, -0.1255, -0.02],
}


def _two_normals(draws: int, seeds: range) -> Row:
    """The net benefit of `strict` over never screening is N(1, 1) - N(0, 2²)."""
    exact, errors = {"all": 0.479811, "prior_mean": 0.083315, "learning_rate": 0.395593}, []
    uncertain = {
        "prior_mean": {"distribution": "normal", "mean": 1, "sd": 1},
        "learning_rate": {"distribution": "normal", "mean": 0, "sd": 2},
    }
    for seed in seeds:
        sampling = {"draws": draws, "seed": seed}
        study = sweeps.Study(uncertain=uncertain, sampling=sampling, policies=_POLICIES)
        cube = xr.Dataset(coords=study.coordinates(), attrs={"study": study.to_dict()})
        cube = cube.assign_coords(policy=["never", "strict", "lenient"])
        cost = 100 - (cube.prior_mean - cube.learning_rate) * (cube.policy == "strict")
        cube = cube.assign(
            policy_cost=cost,
            fired_fraction=0 * cost,
            gittins_index=cost.min("policy"),
            status=("sample", np.ones(draws)),
        )
        found = sweeps.information(cube, among=["never", "strict"]).values.set_index("parameter")
        error = abs(found.value[list(exact)] - list(exact.values()))
        errors.append((error.max(), (error / found.standard_error).max()))
    worst, in_errors = np.max(errors, axis=0)
    return Row(
        f"EVPI and EVPPIs of two normal benefits: {len(seeds)} samples of {draws:,} draws",
        f"worst error {worst:.1g}, or {in_errors:.2f} of its standard error",
        "within their errors",
    )


def _information(cube: xr.Dataset, nodes: int) -> Row:
    x, w = np.polynomial.legendre.leggauss(nodes)
    w, rules = w / 2, [Rule({}), *map(Rule, _RULES.values())]
    variances, prices = (np.interp(x, (-1, 1), ends) for ends in _RANGES.values())
    scenarios = (Scenario(prior_variance=v, hiring_cost=p) for v in variances for p in prices)
    costs = np.reshape([evaluate(s, r).cost for s in scenarios for r in rules], (nodes, nodes, -1))
    now = (w @ (w @ costs)).min()
    evpi = now - w @ costs.min(axis=2) @ w
    evppi = [now - w @ np.tensordot(w, costs, (0, other)).min(axis=1) for other in (1, 0)]
    found = sweeps.information(cube, among=["never", *_RULES])
    errors = np.subtract([found.evpi, *map(found.evppi.__getitem__, _RANGES)], [evpi, *evppi])
    return Row(
        f"EVPI and EVPPIs of the model, {cube.status.size:,} draws, against nested quadrature",
        f"worst error {abs(errors).max() / evpi:.2%} of the EVPI",
        "5%",
    )


def _recommend(cube: xr.Dataset) -> Iterator[Row]:
    cube = cube.isel(sample=slice(256))
    study = sweeps.Study.from_dict(cube.attrs["study"])
    scenarios = [study.scenario([draw]) for draw in cube["sample"].values.tolist()]
    best = sweeps.recommend(cube, reviews=_REVIEWS).fire_above
    rules = [best, *(best | {day: best[day] * by} for day in best for by in (0.98, 1.02))]
    least, *moved = (np.mean([evaluate(s, Rule(rule)).cost for s in scenarios]) for rule in rules)
    yield Row(
        f"The recommended rule for {len(scenarios)} draws, with one cut-off moved by 2%",
        f"`evaluate` finds that the cost rises by {min(moved) / least - 1:.1g} or more",
        "no fall",
    )
    errors = []
    for draw, scenario in enumerate(scenarios[:32]):
        rule = sweeps.recommend(cube, {"sample": draw}, reviews=_REVIEWS).rule
        optimum = solve(scenario, reviews=_REVIEWS).gittins_index
        errors.append(abs(evaluate(scenario, rule).cost / optimum - 1))
    yield Row(
        f"The recommended rule for one scenario, against `solve`, in {len(errors)} scenarios",
        f"worst relative difference in cost {max(errors):.1g}",
    )


def _saving(point: dict[str, Any], name: str, value: float) -> float:
    moved = point | {name: value}
    return float(savings(moved, np.array([list(moved.values())]))[0])


def _exact_answers(cube: xr.Dataset) -> Iterator[Row]:
    question = partial(sweeps.break_even, cube, "hiring_cost", "saving_pct<1")
    rows = question().assign(linear=question(exact=False).break_even).dropna()
    roots = [
        brentq(lambda cost, point=point: _saving(point, "hiring_cost", cost) - 1, 0, 400)
        for point in rows[["prior_variance", "learning_rate"]].to_dict("records")
    ]
    yield Row(
        f"{len(roots)} break-evens on an axis of 0, 10 and 400, against Brent's method on `solve`",
        f"worst error {abs(rows.break_even - roots).max():.1g}; interpolation would be out by a "
        f"median of {abs(rows.linear / roots - 1).median():.0%}",
        "1e-3",
    )
    errors = []
    for index in np.ndindex(2, 3, 3):
        point = {name: axis[i] for (name, axis), i in zip(_COARSE.items(), index, strict=True)}
        for row in sweeps.elasticities(cube, point, "saving_pct").itertuples():
            step = 1e-3 * (abs(row.value) or 0.1)
            y = [_saving(point, row.parameter, row.value + k * step) for k in range(3)]
            errors.append(abs(row.slope / np.gradient(y, step, edge_order=2)[0] - 1))
    yield Row(
        f"{len(errors)} slopes of the saving on that grid, against small differences of `solve`",
        f"worst error {max(errors):.2%}",
        "1%",
    )


def run(quick: bool) -> Iterator[Row]:
    draws = 32 if quick else 4096
    yield _two_normals(draws, range(1 if quick else 20))
    tables = {"uncertain": uniform(_RANGES), "sampling": {"draws": draws}, "policies": _POLICIES}
    with tempfile.TemporaryDirectory() as folder, sweeps.Cluster(workers=1) as cluster:
        cubes = []
        for name, design in (("sample", tables), ("grid", {"axes": _COARSE})):
            study = sweeps.Study.from_dict(design | {"validation": {"hires": 0}})
            sweeps.run(study, Path(folder, name), cluster.client())
            cubes.append(open_cube(Path(folder, name)).load())
    yield _information(cubes[0], 6 if quick else 48)
    yield from _recommend(cubes[0])
    yield from _exact_answers(cubes[1])
