"""`fit`, `assess` and `backtest`, on published data and on made-up logs."""

import io
import json
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

from retention import Scenario, solve
from storage import open_cube
from tests.helpers import ROOT, shared_file
from tests.sweeps.logs.made_up import call_log, written

LOG = ROOT / "examples/synthetic_log.csv"
COLUMNS = ("--worker", "agent", "--performance", "minutes", "--date", "date")
EXAMPLE = (LOG, *COLUMNS, "--exit", "status")
JSON = ("--format", "json")
SWEEP = ("--no-prefect", "--workers", 1)


def test_sleepstudy_gives_lme4s_published_fit(cli):
    code, out, notes = cli(
        *("fit", shared_file("data/sleepstudy.csv"), "--worker", "Subject", "--tenure", "Days"),
        *(
            "--performance",
            "Reaction",
            "--link",
            "identity",
            "--curve",
            "linear",
            "--format",
            "json",
        ),
    )
    assert code == 0
    fit = json.loads(out)
    scenario = Scenario(**fit["scenario"])
    assert (round(scenario.prior_mean, 4), round(scenario.learning_rate, 4)) == (251.4051, 10.4673)
    assert (round(scenario.prior_variance, 1), round(scenario.noise_variance, 1)) == (1378.2, 960.5)
    assert not fit["checks"]["common_learning_rate"]["passed"]  # its textbook model has own slopes
    assert "shifted to start at 1" in notes
    assert "Turnover was not estimated" in notes


def test_sleepstudy_with_individual_rates_gives_lme4s_fit_and_effects(cli):
    words = (shared_file("data/sleepstudy.csv"), "--worker", "Subject", "--tenure", "Days")
    words += ("--performance", "Reaction", "--link", "identity", "--curve", "linear")
    result = json.loads(cli("assess", *words, "--individual-rates", "--format", "json")[1])
    s = Scenario(**result["scenario"])
    assert (s.prior_mean, s.learning_rate) == pytest.approx((251.405, 10.467), abs=5e-4)
    variances = s.prior_variance, s.learning_rate_variance, s.noise_variance
    assert variances == pytest.approx((612.10, 35.07, 654.94), abs=0.015)
    assert round(s.learning_correlation, 2) == 0.07
    published = pd.read_csv(shared_file("reference/sleepstudy_effects.csv"))
    ours = pd.DataFrame(result["workers"]).sort_values("worker")
    effects = ours[["posterior_mean", "posterior_learning_rate"]] - [s.prior_mean, s.learning_rate]
    assert effects.to_numpy() == pytest.approx(published.to_numpy()[:, 1:], abs=0.02)


def test_laptrain_goes_on_through_sweep_and_report(cli, tmp_path):
    study, store, page = tmp_path / "study.toml", tmp_path / "store", tmp_path / "report.html"
    words = ("fit", shared_file("data/laptrain.csv"), "--worker", "Part", "--tenure", "trial")
    words += ("--performance", "Duration", "--write-study", study, "--format", "json")
    fit = json.loads(cli(*words)[1])
    fitted = {name: estimate["value"] for name, estimate in fit["estimates"].items()}
    assert round(fitted["prior_mean"], 3) == 2.280
    assert [round(value, 4) for value in fitted.values()][1:] == [-0.5706, 0.0426, 0.0407]
    assert cli("sweep", study, "--out", store, *SWEEP)[0] == 0
    cube = open_cube(store)
    for name, estimate in fit["estimates"].items():
        assert list(cube[name].values) == pytest.approx(sorted(estimate.values()))
    middle = float(cube["gittins_index"].sel(fitted, method="nearest"))
    assert middle == pytest.approx(solve(Scenario(**fit["scenario"])).gittins_index)
    assert cli("report", store, "--out", page)[0] == 0
    assert "prior_variance" in page.read_text("utf-8")


def test_the_example_log_is_what_its_generator_prints_and_its_truth_is_recovered(cli, capsys):
    generator = runpy.run_path(ROOT / "examples/make_synthetic_log.py", run_name="__main__")
    assert capsys.readouterr().out == LOG.read_text()
    assert LOG.read_text().startswith("# Synthetic")
    fit = pd.read_csv(io.StringIO(cli("fit", *EXAMPLE, "--format", "csv")[1]))
    assert len(fit) == 5
    for row in fit.itertuples():
        assert row.low < getattr(generator["TRUTH"], row.parameter) < row.high


def test_compare_finds_the_model_that_made_the_log(cli):
    ranking = json.loads(cli("fit", *EXAMPLE, "--compare", "--format", "json")[1])
    by_model = {(row["link"], row["curve"]): row for row in ranking}
    assert len(by_model) == 8
    assert by_model["log", "power"]["above_best"] < 2 < by_model["log", "linear"]["above_best"]
    assert 100 < by_model["identity", "power"]["above_best"] < 1000
    assert "normality" in by_model["identity", "power"]["failed_checks"]


def test_an_existing_study_is_kept_unless_forced(cli, tmp_path):
    (study := tmp_path / "study.toml").write_text("mine")
    code, _, notes = cli("fit", *EXAMPLE, "--write-study", study)
    assert (code, study.read_text(), "--force" in notes) == (2, "mine", True)
    assert cli("fit", *EXAMPLE, "--write-study", study, "--force")[0] == 0
    assert "[axes]" in study.read_text()


