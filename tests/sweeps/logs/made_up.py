"""Logs from known scenarios."""

import numpy as np
import pandas as pd

from retention import Scenario
from retention.estimation import draw_calls, draw_histories

TRUTH = Scenario(prior_mean=5, prior_variance=0.04, noise_variance=0.06, learning_rate=-0.1)
CALLS = TRUTH.replace(noise_variance=0.02)
RATES = TRUTH.replace(learning_rate_variance=0.01, learning_correlation=-0.6)
COLUMNS = {"worker": "agent", "performance": "z", "tenure": "day"}


def names(workers):
    return np.array([f"{number:04}" for number in range(workers.max() + 1)])[workers]


def day_log(seed, scenario=TRUTH, workers=60, days=(3, 40)):
    rng = np.random.default_rng(seed)
    watched = rng.integers(*days, workers, endpoint=True)
    panel, _, _ = draw_histories(scenario, np.full(days[1], np.inf), watched, rng)
    return pd.DataFrame({"agent": names(panel.worker), "day": panel.day, "z": np.exp(panel.value)})


def call_log(seed, workers=60, review=(10, np.inf), paces=(3, 10, 30)):
    """Every fifth worker takes mostly the long calls of support."""
    rng, numbers = np.random.default_rng(seed), np.arange(workers)
    pace, mix = np.array(paces, float)[numbers % 3], np.where(numbers % 5, 0.1, 0.9)
    calls = draw_calls(CALLS, review, rng.integers(5, 30, workers), pace, mix, rng)
    queue = np.where(calls.long, "support", "sales")
    columns = {"agent": names(calls.worker), "day": calls.day, "queue": queue, "z": calls.value}
    return pd.DataFrame(columns)


def written(log, folder):
    log.to_csv(path := folder / "log.csv", index=False)
    return path


def by_worker(assessment):
    return assessment.workers.set_index("worker").sort_index()


def with_worker(log, name, values, **columns):
    days = np.arange(1, len(values) + 1)
    own = pd.DataFrame({"agent": name, "day": days, "z": np.exp(values), **columns})
    return pd.concat([log, own])
