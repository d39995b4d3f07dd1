"""What progress says."""

import numpy as np
import pytest

from sweeps import Progress
from sweeps.engine.progress import Pace
from sweeps.engine.workers.dispatch import scattered


def test_the_time_left_counts_neither_start_up_nor_reused_cells():
    def progress(computed, reused=0, workers=2):
        return Progress(20_000, 10_000, computed, reused, 0, workers)

    pace = Pace()
    assert pace.describe(progress(0, workers=0), now=0).endswith("waiting for workers")
    assert pace.describe(progress(500), now=60).endswith("estimating the time left")
    expected = "6,000 of 20,000 scenarios, about 3 min left"
    assert pace.describe(progress(1000, reused=5000), now=70) == expected


def test_a_stall_takes_the_place_of_the_time_left():
    stalled = Progress(100, 100, 90, 0, 0, 2, stall="worker 7 has not answered")
    assert Pace().describe(stalled, 0) == "90 of 100 scenarios, stalled: worker 7 has not answered"


def test_the_scattered_order_has_every_block_once():
    assert all(sorted(scattered(count)) == list(range(count)) for count in range(1, 400))


@pytest.mark.parametrize("shape", [(2, 100), (100, 2), (10, 2, 10), (7, 4, 31)])
def test_the_time_left_is_honest_where_cells_differ_a_hundredfold(shape):
    """In the grid's own order, the first of these would be 50 times too hopeful half-way."""
    axis = int(np.argmin(shape))
    seconds = np.where(np.indices(shape)[axis] < shape[axis] // 2, 0.002, 0.2).ravel()
    clock = np.cumsum(seconds[list(scattered(seconds.size))])
    pace, errors = Pace(), []
    for done, now in enumerate(clock, 1):
        text = pace.describe(Progress(seconds.size, seconds.size, done, 0, 0, 1), now)
        if 0.2 <= done / seconds.size <= 0.7:
            errors.append(float(text.split("about ")[1].split()[0]) / (clock[-1] - now) - 1)
    assert np.abs(errors).max() < 0.3
