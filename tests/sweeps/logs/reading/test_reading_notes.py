"""A clean log gets no warning, and a refusal says what to do."""

import numpy as np
import pytest

from storage.tables import TableError
from tests.sweeps.logs.reading.staff import (
    LOG,
    csv,
    make_log,
)


@pytest.mark.parametrize("seed", range(12))
def test_clean_logs_stay_quiet(read, seed):
    rng = np.random.default_rng(seed)
    log = make_log(seed, workers=rng.integers(3, 30), days=rng.integers(35, 200), exits={})
    log = log.sample(frac=(1, 0.9, 0.45)[seed % 3], random_state=seed)
    log = log.sort_values((["agent", "date"], ["date", "agent"], ["date", "aht"], "aht")[seed % 4])
    log["aht"] = np.ceil(log["aht"] / (1, 30, 100)[seed // 4])
    assert {note.code for note in read(log).notes} <= {"tenure_counted", "tenure_guessed"}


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
