"""`recommend` and `information` on a sample of ten uncertain parameters, beside its sweep."""

import statistics
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

import sweeps

from .common import Row, seconds
from .samples import TEN, uniform
from .sweeping import WORKERS
from .turns import median_and_range

REVIEWS = (5, 20, 60)


def study(draws: int) -> sweeps.Study:
    return sweeps.Study(uncertain=uniform(TEN), sampling={"draws": draws})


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
            f"{statistics.median(taken):.1f} s: {median_and_range(ratios, '.2f', '× the sweep')}",
            "at most 10 times" if name == "recommend" else "",
        )
    yield Row("Most memory that `recommend` allocates for them", f"{peak / 1e6:.0f} MB")