def test_assess_under_a_given_scenario_agrees_with_a_calculation_by_hand(cli, tmp_path):
    (log := tmp_path / "log.csv").write_text("id,day,z\n=cmd,1,2\n=cmd,2,3\n01,1,0.2\n")
    code, out, notes = cli(
        *("assess", log, "--worker", "id", "--tenure", "day", "--performance", "z"),
        *("--prior-mean", 0, "--prior-variance", 1, "--noise-variance", 1, "--learning-rate", -1),
        *("--format", "csv"),
    )
    assert code == 0
    poor, good = pd.read_csv(io.StringIO(out), dtype={"worker": str}).itertuples()
    solution = solve(Scenario(prior_mean=0, prior_variance=1, noise_variance=1, learning_rate=-1))
    mean = (np.log(2) + np.log(3) + np.log(2)) / 3
    assert (poor.worker, poor.tenure, poor.advice) == ("'=cmd", 2, "review")
    assert poor.posterior_mean == pytest.approx(mean)
    assert poor.posterior_high - mean == pytest.approx(1.959964 / 3**0.5)
    assert poor.expected_performance == pytest.approx(np.exp(mean + (1 / 3 + 1) / 2) / 3)
    assert poor.distance == pytest.approx(mean - solution.boundary(2))
    assert poor.index == pytest.approx(solution.gittins_index * np.exp(poor.distance))
    assert (good.worker, good.advice) == ("01", "keep")
    assert "advice to a person who decides" in notes


def test_assess_lists_current_staff_under_a_fitted_or_a_saved_scenario(cli, tmp_path):
    (saved := tmp_path / "fit.json").write_text(cli("fit", *EXAMPLE, "--format", "json")[1])
    words = ("assess", *EXAMPLE, "--hiring-cost", 10, "--format", "json")
    fitted, given = json.loads(cli(*words)[1]), json.loads(cli(*words, "--scenario", saved)[1])
    assert fitted["workers"] == given["workers"]
    assert fitted["scenario"]["hiring_cost"] == 10
    log = pd.read_csv(LOG, comment="#", dtype={"agent": str})
    current = set(log["agent"]) - set(log.dropna()["agent"])
    assert {row["worker"] for row in fitted["workers"]} == current
    for row in fitted["workers"]:
        assert (row["index"] > fitted["gittins_index"]) == (row["advice"] == "review")
    recent = json.loads(cli("assess", LOG, *COLUMNS, "--active-within", 0, "--format", "json")[1])
    last_day = set(log[log["date"] == log["date"].max()]["agent"])
    assert {row["worker"] for row in recent["workers"]} == last_day


def test_a_saved_fit_keeps_its_volumes_and_asks_for_its_conditions(cli, tmp_path):
    words = (written(call_log(1), tmp_path), "--worker", "agent", "--performance", "z")
    words += ("--tenure", "day", "--row-is-task", "--format", "json")
    kinds, saved = ("--adjust-for", "queue"), tmp_path / "fit.json"
    saved.write_text(cli("fit", *words, *kinds)[1])
    fitted, given = (
        pd.DataFrame(json.loads(cli("assess", *words, *kinds, *more)[1])["workers"])
        for more in ((), ("--scenario", saved))
    )
    pd.testing.assert_frame_equal(fitted, given, rtol=1e-6)
    code, _, notes = cli("assess", *words, "--scenario", saved)
    assert (code, "was fitted with --adjust-for" in notes) == (2, True)
    saved.write_text(saved.read_text().replace('"day_share": ', '"day_share": -'))
    assert cli("assess", *words, *kinds, "--scenario", saved)[0] == 2


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("fit", "absent.csv", *COLUMNS), "absent.csv: No such file"),
        (("fit", LOG), "--worker is missing"),
        (("fit", *EXAMPLE, "--curve", "powr"), "Did you mean power"),
        (("fit", *EXAMPLE, "--tenure", "date"), "exactly one"),
        (("fit", *EXAMPLE, "--plot", "fit.gif"), ".png"),
        (("fit", LOG, *COLUMNS, "--estimate-quit-shape"), "without --exit"),
        (("fit", *EXAMPLE, "--hiring-cost", 3), "no effect without --write-study"),
        (("fit", *EXAMPLE, "--write-study", "s.toml", "--draws", 0), "--draws has 0"),
        (("backtest", *EXAMPLE, "--days", 0), "--days has 0"),
        (("assess", *EXAMPLE, "--scenario", LOG), "is not JSON"),
        (("assess", *EXAMPLE, "--hiring-cost", -1), "a cost is 0 or more"),
        (("assess", *EXAMPLE, "--curve", "hyperbolic", "--prior-mean", 2), "--curve-scale"),
    ],
)
def test_bad_input_exits_2_and_names_the_cause(cli, words, cause):
    code, out, notes = cli(*words)
    assert (code, out) == (2, "")
    assert cause in notes


def test_only_new_data_in_a_studys_log_recompute(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def versions_after_a_sweep():
        assert cli("sweep", "examples/fitted.toml", "--out", "results/fitted", *SWEEP)[0] == 0
        return len(list(tmp_path.glob("results/fitted/versions/*.zarr")))

    log = tmp_path / "examples/synthetic_log.csv"
    assert versions_after_a_sweep() == 1
    log.write_text(log.read_text().replace(",", "\t"))
    assert versions_after_a_sweep() == 1
    log.write_text(log.read_text() + "Secret Name\t2026-06-19\t9.5\t\n")
    assert versions_after_a_sweep() == 2
    stored = [path.read_bytes() for path in tmp_path.glob("results/**/*.json")]
    assert any(b"synthetic_log.csv" in text for text in stored)
    assert not any(b"Secret" in text for text in stored)
