"""Stamps give the working day that a clean log has, or a caution says why they do not."""

import io
import json
from datetime import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from retention import InputError
from storage.tables import TableError
from sweeps import LogOptions, Study
from tests.sweeps.logs.reading.staff import BY_ROSTER, COLUMNS, LOG, ROSTER, csv, facts, said, xlsx

CALLS = LOG.loc[LOG.index.repeat(4)].reset_index(drop=True)
CALLS["aht"] += CALLS.index % 4 * 7
SYDNEY = "Australia/Sydney"  # whose clocks change during the log


def shift(start, calls=CALLS):
    """Four calls in each shift, which begins so many hours into its date."""
    return calls["date"] + pd.to_timedelta(start * 60 + calls.index % 4 * 138, unit="min")


def in_utc(local, zone=SYDNEY):
    return local.dt.tz_localize(zone).dt.tz_convert("UTC")


@pytest.fixture
def calls(read):
    return lambda log, **options: read(log, row_is_task=True, **options)


def advised(log):
    """The option that the caution about shifts names, with its value."""
    (note,) = (note for note in log.notes if note.code == "shifts_cut")
    assert note.weight == "caution"
    return {part.name: part.value for part in note.parts if not isinstance(part, str)}


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p", "%d-%b-%y %I.%M.%S.%f %p", "%Y%m%d%H%M%S"),
        *("%d/%m/%Y %Hh%M", "%Y-%m-%d %Hh%M", None),
    ],
)
def test_night_shifts_get_a_caution_whose_advice_mends_them(calls, form):
    night = CALLS.assign(date=shift(22))
    log = csv(night, date_format=form) if form else xlsx(night)
    assert advised(calls(log)) == {"day_starts": "13:00"}
    mended = calls(log, day_starts="13:00")
    assert (mended.digest, mended.notes) == (calls(CALLS).digest, calls(CALLS).notes)


def test_some_night_shifts_among_day_shifts(calls):
    log = CALLS.assign(date=shift(np.where(CALLS["agent"] == "1002", 22, 9)))
    assert calls(log, **advised(calls(log))).digest == calls(CALLS).digest
    assert "cut in two at 12:00" in said(calls(log, day_starts=time(12)))
    rare = CALLS[CALLS["date"].dt.day_of_week == 0].reset_index(drop=True)
    assert advised(calls(rare.assign(date=shift(22, rare))))
    staggered = CALLS.assign(date=shift(CALLS["agent"].astype(int) % 8 * 3))
    assert "Somebody works at every hour" in said(calls(staggered))


@pytest.mark.parametrize("start", [0, 6, 9, 17])
def test_shifts_within_a_date_get_no_caution(calls, start):
    log = calls(CALLS.assign(date=shift(start)))
    assert (log.digest, log.notes) == (calls(CALLS).digest, calls(CALLS).notes)


def test_work_round_the_clock_and_one_stamp_a_day_get_no_caution(read):
    rng = np.random.default_rng(0)
    for log in (LOG, LOG.loc[LOG.index.repeat(40)]):
        stamps = log["date"] + pd.to_timedelta(rng.integers(0, 1440, len(log)), unit="min")
        assert "cut in two" not in said(read(log.assign(date=stamps)))


UTC = in_utc(shift(8))
STAMPS = {
    "Z": CALLS.assign(date=UTC.dt.strftime("%Y-%m-%dT%H:%M:%S.000Z")),
    "words": CALLS.assign(date=UTC.dt.strftime("%a %b %d %H:%M:%S UTC %Y")),
    "unix": CALLS.assign(date=UTC.dt.as_unit("ms").astype("int64")),
    "parquet": CALLS.assign(date=UTC).to_parquet(),
    "another offset": CALLS.assign(date=UTC.dt.tz_convert("America/St_Johns")),
    "no zone": CALLS.assign(date=UTC.dt.tz_localize(None)),
    "serial": CALLS.assign(date=UTC.dt.as_unit("s").astype("int64") / 86400 + 25569),
}


@pytest.mark.parametrize("form", STAMPS)
def test_stamps_of_another_zone_are_converted(calls, form):
    log = calls(STAMPS[form], timezone=SYDNEY)
    assert log.digest == calls(CALLS).digest
    assert ("taken as UTC" in said(log)) == (form in ("no zone", "serial"))
    if form in ("Z", "words", "unix", "parquet"):
        assert advised(calls(STAMPS[form])) == {"timezone": None}


