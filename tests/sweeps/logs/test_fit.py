"""What a fit says of its measure and its doubts, and what it allows for, from a log to a study."""

import json
import shlex
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from retention import InputError, Measure
from sweeps import Study, assess_log, backtest_log, fit_log, write_fitted_study
from tests.helpers import shared_file
from tests.sweeps.logs.made_up import COLUMNS, TRUTH, day_log, written
from wording import AS_FLAG

DATED = {"worker": "worker", "performance": "figure", "date": "date"}
TASKS = DATED | {"volume": "calls", "adjust_for": ["queue"]}
NONE = dict.fromkeys(("calendar", "slumps", "specialists"), "none")


def codes(fit):
    return {note.code for note in fit.cautions}


@pytest.fixture(scope="module")
def centre(tmp_path_factory):
    """A log with volumes, two queues, specialists, a new system in September and slumps."""
    rng, days = np.random.default_rng(0), np.arange(30)
    ability = rng.normal(0, 0.15, 90)
    slumps = rng.multivariate_normal(
        0 * days, 0.03 * 0.7 ** np.abs(days[:, None] - days), 90, method="cholesky"
    )
    worker, day, queue = (x.ravel() for x in np.indices((90, 30, 2)))
    date = np.datetime64("2025-01-06") + rng.integers(0, 330, 90)[worker] + day
    mix = np.where(worker % 6, 0.15, 0.85)
    calls = rng.poisson(rng.choice([8, 30], 90)[worker] * np.where(queue, mix, 1 - mix))
    value = 5 + ability[worker] - 0.1 * np.log(day + 1) + slumps[worker, day] + mix - 0.3 * queue
    value += rng.normal(0, 0.3 / np.sqrt(calls.clip(1))) - 0.4 * (
        date >= np.datetime64("2025-09-01")
    )
    columns = {"worker": worker, "date": date, "calls": calls, "figure": np.exp(value)}
    log = pd.DataFrame(columns | {"queue": np.where(queue, "Secret", "Usual")})[calls > 0]
    path = written(log, tmp_path_factory.mktemp("centre"))
    return log, path, ability, fit_log(path, **TASKS)


def test_all_three_traits_are_found_together_and_workers_intervals_hold(centre):
    _, path, ability, fit = centre
    truth = {"prior_variance": 0.0225, "learning_rate": -0.1, "slump_correlation": 0.7}
    for name, true in truth.items():
        assert fit.estimates[name].low < true < fit.estimates[name].high, name
    assert fit.scenario.design_effect > 2
    assert {"calendar_allowed", "specialists_allowed"} <= codes(fit)
    workers = assess_log(path, fit, 400, **TASKS).workers
    error = workers["posterior_mean"] - ability[workers["worker"].astype(int)]
    reach = workers["posterior_high"] - workers["posterior_mean"]
    assert (np.abs(error - error.mean()) < reach).mean() > 0.88


def test_a_trait_that_is_turned_off_is_a_caution(centre):
    fit = fit_log(centre[1], **TASKS, **NONE)
    assert {"calendar", "specialists", "autocorrelation"} <= codes(fit)
    assert "design_effect" not in fit.parameters
    assert fit.parameters["prior_variance"] > 3 * centre[3].parameters["prior_variance"]


def test_a_saved_fit_measures_its_log_and_a_later_one_as_the_fit_did(cli, centre, tmp_path):
    log, path, _, fit = centre
    (saved := tmp_path / "fit.json").write_text(json.dumps(fit.to_dict()))
    flags = [f"--{name}={value}" for name, value in DATED.items()]
    flags += ["--volume=calls", "--adjust-for=queue", "--active-within=900", "--format=json"]

    def abilities(*words):
        workers = pd.DataFrame(json.loads(cli("assess", *words, *flags)[1])["workers"])
        return workers.set_index("worker")[["posterior_mean", "posterior_high"]].sort_index()

    fitted = abilities(path)
    pd.testing.assert_frame_equal(fitted, abilities(path, "--scenario", saved), rtol=1e-6)
    specialists = log[log["worker"] % 6 == 0]
    alone = abilities(written(specialists, tmp_path), "--scenario", saved)
    pd.testing.assert_frame_equal(alone, fitted.loc[alone.index], rtol=1e-6)
    # After the fit's last date, figures are taken as they stand.
    later = specialists.assign(date=specialists["date"] + pd.Timedelta(days=728))
    moved = (abilities(written(later, tmp_path), "--scenario", saved) - alone)["posterior_mean"]
    dates = specialists.groupby(specialists["worker"].astype(str))["date"]
    assert (
        moved[dates.max() < "2025-09-01"].min()
        > 0.15
        > 0.1
        > moved[dates.min() > "2025-10-01"].abs().max()
    )
    for name in NONE:
        with pytest.raises(InputError, match=f"fitted without `{name}='none'`"):
            assess_log(path, fit, **TASKS, **{name: "none"})


