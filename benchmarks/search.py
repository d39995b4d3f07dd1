"""The search of `recommend`: how good it is on unlike groups, and how fast on ordinary cubes."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from retention import RuleCosts, Scenario, solve
from retention.arrays import Floats
from sweeps.analysis.rules.descent import WorstRegret
from sweeps.analysis.rules.search import least_mean, least_worst

from .common import Row
from .samples import TEN, uniform
from .turns import ROOT, importing_from, median_and_range, release

DAYS = (2, 4, 5, 7, 10, 20, 30, 60, 90)
# The search was tuned on smaller seeds.
_FIRST_SEED = 1000
_BEFORE = "d13f68e"
_SWEEP = """
import json, sys, sweeps
study = sys.argv[1] if sys.argv[1].endswith("toml") else sweeps.Study(**json.loads(sys.argv[1]))
sweeps.run(study, sys.argv[2], workers=1)
"""
# The processor time inside the search, on its second call
_TIME = """
import sys, time, sweeps
from sweeps.analysis.rules import search
store, criterion = sys.argv[1:]
name, spent = {"mean": "least_mean", "regret": "least_worst"}[criterion], []
def timed(*arguments, search=getattr(search, name)):
    start, levels = time.process_time(), search(*arguments)
    spent.append(time.process_time() - start)
    return levels
setattr(search, name, timed)
for _ in range(2):
    sweeps.recommend(store, reviews=[5, 20, 60], criterion=criterion)
print(spent[-1])
"""


def run(quick: bool) -> Iterator[Row]:
    yield from soundness(2 if quick else 100)
    yield from speed(quick)


def soundness(cubes: int) -> Iterator[Row]:
    for criterion in ("mean", "regret"):
        seeds = range(_FIRST_SEED, _FIRST_SEED + cubes)
        behind, worse = np.array([shortfalls(seed, criterion, starts=24) for seed in seeds]).T
        yield Row(
            f"The least {criterion} on {cubes} cubes of unlike groups, against 24 starts of SciPy",
            f"at most {max(behind.max(), 0):.0e} of the cost behind; over 1e-4 in "
            f"{(behind > 1e-4).sum()}, and ahead by that in {(behind < -1e-4).sum()}",
            "within 1e-4",
        )
        yield Row(
            "The same against our search with one review day fewer",
            f"at most {max(worse.max(), 0):.0e} of the cost behind",
            "within 1e-5, a tie",
        )


def speed(quick: bool) -> Iterator[Row]:
    draws = 64 if quick else 4096
    ten = {"uncertain": uniform(TEN), "sampling": {"draws": draws}}
    studies = {f"{draws:,} draws of ten parameters": json.dumps(ten)}
    if not quick:
        studies |= {
            f"`{name}`": f"examples/{name}" for name in ("call-centre.toml", "screening.toml")
        }
    with release(_BEFORE) as before, tempfile.TemporaryDirectory() as folder:
        if before is None:
            return
        for number, (name, study) in enumerate(studies.items()):
            store = str(Path(folder, str(number)))
            _python(before, _SWEEP, study, store)
            for criterion in ("mean", "regret"):
                ratios = [
                    float(_python(ROOT, _TIME, store, criterion))
                    / float(_python(before, _TIME, store, criterion))
                    for _ in range(1 if quick else 3)
                ]
                yield Row(
                    f"The search for the least {criterion} on {name}, against {_BEFORE}",
                    median_and_range(ratios, ".2f", "× the processor time"),
                    "at most 1.5×",
                )


def _python(source: Path, code: str, *arguments: str) -> str:
    command, env = [sys.executable, "-c", code, *arguments], importing_from(source)
    return subprocess.run(
        command, cwd=source, env=env, check=True, capture_output=True, text=True
    ).stdout


def shortfalls(seed: int, criterion: str, starts: int) -> tuple[float, float]:
    """As shares of the cost, how far our rule is behind SciPy's, and behind ours on fewer days."""
    rng = np.random.default_rng(seed)
    kinds, counts, days = unlike_groups(rng)
    optimum = np.array([solve(kind, horizon=1).gittins_index for kind in kinds])
    each = np.arange(len(kinds)).repeat(counts)

    def ours(days: list[int]) -> float:
        costs = RuleCosts([kinds[i] for i in each], days)
        if criterion == "mean":
            cost = costs.price(least_mean(costs, optimum[each])).cost
            return float(cost.mean() / abs(optimum[each]).mean())
        regret = WorstRegret(costs, optimum[each], abs(optimum[each]))
        return regret(least_worst(regret))

    weights = counts / counts.sum() if criterion == "mean" else None
    found, theirs = ours(days), many_starts(RuleCosts(kinds, days), optimum, weights, starts)
    return found - theirs, found - ours(np.delete(days, rng.integers(len(days))).tolist())


