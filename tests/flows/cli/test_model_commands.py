"""`retention solve` and `retention paper`."""

import csv
import json
import signal
import time

import numpy as np
import pytest
from pytest import approx

from flows.cli.main import COMMANDS
from retention import PARAMETERS, Scenario, solve
from sweeps import paper_figures


def test_solve_answers_on_one_screen(cli):
    code, out, err = cli("solve")
    lines = out.splitlines()
    assert (code, err) == (0, "")
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "1359.15," in lines[0]
    assert "327.6 (19.4%)" in lines[1]
    assert lines[-9].split() == ["1", "0.6920", "48.3%", "1.0%", "-0.3971", "1.063", "1.013"]
    assert "or 143.2 a year" in lines[0]


def test_solve_says_where_a_policy_ends_that_hires_outlast(cli):
    _, out, err = cli("solve", "--quit-probability", 0, "--format", "json")
    kept = 1 - json.loads(out)["policies"][0]["fired_fraction"]
    assert f"{kept:.2%} of hires are still there after day 25,000" in err


def test_a_ctrl_c_that_lands_in_a_destructor_still_stops_the_command(cli, monkeypatch):
    class Garbage:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)

    def run(args):
        Garbage()
        time.sleep(30)

    monkeypatch.setattr("flows.cli.solve.run", run)
    assert cli("solve") == (130, "", "Interrupted.\n")


def test_every_parameter_is_a_flag(cli):
    fields = {
        **dict.fromkeys(("prior_variance", "noise_variance", "quit_shape", "unit_cost"), 0.8),
        **dict.fromkeys(("hiring_cost", "firing_cost", "curve_scale"), 2),
        "prior_mean": -1e-3,
        "learning_rate": -2.5e-05,
        "quit_probability": 0.1,
        "discount_factor": 0.9,
        "quitting_cost": 1,
        "link": "identity",
        "curve": "hyperbolic",
        **dict.fromkeys(("review_every", "first_review", "probation_days", "vacancy_days"), 3),
        "vacancy_cost": 2,
        "learning_rate_variance": 0,
        "learning_correlation": -0.5,
        "design_effect": 2,
    }
    spellings = {"mean_tenure": 30, "annual_discount_rate": 0.2, "annual_improvement": 0.1}
    spellings["periods_per_year"] = 52
    assert {*fields, *spellings} == set(PARAMETERS)
    for values in fields, spellings:
        flags = [word for name in values for word in ("--" + name.replace("_", "-"), values[name])]
        answer = json.loads(cli("solve", *flags, "--format", "json")[1])
        assert answer["scenario"] == Scenario(**values).to_dict()
        assert answer["gittins_index"] == solve(Scenario(**values)).gittins_index


def test_solve_compares_and_simulates_policies(cli):
    flags = "--screen-until", 1, "--thresholds", -0.3971056, "inf", "--hires", 5000
    answer = json.loads(cli("solve", *flags, "--format", "json")[1])
    costs = {row["policy"]: row["cost"] for row in answer["policies"]}
    assert costs == approx(
        {
            "optimal": 1359.148,
            "screen day 1, cut off": 1575.388,
            "screen day 1, optimised": 1524.813,
            "your thresholds": 1575.388,
            "never screen": 1686.744,
        },
        abs=1e-3,
    )
    for row in answer["policies"]:
        assert abs(row["simulated_cost"] - row["cost"]) < 4 * row["simulated_cost_se"]


CENTRE = (
    *("--prior-mean", 2.17, "--prior-variance", 0.03, "--noise-variance", 0.09),
    *("--learning-rate", -0.12, "--quit-probability", 0.015),
    *("--unit-cost", 20, "--hiring-cost", 300),
)


def test_solve_prices_a_rule_against_the_best_on_some_days(cli):
    flags = "solve", *CENTRE, "--reviews", 5, 20, 60, "--fire-above", "20=8", "60=7.0"
    answer = json.loads(cli(*flags, "--format", "json")[1])
    costs = {row["policy"]: row["cost"] for row in answer["policies"]}
    assert list(costs) == ["best on your days", "optimal", "your rule", "never screen"]
    assert [answer["gittins_index"], costs["your rule"]] == approx([288219.191, 294107.707])
    cutoffs = {day["tenure"]: day["cutoff"] for day in answer["days"]}
    assert cutoffs == approx({5: 8.52528, 20: 7.52942, 60: 7.05692}, rel=1e-5)
    assert answer["annual_cost"] == approx(288219.191 * 250 * (1 - 0.9 ** (1 / 250)))
    assert "Saving over your rule: 5889 (2.0%), or 620 a year" in cli(*flags)[1]


def test_solve_lists_review_days_and_notes_what_could_mislead(cli):
    terms = "--review-every", 30, "--vacancy-days", 2, "--vacancy-cost", 0.5, "--rule", "7=1"
    _, out, err = cli("solve", *terms, "--format", "csv")
    assert [row["tenure"] for row in csv.DictReader(out.splitlines())][:3] == ["30", "60", "90"]
    assert "for its own sake" in err
    assert "priced as it stands" in err