def test_a_study_holds_no_kind_of_task_and_no_period(centre, tmp_path):
    _, path, _, fit = centre
    write_fitted_study(fit, tmp_path / "study.toml", draws=8)
    keys = TASKS | {"log": str(path), "calendar": "month"}
    lines = ["[fit]", *(f"{key} = {json.dumps(value)}" for key, value in keys.items())]
    (tmp_path / "table.toml").write_text("\n".join([*lines, "[axes]", "hiring_cost = [1, 2]"]))
    for study in map(Study.load, (tmp_path / "study.toml", tmp_path / "table.toml")):
        stored = json.dumps(study.to_dict()).replace(fit.extent["last_date"], "")
        assert "design_effect" in stored
        assert "specialists_allowed" in stored
        assert not any(cell in stored for cell in ("Secret", "Usual", "2025-"))


def test_a_written_study_has_the_measure_the_rule_and_the_cautions(cli, tmp_path):
    log, study = written(day_log(1).eval("z = 7200 / z"), tmp_path), tmp_path / "study.toml"
    words = ("fit", log, "--worker=agent", "--tenure=day", "--performance=z", "--higher-is-better")
    words += ("--write-study", study, "--force", "--format=json")
    _, out, notes = cli(*words, "--measure", 'crates "an" hour', "--fire-below", "10=45")
    document = tomllib.loads(study.read_text())
    assert Study.load(study).measure == Measure('crates "an" hour', True, "plain")
    assert document["policies"] == {"present": {"fire_below": {"10": 45}}}
    (caution,) = document["cautions"]
    printed = json.loads(out)["cautions"][0]
    printed["text"] += " --exit is an option of `retention fit`."
    assert caution == {key: printed[key] for key in caution}
    assert (caution["code"], "--exit" in caution["text"]) == ("guessed_turnover", True)
    assert caution["meaning"] in notes
    cli(*words, "--average=geometric", "--mean-tenure=50")
    document = tomllib.loads(study.read_text())
    assert document["measure"] == {"name": "z", "higher_is_better": True, "average": "geometric"}
    assert "cautions" not in document
    for more, cause in (
        (("--fire-above", "10=45"), "Use --fire-below"),
        (("--link=identity", "--average=geometric"), "--average geometric needs the log link"),
    ):
        code, _, notes = cli(*words, *more)
        assert (code, cause in notes) == (2, True)


def test_workers_who_cannot_be_told_apart_are_a_caution_in_a_managers_words(tmp_path):
    fit = fit_log(written(day_log(2, TRUTH.replace(prior_variance=0)), tmp_path), **COLUMNS)
    assert "alike_workers" in codes(fit)
    write_fitted_study(fit, study := tmp_path / "study.toml", scenario={"prior_variance": 0.04})
    assert codes(Study.load(study)) ^ codes(fit) == {"alike_workers", "assumed_differences"}
    assert all(note.code for note in fit.notes)
    assert not any(mark in note.meaning for note in fit.cautions for mark in ("_", "--", "`"))
    assert "--exit" not in " ".join(fit.notes)
    assert "--exit" in " ".join(note.spelt(AS_FLAG) for note in fit.notes)


def test_a_tenure_that_is_given_is_no_guess(tmp_path):
    path = written(day_log(2), tmp_path)
    for scenario in None, fit_log(path, **COLUMNS):
        for given in {}, {"mean_tenure": 250}:
            notes = assess_log(path, scenario, **COLUMNS, **given).notes
            assert ("guessed_turnover" in [note.code for note in notes]) == (not given)


