"""Replays, against careers priced by hand and against the truth of made-up firms."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.replay import SLUMPS, Case, Firm
from retention import InputError, Scenario
from sweeps import Replay, backtest_log
from tests.sweeps.logs.made_up import COLUMNS, call_log, written

RULE = {5: 8.6, 20: 7.2}
KNOWN = Scenario(prior_mean=2, prior_variance=0.03, noise_variance=0.09, learning_rate=-0.05)
KNOWN = KNOWN.replace(quit_probability=0.025)


def replayed(log, folder, firm=Firm(), rule=RULE, scenario=KNOWN, **options):  # noqa: B008
    options = (
        firm.options | {"fire_below" if firm.higher_is_better else "fire_above": rule} | options
    )
    return backtest_log(written(log, folder), scenario, days=3, **options)


def codes(result):
    return {note.code for note in result.cautions}


@pytest.mark.parametrize(
    ("firm", "rule"),
    [
        (Firm(), RULE),
        (Firm(plain=True), RULE),
        (Firm(higher_is_better=True), {5: 6.4, 20: 7.6}),
        (Firm(higher_is_better=True, plain=True), {5: 7, 20: 8}),
        (Firm(linear=True), {5: 2.15, 20: 1.95}),
        (Firm(linear=True, higher_is_better=True), {5: 1.85, 20: 2.05}),
    ],
)
def test_whole_careers_cost_what_they_add_up_to_by_hand(tmp_path, firm, rule):
    log = replace(firm, quitting=0.06).log(1, workers=80, span=400, cohort=True)
    terms = {"firing_cost": 90, "probation_days": 10, "quitting_cost": 15, "discount_factor": 0.99}
    terms |= {"vacancy_days": 2.5, "vacancy_cost": 200}
    found = replayed(log, tmp_path, firm, rule, **terms).replay
    careers = []
    for _, days in log.groupby("worker"):
        figures = days["figure"].to_numpy()
        verdict = firm.verdicts(figures[None], {n: x for n, x in rule.items() if n < len(days)})[0]
        for last in len(days), int(min(verdict, len(days))):
            leaving = 15 if last == len(days) else 90 * (last > 10)
            cover = 200 * (1 - 0.99**2.5) / (1 - 0.99)
            work = firm.priced(figures[:last]) @ 0.99 ** np.arange(last)
            careers.append((150 + work + 0.99**last * (leaving + cover), 1 - 0.99 ** (last + 2.5)))
    never, ruled = (np.divide(*np.mean(careers[i::2], axis=0)) for i in (0, 1))
    assert found.saving_pct == approx(100 * (never - ruled) / abs(never), rel=1e-9)
    assert found.fired_fraction == approx(np.not_equal(careers[::2], careers[1::2])[:, 1].mean())
    assert found.fired_fraction > 0.1
    assert (found.careers, found.model_only_fraction, found.modelled_share) == (80, 0, 0)


@pytest.fixture(scope="module")
def truth():
    return Firm().truth(RULE, 40_000)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({"span": 60, "before": 60}, {}),
        ({"span": 15, "cohort": True}, {}),
        ({"span": 90, "own_rule": {3: 9.5, 10: 8.3}}, {}),
        ({"span": 60}, {"exit": None}),
    ],
    ids=["cut at both ends", "cut before a review", "the firm's own firing", "no exits"],
)
def test_censored_careers_give_the_true_saving(tmp_path, truth, shape, options):
    log = Firm().log(2, workers=4000, **shape)
    log = log[(log["day"] == 1) | (np.random.default_rng(0).random(len(log)) > 0.03)]
    result = replayed(log, tmp_path, **options)
    found, (saving, let_go) = result.replay, truth
    assert found.saving_pct_low < saving < found.saving_pct_high < found.saving_pct_low + 1.6
    assert found.fired_fraction == approx(let_go, abs=0.02)
    assert (found.forecast_saving_pct, found.forecast_fired_fraction) == approx(truth, rel=0.03)
    assert (found.model_only_fraction > 0.01) == ("own_rule" in shape)
    assert ("replay_modelled" in codes(result)) == ("own_rule" in shape)
    assert (found.modelled_share > 0.3) == (shape["span"] == 15 or "own_rule" in shape)
    said = {note.code for note in result.notes}
    assert ("replay_leaves_out" in said) == ("before" in shape)
    assert ("replay_without_exits" in said) == bool(options)


def test_history_refutes_a_fit_that_takes_slumps_for_ability_and_not_one_that_knows(tmp_path):
    shape, saving = {"workers": 2000, "span": 60, "cohort": True}, SLUMPS.truth(RULE, 30_000)[0]
    naive, wise = (
        Case("", SLUMPS, shape, options={"slumps": slumps}).replay(3, tmp_path / "log.parquet")
        for slumps in ("none", "auto")
    )
    assert naive.saving_pct_low < saving < naive.saving_pct_high < naive.forecast_saving_pct - 1
    assert naive.cautions[0].code == "replay_disagrees"
    assert wise.saving_pct_low < saving < wise.saving_pct_high
    assert (naive.verdict, wise.verdict != "short") == ("short", True)


def test_a_calendar_that_moves_everybody_is_taken_out_of_the_replay(tmp_path):
    log = Firm(noise=0.15).log(4, workers=600, span=200)
    start = 200 - log.groupby("worker")["day"].transform("max")
    offset = np.random.default_rng(0).random(600)[log["worker"]] * start
    when = np.where(log["status"] == "", start, offset.astype(int)) + log["day"].to_numpy()
    log["date"] = np.datetime64("2026-01-01") + when
    dated = {"tenure": None, "date": "date", "scenario": None, "slumps": "none"}
    plain = replayed(log, tmp_path, **dated).replay
    before = log["date"] < np.datetime64("2026-05-01")
    log["figure"] *= np.where(before, 1.4, 1.0)
    allowed = replayed(log, tmp_path, **dated).replay
    assert allowed.saving_pct == approx(plain.saving_pct, abs=0.5)
    assert allowed.fired_fraction == approx(plain.fired_fraction, abs=0.04)
    assert replayed(log, tmp_path, **dated, calendar="none").replay.fired_fraction > 0.5


def test_a_replay_of_calls_is_on_the_mean_call_and_allows_for_their_kind(tmp_path):
    calls = call_log(5, workers=300, paces=(6, 10, 20)).query("day < 15")
    path, costs = written(calls, tmp_path), {"hiring_cost": 300, "quit_probability": 0}
    options = COLUMNS | costs | {"row_is_task": True, "average": "plain", "days": 3}
    raw = backtest_log(path, fire_above={4: 200}, **options).replay
    reached = calls.groupby("agent")["day"].transform("max") >= 4
    means = calls[reached & (calls["day"] <= 4)].groupby("agent")["z"].mean()
    assert raw.fired_fraction == approx((means > 200).mean())
    options |= {"adjust_for": ["queue"], "quit_probability": 0.02}
    allowed = backtest_log(path, fire_above={4: 200}, **options).replay
    assert (
        allowed.fired_fraction_low < allowed.forecast_fired_fraction < allowed.fired_fraction_high
    )
    assert allowed.saving_pct_low < allowed.forecast_saving_pct < allowed.saving_pct_high


def test_an_average_that_equals_its_cutoff_is_kept(tmp_path):
    rows = [(name, day, 1 + name % 3, "") for name in range(30) for day in (1, 2, 3, 4)]
    log = pd.DataFrame(rows, columns=["worker", "day", "figure", "status"])
    for firm in Firm(), Firm(plain=True), Firm(linear=True):
        assert replayed(log, tmp_path, firm, {3: 2}).replay.fired_fraction == approx(1 / 3)


@pytest.mark.parametrize(("cutoff", "code", "share"), [(600, "all", 0), (0.1, "none", 1)])
def test_a_rule_in_the_wrong_units_gets_a_caution(tmp_path, cutoff, code, share):
    log = Firm(quitting=1e-9).log(6, workers=30, span=30, cohort=True)
    result = replayed(log, tmp_path, rule={5: cutoff})
    assert result.replay.fired_fraction == approx(share)
    assert any(each.endswith(f"keeps-{code}") for each in codes(result))


def test_a_rule_that_cannot_be_replayed_is_refused_by_its_cause(tmp_path):
    log = Firm().log(7, workers=30, span=30, cohort=True)
    for rows, options, cause in (
        (log[log["day"] > 8], {}, "shows 0 careers from the start"),
        (log, {"rule": {}}, "`fire_above` is empty"),
        (log, {"fire_above": None, "fire_below": RULE}, "let the best workers go"),
    ):
        with pytest.raises(InputError, match=cause):
            replayed(rows, tmp_path, **options)
    assert "barred_day" in codes(replayed(log, tmp_path, rule={4: 8}, review_every=3))


@pytest.mark.parametrize(
    ("changes", "verdict", "cautions"),
    [
        ({}, "confirmed", []),
        ({"forecast_saving_pct": 4.2}, "short", ["replay_disagrees"]),
        ({"forecast_saving_pct": 0.5}, "exceeded", ["replay_disagrees"]),
        ({"saving_pct_low": -1}, "inconclusive", ["replay_inconclusive"]),
        ({"modelled_share": 0.8}, "inconclusive", ["replay_modelled"]),
        ({"forecast_fired_fraction": 0.5}, "confirmed", ["replay_share_disagrees"]),
    ],
)
def test_a_caution_says_where_history_does_not_agree(changes, verdict, cautions):
    figures = {"saving_pct": 2.5, "saving_pct_low": 1, "saving_pct_high": 4}
    figures |= {"fired_fraction": 0.3, "fired_fraction_low": 0.2, "fired_fraction_high": 0.4}
    figures |= {"forecast_saving_pct": 3, "forecast_fired_fraction": 0.35, "careers": 90}
    replay = Replay(**figures | {"model_only_fraction": 0, "modelled_share": 0} | changes)
    assert (replay.verdict, [note.code for note in replay.cautions]) == (verdict, cautions)
    assert Replay.from_dict(json.loads(json.dumps(replay.to_dict()))) == replay


def test_the_command_gives_the_replay_and_its_cautions_in_every_form(cli, tmp_path):
    firm = Firm(higher_is_better=True)
    words = ("backtest", written(firm.log(8, workers=60, span=60), tmp_path), "--worker", "worker")
    words += ("--tenure", "day", "--performance", "figure", "--exit", "status", "--days", 5)
    words += ("--higher-is-better", "--measure", "crates an hour", "--average", "plain")
    words += ("--hiring-cost", 1, "--fire-below", "5=6.4", "20=7.6")
    found = json.loads(cli(*words, "--format", "json")[1])
    assert (found["direction"], found["average"]) == ("below", "plain")
    assert found["cutoffs"] == {"5": 6.4, "20": 7.6}
    assert found["replay"]["saving_pct_low"] < found["replay"]["saving_pct"]
    table, csv = (" ".join(cli(*words, "--format", form)[1].split()) for form in ("table", "csv"))
    assert (
        "crates an hour, over their days so far, is below 6.4 after day 5 or 7.6 after day 20"
        in table
    )
    assert repr(found["replay"]["saving_pct"]) in csv
    assert found["cautions"]
    assert all(x["meaning"] in table and x["meaning"] in csv for x in found["cautions"])
