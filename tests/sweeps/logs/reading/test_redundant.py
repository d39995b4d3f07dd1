"""Totals, averages and files that overlap are counted once."""

import numpy as np
import pandas as pd
import pytest

from tests.sweeps.logs.reading.staff import (
    FIRST,
    LATE,
    LOG,
    ROSTER,
    csv,
    facts,
    said,
    xlsx,
    zipped,
)

NAMES = dict(
    zip(ROSTER["agent"], ["Ana", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Suma"], strict=True)
)


NAMED = LOG.assign(agent=LOG["agent"].map(NAMES), calls=np.arange(len(LOG)) * 7 % 31 + 5)


def summary(log, by, label, how):
    def figure(rows):
        weighted = np.average(rows["aht"], weights=rows["calls"])
        return {
            "sum": rows["aht"].sum(),
            "mean": round(rows["aht"].mean()),
            "weighted": round(weighted, 1),
        }[how]

    rows = [
        (label(x), x["date"].max(), figure(x), "", x["calls"].sum(), x.index[-1])
        for _, x in log.groupby(by)
    ]
    return pd.DataFrame(rows, columns=[*log.columns, "at"]).set_index("at")


BY_DATE = NAMED.sort_values(["date", "agent"]).reset_index(drop=True)


NORTH = BY_DATE["agent"] < "E"


@pytest.mark.parametrize("how", ["sum", "mean", "weighted"])
@pytest.mark.parametrize(
    ("log", "by", "label", "shift"),
    [
        (BY_DATE, "date", lambda _: "Yhteensä", 0.5),
        (NAMED, "date", lambda _: "9999", 1000),
        (BY_DATE, ["date", NORTH], lambda x: "North" if x["agent"].min() < "E" else "South", 0.5),
        (NAMED, "agent", lambda x: f"{x['agent'].min()} in sum", 0.5),
    ],
    ids=["each day", "at the end", "each team", "each worker"],
)
def test_totals_under_any_label(read, log, by, label, shift, how):
    totals = summary(log, by, label, how)
    both = pd.concat([log, totals.set_axis(totals.index + shift)]).sort_index()
    got = read(both, volume="calls")
    assert facts(got) == facts(read(log, volume="calls"))
    assert "being a total" in said(got)


def test_other_rows_of_totals(read):
    clean = facts(read(NAMED))
    sums, means = (summary(NAMED, "date", lambda _, x=x: x * 2, x) for x in ("sum", "mean"))
    grand = NAMED[-1:].assign(agent="Everyone", aht=NAMED["aht"].sum())
    average = grand.assign(aht=NAMED["aht"].mean().round(1))
    for totals in ([sums, means], [grand], [average], [means.assign(agent="Team total", aht=7)]):
        assert facts(read(pd.concat([NAMED, *totals]))) == clean
    assert "may label a total" in said(read(pd.concat([LOG, FIRST.assign(agent="Leeds")])))


def test_workers_who_are_merely_alike_are_no_totals(read):
    """With little noise and coarse figures, a middling worker always equals the others' mean."""
    busy = np.random.default_rng(0).lognormal(0, 0.3, 60)[LOG["date"].dt.day_of_year - 60]
    for ability in (1, LOG["agent"].astype(int) - 990):
        assert read(LOG.assign(aht=np.round(3 * ability * busy))).unusable_rows == 0


def test_a_workers_own_total_for_the_day(read):
    parts = [NAMED.assign(aht=NAMED["aht"] + x, calls=NAMED["calls"] + x) for x in (1, 4)]
    total = NAMED.assign(calls=2 * NAMED["calls"] + 5)
    with_total, without = (read(pd.concat(x), volume="calls") for x in ([*parts, total], parts))
    assert with_total.digest == without.digest


def test_files_that_overlap(read):
    calls = pd.concat([LOG.assign(aht=LOG["aht"] + x) for x in (0, 0, 9, 50)]).sort_values("date")
    whole = read(calls, row_is_task=True)
    log = read(
        {"a": calls[:301], "b": xlsx(calls[calls["date"] >= "2026-03-12"])}, row_is_task=True
    )
    assert log.digest == whole.digest
    assert "duplicates, where files or sheets overlap" in said(log)
    assert read(zipped({"a": csv(calls), "b": csv(calls)}), row_is_task=True).digest == whole.digest
    assert read(calls, ["log", "./log"], row_is_task=True).digest == whole.digest
    revised = read({"a": LOG, "b": LATE.assign(aht=LATE["aht"] + 1)})
    assert "overlap with different figures" in said(revised)
    assert "there twice" in said(read(pd.concat([NAMED, NAMED[:30]]), volume="calls"))