def test_counts_with_zeros_take_the_identity_link_unless_another_is_given(tmp_path):
    rng, log = np.random.default_rng(3), day_log(3)
    log["z"] = rng.poisson(rng.gamma(4, 0.5, 60)[log["agent"].astype(int)])
    fit = fit_log(path := written(log, tmp_path), **COLUMNS)
    assert (fit.parameters["link"], fit.counts["days"]) == ("identity", len(log))
    assert [note.options for note in fit.cautions if note.code == "normality"] == [()]
    assert assess_log(path, **COLUMNS).scenario == fit.scenario
    assert fit_log(path, **COLUMNS, link="log").counts["days"] == (log["z"] > 0).sum()


def test_a_fit_of_the_last_release_still_opens(cli, tmp_path):
    path = written(day_log(4), tmp_path)
    words = (path, "--worker=agent", "--tenure=day", "--performance=z", "--format=json")
    basis = {"higher_is_better": False, "volumes": False, "effects": {}, "confounded": False}
    basis |= {"level": 0.0, "few_tasks": 0.0, "day_share": 1.0, "task_share": 0.0}
    old = {"scenario": fit_log(path, **COLUMNS).parameters, "basis": basis, "notes": ["A note."]}
    (saved := tmp_path / "fit.json").write_text(json.dumps(old))
    given, fitted = (json.loads(cli("assess", *words, *x)[1]) for x in (("--scenario", saved), ()))
    assert given["workers"] == fitted["workers"]


@pytest.mark.parametrize(
    ("name", "options", "link", "level"),
    [
        ("errors", {}, "identity", (1, 5)),
        ("sales", {"higher_is_better": True}, "identity", (-8, -1)),
        ("passes", {"higher_is_better": True, "row_is_task": True}, "identity", (-0.97, -0.65)),
        ("units_an_hour", {"higher_is_better": True}, "log", (-4.5, -3)),
    ],
)
def test_the_shared_outputs_and_counts_keep_every_row(name, options, link, level):
    fit = fit_log(shared_file(f"inputs/advice/{name}.csv"), **DATED, **options)
    assert (fit.parameters["link"], fit.counts["unusable_rows"]) == (link, 0)
    assert level[0] < fit.parameters["prior_mean"] < level[1]
    assert fit.measure.direction == ("below" if options else "above")


def test_the_shared_specialists_are_as_able_as_the_rest():
    options = {"row_is_task": True, "adjust_for": "queue", "unit_cost": 0.5, "hiring_cost": 1000}
    workers = assess_log(shared_file("inputs/advice/specialists.csv"), **DATED, **options).workers
    special = workers["worker"].str.startswith("S")
    assert (workers["advice"][special] == "review").sum() <= 1
    assert np.ptp(workers.groupby(special)["posterior_mean"].mean()) < 0.03


def test_the_shared_trend_and_slumps_give_their_truth():
    trend = fit_log(shared_file("inputs/advice/trend.csv"), **DATED).parameters
    assert (trend["prior_variance"], trend["learning_rate"]) == approx((0.015, -0.04), rel=0.1)
    path = shared_file("inputs/advice/slumps.csv")
    result = assess_log(path, worker="worker", performance="figure", tenure="day")
    assert result.fit.estimates["slump_correlation"].value == approx(0.7, abs=0.03)
    workers = result.workers.set_index("worker").join(pd.read_csv(path).groupby("worker").first())
    held = workers["true_ability"].between(workers["posterior_low"], workers["posterior_high"])
    assert held.mean() == approx(0.95, abs=0.04)


def test_the_garment_factorys_teams_cannot_be_told_apart():
    columns = {"worker": "team", "date": "year", "performance": "actual_productivity"}
    path = shared_file("data/garments.csv")
    fit = fit_log(path, **columns, higher_is_better=True, where="department=sweing")
    assert {"alike_workers", "normality", "guessed_tenure"} <= codes(fit)
    assert fit.scenario.design_effect > 2
    assert "alike_workers" in codes(fit_log(path, **columns, higher_is_better=True))


