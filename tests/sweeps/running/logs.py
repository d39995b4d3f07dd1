"""A made-up daily export, and a study that decides from it."""

import numpy as np

STUDY = """\
[fit]
log = "log.csv"
worker = "agent"
performance = "minutes"
date = "date"

[scenario]
mean_tenure = 100
unit_cost = 20

[axes]
hiring_cost = [100, 200]

[validation]
hires = 0

[output]
currency = "£"

[decision]
reviews = [5, 20]
"""


def write_log(folder, days=40, slower=1.0, workers=40):
    """The first ``days`` of one and the same history, with every time scaled by ``slower``."""
    rng = np.random.default_rng(4)
    ability, noise = rng.normal(2.2, 0.25, 40), rng.normal(0, 0.2, (40, 60))
    rows = ["agent,date,minutes"]
    for day in range(days):
        for worker in range(workers):
            if (tenure := day - worker // 4) >= 0:
                minutes = np.exp(ability[worker] + noise[worker, day]) * (tenure + 1) ** -0.1
                date = np.datetime64("2026-03-01") + np.timedelta64(day, "D")
                rows.append(f"PRIVATE-{worker},{date},{slower * minutes:.3f}")
    (folder / "next.csv").write_text("\n".join(rows))
    (folder / "next.csv").replace(folder / "log.csv")
