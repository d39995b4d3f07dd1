"""The solver for individual learning rates: its speed, and its errors against a finer grid."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from retention import CURVES, InputError, Scenario, evaluate, solve
from sweeps.cell import Results, compute_cell
from sweeps.study.settings import Settings

from .common import Row, race
from .kernels import unseen
from .scenarios import random_scenario, random_terms

ALLOWED = {"index": 1e-5, "policy costs": 1e-5, "fractions of hires": 2e-3, "boundary, in σ0": 3e-3}


def random_rates(seed: int) -> Scenario:
    """A random scenario, one in three with terms of employment, whose workers' rates differ.

    Over 100 days the rates spread performance by 0.05 to 5 times as much as ability does.
    """
    s = random_terms(seed) if seed % 3 == 0 else random_scenario(seed)
    if (s.link, s.curve) == ("log", "linear"):  # It would diverge.
        s = s.replace(curve="power")
    random = np.random.default_rng([seed, 2])
    rise = float(np.ptp(CURVES[str(s.curve)](np.array([1.0, 100.0]), s.curve_scale)))
    spread = math.sqrt(s.prior_variance) * 10 ** random.uniform(-1.3, 0.7)
    if s.link == "log":
        spread = min(spread, 1.0)
    correlation = float(np.clip(random.uniform(-1.1, 1.1), -0.95, 0.95))
    return s.replace(learning_rate_variance=(spread / rise) ** 2, learning_correlation=correlation)


def errors(scenario: Scenario, horizon: int) -> dict[str, float]:
    """The worst difference of each kind between the default and a grid twice as fine."""
    s = scenario
    default, fine = solve(s, horizon=horizon), solve(s, horizon=horizon, refine=2)
    rough, exact = evaluate(s, default.policy), evaluate(s, fine.policy, refine=2)
    early = evaluate(s, default.policy.until(50), refine=2)

    def relative(value: float, truth: float) -> float:
        return abs(value - truth) / max(abs(truth), s.cost_scale)

    believed = solve(s.replace(learning_rate_variance=0, review_every=1), reviews=[5, 20, 60])
    rule = believed.rule()
    costs = [
        relative(rough.cost, fine.gittins_index),
        relative(evaluate(s, rule).cost, evaluate(s, rule, refine=2).cost),
        *(relative(rough.until(k).cost, early.until(k).cost) for k in (0, 1, 10, 50)),
    ]
    career = np.arange(1, max(default.policy.thresholds.size, horizon) + 1)
    fractions = (
        np.abs(rough.fired_by(career) - exact.fired_by(career)).max(),
        np.abs(rough.quit_by(career) - exact.quit_by(career)).max(),
    )
    days = np.arange(1, horizon + 1)[:, None]
    rates = s.learning_rate + math.sqrt(s.learning_rate_variance) * np.linspace(-2, 2, 41)
    ours, theirs = (found.boundary(days, learning_rate=rates) for found in (default, fine))
    differ = ours != theirs
    found = (
        relative(default.gittins_index, fine.gittins_index),
        max(costs),
        max(fractions),
        np.abs(ours[differ] - theirs[differ]).max(initial=0) / s.prior_variance**0.5,
    )
    return dict(zip(ALLOWED, found, strict=True))


def _errors_or_none(seed: int) -> dict[str, float] | None:
    try:
        return errors(random_rates(seed), horizon=60 if seed % 5 else 500)
    except InputError:
        return None


def _speed(rounds: int) -> list[Row]:
    """The first reference case, which is the paper's with a deviation of 0.05 in the rate."""
    settings = Settings()

    def twenty(task: Callable[[Scenario], object]) -> Callable[[], object]:
        return lambda: [task(unseen()) for _ in range(20)]

    def once(task: Callable[[Scenario], object]) -> Callable[[], object]:
        return lambda: task(unseen(learning_rate_variance=0.0025))

    def cell(scenario: Scenario) -> Results:
        return compute_cell(scenario, settings)

    found = cell(unseen(learning_rate_variance=0.0025))
    error = found["simulated_cost_se"] / found["gittins_index"]
    rows = []
    for what, task, target in (
        ("`solve`", solve, "150×, toward 30×"),
        (f"a validated cell at a standard error of {error:.2%}", cell, "200×, at 0.2%"),
    ):
        one, two = race(twenty(task), once(task), rounds=rounds)
        measured = f"{20 * two / one:.0f}× ({two * 1e3:.1f} ms; {one / 20 * 1e3:.2f} ms)"
        rows.append(Row(f"{what}, individual rates against one rate", measured, target))
    return rows


def run(quick: bool) -> list[Row]:
    rows, seeds = _speed(2 if quick else 20), range(4 if quick else 310)
    with ProcessPoolExecutor() as pool:
        found = {seed: row for seed, row in enumerate(pool.map(_errors_or_none, seeds)) if row}
    for kind, allowed in ALLOWED.items():
        seed = max(found, key=lambda seed: found[seed][kind])
        what = f"worst error over {len(found)} random scenarios with individual rates: {kind}"
        rows.append(Row(what, f"{found[seed][kind]:.1e}, at seed {seed}", f"{allowed:.0e}"))
    return [*rows, Row("others, refused by either grid", str(len(seeds) - len(found)))]
