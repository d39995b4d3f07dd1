"""Averages and cut-offs in the log's own units, on counts and rates, and among alike workers."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.replay import Firm
from retention import solve
from sweeps import assess_log, backtest_log, fit_log
from tests.helpers import shared_file
from tests.sweeps.logs.made_up import (
    COLUMNS,
    TRUTH,
    by_worker,
    call_log,
    day_log,
    written,
)

SHARED = {"worker": "worker", "performance": "figure", "date": "date"}


@pytest.mark.parametrize("higher", [False, True])
@pytest.mark.parametrize("link", ["log", "identity"])
def test_a_plain_average_is_a_dashboards_and_its_cutoff_gives_the_advice(tmp_path, link, higher):
    log = day_log(1)
    path, means = written(log, tmp_path), log.groupby("agent")["z"].mean()
    options = COLUMNS | {"link": link, "higher_is_better": higher}
    options["hiring_cost"] = 0.002 if higher and link == "log" else 50
    result = assess_log(path, average="plain", measure="crates", **options)
    rows = by_worker(result)
    assert rows["average"].to_numpy() == approx(means.to_numpy())
    past = rows["average"] < rows["cutoff"] if higher else rows["average"] > rows["cutoff"]
    assert list(past) == list(rows["advice"] == "review")
    assert list(rows["advice"]) == list(by_worker(assess_log(path, **options))["advice"])
    assert 0 < past.mean() < 1
    usual = solve(result.scenario).cutoff(rows["tenure"], result.measure)
    assert (rows["cutoff"] / usual).mean() == approx(1, abs=0.005)
    assert ("below" if higher else "above") in result.headline
    assert "average crates" in result._repr_html_()


def test_the_plain_average_of_calls_is_the_mean_call(tmp_path):
    calls = call_log(2)
    result = assess_log(written(calls, tmp_path), **COLUMNS, row_is_task=True, average="plain")
    means = calls.groupby("agent")["z"].mean()
    assert by_worker(result)["average"].to_numpy() == approx(means.to_numpy())


@pytest.mark.parametrize("higher", [False, True])
def test_plain_forecasts_and_later_cutoffs_are_of_the_plain_mean(tmp_path, higher):
    firm = Firm(noise=0.5, quitting=1e-9, higher_is_better=higher, plain=True)
    log = firm.log(3, workers=1500, span=24, cohort=True)
    options = firm.options | {"hiring_cost": 3 if higher else 150, "review_every": 12, "exit": None}
    fit = fit_log(
        path := written(log, tmp_path),
        worker="worker",
        tenure="day",
        performance="figure",
        higher_is_better=higher,
        average="plain",
    )
    groups = backtest_log(path, fit, 12, 12, **options).groups
    later = np.log(log[log["day"] > 12].groupby("worker")["figure"].mean()).mean()
    assert np.log(groups["actual"]) @ groups["workers"] / 1500 == approx(later, abs=0.005)
    early, then = (
        by_worker(assess_log(written(log[log["day"] <= day], tmp_path), fit, **options))
        for day in (4, 12)
    )
    assert np.log(early["review_cutoff"] / then["cutoff"]).mean() == approx(0, abs=0.005)


def counts(seed, odd):
    """Twenty workers' daily counts, of whom one has the mean ``odd`` and mostly zeros."""
    rng, days = np.random.default_rng(seed), np.arange(1, 31)
    means = {f"w{i}": rng.gamma(12, 0.25) for i in range(19)}
    rows = [(name, day, rng.poisson(mean)) for name, mean in means.items() for day in days]
    rows += [("odd", day, round(10 * odd) * (day % 10 == 0)) for day in days]
    return pd.DataFrame(rows, columns=["agent", "day", "z"])


@pytest.mark.parametrize(("higher", "advice"), [(False, "keep"), (True, "review")])
def test_days_with_no_errors_or_no_sales_count(tmp_path, higher, advice):
    log = counts(4, odd=0.6)
    result = assess_log(written(log, tmp_path), **COLUMNS, higher_is_better=higher, hiring_cost=5)
    rows = by_worker(result)
    assert rows["average"].to_numpy() == approx(log.groupby("agent")["z"].mean().to_numpy())
    assert (rows["average"].idxmin(), rows["advice"]["odd"]) == ("odd", advice)


def test_passes_and_failures_give_each_workers_pass_rate(tmp_path):
    rng = np.random.default_rng(5)
    rates = rng.beta(16, 4, 20)
    tasks = [
        (i, day) for i in range(20) for day in range(1, 16) for _ in range(rng.integers(2, 20))
    ]
    log = pd.DataFrame(tasks, columns=["agent", "day"])
    log["z"] = (rng.random(len(log)) < rates[log["agent"]]).astype(int)
    options = COLUMNS | {"row_is_task": True, "higher_is_better": True, "hiring_cost": 1}
    rows = assess_log(written(log, tmp_path), **options).workers
    seen = log.groupby("agent")["z"].mean()[rows["worker"].astype(int)]
    assert rows["average"].to_numpy() == approx(seen.to_numpy())
    assert (rows["advice"][0], rows["average"][0]) == ("review", approx(seen.min()))


