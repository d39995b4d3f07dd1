"""What the benchmarks share: a row of the printed table, and fair timing."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""


def seconds(action: Callable[..., object], *arguments: object, **options: object) -> float:
    """The wall time of one call."""
    start = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - start


def race(*contenders: Callable[[], object], rounds: int) -> list[float]:
    """Each contender's best time in seconds. They take turns, after one call to warm up."""
    best = [float("inf")] * len(contenders)
    for contender in contenders:
        contender()
    for _ in range(rounds):
        for i, contender in enumerate(contenders):
            best[i] = min(best[i], seconds(contender))
    return best
