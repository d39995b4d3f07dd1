"""Write calls.csv and roster.csv here: a made-up call centre's exports, with no real person in it.

python examples/make_call_log.py
"""

import numpy as np
import pandas as pd

from retention import Scenario
from retention.estimation import draw_calls

# A support call takes e^0.8 times as long as a sales call. noise_variance is that of the day alone.
TRUTH = Scenario(
    prior_mean=5.4,
    prior_variance=0.04,
    noise_variance=0.02,
    learning_rate=-0.1,
    quit_probability=0.012,
)
HIRES, WORKING_DAYS, FIRST_DATE = 150, 120, "2026-01-05"
REVIEW = (20, 360.0)  # After day 20, the manager lets go whoever averages over 6 minutes a call.


def main() -> None:
    rng = np.random.default_rng(2)
    hired = np.sort(rng.integers(0, WORKING_DAYS, HIRES))
    pace = rng.choice([4.0, 15.0, 35.0], HIRES)
    support = np.where(np.arange(HIRES) % 5, 0.1, 0.85)  # Every fifth agent is a specialist.
    calls = draw_calls(TRUTH, REVIEW, WORKING_DAYS - hired, pace, support, rng)
    names = np.array([f"A{number:03}" for number in range(1, HIRES + 1)])

    dates = np.busday_offset(FIRST_DATE, hired[calls.worker] + calls.day - 1)
    answered = rng.random(len(dates)) > 0.03
    log = {
        "started": dates + rng.integers(8 * 3600, 18 * 3600, len(dates)).astype("m8[s]"),
        "agent": names[calls.worker],
        "queue": np.where(calls.long, "support", "sales"),
        "outcome": np.where(answered, "answered", "dropped"),
        "seconds": np.where(answered, np.ceil(calls.value), 2).astype(int),
    }
    pd.DataFrame(log).sort_values("started", kind="stable").to_csv("calls.csv", index=False)

    reason = np.select([calls.spells.quit, calls.fired], ["resigned", "dismissed"], "")
    left = np.busday_offset(FIRST_DATE, hired + calls.spells.last - 1).astype(str)
    roster = {
        "agent": names,
        "hired": np.busday_offset(FIRST_DATE, hired),
        "left": np.where(reason == "", "", left),
        "reason": reason,
    }
    pd.DataFrame(roster).to_csv("roster.csv", index=False)


if __name__ == "__main__":
    main()
