"""Volumes, kinds of task and conditions on rows, from the cells to what a fit is handed."""

import numpy as np
import pandas as pd
import pytest

from storage.tables import TableError
from sweeps.logs.reading.exits import LEFT, QUIT
from tests.sweeps.logs.reading.staff import LOG, csv, facts, said


def make_calls():
    rng = np.random.default_rng(2)
    calls = LOG.loc[LOG.index.repeat(rng.integers(1, 25, len(LOG)))].reset_index(drop=True)
    return calls.assign(
        aht=np.ceil(calls["aht"] * rng.lognormal(0, 0.6, len(calls))),
        queue=rng.choice(["sales", "support", "Billing, late"], len(calls)),
        items=rng.integers(1, 60, len(calls)),
    )


CALLS = make_calls()
KINDS = CALLS.groupby(["agent", "date", "queue"], as_index=False).agg(
    aht=("aht", "mean"), time=("aht", "sum"), calls=("aht", "size"), status=("status", "last")
)


@pytest.mark.parametrize(
    ("log", "options"),
    [
        (CALLS, {"row_is_task": True}),
        (KINDS, {"volume": "calls"}),
        (KINDS, {"volume": "calls", "performance": "time", "total": True}),
    ],
)
def test_a_days_figure_is_the_mean_of_its_tasks(read, log, options):
    days, log = CALLS.groupby(["agent", "date"])["aht"], read(log, **options)
    np.testing.assert_allclose(log.panel.value, np.log(days.mean()), rtol=1e-14)
    assert log.volumes.tolist() == days.size().tolist()
    assert np.bincount(log.tasks.day, log.tasks.volume).tolist() == days.size().tolist()


def test_each_task_keeps_its_conditions_in_any_order_of_rows(read):
    options = {"row_is_task": True, "adjust_for": ["queue", "items"]}
    log = read(CALLS, **options)
    queue, items = log.tasks.conditions
    assert (queue.levels, items.levels) == (["Billing, late", "sales", "support"], None)
    got = zip(
        log.tasks.day,
        np.exp(log.tasks.value).round(),
        np.array(queue.levels)[queue.values],
        items.values,
        strict=True,
    )
    day = CALLS.groupby(["agent", "date"]).ngroup()
    assert sorted(got) == sorted(
        zip(day, CALLS["aht"], CALLS["queue"], CALLS["items"], strict=True)
    )
    assert read(CALLS.sample(frac=1, random_state=0), **options).digest == log.digest
    assert read(CALLS.assign(queue=CALLS["queue"][::-1].to_numpy()), **options).digest != log.digest


def test_few_whole_numbers_are_kinds_and_so_is_a_blank(read):
    log = CALLS.assign(code=CALLS["items"] % 3, queue=CALLS["queue"].replace("support", ""))
    log.loc[log["queue"].eq("sales") & (log.index % 2 == 0), "queue"] = "SALES"
    log.loc[log["queue"].eq("sales") & (log.index % 3 == 0), "queue"] = "\uff53ales."
    code, queue = read(log, row_is_task=True, adjust_for=["code", "queue"]).tasks.conditions
    assert (code.levels, queue.levels) == (["0", "1", "2"], ["(blank)", "Billing, late", "SALES"])


@pytest.mark.parametrize(
    "idle", [{"aht": 0, "calls": 0}, {"aht": "#DIV/0!", "calls": 0}, {"aht": "", "calls": ""}]
)
def test_a_day_with_no_tasks_is_not_a_day_worked(read, clean, idle):
    off = [LOG.assign(date=LOG["date"] + pd.Timedelta(days=n), status="", **idle) for n in (-2, 5)]
    log = read(pd.concat([LOG.assign(calls=40), *off]), volume="calls")
    assert (facts(log), log.unusable_rows) == (clean, 0)


def test_zeros_without_volumes_get_a_warning_about_tenure(read):
    off = LOG[:9].assign(date=LOG["date"] + pd.Timedelta(days=30), aht=0, status="")
    assert "days off" in said(read(pd.concat([LOG, off])))


def test_volumes_are_suggested_only_if_rows_a_day_vary_widely(read):
    assert "give --row-is-task" in said(read(CALLS))
    for quiet in (read(CALLS, row_is_task=True), read(pd.concat([LOG, LOG, LOG[:40]])), read(LOG)):
        assert "--row-is-task" not in said(quiet)


@pytest.mark.parametrize(
    ("where", "rows"),
    [
        ("Queue = SALES", CALLS["queue"] == "sales"),
        ("queue!=sales", CALLS["queue"] != "sales"),
        ("queue=Billing, late", CALLS["queue"] == "Billing, late"),
        ("queue=sales,billing,late", CALLS["queue"] != "support"),
        ("queue=='sales','support'", CALLS["queue"] != "Billing, late"),
        ("queue!=", CALLS["queue"] != ""),
        ("items=3,4.0,5", CALLS["items"].between(3, 5)),
        ("items=10:30", CALLS["items"].between(10, 30)),
        (["aht>=100", "aht<10:00"], CALLS["aht"].between(100, 599)),
        ("date>2026-03-09", CALLS["date"] > "2026-03-09"),
        ("date=2026-03-09..", CALLS["date"] >= "2026-03-09"),
        ("agent<>1002", CALLS["agent"] != "1002"),
        ("items!=10:30", ~CALLS["items"].between(10, 30)),
        ('queue=["Billing, late", sales]', CALLS["queue"] != "support"),
        ({"queue": ["sales", "support"]}, CALLS["queue"] != "Billing, late"),
        ({"items": slice(10, None)}, CALLS["items"] >= 10),
    ],
    ids=range(16),
)
def test_where_is_like_a_file_of_those_rows(read, where, rows):
    options = {"row_is_task": True, "exit": None}
    log = read(csv(CALLS, date_format="%d/%m/%Y"), where=where, **options)
    assert (log.digest, log.unusable_rows) == (read(CALLS[rows], **options).digest, 0)


def test_rows_that_are_not_wanted_may_hold_anything_but_their_exits_count(read, clean):
    junk = pd.concat([LOG.assign(aht="4:35"), LOG.assign(agent="", aht="1,234")])
    log = pd.concat([LOG.assign(outcome="answered", status=""), junk.assign(outcome="hang-up")])
    assert facts(read(log, where="outcome=answered")) == clean


def test_an_exit_long_after_the_rows_that_are_kept_is_no_quit_then(read):
    assert read(LOG, where="date<2026-03-13").exits[[0, 6]].tolist() == [QUIT, LEFT]


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ("queue=sails", "No row has the value.*'sales'"),
        ("queue>3", "holds none"),
        ("items>many", "not a number.*'many'"),
        ("date>03/04/2026", "a date like 2026-03-24"),
        ("items>99", "No row is left"),
        ("line=1", "No column is called 'line'"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(read, where, cause):
    with pytest.raises(TableError, match=cause):
        read(CALLS, where=where)


def test_a_value_that_no_row_has_is_noted(read):
    assert "Check their spelling" in said(read(CALLS, where="queue!=sails"))
