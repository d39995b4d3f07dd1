"""Days that more than one file holds."""

import numpy as np
import pandas as pd

from storage.tables import Floats, Ints, Mask, Table

from .keys import day_keys, fingerprints, sorted_set


def repeated_rows(
    table: Table, worker: Ints, time: Floats, contents: list[Floats], rows: Mask
) -> tuple[Mask, Mask]:
    """The rows that another file repeats, and those of days on which the files differ.

    Two tasks may take equally long by chance. So rows are repeats only if one file has every row
    that the others have for that worker and day.
    """
    repeats, differing = np.zeros((2, len(rows)), dtype=bool)
    if len(table.sources) == 1:
        return repeats, differing
    chosen = np.flatnonzero(rows)
    keys, files = day_keys(worker[chosen], time[chosen]), len(table.sources)
    held = sorted_set(keys * files + table.source[chosen]) // files
    if not len(shared := held[1:][np.diff(held) == 0]):
        return repeats, differing
    among = np.isin(keys, shared)
    chosen = chosen[among]
    content = fingerprints([part[chosen] for part in contents])
    found = pd.DataFrame({"day": keys[among], "file": table.source[chosen], "content": content})
    found["nth"] = found.groupby(["day", "file", "content"]).cumcount()
    found["new"] = ~found.duplicated(["day", "content", "nth"])
    found["size"] = found.groupby(["day", "file"])["new"].transform("size")
    days = found.groupby("day")
    within = (days["new"].transform("sum") == days["size"].transform("max")).to_numpy()
    repeats[chosen[within & ~found["new"].to_numpy()]] = True
    differing[chosen[~within]] = True
    return repeats, differing
