"""What would be misread is read rightly, noted or refused. A clean log gets none of that."""

import re
from datetime import time, timedelta

import numpy as np
import pandas as pd
import pytest

from storage.tables import TableError
from sweeps.logs.reading.exits import CURRENT, QUIT
from tests.sweeps.logs.reading.staff import (
    BY_ROSTER,
    EARLY,
    LATE,
    LOG,
    ROSTER,
    csv,
    facts,
    make_log,
    said,
    xlsx,
    zipped,
)

NAMES = dict(
    zip(ROSTER["agent"], ["Ana", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Suma"], strict=True)
)
NAMED = LOG.assign(agent=LOG["agent"].map(NAMES), calls=np.arange(len(LOG)) * 7 % 31 + 5)
FIRST = LOG[LOG["agent"] == "1001"]


def later(log, days):
    return log.assign(date=log["date"] + pd.Timedelta(days=days))


@pytest.mark.parametrize("seed", range(12))
def test_clean_logs_stay_quiet(read, seed):
    rng = np.random.default_rng(seed)
    log = make_log(seed, workers=rng.integers(3, 30), days=rng.integers(35, 200), exits={})
    log = log.sample(frac=(1, 0.9, 0.45)[seed % 3], random_state=seed)
    log = log.sort_values((["agent", "date"], ["date", "agent"], ["date", "aht"], "aht")[seed % 4])
    log["aht"] = np.ceil(log["aht"] / (1, 30, 100)[seed // 4])
    usual = ("Tenure counts the days", "first seen at or soon after")
    assert [note for note in read(log).notes if not any(x in note for x in usual)] == []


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
    "second",
    [
        LATE[["aht", "agent", "status", "date"]],
        LATE.assign(calls=7)[["agent", "date", "calls", "status", "aht"]],
        LATE.rename(columns=str.upper)[["STATUS", "AHT", "DATE", "AGENT"]],
    ],
    ids=range(3),
)
def test_a_second_header_rules_the_rows_under_it(read, clean, second):
    def append(book):
        for row in (second.columns, *second.itertuples(index=False)):
            book.active.append(list(row))

    joined = csv(EARLY[:9]) + b"\n\xef\xbb\xbf" + csv(second, quoting=1) + csv(EARLY[9:])
    for log in (read(joined), read(xlsx(EARLY, edit=append))):
        assert (facts(log), log.unusable_rows) == (clean, 0)
        assert "Another header" in said(log)


def test_a_second_header_without_a_column_is_refused(read):
    with pytest.raises(TableError, match=f"second header on line {len(EARLY) + 2}.*'time'"):
        read(csv(EARLY) + csv(LATE.rename(columns={"aht": "time"})))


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


@pytest.mark.parametrize(("typed", "note"), [("\uff11001", "width"), ("ca. 1001", "mistyped")])
def test_an_id_that_was_typed_otherwise_once_is_noted(read, typed, note):
    assert note in said(read(LOG.assign(agent=LOG["agent"].mask(LOG.index == 3, typed))))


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


@pytest.mark.parametrize("cell", ["#N/A", "#REF!", "=VLOOKUP(A2,Z:Z,1)"])
def test_a_cell_that_failed_is_no_blank(read, cell):
    with pytest.raises(
        TableError, match=r"'status' has error cells on rows 10, .*The first has '#"
    ):
        read(xlsx(LOG.replace("quit", cell)))
    log = read(xlsx(LOG.replace("1002", cell)))
    assert "1002" not in log.ids
    assert "'agent' being an error cell" in said(log)


def test_a_failed_look_up_may_be_declared_to_mean_current(read, clean):
    assert facts(read(xlsx(LOG.replace("", "#N/A")), current_values="#N/A")) == clean


def test_hidden_rows_are_left_out(read, clean):
    def hide(start):
        return lambda book: book.active.row_dimensions.group(start, len(LOG) + 10, hidden=True)

    both = pd.concat([LOG, FIRST.assign(agent="1002", aht=5)])
    log = read(xlsx(both, edit=hide(len(LOG) + 2)))
    assert facts(log) == clean
    assert "9 rows not used, being hidden" in said(log)
    with pytest.raises(TableError, match="unhide"):
        read(xlsx(both, edit=hide(20)))


def test_minutes_typed_as_hours(read, clean):
    typed = [time(*divmod(aht, 60)) for aht in LOG["aht"]]
    right = [timedelta(seconds=aht) for aht in LOG["aht"]]
    assert "60 times too large" in said(read(xlsx(LOG.assign(aht=typed))))
    assert facts(read(xlsx(LOG.assign(aht=typed)), duration_unit="minutes")) == clean
    assert "far shorter durations, on rows 2, 3." in said(
        read(xlsx(LOG.assign(aht=typed[:2] + right[2:])))
    )
    assert "60 times" not in said(read(xlsx(LOG.assign(aht=right))))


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


def test_a_worker_who_has_long_had_no_row(read):
    log = read(pd.concat([LOG, later(FIRST, -140).assign(agent="999", status="")]))
    assert log.long_gone.tolist() == [True] + [False] * 8
    assert "1 of 9 workers have no exit, yet no row" in said(log)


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


@pytest.mark.parametrize(
    ("log", "options", "cell"),
    [
        (LOG.assign(date="next Tuesday"), {"date_order": "dmy"}, "'next Tuesday'"),
        (LOG.assign(aht="1.234,5"), {"decimal": "point"}, "'1.234,5'"),
        (LOG.assign(aht="7 parsecs"), {"duration_unit": "seconds"}, "'7 parsecs'"),
        (LOG.assign(calls="many"), {"volume": "calls"}, "'many'"),
        (LOG.assign(day="first"), {"date": None, "tenure": "day"}, "'first'"),
        (LOG.assign(status="gone"), {"quit_values": "left"}, "'gone'"),
        (
            LOG.assign(status="gone"),
            dict.fromkeys(("quit_values", "fired_values", "current_values"), "x"),
            "'gone'",
        ),
        (LOG.assign(agent=""), {"fill_down": True}, "blank"),
        (csv() + b"\xff", {"encoding": "utf-8"}, "Byte"),
        (LOG.drop(columns="agent").T, {"wide": True}, "columns are"),
    ],
    ids=range(10),
)
def test_a_refusal_shows_a_cell_and_advises_no_flag_that_was_given(read, log, options, cell):
    with pytest.raises(TableError, match=cell) as refusal:
        read(log, **options)
    given = {f"--{name.replace('_', '-')}" for name, value in options.items() if value}
    assert not given & set(re.findall(r"--[a-z-]+", str(refusal.value)))
    assert "'" not in cell or cell not in refusal.value.message  # which a study's fit passes on