def test_the_shared_logs_give_their_stated_averages():
    def averages(name, **options):
        path = shared_file(f"inputs/advice/{name}.csv")
        return by_worker(assess_log(path, **SHARED, **options))["average"]

    errors, sales = averages("errors"), averages("sales", higher_is_better=True)
    assert (errors.idxmin(), errors.min()) == ("ODD", approx(0.32, abs=0.005))
    assert (sales.idxmin(), sales.min()) == ("ODD", approx(1.4, abs=0.05))
    passes = averages("passes", row_is_task=True, higher_is_better=True)
    assert (passes.min(), passes.max()) == approx((136 / 200, 187 / 200))


@pytest.mark.parametrize("slumps", [0.0, 0.7])
def test_workers_intervals_hold_their_ability_with_slumps_as_without(tmp_path, slumps):
    log = Firm(spread=0, slumps=slumps).log(6, workers=500, span=40, cohort=True)
    ability = np.random.default_rng(0).normal(0, 0.17, 500)
    log["figure"] *= np.exp(ability[log["worker"]])
    result = assess_log(written(log, tmp_path), worker="worker", tenure="day", performance="figure")
    rows = result.workers.set_index(result.workers["worker"].astype(int)).sort_index()
    assert rows.eval("posterior_low < @ability + 2 < posterior_high").mean() == approx(
        0.95, abs=0.03
    )
    means = np.exp(np.log(log["figure"]).groupby(log["worker"]).mean())
    assert rows["average"].to_numpy() == approx(means.to_numpy())


def test_nobody_is_marked_where_workers_cannot_be_told_apart(cli, tmp_path):
    alike = TRUTH.replace(prior_variance=0, learning_rate=0.02)
    path = written(day_log(7, alike, workers=10, days=(20, 20)), tmp_path)
    for scenario in None, fit_log(path, **COLUMNS), alike:
        result = assess_log(path, scenario, **COLUMNS)
        assert result.workers[["advice", "caution"]].drop_duplicates().values.tolist() == [
            ["keep", "alike"]
        ]
        assert result.workers["cutoff"].isna().all()
    assert backtest_log(path, days=5, **COLUMNS).groups["workers"].tolist() == [0, 10]
    assert "alike" not in assess_log(path, **COLUMNS, prior_variance=0.04).doubts
    words = ("assess", path, "--worker", "agent", "--tenure", "day", "--performance", "z")
    table, csv, document = (cli(*words, "--format", x)[1] for x in ("table", "csv", "json"))
    assert "0 of 10 current workers are marked for review: the log cannot tell workers" in table
    for text in table, csv, json.loads(document)["cautions"][0]["meaning"], result._repr_html_():
        assert "may be chance alone" in " ".join(text.split())


def test_a_saved_fit_with_individual_rates_tells_no_more_apart_than_its_log(cli, tmp_path):
    path = written(day_log(4, TRUTH.replace(prior_variance=0), workers=10, days=(20, 20)), tmp_path)
    fit = fit_log(path, **COLUMNS, individual_rates=True)
    assert fit.estimates["learning_rate_variance"].low == 0 < fit.scenario.learning_rate_variance
    assert not assess_log(path, fit, **COLUMNS, hiring_cost=500).tells_apart
    words = (path, "--worker", "agent", "--tenure", "day", "--performance", "z")
    (saved := tmp_path / "fit.json").write_text(json.dumps(fit.to_dict()), encoding="utf-8")
    out = cli("assess", *words, "--scenario", saved, "--hiring-cost", 500)[1]
    assert "the log cannot tell workers apart" in " ".join(out.split())


def test_a_list_that_marks_everybody_says_that_it_is_not_about_them(tmp_path):
    worsening = TRUTH.replace(learning_rate=0.4)
    result = assess_log(written(day_log(8, worsening, 20, (20, 20)), tmp_path), **COLUMNS)
    assert "everybody_marked" in {note.code for note in result.cautions}


@pytest.mark.parametrize("command", ["assess", "backtest"])
def test_each_row_of_the_csv_says_on_which_side_of_a_cut_off_a_worker_is_poor(
    cli, tmp_path, command
):
    words = (command, written(day_log(1, workers=20), tmp_path), "--worker", "agent")
    words += ("--tenure", "day", "--performance", "z", "--format", "csv")
    words += ("--days", 5) * (command == "backtest")
    for more, side in ((), "above"), (("--higher-is-better",), "below"):
        rows = pd.read_csv(io.StringIO(cli(*words, *more)[1]))
        assert set(rows["direction"]) == {side}
