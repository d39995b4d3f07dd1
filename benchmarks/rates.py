"""The solver for individual learning rates: its speed, and its errors against a finer grid."""

import math
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from retention import CURVES, InputError, RateSolution, Scenario, evaluate, solve
from retention.arrays import Floats
from sweeps.cell import Results, compute_cell
from sweeps.study.settings import Settings

from .common import Row, race
from .kernels import unseen
from .scenarios import FRESH_SEED, random_scenario, random_terms
from .turns import median_and_range

ALLOWED = {
    "index": 1e-5,
    "policy costs": 1e-5,
    "fractions of hires": 2e-3,
    "boundary, in σ0": 3e-3,
    "cost of ignoring the spread": 1e-4,
}
_REVIEWS = 5, 20, 60
_LEAST_DECAY = 3e-4  # Of a day's weight. Below it, the finer grid takes many minutes.

Answers = dict[str, Floats]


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


def answers(scenario: Scenario, horizon: int, refine: int) -> Answers:
    """Every kind of result, on the default grid or a finer one."""
    s, solution = scenario, solve(scenario, horizon=horizon, refine=refine)
    assert isinstance(solution, RateSolution)
    exact = evaluate(s, solution.policy, refine=refine)
    sparse = solve(s, horizon=60, reviews=_REVIEWS, refine=refine)
    rule = solve(s.replace(learning_rate_variance=0, review_every=1), reviews=_REVIEWS).rule()
    costs = [exact, evaluate(s, rule, refine=refine), *map(exact.until, (0, 1, 10, 50))]
    career = np.arange(1, max(solution.policy.thresholds.size, horizon) + 1)
    days = np.arange(1, horizon + 1)[:, None]
    rates = s.learning_rate + math.sqrt(s.learning_rate_variance) * np.linspace(-2, 2, 41)
    found = (
        [solution.gittins_index, sparse.gittins_index],
        [one.cost for one in costs],
        np.column_stack([exact.fired_by(career), exact.quit_by(career)]),
        solution.boundary(days, learning_rate=rates) / math.sqrt(s.prior_variance),
        # It is the slowest to check, so only the scenarios with the long horizon do.
        [solution.gittins_index + solution.ignoring_rates_cost] if horizon > 60 else [],
    )
    return {kind: np.asarray(values) for kind, values in zip(ALLOWED, found, strict=True)}


def errors(scenario: Scenario, horizon: int) -> dict[str, float]:
    """The worst difference of each kind between the default and a grid twice as fine.

    Empty if only the finer grid is refused.
    """
    default, worst = answers(scenario, horizon, 1), {}
    try:
        fine = answers(scenario, horizon, 2)
    except InputError:
        return {}
    for kind, ours in default.items():
        ours, theirs = ours[: len(fine[kind])], fine[kind][: len(ours)]
        if ours.size:
            differ = ours != theirs
            gaps = np.abs(ours[differ] - theirs[differ])
            if ours.ndim == 1:  # Costs
                gaps /= np.maximum(np.abs(theirs[differ]), scenario.cost_scale)
            worst[kind] = float(gaps.max(initial=0))
    return worst


def errors_at(seed: int) -> dict[str, float] | None:
    """None if the default grid refuses that seed's scenario."""
    try:
        return errors(random_rates(seed), horizon=60 if seed % 5 else 500)
    except InputError:
        return None


def _speed(runs: int) -> list[Row]:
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
        one, two = np.transpose([race(twenty(task), once(task), rounds=5) for _ in range(runs)])
        times = f"{np.median(two) * 1e3:.1f} ms against {np.median(one) / 20 * 1e3:.2f} ms"
        measured = f"{median_and_range(20 * two / one, '.0f')}: {times}"
        rows.append(Row(f"{what}, individual rates against one rate", measured, target))
    return rows


def _too_slow(seed: int) -> bool:
    s = random_rates(seed)
    return 1 - s.discount_factor * (1 - s.quit_probability) < _LEAST_DECAY


def _accuracy(count: int) -> list[Row]:
    with ProcessPoolExecutor() as pool:
        seeds = [seed for seed in range(FRESH_SEED, FRESH_SEED + count) if not _too_slow(seed)]
        found = list(pool.map(errors_at, seeds))
    rows = []
    for kind, allowed in ALLOWED.items():
        known = [(r[kind], seed) for seed, r in zip(seeds, found, strict=True) if r and kind in r]
        error, seed = max(known)
        what = f"worst error over {len(known)} random scenarios with individual rates: {kind}"
        rows.append(Row(what, f"{error:.1e}, at seed {seed}", f"{allowed:.0e}"))
    return [
        *rows,
        Row("others, refused by name", str(found.count(None))),
        Row("others, answered, but refused by the finer grid", str(found.count({}))),
        Row("others, left out as too slow on the finer grid", str(count - len(seeds))),
    ]


def run(quick: bool) -> list[Row]:
    return [*_speed(2 if quick else 5), *_accuracy(4 if quick else 310)]
