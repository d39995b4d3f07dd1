"""A clean log gets no warning, and a refusal says what to do."""

import numpy as np
import pandas as pd
import pytest

from storage.tables import TableError
from tests.sweeps.logs.reading.staff import (
    BY_ROSTER,
    LOG,
    ROSTER,
    csv,
    later,
    make_log,
)
from wording import cautions_among


@pytest.mark.parametrize("seed", range(12))
def test_clean_logs_stay_quiet(read, seed):
    rng = np.random.default_rng(seed)
    log = make_log(seed, workers=rng.integers(3, 30), days=rng.integers(35, 200), exits={})
    log = log.sample(frac=(1, 0.9, 0.45)[seed % 3], random_state=seed)
    log = log.sort_values((["agent", "date"], ["date", "agent"], ["date", "aht"], "aht")[seed % 4])
    log["aht"] = np.ceil(log["aht"] / (1, 30, 100)[seed // 4])
    assert {note.code for note in read(log).notes} <= {"tenure_counted", "guessed_tenure"}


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
    assert not any(options.get(name) for name in refusal.value.faults[0].options)
    assert "--" not in str(refusal.value)
    assert "'" not in cell or cell not in refusal.value.message  # which a study's fit passes on


def cautions(log):
    return {note.code for note in cautions_among(log.notes) if note.meaning}


def test_a_guessed_tenure_is_a_caution_if_it_is_that_of_many(read):
    assert cautions(read(LOG)) == {"guessed_tenure"}
    assert not cautions(read(LOG, new_hires_only=True))
    assert not cautions(read(LOG, staff=ROSTER, **BY_ROSTER))
    assert not cautions(read(make_log(workers=60, days=70, exits={})))


def test_many_lost_rows_are_a_caution_but_many_totals_are_not(read):
    dated = {"staff": ROSTER} | BY_ROSTER
    slowest = LOG.assign(aht=LOG["aht"].mask(LOG["aht"] > LOG["aht"].quantile(0.8)))
    assert cautions(read(slowest, **dated)) == {"many_rows_unusable"}
    assert not cautions(read(pd.concat([LOG, LOG[::3].assign(agent="Total")]), **dated))


def test_the_extent_is_that_of_all_the_rows_but_for_a_stray_date(read):
    log = read(pd.concat([LOG, later(LOG[:1], 9000)]), where="aht>0")
    assert (log.rows_read, log.last_read) == (len(LOG) + 1, "2026-04-10")
    early = read(LOG, where="date<2026-03-20")
    assert (early.rows_read, early.last_read) == (len(LOG), "2026-04-10")
    assert early.dates.max().astype("M8[D]") == np.datetime64("2026-03-19")
