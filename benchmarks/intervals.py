"""How often a fit's intervals hold the truth, over simulated logs that let poor workers go."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import Row
from retention import Scenario
from retention.estimation import Check, diagnose, draw_calls, draw_histories, fit_curve
from sweeps import assess_log, backtest_log

CALLS = Scenario(prior_mean=5, prior_variance=0.04, noise_variance=0.02, learning_rate=-0.1)
EFFECT, WORKERS = 0.8, np.arange(150)
PACE, MIX = np.array([3.0, 10, 40])[WORKERS % 3], np.where(WORKERS % 5, 0.15, 0.85)
GROUPS = {f"{pace} calls a day": pace == PACE for pace in (3, 10, 40)} | {
    "mostly long calls": MIX > 0.5,
    "mostly short": MIX < 0.5,
}
OPTIONS: dict[str, Any] = {"worker": "worker", "tenure": "day", "performance": "seconds"}
OPTIONS |= {"row_is_task": True, "adjust_for": "queue", "hiring_cost": 300}
RATES = Scenario(
    prior_variance=0.3, noise_variance=0.1, learning_rate_variance=0.04, learning_correlation=-0.5
)


def estimate_rows(
    what: str, truth: Mapping[str, float], runs: Sequence[Mapping[str, Sequence[float]]]
) -> Iterator[Row]:
    for name, true in truth.items():
        value, low, high = np.transpose([run[name] for run in runs])
        bias, error = np.array([value.mean() - true, value.std() / len(runs) ** 0.5]) / true
        covered = ((low <= true) & (true <= high)).mean()
        measured = f"bias {bias:+.1%} ± {abs(error):.1%}, covered {covered:.0%}"
        yield Row(f"{what}: {name}", measured, "no bias, 95%")


def alarm_row(what: str, runs: list[list[Check]]) -> Row:
    failed = pd.DataFrame({check.name: not check.passed for check in run} for run in runs).mean()
    return Row(f"{what}: most false alarms of any check", f"{failed.max():.1%}", "about 1%")


def call_rows(path: Path, logs: int) -> Iterator[Row]:
    """Lognormal calls in two queues. Whoever averages over 200 seconds by day 10 is let go."""
    estimates, checks, inside, verdicts = [], [], [], []
    for seed in range(logs):
        rng = np.random.default_rng(seed)
        watched = rng.integers(5, 40, len(WORKERS))
        calls = draw_calls(CALLS, (10, 200), watched, PACE, MIX, rng, EFFECT)
        columns = {"worker": calls.worker, "day": calls.day, "seconds": calls.value}
        pd.DataFrame(columns | {"queue": np.where(calls.long, "long", "short")}).to_parquet(path)
        result = assess_log(path, **OPTIONS)
        assert result.fit is not None
        (effect,) = result.fit.effects
        found = np.sort(np.multiply(effect[3:6], 1 if effect.level == "long" else -1))
        estimates.append(dict(result.fit.estimates, effect=found[[1, 0, 2]]))
        checks.append(result.fit.checks)
        workers = result.workers.sort_values("worker", key=lambda ids: ids.astype(int))
        error = workers["posterior_mean"].to_numpy() - calls.ability
        reach = (workers["posterior_high"] - workers["posterior_mean"]).to_numpy()
        # Abilities are stated at the log's usual mix, so they are the true ones plus a constant.
        inside.append(np.abs(error - np.average(error, weights=reach**-2)) < reach)
        if seed % 4 == 0:
            verdicts += list(backtest_log(path, days=[3, 20], **OPTIONS).groups["came_true"])
    what = f"{logs} call logs"
    truth = {"learning_rate": CALLS.learning_rate, "prior_variance": CALLS.prior_variance}
    truth |= {"day_variance": CALLS.noise_variance, "effect": EFFECT}
    yield from estimate_rows(what, truth, estimates)
    shares = (f"{np.array(inside)[:, rows].mean():.1%} for {k}" for k, rows in GROUPS.items())
    yield Row(f"{what}: workers' intervals that cover", ", ".join(shares), "95%")
    yield alarm_row(what, checks)
    came_true = f"{verdicts.count('yes')} of {len(verdicts) - verdicts.count('-')}"
    yield Row("backtests of a quarter of them: forecasts that came true", came_true, "95% or more")


def rate_rows(logs: int) -> Iterator[Row]:
    """250 hires, watched for up to 30 days by a manager who knows of only one rate."""
    estimates, checks, fired = [], [], []
    for seed in range(logs):
        rng, thresholds = np.random.default_rng(seed), np.full(30, RATES.prior_mean + 0.2)
        panel, _, let_go = draw_histories(RATES, thresholds, rng.integers(5, 31, 250), rng)
        fit = fit_curve(panel, "power", individual_rates=True)
        estimates.append(fit.estimates)
        checks.append(diagnose(panel, Scenario().replace(**fit.values)).checks)
        fired.append(let_go.mean())
    what = f"{logs} logs with individual rates, {np.mean(fired):.0%} let go"
    yield from estimate_rows(what, {name: getattr(RATES, name) for name in fit.values}, estimates)
    yield alarm_row(what, checks)


def run(quick: bool) -> list[Row]:
    logs = 3 if quick else 400
    with tempfile.TemporaryDirectory() as folder:
        return [*call_rows(Path(folder, "calls.parquet"), logs), *rate_rows(logs)]
