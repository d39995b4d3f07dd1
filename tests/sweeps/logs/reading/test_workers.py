"""Whose each row is: ids, rehires and those who are long gone."""

import pandas as pd
import pytest

from storage.tables import TableError
from sweeps.logs.reading.exits import CURRENT, QUIT
from tests.sweeps.logs.reading.staff import (
    BY_ROSTER,
    EARLY,
    FIRST,
    LATE,
    LOG,
    ROSTER,
    csv,
    facts,
    later,
    said,
    xlsx,
)


@pytest.mark.parametrize("form", ["{}.0", "{},00", "{:.3e}", "{:.3E}"])
def test_ids_that_became_floats(read, clean, form):
    floats = LATE.assign(agent=[form.format(int(agent)) for agent in LATE["agent"]])
    assert facts(read(pd.concat([EARLY, floats]))) == clean


def test_ids_that_lost_digits_are_refused_and_others_are_kept(read):
    long = LOG["agent"].astype(int) + 10**17
    for log in (
        csv(LOG.assign(agent=long.map("{:.5E}".format))),
        xlsx(LOG.assign(agent=long.astype(float))),
        LOG.assign(agent=long.astype(float)).to_parquet(),
    ):
        with pytest.raises(TableError, match="lost their last digits"):
            read(log)
    assert read(LOG.assign(agent=long).to_parquet()).ids[0] == str(10**17 + 1001)
    assert (
        read(LOG.assign(agent=LOG["agent"].astype(float) * 1e9).to_parquet()).ids[0]
        == "1001000000000"
    )
    assert read(LOG.assign(agent=LOG["agent"].astype(int) / 2)).ids[:2] == ["500.5", "501.0"]


@pytest.mark.parametrize(
    ("typed", "note"), [("\uff11001", "width"), ("ca. 1001", "mistyped"), ("1001 (temp)", "remark")]
)
def test_an_id_that_was_typed_otherwise_once_is_noted(read, typed, note):
    assert note in said(read(LOG.assign(agent=LOG["agent"].mask(LOG.index == 3, typed))))


BACK = later(FIRST, 21 + 14).assign(status="")


AGAIN = ROSTER[:1].assign(hired=BACK["date"].min(), left=pd.NaT, reason="")


@pytest.mark.parametrize(
    ("status", "options"),
    [
        (LOG["status"], {}),
        (LOG["agent"].map(ROSTER.set_index("agent")["reason"]), {}),
        ("", BY_ROSTER | {"staff": ROSTER}),
        ("", BY_ROSTER | {"staff": pd.concat([ROSTER, AGAIN])}),
    ],
    ids=["last row", "every row", "roster", "roster with both"],
)
def test_a_rehire_starts_another_spell(read, status, options):
    log = read(pd.concat([LOG.assign(status=status), BACK]), **options)
    assert (log.ids[0], log.ids[-1]) == ("1001", "1001 (spell 2)")
    assert log.exits[[0, -1]].tolist() == [QUIT, CURRENT]
    assert log.last_tenure[[0, -1]].tolist() == [9, 9]
    assert log.late[-1]
    assert "taken as rehired" in said(log)


def test_what_may_be_a_rehire_is_noted(read):
    by_day = LOG.assign(day=LOG.groupby("agent").cumcount() + 1)
    assert "A rehire" in said(read(pd.concat([by_day, by_day[:5]]), date=None, tenure="day"))
    assert "rows after their exit" in said(read(pd.concat([LOG, later(BACK, -21)])))
    assert "If they were rehired" in said(read(pd.concat([LOG, later(BACK, 180)]), exit=None))


def test_a_worker_who_has_long_had_no_row(read):
    log = read(pd.concat([LOG, later(FIRST, -140).assign(agent="999", status="")]))
    assert log.long_gone.tolist() == [True] + [False] * 8
    assert "1 of 9 workers have no exit, yet no row" in said(log)


def test_groups_come_from_the_roster_or_the_log_and_change_nothing_else(read):
    sites = ["North", "South", "north", "", "South", "North", "North", "South"]
    staff, expected = ROSTER[["agent"]].assign(site=sites), [x.title() for x in sites]
    log = pd.concat([LOG, BACK])
    plain, listed = read(log), read(log, staff=staff, roster="roster", groups="site")
    log = log.merge(staff)
    log.loc[log["agent"].duplicated(), "site"] = ""
    for got in (listed, read(log, groups="site"), read(log, groups="site", fill_down=True)):
        assert (got.groups, got.digest) == ([*expected, "North"], plain.digest)
    log.loc[log["agent"].eq("1002") & log["date"].eq("2026-03-20"), "site"] = "East"
    moved = read(log, groups="site")
    assert (moved.groups[1], "put in their latest: 1." in said(moved)) == ("East", True)


@pytest.mark.parametrize(
    "label",
    ["<Unknown>", "[None]", "(Blank)", "Unassigned", "NO_SERVER", "NULL", "n/a", "--", "-1"],
)
def test_a_placeholder_is_no_worker(read, clean, label):
    log = read(pd.concat([LOG, FIRST.assign(agent=label)]))
    assert facts(log) == clean
    assert "9 rows not used, 'agent' being a placeholder" in said(log)


def test_names_that_only_look_like_placeholders_or_lists_are_workers(read):
    names = ["Nan", "Blank", "Noone", "Brill, Ada", "Ada", "Tom & Co", "A/B", "0"]
    log = read(LOG.assign(agent=LOG["agent"].map(dict(zip(ROSTER["agent"], names, strict=True)))))
    assert (set(log.ids), log.unusable_rows) == (set(names), 0)


@pytest.mark.parametrize(
    "cell",
    ["1001; 1002", "1001, 1002, 1004", "1001/1002", "1001 and 1002", "['1001', '1002']", "1001;77"],
)
def test_a_row_of_several_workers_is_left_out(read, clean, cell):
    log = read(pd.concat([LOG, FIRST[:2].assign(agent=cell)]))
    assert facts(log) == clean
    assert "2 rows not used, 'agent' naming more than one worker" in said(log)


@pytest.mark.parametrize(
    "form", ['="{}"', "<b>{}</b>&nbsp;", '<a href="/staff">{}</a>', "\x1b[31m{}\x1b[0m"]
)
def test_an_id_in_a_formula_or_in_markup_is_the_same_worker(read, clean, form):
    assert (
        facts(read({"a": EARLY, "b": LATE.assign(agent=LATE["agent"].map(form.format))})) == clean
    )