def unlike_groups(rng: np.random.Generator) -> tuple[list[Scenario], Any, list[int]]:
    """Kinds of scenario in two to five groups, how often each occurs, and some review days."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    link, apart = str(rng.choice(["log", "identity"])), rng.choice([0.1, 0.5, 1.0])
    kinds, counts = [], []
    for size in [rng.choice([3, 300]), *rng.choice([1, 2, 6, 30], rng.integers(1, 5))]:
        varied = {
            "prior_variance": between(0.01, 0.5),
            "noise_variance": between(0.05, 1),
            "mean_tenure": between(20, 200),
            "hiring_cost": between(0.3, 30),
            "unit_cost": between(0.3, 3),
            "firing_cost": float(rng.choice([0, 0, 5, 50])),
        }
        mean = apart * rng.normal() + 10 * (link == "identity")
        group = Scenario(link=link, learning_rate=rng.uniform(-0.25, 0.02))
        group = group.replace(probation_days=int(rng.choice([0, 10, 60])))
        for _ in range(min(size, 3)):
            own = {name: value * between(0.9, 1.1) for name, value in varied.items()}
            kinds.append(group.replace(**own, prior_mean=mean + 0.02 * rng.normal()))
            counts.append(size // min(size, 3))
    days = rng.choice(DAYS, rng.integers(2, 5), replace=False)
    return kinds, np.array(counts), sorted(days.tolist())


def many_starts(costs: RuleCosts, optimum: Floats, weights: Floats | None, starts: int) -> float:
    """The least mean cost over the mean optimum, or with no weights the least worst regret.

    Half of the starts are random rules, and half are the best of ten times as many. L-BFGS descends
    from each on the mean, and SLSQP on the worst case.
    """
    rng, (mean, deviation) = np.random.default_rng(0), costs.averages()
    scale, days = np.median(deviation, axis=0), np.arange(len(costs.days))
    at = rng.choice(len(costs), (10 * starts, days.size))
    rules = (mean[at, days] + deviation[at, days] * rng.uniform(-1.5, 4, at.shape)) / scale

    def scores(x: Floats) -> tuple[Floats, Floats]:
        """In per cent, the figures whose greatest is to be made least, and their slopes."""
        priced = costs.price(x * scale, slopes=True)
        slopes = priced.weight * priced.loss * scale
        if weights is None:
            unit = abs(optimum) / 100
            return (priced.cost - optimum) / unit, slopes / unit[:, None]
        shares = weights[None] * 100 / (weights @ abs(optimum))
        return shares @ priced.cost, shares @ slopes

    def descend(x: Floats) -> Floats:
        if weights is not None:
            first = lambda x: [each[0] for each in scores(x)]  # noqa: E731
            return np.asarray(minimize(first, x, jac=True, method="L-BFGS-B", tol=1e-10).x)
        bound: Any = {
            "type": "ineq",
            "fun": lambda y: y[0] - scores(y[1:])[0],
            "jac": lambda y: np.column_stack([np.ones(len(costs)), -scores(y[1:])[1]]),
        }
        start = np.append(scores(x)[0].max(), x)
        found = minimize(
            lambda y: (y[0], np.eye(y.size)[0]),
            start,
            jac=True,
            method="SLSQP",
            constraints=bound,
            tol=1e-7,
        )
        return np.asarray(found.x[1:])

    best = np.argsort([scores(x)[0].max() for x in rules])[: starts // 2]
    ends = [descend(x) for x in (*rules[best], *rules[: starts // 2])]
    return float(np.nanmin([scores(x)[0].max() for x in (*ends, rules[best[0]])])) / 100
