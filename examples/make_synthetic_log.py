"""Print synthetic_log.csv: half a year of a made-up call centre, with no real person in it.

python examples/make_synthetic_log.py > examples/synthetic_log.csv
"""

import numpy as np

from retention import Scenario
from retention.estimation import draw_histories

TRUTH = Scenario(
    prior_mean=2.2,
    prior_variance=0.04,
    noise_variance=0.09,
    learning_rate=-0.12,
    quit_probability=0.015,
)
HIRES, WORKING_DAYS, FIRST_DATE = 90, 120, "2026-01-05"


def main() -> None:
    rng = np.random.default_rng(1)
    hired = np.sort(rng.integers(0, WORKING_DAYS, HIRES))
    # The manager holds one review, after day 10, and lets go whoever seems 15% slower than average.
    thresholds = np.full(WORKING_DAYS, np.inf)
    thresholds[9] = TRUTH.prior_mean + np.log(1.15)
    panel, spells, fired = draw_histories(TRUTH, thresholds, WORKING_DAYS - hired, rng)
    dates = np.busday_offset(FIRST_DATE, hired[panel.worker] + panel.day - 1)
    exits = np.select([spells.quit, fired], ["quit", "fired"], "")

    print("# Synthetic data from make_synthetic_log.py. No row describes a real person.")
    print("agent,date,minutes,status")
    for row in np.argsort(dates, kind="stable"):
        worker = panel.worker[row]
        status = exits[worker] if panel.day[row] == spells.last[worker] else ""
        print(f"{worker + 1:03},{dates[row]},{np.exp(panel.value[row]):.2f},{status}")


if __name__ == "__main__":
    main()
