"""``[measure]``, ``[[cautions]]``, ``[decision]`` and tables of days."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from retention import InputError, Measure, Rule, Scenario, evaluate, solve
from sweeps import Decision, Study, Sweep
from sweeps.cell import compute_cell
from tests.helpers import ROOT
from wording import caution, cautions_among

CRATES = {
    "scenario": {"prior_mean": -2.0, "prior_variance": 0.03, "noise_variance": 0.2},
    "axes": {"hiring_cost": [1, 2]},
    "validation": {"hires": 0},
    "measure": {"name": "crates an hour", "higher_is_better": True, "average": "Plain"},
}
CURVE = {"days": [1, 10, 60], "values": [0, -0.2, -0.3]}
HAZARD = {"days": [1, 31, 91], "values": [0.03, 0.012, 0.005]}


def study(**tables):
    return Study.from_dict(CRATES | tables)


def faults(**tables):
    with pytest.raises(InputError) as caught:
        study(**tables)
    return caught.value.faults


def test_everything_new_survives_being_recorded_and_replaced():
    first = study(
        policies={"present": {"fire_below": {"10": 8.0}}},
        cautions=[{"code": "guess", "text": "It is a guess.", "meaning": "It may be less."}, "Hm."],
        decision={"reviews": [20, 5], "report": "out/report.html"},
        cases=[{"name": "a", "curve": CURVE}, {"name": "b", "quit_hazard": HAZARD}],
    )
    record = json.loads(json.dumps(first.to_dict()))
    assert first == Study.from_dict(record) == Study.stored(record) == replace(first)
    assert first.measure == Measure("crates an hour", True, "plain")
    assert first.decision == Decision((5, 20), 0.1, "out/report.html")
    assert [(c.code, c.meaning) for c in Study.stored(record).cautions] == [
        ("guess", "It may be less."),
        ("stated", "Hm."),
    ]


def test_a_study_without_them_is_recorded_as_before():
    record = Study(axes={"hiring_cost": [1]}).to_dict()
    assert list(record) == ["name", "scenario", "axes", "validation", "output"]
    assert study(decision={}).decision == Decision()


def test_a_cell_prices_a_rule_below_a_plain_average():
    found = study(policies={"present": {"fire_below": {"10": 8.0}}})
    s = found.scenario((0,))
    let_go = compute_cell(s, found.settings)["fired_fraction"][-1]
    random = np.random.default_rng(1)
    ability = random.normal(s.prior_mean, math.sqrt(s.prior_variance), (100_000, 1))
    days = random.normal(ability + s.learning(np.arange(1, 11)), math.sqrt(s.noise_variance))
    stay = (1 - s.quit_probability) ** 10
    assert let_go == approx(stay * (np.exp(-days).mean(axis=1) < 8).mean(), abs=0.006)


def test_fire_above_stays_on_the_models_scale_where_higher_is_better():
    found = study(policies={"old": {"fire_above": {"10": 0.12}}})
    s = found.scenario((0,))
    cost = compute_cell(s, found.settings)["policy_cost"][-1]
    assert cost == evaluate(s, Rule({10: 0.12})).cost
    (note,) = found.notes
    assert "policies.old.fire_above is read on the model's scale" in note


@pytest.mark.parametrize(("cutoff", "code"), [(0.1, "rule-keeps-all"), (90, "rule-keeps-none")])
def test_a_rule_in_the_wrong_units_gets_a_caution(cutoff, code):
    (found,) = study(policies={"present": {"fire_below": {"10": cutoff}}}).cautions
    assert (found.code, found.option) == (code, "policies.present")
    assert "in crates an hour" in found


def test_every_fault_is_named_by_its_key():
    found = faults(
        measure={"higher_is_better": "yes", "average": "median", "name": 5, "unit": "s"},
        policies={"present": {"fire_below": {"10": 8.0}}},
        decision={"reviews": [0], "tolerance": "1%", "report": "report.pdf", "days": 1},
        cautions=[{"code": "x"}],
        cases=[{"name": "a", "quit_hazard": {"days": [1], "values": [3]}}],
    )
    assert sorted(fault.split()[0] for fault in found) == [
        "cases[a].quit_hazard",
        "cautions[1].text",
        *(f"decision.{key}" for key in ("days", "report", "reviews", "tolerance")),
        *(f"measure.{key}" for key in ("average", "higher_is_better", "name", "unit")),
        "policies.present.fire_below",
    ]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"measure": {"average": "geometric"}, "scenario": {"link": "identity"}}, "needs the log"),
        ({"decision": {}, "axes": {"link": ["log", "identity"]}}, "decision needs one link"),
        ({"policies": {"a": {"fire_below": {"5": 0}}}}, "policies.a.fire_below has 0, but"),
        ({"axes": {"curve": [CURVE]}}, "axes.curve has a table"),
        ({"scenario": {"curve": CURVE}, "axes": {"learning_rate": [-1, 0]}}, "axes.learning_rate"),
        ({"scenario": {"quit_hazard": HAZARD, "mean_tenure": 5}}, "scenario.mean_tenure has no"),
        (
            {"scenario": {"quit_hazard": 0.1}},
            "scenario.quit_hazard has 0.1, but it must be a table",
        ),
        ({"scenario": {"curve": CURVE}, "cases": [{"learning_rate": -1}]}, "cases[case 1].learn"),
        ({"scenario": {"hiring_cost": "5"}, "axes": {"unit_cost": [1]}}, "without quotes"),
        ({"output": {"positions": "120"}}, "without quotes"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(tables, words):
    (fault,) = faults(**tables)
    assert words in fault


def test_tables_give_the_index_of_the_same_functions_and_replace_what_they_stand_for():
    found = study(
        scenario={"learning_rate": -0.2, "quit_hazard": HAZARD},
        cases=[{"name": "table", "curve": CURVE}, {"name": "plain", "mean_tenure": 40}],
    )
    functions = Scenario(
        hiring_cost=1,
        curve=lambda n: np.interp(n, [1, 10, 60], [0, -0.2, -0.3]),
        quit_hazard=lambda n: np.where(n < 31, 0.03, np.where(n < 91, 0.012, 0.005)),
    )
    index = solve(found.scenario((0, 0))).gittins_index
    assert index == approx(solve(functions).gittins_index, rel=1e-7)
    assert found.scenario((0, 1)) == Scenario(hiring_cost=1, learning_rate=-0.2, mean_tenure=40)
    np.testing.assert_array_equal(found.coordinates()["mean_tenure"][1], [np.nan, 40])
    assert found.labels_behind("curve") == found.labels_behind("learning_rate") == ("case",)


def test_the_report_lies_beside_the_study_and_its_place_is_not_recorded(tmp_path):
    (file := tmp_path / "s.toml").write_text('[axes]\nunit_cost=[1]\n[decision]\nreport="r.html"')
    found = Study.load(file).with_caution(caution("Short.", code="short", meaning="Wait."))
    assert found.report_path == tmp_path / "r.html"
    assert tmp_path.name not in json.dumps(found.to_dict())
    assert [note.code for note in Study.stored(found.to_dict()).cautions] == ["short"]


def test_a_fit_that_an_earlier_release_stored_keeps_its_failed_checks():
    checks = {"equal_noise": {"finding": "z = 9", "passed": False}, "normality": {"passed": True}}
    old = Study.stored({"axes": {"unit_cost": [1]}, "fitted": {"log": "a.csv", "checks": checks}})
    assert [note.code for note in old.cautions] == ["failed_equal_noise", "measure_not_recorded"]


def fitted(**tables):
    log = {"log": str(ROOT / "examples/synthetic_log.csv"), "worker": "agent", "date": "date"}
    fit = log | {"performance": "minutes"} | tables.pop("fit", {})
    return Study.from_dict({"fit": fit, "axes": {"hiring_cost": [1]}} | tables)


def test_the_measure_and_the_cautions_come_from_the_fit():
    found = fitted(measure={"higher_is_better": True}, fit={"average": "plain"})
    assert found.measure == Measure("minutes", True, "plain")
    assert found.fixed["prior_mean"] == approx(-fitted().fixed["prior_mean"])
    stored = Study.stored(json.loads(json.dumps(found.to_dict())))
    (guess,) = (note for note in stored.cautions if note.code == "guessed_turnover")
    assert "fit.exit" in guess
    assert guess.meaning


def test_a_firms_own_attrition_takes_the_place_of_the_fits():
    assert not fitted(scenario={"quit_hazard": HAZARD}).cautions
    own = fitted(
        fit={"exit": "status"}, cases=[{"quit_hazard": HAZARD}, {}], uncertain={"from_fit": True}
    )
    assert own.scenario((0, 0, 0)).hazard(40) == 0.012
    assert own.scenario((0, 1, 0)).quit_probability == own.fixed["quit_probability"]


def test_turnover_is_a_guess_until_every_case_gives_it():
    stated = [{"code": "guessed_turnover", "text": "Turnover is a guess."}]
    assert study(cautions=stated, cases=[{"mean_tenure": 50}, {}]).cautions
    assert not study(cautions=stated, cases=[{"mean_tenure": 50}, {"quit_hazard": HAZARD}]).cautions


def test_what_a_fit_cannot_follow_is_refused_by_name():
    with pytest.raises(InputError) as caught:
        fitted(
            fit={"higher_is_better": True},
            measure={"higher_is_better": False},
            scenario={"curve": CURVE},
        )
    table, direction = caught.value.faults
    assert table.startswith("scenario.curve cannot be a table with [fit]")
    assert direction.startswith("fit.higher_is_better and measure.higher_is_better differ")


def test_the_caution_on_a_rule_the_wrong_way_round_names_the_key_to_use():
    (doubt,) = study(policies={"old": {"fire_above": {"10": 8.0}}}).cautions
    assert doubt.endswith("use policies.old.fire_below.")
    assert doubt.explained().count("almost nobody") == 1
    (doubt,) = study(policies={"new": {"fire_below": {"10": 0.1}}}).cautions
    assert "fire_" not in doubt


def test_a_rule_is_said_to_be_priced_on_adjusted_figures():
    policies = {"present": {"fire_below": {"10": 8.0}}, "monthly": {"reviews": [20]}}
    (note,) = study(measure=CRATES["measure"] | {"adjusted_for": "queue"}, policies=policies).notes
    assert note.startswith("policies.present is priced on figures adjusted for queue.")
    assert not study(policies=policies).notes


def test_a_sweeps_notes_keep_the_fits_cautions_as_cautions(tmp_path):
    found = fitted()
    assert cautions_among(Sweep(found, tmp_path / "store").notes) == found.cautions != ()
