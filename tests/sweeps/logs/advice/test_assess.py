"""Advice about workers from logs with volumes, kinds of task, odd days and terms of employment."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from retention import InputError, Scenario, solve
from sweeps import assess_log, backtest_log, compare_models, fit_log
from tests.helpers import shared_file
from tests.sweeps.logs.made_up import (
    COLUMNS,
    RATES,
    TRUTH,
    by_worker,
    call_log,
    day_log,
    with_worker,
    written,
)

SHARED = {"worker": "agent", "tenure": "day", "performance": "aht", "volume": "calls"}


def test_the_shared_volumes_give_their_stated_result():
    result = assess_log(shared_file("inputs/volumes.csv"), **SHARED)
    names = "prior_mean", "learning_rate", "prior_variance", "day_variance", "task_variance"
    found = [result.fit.estimates[name].value for name in names]
    assert found == approx([5.15982, -0.066643, 0.032679, 0.019658, 0.84644], rel=3e-5)
    means = by_worker(result)["posterior_mean"][:3]
    assert list(means) == approx([5.21977, 5.41026, 5.34150], abs=1e-5)


def test_the_shared_queues_leave_no_offset_for_the_specialists():
    path = shared_file("inputs/queues.csv")
    result = assess_log(path, **SHARED, adjust_for=["queue"])
    (effect,) = result.fit.effects
    assert effect.value * (1 if effect.level == "support" else -1) == approx(0.8, abs=0.05)
    truth = pd.read_csv(path).groupby("agent")["true_ability"].first()
    error = by_worker(result)["posterior_mean"] - truth
    assert error[::5].mean() - error.mean() == approx(0, abs=0.04)
    assert error.std() < 0.5 * truth.std()


def test_specialists_in_long_calls_are_marked_only_if_the_kind_is_ignored(tmp_path):
    path = written(call_log(1), tmp_path)
    costs = {"row_is_task": True, "hiring_cost": 2000}
    ignored = by_worker(assess_log(path, **COLUMNS, **costs))
    allowed = by_worker(assess_log(path, **COLUMNS, **costs, adjust_for=["queue"]))
    specialist = ignored.index.astype(int) % 5 == 0
    assert (ignored["advice"][specialist] == "review").mean() > 0.7
    assert (allowed["advice"][specialist] == "review").mean() < 0.3
    assert allowed["average"].mean() == approx(ignored["average"].mean(), rel=0.06)


def test_calls_give_what_their_daily_means_and_totals_give(tmp_path):
    calls = call_log(2)
    days = calls.groupby(["agent", "day", "queue"])["z"].agg(["mean", "sum", "size"]).reset_index()
    options = COLUMNS | {"adjust_for": ["queue"]}
    raw = fit_log(written(calls, tmp_path), **options, row_is_task=True)
    for column, total in ("mean", False), ("sum", True):
        path = written(days.rename(columns={column: "z"}), tmp_path)
        fit = fit_log(path, **options, volume="size", total=total)
        assert np.array([*fit.estimates.values()]) == approx(
            np.array([*raw.estimates.values()]), rel=1e-4
        )
    assert "low on average" in " ".join(raw.notes)
    inverse = written(calls.assign(z=1 / calls["z"]), tmp_path)
    output = fit_log(inverse, **options, row_is_task=True, higher_is_better=True)
    assert output.effects[0].value == approx(0.8, abs=0.03)


@pytest.mark.parametrize("kept", ["queue == 'support'", "day < 3 and load < 15"])
def test_a_fit_measures_a_log_with_another_mix_of_tasks_as_it_did_its_own(tmp_path, kept):
    calls = call_log(3, paces=(2, 3, 5)).groupby(["agent", "day"], as_index=False).first()
    calls["load"] = np.random.default_rng(0).integers(0, 40, len(calls))
    calls["z"] *= np.exp(0.02 * calls["load"])
    options = COLUMNS | {"adjust_for": ["queue", "load"]}
    fit = fit_log(written(calls, tmp_path), **options)
    queue, load = (effect.value for effect in fit.effects)
    effect = queue * (calls["queue"] == "support") + load * calls["load"]
    calls["adjusted"] = np.log(calls["z"]) - effect + effect.mean()
    part = calls.query(kept)
    result = assess_log(written(part, tmp_path), fit, **options)
    expected = np.exp(part.groupby("agent")["adjusted"].mean())
    assert by_worker(result)["average"].to_numpy() == approx(expected.to_numpy())
    assert "own mix" not in " ".join(result.notes)
    whole = written(calls, tmp_path)
    assert "own mix" in " ".join(assess_log(whole, fit.scenario, **options).notes)
    for changes, cause in (
        ({"adjust_for": ["queue"]}, "fitted with `adjust_for='load'`"),
        ({"higher_is_better": True}, "fitted without `higher_is_better=True`"),
        ({"row_is_task": True}, "fitted without `volume`"),
    ):
        with pytest.raises(InputError, match=cause):
            assess_log(whole, fit, **options | changes)
    with pytest.raises(InputError, match="has not seen: 'fraud'"):
        assess_log(written(calls.replace("support", "fraud"), tmp_path), fit, **options)


def test_a_cost_that_was_given_as_an_output_is_noted(tmp_path):
    fit = fit_log(written(day_log(3), tmp_path), **COLUMNS, higher_is_better=True)
    assert "leave out `higher_is_better=True`" in " ".join(fit.notes)


def test_equal_volumes_change_nothing(tmp_path):
    path = written(day_log(3).assign(calls=12), tmp_path)
    plain, weighed = assess_log(path, **COLUMNS), assess_log(path, **COLUMNS, volume="calls")
    pd.testing.assert_frame_equal(plain.workers, weighed.workers)
    assert weighed.fit.estimates["task_variance"][:2] == (0, 0)
    assert "cannot be told from task_variance" in " ".join(weighed.notes)


def test_a_worker_of_few_tasks_is_judged_by_the_problem_that_starts_from_their_own_doubt(tmp_path):
    log = with_worker(pd.DataFrame(), "busy", [5.3] * 6, calls=60)
    log = with_worker(log, "idle", [5.3] * 6, calls=1)
    truth = TRUTH.replace(hiring_cost=1000)
    noise = {"day_variance": 0.02, "task_variance": 1.2}
    result = assess_log(written(log, tmp_path), truth, **COLUMNS, volume="calls", **noise)
    busy, idle = by_worker(result).itertuples()
    assert (busy.advice, idle.advice) == ("review", "keep")
    for row, calls in (busy, 60), (idle, 1):
        variance = 1 / (1 / truth.prior_variance + 6 / (0.02 + 1.2 / calls))
        assert row.posterior_high - row.posterior_mean == approx(1.959964 * variance**0.5)
        # This is a new hire of that variance, six days along the curve, who costs nothing to hire.
        known = {"prior_mean": 5, "prior_variance": variance, "noise_variance": 0.06}
        like = Scenario(**known, curve=lambda n: truth.learning(n + 6))
        own = solve(like).index(row.boundary, 0)
        assert own == approx(result.gittins_index, rel=3e-4)
    assert idle.boundary > busy.boundary


@pytest.mark.parametrize("link", ["log", "identity"])
def test_cutoffs_are_the_solutions_and_in_the_logs_own_units(tmp_path, link):
    log = day_log(4)
    path, options = written(log, tmp_path), COLUMNS | {"link": link, "hiring_cost": 50}
    result = assess_log(path, **options)
    rows = by_worker(result)
    means = (
        log.assign(z=np.log(log["z"]) if link == "log" else log["z"]).groupby("agent")["z"].mean()
    )
    assert rows["average"].to_numpy() == approx(np.exp(means) if link == "log" else means)
    assert rows["cutoff"].to_numpy() == approx(solve(result.scenario).cutoff(rows["tenure"]))
    assert list(rows["average"] > rows["cutoff"]) == list(rows["advice"] == "review")
    turned = written(log.assign(z=1 / log["z"] if link == "log" else -log["z"]), tmp_path)
    outputs = by_worker(assess_log(turned, **options, higher_is_better=True))
    assert list(outputs["average"] < outputs["cutoff"]) == list(rows["advice"] == "review")


def test_an_odd_day_is_named_only_where_it_decides(tmp_path):
    usual = TRUTH.prior_mean + TRUTH.learning(np.arange(1, 9))
    spike = np.where(np.arange(1, 9) == 3, 3.0, 0.0)
    log = with_worker(day_log(5), "spiked", usual - 0.15 + spike)
    log = with_worker(with_worker(log, "slow", usual + 0.8 + spike), "saved", usual + 0.2 - spike)
    result = assess_log(written(log, tmp_path), TRUTH, **COLUMNS, hiring_cost=100)
    rows = by_worker(result).loc[["spiked", "slow", "saved"]]
    assert list(rows["advice"]) == ["review", "review", "keep"]
    assert [text.startswith("odd day 3") for text in rows["caution"]] == [True, False, True]
    assert ["normality" in text for text in rows["caution"]] == [True, True, False]
    assert "'spiked'" in result.doubts["odd day"]
    assert set(result.doubts.values()) <= set(result.notes)


def test_a_kind_that_is_all_a_workers_own_is_said_to_be_confounded(tmp_path):
    log = day_log(6)
    path = written(log.assign(team=np.where(log["agent"].astype(int) % 2, "Secret", "b")), tmp_path)
    result = assess_log(path, **COLUMNS, adjust_for=["team"])
    assert "'team' cannot be told apart from the workers" in " ".join(result.fit.notes)
    assert "Secret" not in " ".join(result.fit.notes)
    assert result.workers["caution"][0].endswith("confounded")


def test_between_reviews_nobody_is_marked_and_the_chances_come_true(tmp_path):
    scenario = TRUTH.replace(review_every=10, hiring_cost=100, quit_probability=0)
    log = day_log(7, scenario, workers=1500, days=(10, 10))
    early = by_worker(assess_log(written(log[log["day"] <= 4], tmp_path), scenario, **COLUMNS))
    later = by_worker(assess_log(written(log, tmp_path), scenario, **COLUMNS))
    assert (set(early["advice"]), set(early["next_review"])) == ({"keep"}, {10})
    assert early["review_cutoff"].to_numpy() == approx(later["cutoff"].to_numpy())
    marked, chance = later["advice"] == "review", early["review_chance"]
    assert list(early["caution"] == "likely past on day 10") == list(chance > 0.5)
    for band in (chance < 0.2, chance.between(0.2, 0.8), chance > 0.8):
        error = np.sqrt((chance * (1 - chance))[band].sum())
        assert marked[band].sum() == approx(chance[band].sum(), abs=3 * error)


def dated(log, step=1):
    days = log["day"] + log["agent"].astype(int) % 7
    return log.assign(date=np.datetime64("2026-01-05") + (step * days).to_numpy(), status="")


def test_weekly_rows_are_discounted_by_the_week(tmp_path):
    path = written(dated(day_log(8), step=7), tmp_path)
    result = assess_log(path, worker="agent", performance="z", date="date")
    assert result.scenario.discount_factor**52 == approx(0.9)
    assert "A row stands for 7 days" in " ".join(result.notes)


def test_a_worker_who_has_long_had_no_row_is_left_out_by_name(tmp_path):
    log = dated(day_log(9, TRUTH.replace(quit_probability=0), workers=12, days=(90, 90)))
    path = written(log[(log["agent"] != "0003") | (log["day"] < 9)], tmp_path)
    options = {"worker": "agent", "performance": "z", "date": "date", "exit": "status"}
    result = assess_log(path, **options)
    assert len(result.workers) == 11
    assert any("long gone" in note and "'0003'" in note for note in result.notes)
    assert len(assess_log(path, active_within=200, **options).workers) == 12


def test_a_slow_starter_who_learns_fast_is_kept_only_with_individual_rates(tmp_path):
    days = np.log(np.arange(1, 16))
    log = day_log(10, RATES, workers=150)
    log = with_worker(log, "riser", TRUTH.prior_mean + 0.85 - 0.42 * days)
    path, options = written(log, tmp_path), COLUMNS | {"hiring_cost": 100}
    common, own = assess_log(path, **options), assess_log(path, **options, individual_rates=True)
    assert "`individual_rates=True`" in common.doubts["common_learning_rate"]
    assert "common_learning_rate" in by_worker(common)["caution"]["riser"]
    rows = by_worker(own)
    assert (by_worker(common)["advice"]["riser"], rows["advice"]["riser"]) == ("review", "keep")
    assert rows["posterior_learning_rate"]["riser"] < -0.25
    assert list(rows["index"] > own.gittins_index) == list(rows["advice"] == "review")
    known = rows.dropna(subset="cutoff")
    assert len(known) > 0.8 * len(rows)
    assert list(known["average"] > known["cutoff"]) == list(known["advice"] == "review")


def test_with_individual_rates_a_worker_moved_to_the_cutoff_is_on_their_own_boundary(tmp_path):
    log = day_log(16, RATES, workers=8, days=(5, 15))
    log["calls"] = 1 + np.arange(len(log)) % 9
    options = COLUMNS | {"volume": "calls", "day_variance": 0.02, "task_variance": 0.3}
    rows = by_worker(assess_log(written(log, tmp_path), RATES, **options, hiring_cost=100))
    moved = log.assign(z=log["z"] * log["agent"].map(rows["cutoff"] / rows["average"]))
    after = by_worker(assess_log(written(moved, tmp_path), RATES, **options, hiring_cost=100))
    assert after["distance"].abs().max() < 2e-3 < 0.1 < rows["distance"].abs().max()


def test_compare_prefers_individual_rates_where_they_differ(tmp_path):
    best = compare_models(
        written(day_log(11, RATES, workers=80), tmp_path), **COLUMNS, curve_scale=5
    )[0]
    assert (best.parameters["link"], best.individual_rates) == ("log", True)


def test_notebook_tables_hold_the_notes_and_escape_the_logs_text(tmp_path):
    log = with_worker(day_log(15), "<b>x", [9.0] * 5)
    path = written(log.assign(kind=np.where(log["day"] % 3, "usual", "<i>odd")), tmp_path)
    options = COLUMNS | {"adjust_for": ["kind"]}
    assessment = assess_log(path, TRUTH, **options)
    for result, text in (
        (fit_log(path, **options), "kind=&lt;i&gt;odd"),
        (assessment, "&lt;b&gt;x"),
        (backtest_log(path, **options), "came_true"),
    ):
        page = result._repr_html_()
        assert text in page
        assert page.count("Note:") + page.count("Caution:") >= len(result.notes) > 0


def test_chance_in_who_got_which_tasks_widens_intervals_and_a_column_of_roles_settles_it(tmp_path):
    rng, workers, days = np.random.default_rng(0), 300, 20
    agent, day = np.divmod(np.arange(workers * days), days)
    ability, specialist = rng.normal(0, 0.17, workers), agent % 8 == 0
    support = rng.random(agent.size) < np.where(specialist, 0.95, 0.2)
    work = 0.8 * specialist - 0.3 * support
    z = np.exp(ability[agent] + work + rng.normal(0, 0.25, agent.size))
    columns = {"agent": agent, "day": day + 1, "z": z, "support": support, "role": specialist}
    path = written(pd.DataFrame(columns), tmp_path)
    truth = ability + work.mean()
    for adjust_for, rough in (["support"], True), (["support", "role"], False):
        result = assess_log(path, **COLUMNS, adjust_for=adjust_for, hiring_cost=10)
        found = result.workers
        own = truth[found["worker"].astype(int)]
        assert (
            0.92 < ((found["posterior_low"] < own) & (own < found["posterior_high"])).mean() < 0.99
        )
        assert ("rough_mix" in {note.code for note in result.cautions}) == rough
