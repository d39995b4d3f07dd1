"""What progress says."""

from sweeps import Progress
from sweeps.engine.progress import Pace


def test_the_time_left_counts_neither_start_up_nor_reused_cells():
    def progress(computed, reused=0, workers=2):
        return Progress(20_000, 10_000, computed, reused, 0, workers)

    pace = Pace()
    assert pace.describe(progress(0, workers=0), now=0).endswith("waiting for workers")
    assert pace.describe(progress(500), now=60).endswith("estimating the time left")
    expected = "6,000 of 20,000 scenarios, about 3 min left"
    assert pace.describe(progress(1000, reused=5000), now=70) == expected
