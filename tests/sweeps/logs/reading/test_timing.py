"""Dates that are swapped or astray, rows that are not days, and who may predate the log."""

import numpy as np
import pandas as pd
import pytest

from storage.tables import TableError
from tests.sweeps.logs.reading.staff import (
    BY_ROSTER,
    LOG,
    ROSTER,
    csv,
    facts,
    make_log,
    said,
    xlsx,
)


def swap(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else None


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y"])
@pytest.mark.parametrize("save", [xlsx, csv])
def test_dates_that_a_spreadsheet_swapped_are_swapped_back(read, clean, save, form):
    log = read(save(LOG.assign(date=[swap(day) or f"{day:{form}}" for day in LOG["date"]])))
    assert facts(log) == clean
    assert "swapped day and month" in said(log)


@pytest.mark.parametrize("days", [30, 280])
def test_swapped_dates_that_all_look_alike_are_refused(read, days):
    log = make_log(days=days)
    with pytest.raises(TableError, match="day and month swapped"):
        read(log.assign(date=[swap(day) or day for day in log["date"]]))


def test_two_spellings_of_dates_are_no_swap(read):
    march = LOG[LOG["date"] < "2026-04-01"]
    dates = [f"{day:%d/%m/%Y}" if day.day > 12 else day for day in march["date"]]
    assert facts(read(xlsx(march.assign(date=dates)))) == facts(read(march))


@pytest.mark.parametrize("day", ["2062-03-06", "2025-03-06", "2026-08-06", "1970-01-01"])
def test_a_date_far_from_all_the_others_is_left_out(read, day):
    log = read(LOG.assign(date=LOG["date"].mask(LOG.index == 12, day)))
    assert facts(log) == facts(read(LOG.drop(12)))
    assert "far from all the other dates, and perhaps mistyped: line 14." in said(log)


def test_many_dates_far_from_all_the_others_are_noted(read):
    mistyped = LOG["date"].mask(LOG["agent"] == "1001", LOG["date"] + pd.DateOffset(years=36))
    assert "far from all the others, and were taken as written: lines 2, 3" in said(
        read(LOG.assign(date=mistyped))
    )


@pytest.mark.parametrize(
    ("form", "days"), [("%Y-%m-%d", 7), ("%G-W%V", 7), ("%d %b %Y", 14), ("%B %Y", 30)]
)
def test_rows_that_are_not_days(read, form, days):
    step = np.busday_count("2026-03-02", LOG["date"].to_numpy("M8[D]"))
    dates = pd.date_range("2026-03-01", periods=40, freq={7: "7D", 14: "14D", 30: "MS"}[days])
    log = read(LOG.assign(date=dates[step].strftime(form)))
    assert (log.row_days, log.long_gone.any(), log.unusable_rows) == (days, False, 0)
    assert "not a day" in said(log)


def test_a_column_of_weeks_is_told_by_its_name(read):
    log = LOG.assign(week_no=LOG.groupby("agent").cumcount() + 1)
    assert read(log, date=None, tenure="week_no").row_days == 7
    weekly = read(log.assign(day=7 * log["week_no"]), date=None, tenure="day")
    assert (weekly.row_days, "rows are a week apart" in said(weekly)) == (1, True)


def test_who_is_first_seen_soon_after_the_start_or_a_gap_may_not_be_new(read):
    days = pd.bdate_range("2026-03-02", "2026-07-31")
    days = days[(days < "2026-05-01") | (days >= "2026-06-01")]
    starts = ["03-02", "03-05", "03-16", "04-20", "06-01", "06-04", "06-22"]
    rows = [(i, day) for i, start in enumerate(starts) for day in days[days >= f"2026-{start}"]]
    frame = pd.DataFrame(rows, columns=["agent", "date"]).assign(status="")
    frame["aht"] = np.random.default_rng(0).integers(200, 400, len(frame))
    log = read(frame)
    assert log.late.tolist() == [True, True, False, False, True, True, False]
    assert "a file may be missing" in said(log)
    frame["hired"] = frame.groupby("agent")["date"].transform("min")
    assert not read(frame, hire_date="hired").late.any()
    rare = frame[frame.groupby("agent").cumcount() % 14 == 0]  # who is there shows less often
    assert read(rare).late[2]


@pytest.mark.parametrize("form", ["1%y%j", "1%y%m%d", "%d%m%y", "day %j of %Y"])
def test_a_format_reads_the_log_and_whatever_of_the_roster_has_it(read, clean, form):
    log = LOG.assign(date=LOG["date"].dt.strftime(form).str.lstrip("0"))
    for staff in (csv(ROSTER, date_format=form), csv(ROSTER, date_format="%d %b %Y")):
        assert facts(read(log, date_format=form, staff=staff, **BY_ROSTER)) == clean
    wide = LOG.pivot(index="agent", columns="date", values="aht")
    wide = wide.set_axis(wide.columns.strftime(form), axis=1).reset_index()
    assert facts(read(wide, wide=True, date_format=form, staff=ROSTER, **BY_ROSTER)) == clean


def test_dates_in_an_unknown_form_name_the_option(read):
    log = csv(date_format="1%y%j")
    with pytest.raises(TableError, match="give `date_format`"):
        read(log)
    with pytest.raises(TableError, match=r"No cell of 'date' is a date.*'126061'"):
        read(log, date_format="%d.%m.%Y")


def test_a_column_of_years(read):
    tenure = LOG.groupby("agent").cumcount() + 1
    hired = LOG["agent"].astype(int) + 985
    years = LOG.assign(date=hired + tenure - 1, hired=hired, years=tenure)
    for log in (read(years), read(xlsx(years)), read(years, date=None, tenure="years")):
        assert (log.panel.day.tolist(), log.row_days) == (tenure.tolist(), 365)
        assert "Each row seems to be a year" in said(log)
    recent = read(years, hire_date="hired", where="date>=1992")
    assert recent.panel.day.tolist() == tenure[years["date"] >= 1992].tolist()
    with pytest.raises(TableError, match="holds years, not tenures"):
        read(years, date=None, tenure="date")


@pytest.mark.parametrize("never", ["4712-12-31", "31-DEC-4712", "12/31/2999", "30000101", "(null)"])
def test_a_far_exit_date_means_still_there(read, clean, never):
    assert facts(read(LOG, staff=csv(ROSTER, na_rep=never), **BY_ROSTER)) == clean
    with pytest.raises(TableError, match="neither a date nor blank"):
        read(LOG, staff=csv(ROSTER, na_rep="3026-04-03"), **BY_ROSTER)
