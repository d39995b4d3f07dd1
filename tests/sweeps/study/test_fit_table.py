"""Studies that name a log."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from retention import InputError
from sweeps import Study, fit_log, write_fitted_study
from tests.helpers import ROOT
from tests.sweeps.logs.made_up import call_log
from tests.sweeps.logs.reading.staff import LOG, csv, zipped

COLUMNS = {"worker": "agent", "performance": "minutes", "date": "date", "exit": "status"}
FIT = '[fit]\nlog = "data/log.csv"\n' + "".join(f'{k} = "{v}"\n' for k, v in COLUMNS.items())
AXIS = "[axes]\nhiring_cost = [1, 2]\n"


@pytest.fixture
def log(tmp_path):
    (tmp_path / "data").mkdir()
    return shutil.copy(ROOT / "examples/synthetic_log.csv", tmp_path / "data/log.csv")


@pytest.fixture
def load(tmp_path, log):
    def run(text):
        (tmp_path / "study.toml").write_text(text)
        return Study.load(tmp_path / "study.toml")

    return run


def test_fixed_values_and_relative_axes_come_from_the_fit(load, log):
    study = load(
        f"{FIT}[scenario]\nmean_tenure = 50\n[axes]\nprior_variance = {{ interval = 3 }}\n"
        "noise_variance = { times = [0.5, 2] }\n"
        "learning_rate = { plus = { start = -0.1, stop = 0.1, num = 2 } }"
    )
    fit = fit_log(log, **COLUMNS)
    rate, noise = fit.scenario.learning_rate, fit.scenario.noise_variance
    model = {"link": "log", "curve": "power", "prior_mean": fit.scenario.prior_mean}
    assert study.fixed == model | {"mean_tenure": 50}
    assert study.axes["prior_variance"] == pytest.approx(sorted(fit.estimates["prior_variance"]))
    assert study.axes["noise_variance"] == pytest.approx([noise / 2, noise * 2])
    assert study.axes["learning_rate"] == pytest.approx([rate - 0.1, rate + 0.1])


def test_the_scenarios_link_and_curve_choose_the_model(load, log):
    study = load(f'{FIT}[scenario]\ncurve = "hyperbolic"\ncurve_scale = 4\n{AXIS}')
    assert study.fixed == fit_log(log, **COLUMNS, curve="hyperbolic", curve_scale=4).parameters


def test_the_digest_changes_with_new_data_and_only_then(load, log):
    first = load(FIT + AXIS)
    title, header, *rows = log.read_text().splitlines()
    log.write_text("\r\n".join([header, *reversed(rows)]).replace(",", ";"), encoding="utf-16")
    resaved = load(FIT + AXIS)
    assert (resaved.fit["digest"], resaved.fixed) == (first.fit["digest"], first.fixed)
    log.write_text("\n".join([title, header, *rows, "091,2026-06-19,9.5,"]))
    assert load(FIT + AXIS).fit["digest"] != first.fit["digest"]


def test_no_name_or_path_is_in_the_study(load, log, tmp_path):
    log.write_text(log.read_text().replace("\n0", "\nSecret-0") + "Secret-1,2026-06-19,Secret,\n")
    text = json.dumps(load(FIT + AXIS).to_dict(), allow_nan=False)
    assert "1 row not used" in text
    assert "Secret" not in text
    assert str(tmp_path) not in text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Secret,2026-01-05,4.5,\n", "No column is called"),
        ("agent,date,minutes,status\na,2026-01-05,4.5,Secret\n", "line 2.*fit.quit_values"),
    ],
)
def test_no_cell_is_quoted_in_a_fault(load, log, content, cause):
    log.write_text(content)
    with pytest.raises(InputError, match=f"fit.log data/log.csv: .*{cause}") as caught:
        load(FIT + AXIS)
    assert "Secret" not in str(caught.value)


def test_every_fault_is_listed_with_its_key(load):
    with pytest.raises(InputError) as caught:
        load(
            '[fit]\nworkr = "a"\nperformance = 3\nhire-date = "h"\ncurve = "linear"\n'
            '[scenario]\ncurve = "power"\n[axes]\nlink = ["log"]\nprior_mean = { interval = 1 }\n'
            'noise_variance = { times = ["x"] }\nlearning_rate = { plus = [1], num = 2 }'
        )
    assert sorted(fault.split()[1] for fault in caught.value.faults) == [
        *("axes.learning_rate", "axes.link", "axes.noise_variance.times"),
        *("axes.prior_mean.interval", "fit.curve", "fit.hire_date", "fit.log"),
        *("fit.performance", "fit.tenure", "fit.worker", "fit.workr"),
    ]


def test_a_relative_axis_needs_an_estimate_and_a_log_must_exist(load, log):
    with pytest.raises(InputError, match=r"axes\.hiring_cost is relative.*estimates only"):
        load(FIT + "[axes]\nhiring_cost = { times = [1, 2] }")
    log.unlink()
    with pytest.raises(InputError, match=r"fit\.log data/log\.csv: No such file"):
        load(FIT + AXIS)


def drawn(study, names):
    scenarios = [study.scenario((i,)) for i in range(study.size)]
    return np.array([[getattr(scenario, name) for name in names] for scenario in scenarios])


def test_draws_have_the_estimates_intervals_and_correlations(load, log):
    study = load(f"{FIT}[scenario]\nmean_tenure = 50\n[uncertain]\nfrom_fit = true")
    fit, names = fit_log(log, **COLUMNS), list(study.to_dict()["uncertain"])
    assert sorted(names) == ["learning_rate", "noise_variance", "prior_mean", "prior_variance"]
    draws = drawn(study, names)
    for name, column in zip(names, draws.T, strict=True):
        value, low, high = fit.estimates[name]
        found = np.quantile(column, [0.5, 0.025, 0.975])
        assert found == pytest.approx([value, low, high], abs=0.03 * (high - low))
    expected = fit.joint.only(names).correlation
    assert np.corrcoef(draws.T) == pytest.approx(expected, abs=0.03)
    assert np.abs(expected - np.eye(4)).max() > 0.4
    assert Study.from_dict(study.to_dict()) == study


def test_only_free_estimates_can_be_drawn(load):
    study = load(f'{FIT}[uncertain]\nfrom_fit = ["prior_variance"]')
    assert list(study.to_dict()["uncertain"]) == ["prior_variance"]
    with pytest.raises(InputError, match=r"from_fit has hiring_cost.*prior_mean"):
        load(f'{FIT}[uncertain]\nfrom_fit = ["hiring_cost"]')


def test_a_variance_that_may_be_zero_is_drawn_down_to_zero(load):
    study = load(
        f"{FIT}individual_rates = true\n[uncertain]\nfrom_fit = true\n[sampling]\ndraws = 64"
    )
    variance, correlation = drawn(study, ["learning_rate_variance", "learning_correlation"]).T
    assert variance.min() == 0 < variance.max()
    assert -1 <= correlation.min() < correlation.max() <= 1


def test_a_written_study_draws_as_the_fit_table_does(load, log, tmp_path):
    path, costs = tmp_path / "written.toml", {"unit_cost": 20, "hiring_cost": 300}
    shown = {"present": {10: 9.9}, "positions": 120, "currency": '£"\\'}
    write_fitted_study(fit_log(log, **COLUMNS), path, draws=16, scenario=costs, **shown)
    written = Study.load(path)
    named = load(
        f"{FIT}[scenario]\nunit_cost = 20\nhiring_cost = 300\n"
        "[uncertain]\nfrom_fit = true\n[sampling]\ndraws = 16"
    )
    assert [written.scenario((i,)) for i in range(16)] == [named.scenario((i,)) for i in range(16)]
    output = written.to_dict()["output"]
    assert (output["compare_with"], output["currency"]) == ("present", '£"\\')


def test_every_file_is_in_the_fingerprint_and_no_kind_of_task_is_in_the_study(load, tmp_path):
    calls = call_log(1, workers=20).replace("support", "Secret")
    calls["date"] = np.datetime64("2026-01-05") + calls.pop("day").to_numpy()
    halves = [calls[:2000], calls[2000:]]
    roster = pd.DataFrame({"agent": calls["agent"].unique(), "why": ""})

    def study():
        for name, table in zip(("a", "b", "roster"), (*halves, roster), strict=True):
            table.to_csv(tmp_path / f"data/{name}.csv", index=False)
        return load(
            '[fit]\nlog = ["data/a.csv", "data/b.csv"]\nroster = "data/roster.csv"\nexit = "why"\n'
            'worker = "agent"\nperformance = "z"\ndate = "date"\nrow_is_task = true\n'
            f'adjust_for = ["queue"]\nwhere = "z>1"\n{AXIS}'
        )

    first = study()
    assert "task_variance" in first.fit["estimates"]
    assert "Secret" not in json.dumps(first.to_dict())
    halves[1] = halves[1][:-1]
    second = study()
    roster.loc[0, "why"] = "quit"
    assert len({each.fit["digest"] for each in (first, second, study())}) == 3


@pytest.mark.parametrize("place", ["staff", "staff.zip"])
def test_files_that_are_named_after_workers_are_called_by_number(load, tmp_path, place):
    log = LOG.rename(columns={"aht": "minutes"})
    log["minutes"] = log["minutes"].mask(log.index == 3)
    files = {f"Secret-{agent}.csv": csv(rows) for agent, rows in log.groupby("agent")}

    def study(files):
        (tmp_path / "staff").mkdir(exist_ok=True)
        for name, content in files.items():
            (tmp_path / "staff" / name).write_bytes(content)
        (tmp_path / "staff.zip").write_bytes(zipped(files))
        return load(FIT.replace("data/log.csv", place) + AXIS)

    text = json.dumps(study(files | {"Secret-notes.csv": b"a,b\n1,2\n"}).to_dict())
    assert "line 5 of file 1" in text
    assert "were not read: file 9" in text
    assert "Secret" not in text
    with pytest.raises(InputError, match="file 2: The Parquet file is damaged"):
        study(files | {"Secret-1002.csv": b"PAR1"})


def test_an_axis_relative_to_a_turnover_of_none_keeps_the_caution(load, log):
    log.write_text(log.read_text("utf-8").replace("quit", "fired"), "utf-8")
    for axis, cautioned in (("{ interval = 2 }", True), ("[0.01, 0.02]", False)):
        study = load(f"{FIT}[axes]\nquit_probability = {axis}")
        assert ("no_quits" in [note.code for note in study.cautions]) == cautioned


def test_a_written_study_takes_a_table_in_place_of_the_fitted_turnover(log, tmp_path):
    table = {"days": [1, 31], "values": [0.03, 0.01]}
    path = tmp_path / "written.toml"
    write_fitted_study(fit_log(log, **COLUMNS), path, scenario={"quit_hazard": table})
    assert Study.load(path).scenario([0, 0, 0, 0]).hazard([30, 31]).tolist() == [0.03, 0.01]
    assert "Turnover was not estimated" not in path.read_text("utf-8")


def test_a_study_that_a_sweep_would_refuse_is_not_written(log, tmp_path):
    fit, path = fit_log(log, **COLUMNS), tmp_path / "written.toml"
    for key, given in [
        ("output.positions", {"positions": np.nan}),
        ("output.currency", {"currency": "pounds sterling"}),
        ("sampling.draws", {"draws": 10**9}),
        ("policies.present", {"present": {5: np.inf}}),
    ]:
        with pytest.raises(InputError, match=f"was not written: {key}"):
            write_fitted_study(fit, path, **given)
    assert not path.exists()


@pytest.mark.parametrize(
    "model", ["quit_shape = 50", "quit_shape = 500", "curve_scale = 1e-300", "curve_scale = 1e300"]
)
def test_a_shape_that_is_lost_in_rounding_is_refused_by_name(load, model):
    with pytest.raises(InputError, match=rf"fit\.{model.split()[0]} has .* (too steep|is flat)"):
        load(f'{FIT}curve = "hyperbolic"\n{model}\n{AXIS}')