def test_solve_by_the_papers_method_as_csv(cli):
    out = cli("solve", "--method", "trinomial", "--tenure", 3, 7, "--format", "csv")[1]
    rows = list(csv.DictReader(out.splitlines()))
    assert [row["tenure"] for row in rows] == ["3", "7"]
    assert float(rows[0]["gittins_index"]) == approx(1358.91, abs=0.2)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("flags", [(), ("--quitting-cost", 1e6, "--quit-shape", 2)])
def test_solve_draws(cli, tmp_path, flags):
    assert cli("solve", *flags, "--plot", tmp_path / "policy.svg")[0] == 0
    assert "Who has left" in (tmp_path / "policy.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--quit-probability", 100), "use mean_tenure"),
        (("--mean-tenure", 5, "--quit-probability", 0.2), "two spellings"),
        (("--prior-mean", "nan"), "finite"),
        (("--curve", "linear", "--learning-rate", 1), "diverges"),
        (("--plot", "policy.doc"), ".png, .svg or .pdf"),
        (("--tenure", 0), "tenure has 0"),
        (("--fire-above", 9.5), "a day and its cut-off"),
        (("--fire-above", "5=1", "5=2"), "day 5 twice"),
        (("--reviews", 3, "--review-every", 5), "allow no review"),
        (("--vacancy-days", 3), "vacancy_cost is not given"),
    ],
)
def test_solve_refuses_bad_input(cli, flags, message):
    code, out, err = cli("solve", *flags)
    assert (code, out) == (2, "")
    assert message in err


def test_paper_prints_its_tables_and_draws_its_figures(cli, tmp_path):
    code, out, _ = cli("paper", "--out", tmp_path)
    assert code == 0
    for pair in "0.4830 (0.4953)", "1686.74 (1687.71)", "926.56 (926.43)", "0.8829 (0.8871)":
        assert pair in out
    assert {path.name for path in tmp_path.iterdir()} == {"figure1.png", "figure2.png"}
    cells = json.loads(cli("paper", "--out", tmp_path, "--format", "json")[1])
    assert len(cells) == 45
    for cell in cells:
        close = 0.25 if cell["column"] == "increase %" else 0.013
        assert cell["ours"] == approx(cell["paper"], rel=0.002, abs=close)


def test_the_cup_is_in_figure_1_and_gone_for_fast_learners_in_figure_2():
    first, second = paper_figures()
    cupped = first.axes[0].lines[0].get_ydata()
    assert 10 < cupped.argmin() < 40
    assert cupped.min() < cupped[0] - 0.02
    fast, _, slow = (line.get_ydata() for line in second.axes[0].lines)
    assert (np.diff(fast) > 0).all()
    assert slow[0] - slow.min() > 0.1


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(cli, command):
    code, out, _ = cli(command, "--help")
    assert code == 0
    assert f"retention {command}" in out.partition("examples:")[2]


OUTPUT = "--prior-mean", -4, "--noise-variance", 0.09, "--reviews", 5, 20, "--higher-is-better"


def test_solve_reads_and_prints_cutoffs_as_they_are_measured(cli):
    flags = "solve", *OUTPUT, "--measure", "units an hour", "--average", "plain"
    found = json.loads(cli(*flags, "--format", "json")[1])
    assert [found[key] for key in ("direction", "average", "cautions")] == ["below", "plain", []]
    printed = [f"{day['tenure']}={day['cutoff']}" for day in found["days"]]
    assert all(55 < day["cutoff"] < 120 for day in found["days"])
    _, out, err = cli(*flags, "--fire-below", *printed)
    assert "their average units an hour so far is below the cut-off" in out
    assert "Saving over your rule: 0 " in out
    assert not err


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        ((*OUTPUT, "--fire-below", "5=0.02"), 0, "would let almost nobody go"),
        ((*OUTPUT, "--fire-above", "5=0.015"), 0, "as they are measured, use --fire-below"),
        (("--fire-above", "5=0.001"), 0, "would let almost everybody go"),
        (("--average", "plain"), 0, "With --average geometric the figures are exact"),
        (("--fire-below", "5=1"), 2, "Use --fire-above, or say --higher-is-better"),
        (("--link", "identity", "--average", "geometric"), 2, "Use --average plain"),
    ],
)
def test_solve_says_when_a_cutoff_may_be_misread(cli, flags, code, words):
    found, _, err = cli("solve", *flags)
    assert found == code
    assert words in err


def test_a_caution_is_marked_beside_a_csv_and_stands_in_it(cli):
    _, out, err = cli("solve", "--average", "plain", "--tenure", 5, "--format", "csv")
    meaning = "Single days vary so much"
    assert err.startswith("Caution: With a noise_variance of 1")
    assert meaning in err
    assert out.splitlines()[0].endswith(",cautions")
    assert meaning in out