def test_local_stamps_stay_as_they_are(calls):
    local, digest = UTC.dt.tz_convert(SYDNEY), calls(CALLS).digest
    assert calls(CALLS.assign(date=local).to_parquet()).digest == digest
    named = CALLS.assign(date=local.dt.strftime("%Y-%m-%d %H:%M AEST"))
    files = {"a": STAMPS["Z"][:400], "b": CALLS.assign(date=shift(8))[400:]}
    for log in (CALLS.assign(date=local), named, files):
        assert calls(log, timezone=SYDNEY).digest == digest
    dates = CALLS.assign(date=CALLS["date"].dt.strftime("%Y-%m-%dT00:00:00Z"))
    assert calls(dates, timezone="America/Denver").digest == digest


def test_parquet_needs_no_zones_from_arrow(calls, monkeypatch):
    monkeypatch.delattr("pyarrow.compute.local_timestamp")
    for zone in (SYDNEY, "+10:00"):
        stamps = pa.array(UTC).cast(pa.timestamp("us", zone))
        pyarrow.parquet.write_table(
            pa.table(CALLS).set_column(1, "date", stamps), file := io.BytesIO()
        )
        assert calls(file.getvalue()).digest == calls(CALLS).digest


def test_the_options_go_together_and_with_conditions_and_rosters(calls):
    night = CALLS.assign(date=in_utc(shift(22)).dt.strftime("%j/%Y %H%M%z"))
    options = {"timezone": SYDNEY, "day_starts": "12:00", "date_format": "%j/%Y %H%M%z"}
    others = {"where": "date<=2026-04-01", "staff": ROSTER} | BY_ROSTER
    assert calls(night, **options, **others).digest == calls(CALLS, **others).digest


def test_a_first_shift_may_belong_to_the_day_before_the_hire_date(calls):
    log = calls(CALLS.assign(date=shift(1)), day_starts="12:00", staff=ROSTER, **BY_ROSTER)
    assert (log.unusable_rows, log.panel.day.tolist()) == (0, calls(CALLS).panel.day.tolist())


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "Asia/Kolkata"])
def test_local_midnight_written_in_utc(read, clean, zone):
    log = LOG.assign(date=in_utc(LOG["date"], zone))
    notes = {note.code: note.weight for note in read(log, staff=ROSTER, **BY_ROSTER).notes}
    assert notes["dates_early"] == "caution"
    staff = ROSTER.assign(hired=in_utc(ROSTER["hired"], zone))
    assert facts(read(log, staff=staff, timezone=zone, **BY_ROSTER)) == clean


def test_a_start_of_the_day_needs_times(read):
    with pytest.raises(TableError, match="no times of day, so `day_starts`"):
        read(LOG, day_starts="12:00")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"day_starts": "25:00"}, "a time from 00:00 to 23:59"),
        ({"timezone": "new york"}, "Did you mean America/New_York"),
        ({"timezone": "Europe"}, "not a time zone"),
        ({"date_format": "dd/mm/yyyy"}, "strptime"),
        ({"date_format": "%d %d %Y"}, "strptime"),
        ({"timezone": "UTC", "date": None, "tenure": "day"}, "no effect without `date`"),
    ],
)
def test_options_that_name_no_time_zone_or_format(options, cause):
    with pytest.raises(InputError, match=cause):
        LogOptions.of(COLUMNS | options)


def test_a_study_takes_a_start_of_the_day_as_toml_writes_a_time(calls, tmp_path):
    (tmp_path / "night.csv").write_bytes(csv(CALLS.assign(date=shift(22))))
    keys = "".join(f'{key} = "{value}"\n' for key, value in COLUMNS.items())
    (tmp_path / "study.toml").write_text(
        f'[fit]\nlog = "night.csv"\n{keys}row_is_task = true\nday_starts = 12:00:00\n'
        "[axes]\nhiring_cost = [1, 2]\n"
    )
    stored = json.loads(json.dumps(Study.load(tmp_path / "study.toml").fit))
    assert stored["digest"] == calls(CALLS).digest
