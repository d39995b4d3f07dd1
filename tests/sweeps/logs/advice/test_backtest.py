"""Forecasts from one day of tenure, beside what followed."""

import numpy as np
import pytest
from pytest import approx

from retention import InputError
from sweeps import backtest_log
from tests.sweeps.logs.made_up import (
    COLUMNS,
    RATES,
    TRUTH,
    call_log,
    day_log,
    with_worker,
    written,
)


def test_backtests_of_call_logs_come_true_although_poor_workers_are_fired_meanwhile(tmp_path):
    scores = []
    for seed in range(6):
        path = written(call_log(seed, workers=200, review=(8, 190), paces=(2, 5, 12)), tmp_path)
        options = COLUMNS | {"row_is_task": True, "adjust_for": ["queue"], "hiring_cost": 300}
        result = backtest_log(path, days=3, **options)
        logs = np.log(result.groups[["actual", "forecast", "forecast_high"]].to_numpy()).T
        scores.append(1.96 * (logs[0] - logs[1]) / (logs[2] - logs[1]))
        marked, kept = result.groups.itertuples()
        assert marked.actual_low > kept.actual_high
    assert np.abs(np.mean(scores, axis=0)).max() < 3 / 6**0.5
    assert np.std(scores) < 1.3
    assert "only see those who stayed" in result.notes[-1]


def test_with_individual_rates_a_backtest_comes_true_under_firing(tmp_path):
    log = day_log(17, RATES, workers=3000, days=(20, 20))
    so_far = np.log(log["z"]).where(log["day"] <= 8).groupby(log["agent"]).transform("mean")
    path = written(log[(log["day"] <= 8) | (so_far < 4.95)], tmp_path)
    marked, kept = backtest_log(path, RATES, 4, 16, **COLUMNS, hiring_cost=300).groups.itertuples()
    for row in marked, kept:
        error = np.log(row.forecast_high / row.forecast) / 1.96
        assert abs(np.log(row.actual / row.forecast)) < 3 * error < 0.04
    assert marked.actual_low > marked.average_hire > kept.actual_high


def test_a_backtest_fails_where_early_days_say_nothing_of_later_ones(tmp_path):
    log = day_log(12, workers=200, days=(30, 30))
    other = (log["agent"].astype(int) + 1).mod(200).map("{:04}".format)
    path = written(log.assign(agent=log["agent"].where(log["day"] <= 10, other)), tmp_path)
    groups = backtest_log(path, days=[10], **COLUMNS, hiring_cost=100, slumps="none").groups
    assert groups["came_true"][0] == "no"
    assert groups["actual"][0] < groups["forecast_low"][0]


def test_no_worker_is_judged_by_a_fit_that_has_seen_them(tmp_path):
    log, forecasts = day_log(13, workers=30, days=(8, 8)), []
    for later in (0.0, 3.0):
        values = TRUTH.prior_mean + np.where(np.arange(40) < 30, 0.1, later)
        path = written(with_worker(log, "alone", values), tmp_path)
        groups = backtest_log(path, days=30, ahead=10, **COLUMNS, slumps="none").groups.query(
            "stayed > 0"
        )
        forecasts.append((*groups["forecast"], *groups["actual"]))
    assert forecasts[1][0] == approx(forecasts[0][0], rel=1e-12)
    assert forecasts[1][1] == approx(forecasts[0][1] * np.exp(3))


def test_a_backtest_keeps_to_the_review_days(tmp_path):
    path = written(day_log(14), tmp_path)
    assert list(backtest_log(path, **COLUMNS, review_every=7).groups["day"]) == [7, 7, 21, 21]
    for options, cause in (
        ({"days": 5, "review_every": 7}, "next review is on day 7"),
        ({"days": 500}, "longest tenure is"),
        ({"days": [2.5]}, "whole number"),
        ({"ahead": 0}, "`ahead` has 0"),
    ):
        with pytest.raises(InputError, match=cause):
            backtest_log(path, **COLUMNS, **options)
