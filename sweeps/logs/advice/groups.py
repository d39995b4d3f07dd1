"""Who bears the advice: keep rates by group, the four-fifths ratio and Fisher's exact test.

It is a screen for adverse impact. Only counts leave this module, and none of under five workers.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from storage.tables import Mask
from wording import Note, caution

FEWEST = 5
FOUR_FIFTHS = 0.8
OTHERS, BLANK = "(other groups)", "(not given)"
SCREEN = Note(
    "The ratio is a group's keep rate over the highest, and one under 0.8 fails the four-fifths "
    "test. The p-value is Fisher's exact test of that pair, two-sided. Small groups can fail by "
    "chance, and large ones can pass with a real difference. This is a screen, not legal advice.",
    code="groups_screen",
)


def compare_groups(labels: Sequence[str], marked: Mask) -> pd.DataFrame:
    """A row for each group of five or more. The rest share a row, if they are five together."""
    workers = pd.DataFrame({"group": [label or BLANK for label in labels], "marked": marked})
    small = workers.groupby("group")["marked"].transform("size") < FEWEST
    workers.loc[small, "group"] = OTHERS
    counts = workers.groupby("group")["marked"].agg(workers="size", marked="sum").reset_index()
    return _compared(counts[counts["workers"] >= FEWEST])


def beside_totals(groups: pd.DataFrame, workers: int, marked: int) -> pd.DataFrame:
    """The table for a reader who also has those totals.

    Subtraction would give away the few who have no row, so the smallest group joins them.
    """
    if groups.empty or groups["workers"].sum() == workers:
        return groups
    shown = groups.drop(groups["workers"].idxmin())
    rest = OTHERS, workers - shown["workers"].sum(), marked - shown["marked"].sum()
    counts = shown[["group", "workers", "marked"]].itertuples(index=False)
    return _compared(pd.DataFrame([*counts, rest], columns=["group", "workers", "marked"]))


def group_notes(groups: pd.DataFrame, workers: int) -> list[Note]:
    """What the table leaves out, what it found, and how to read it."""
    notes = []
    if groups["workers"].sum() < workers or OTHERS in groups["group"].to_numpy():
        notes.append(Note("No group of under five workers is shown apart.", code="small_groups"))
    if (groups["ratio"] < FOUR_FIFTHS).any():
        text = (
            "The advice falls unevenly: a group is kept at under four fifths of the rate of the "
            "group that is kept most. Find out why before acting on it."
        )
        notes.append(caution(text, code="four_fifths", meaning=text))
    if len(groups) < 2:
        text = "Fewer than two groups have five current workers, so none can be compared."
        notes.append(caution(text, code="too_few_groups", meaning=text))
    return [*notes, SCREEN]


def _compared(counts: pd.DataFrame) -> pd.DataFrame:
    """With each row set against the named group that is kept most, which comes first."""
    from scipy.stats import fisher_exact

    kept = counts["workers"] - counts["marked"]
    rows = counts.assign(keep_rate=kept / counts["workers"], ratio=np.nan, p_value=np.nan)
    order = rows.assign(named=~rows["group"].isin([OTHERS, BLANK]))
    order = order.sort_values(["named", "keep_rate", "workers"], ascending=False, kind="stable")
    rows = rows.loc[order.index].reset_index(drop=True)
    if len(rows) > 1:
        pairs = np.column_stack([rows["marked"], rows["workers"] - rows["marked"]])
        rows["ratio"] = rows["keep_rate"] / (rows["keep_rate"][0] or np.nan)
        rows["p_value"] = [fisher_exact(np.array([pairs[0], pair])).pvalue for pair in pairs]
    return rows