@pytest.mark.parametrize("chance", [0.2, 0.01, 0.002])
def test_workers_are_told_apart_only_beyond_the_99_per_cent_interval(tmp_path, chance):
    """In a balanced log, the likelihood ratio follows from the analysis of variance's F."""
    workers, days = 12, 30
    noise = np.random.default_rng(0).normal(0, 0.2, (workers, days))
    noise -= noise.mean(axis=1, keepdims=True)
    between, within = workers - 1, workers * (days - 1)
    ratio, spread = stats.f.isf(chance, between, within), np.linspace(-1, 1, workers)
    ability = spread / spread.std(ddof=1) * np.sqrt(ratio * (noise**2).sum() / within / days)
    pooled = (between * ratio + within) / (between + within)
    deviance = (between + within) * np.log(pooled) - between * np.log(ratio)
    agent, day = np.indices(noise.shape).reshape(2, -1)
    z = np.exp(noise + ability[:, None]).ravel()
    path = written(pd.DataFrame({"agent": agent, "day": day + 1, "z": z}), tmp_path)
    fit = fit_log(path, **COLUMNS, slumps="none")
    assert (fit.estimates["prior_variance"].low == 0) == (deviance < stats.chi2.isf(0.05, 1))
    assert (
        ("alike_workers" in codes(fit)) == (deviance < stats.chi2.isf(0.01, 1)) == (chance > 0.005)
    )


def test_a_written_study_numbers_the_files_that_its_cautions_name(tmp_path):
    (folder := tmp_path / "staff").mkdir()
    for agent, rows in day_log(1, workers=8).groupby("agent"):
        cut = "\nThe export was truncated\n" * (agent == "0002")
        (folder / f"Secret {agent}.csv").write_text(rows.to_csv(index=False) + cut, newline="")
    fit = fit_log(folder, **COLUMNS)
    assert any(note.startswith("Secret 0002.csv: A line") for note in fit.cautions)
    write_fitted_study(fit, study := tmp_path / "study.toml")
    assert any(note.startswith("file 3: A line") for note in Study.load(study).cautions)
    assert "Secret" not in study.read_text(encoding="utf-8")


def test_the_measure_has_the_unit_in_which_durations_were_read(tmp_path):
    log = day_log(1, workers=8)
    clock = log["z"].round().astype(int).map(lambda x: f"{x // 60}:{x % 60:02}")
    path = written(log.assign(z=clock, Seconds=clock, typed=clock + ":00"), tmp_path)
    for options, name in [
        ({}, "z in seconds"),
        ({"duration_unit": "minutes"}, "z in minutes"),
        ({"measure": "time a call"}, "time a call"),
        ({"performance": "Seconds"}, "Seconds"),
        ({"performance": "typed", "duration_unit": "minutes"}, "typed"),  # They are seconds.
    ]:
        assert fit_log(path, **COLUMNS | options).measure.name == name
    for name in "time per hour", "seconds a call, out of hours":
        assert fit_log(path, **COLUMNS, measure=name).measure.name == name
    with pytest.raises(InputError, match=r"read in seconds\. Give `duration_unit='minutes'`"):
        fit_log(path, **COLUMNS, measure="Minutes a call")
    fit = fit_log(path, **COLUMNS, measure="Minutes a call", duration_unit="minutes")
    assert fit.parameters["prior_mean"] == approx(TRUTH.prior_mean - np.log(60), abs=0.3)


def test_passes_that_are_taken_for_costs_get_a_caution(tmp_path):
    log = day_log(1, workers=8)
    path = written(log.assign(z=np.where(log["z"] < 110, "Pass", "Fail")), tmp_path)
    assert "passes_as_costs" in codes(fit_log(path, **COLUMNS))
    assert "passes_as_costs" not in codes(fit_log(path, **COLUMNS, higher_is_better=True))


def test_a_written_study_says_how_to_replay_its_rule_and_never_replaces_the_log(cli, tmp_path):
    path = written(day_log(1).assign(site="North West"), tmp_path)
    words = ("fit", path, "--worker", "agent", "--tenure", "day", "--performance", "z")
    words += ("--where", "site=North West", "--higher-is-better", "--hiring-cost", 0.002)
    notes = cli(*words, "--write-study", tmp_path / "study.toml")[2]
    (command,) = (line for line in notes.splitlines() if "retention backtest" in line)
    _, *typed = shlex.split(command.replace("DAY=CUTOFF ...", "5=100"))
    replayed = json.loads(cli(*typed, "--format", "json")[1])
    options = COLUMNS | {"higher_is_better": True, "hiring_cost": 0.002, "average": "plain"}
    own = backtest_log(path, fire_below={5: 100}, **options)
    assert replayed["replay"] == own.replay.to_dict()
    before = path.read_bytes()
    assert "which is read" in cli(*words, "--write-study", path, "--force")[2]
    assert path.read_bytes() == before
