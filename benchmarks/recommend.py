"""`recommend` and `information` on a sample of ten uncertain parameters, beside its sweep."""

import statistics
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import sweeps

from .common import Row, seconds
from .sweeping import WORKERS

REVIEWS = (5, 20, 60)
RANGES = {
    "prior_mean": (-0.5, -0.3),
    "prior_variance": (0.02, 0.3),
    "noise_variance": (0.5, 2),
    "learning_rate": (-0.25, -0.05),
    "mean_tenure": (50, 400),
    "annual_discount_rate": (0.05, 0.2),
    "unit_cost": (0.8, 1.2),
    "hiring_cost": (0, 20),
    "firing_cost": (0, 10),
    "quitting_cost": (0, 5),
}


def study(draws: int) -> sweeps.Study:
    uncertain = {
        name: {"distribution": "uniform", "low": low, "high": high}
        for name, (low, high) in RANGES.items()
    }
    return sweeps.Study.from_dict({"uncertain": uncertain, "sampling": {"draws": draws}})


def run(quick: bool) -> Iterator[Row]:
    draws, rounds = (256, 1) if quick else (4096, 5)
    questions = {
        "recommend": lambda store: sweeps.recommend(store, reviews=REVIEWS),
        "recommend --criterion regret": lambda store: sweeps.recommend(
            store, reviews=REVIEWS, criterion="regret"
        ),
        "information": lambda store: sweeps.information(store, reviews=REVIEWS),
    }
    times: dict[str, list[float]] = {name: [] for name in ("sweep", *questions)}
    with tempfile.TemporaryDirectory() as folder, sweeps.Cluster(workers=WORKERS) as cluster:
        client, warm = cluster.client(), Path(folder, "warm")
        sweeps.run(study(64), warm, client)
        sweeps.recommend(warm, reviews=REVIEWS)
        for turn in range(rounds):
            store = Path(folder, str(turn))
            times["sweep"].append(seconds(sweeps.run, study(draws), store, client))
            for name, ask in questions.items():
                times[name].append(seconds(ask, store))
        tracemalloc.start()
        questions["recommend"](store)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    swept = times.pop("sweep")
    yield Row(
        f"Sweep of {draws:,} draws, on {WORKERS} workers that are already up",
        f"{statistics.median(swept):.1f} s",
    )
    for name, taken in times.items():
        ratios = [ours / sweep for ours, sweep in zip(taken, swept, strict=True)]
        yield Row(
            f"`{name}` on them, with {len(REVIEWS)} reviews, in one process",
            f"{statistics.median(taken):.1f} s: {statistics.median(ratios):.2f} times the sweep "
            f"({min(ratios):.2f} to {max(ratios):.2f})",
            "at most 10 times" if name == "recommend" else "",
        )
    yield Row("Most memory that `recommend` allocates for them", f"{peak / 1e6:.0f} MB")
