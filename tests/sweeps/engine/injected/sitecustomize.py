"""Python imports this as it starts, in every process that has this folder on its path.

It logs each cell that the process computes, and makes the faults that a test has scripted.
"""

import json
import os
import time
from pathlib import Path

from sweeps import cell

FOLDER = Path(os.environ["TEST_SCRIPT"])
compute_cell = cell.compute_cell


def scripted(scenario, settings):
    marker = FOLDER / f"at-{scenario.hiring_cost:g}"
    fault = marker.read_text() if marker.exists() else None
    if fault == "raise":
        raise ZeroDivisionError("a scripted fault")
    if fault == "die once":
        marker.unlink()
    if fault in ("die", "die once"):
        os.kill(os.getpid(), 9)  # SIGKILL, and on Windows an exit code
    if fault == "stall":
        (FOLDER / "stalled").write_text(str(os.getpid()))
        while marker.exists():
            time.sleep(0.02)
    results = compute_cell(scenario, settings)
    if fault == "disagree":
        results["validation_z"] = -9.0
    if fault == "nan":
        results["boundary"] = results["boundary"] * float("nan")
    with (FOLDER / "computed").open("a") as log:
        log.write(json.dumps(scenario.to_dict()) + "\n")
    return results


cell.compute_cell = scripted
