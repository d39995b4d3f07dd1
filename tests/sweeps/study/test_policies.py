"""A study's own policies, the terms of employment, and how results are shown."""

import json
import re

import pytest

from retention import Rule
from sweeps import Study

AXIS = "[axes]\nlearning_rate = [-0.1]\n"
FIRM = f"""{AXIS}
[policies]
"Our-Rule" = {{ Fire-Above = {{ 61 = 0.8, 22 = 0.95 }} }}
monthly = {{ reviews = {{ start = 21, stop = 63, step = 21 }} }}

[output]
compare_with = "Our-Rule"
currency = "£"
positions = 120
"""


def test_policies_keep_their_names_and_their_order(load):
    study = load(FIRM)
    ours, monthly = study.settings.own
    assert study.settings.policies[-2:] == ("Our-Rule", "monthly")
    assert (ours.rule, monthly.rule) == (Rule({22: 0.95, 61: 0.8}), None)
    assert monthly.days == (21, 42, 63)
    assert {21, 22, 42, 61, 63} <= set(study.settings.tenure)
    assert (study.compare_with, study.currency, study.positions) == ("Our-Rule", "£", 120)
    assert Study.from_dict(json.loads(json.dumps(study.to_dict()))) == study


@pytest.mark.parametrize("more", ["", "tenure = [5]", "horizon = 30"])
def test_screening_days_are_stored_and_move_no_horizon(load, more):
    study = load(f"{AXIS}[output]\nscreen_until = [33, 700]\n{more}")
    assert {33, 700} <= set(study.settings.tenure)
    assert study.settings.horizon == load(f"{AXIS}[output]\n{more}").settings.horizon
    assert Study.from_dict(study.to_dict()) == study


def test_a_plain_grid_is_recorded_as_the_first_release_did(load):
    assert load(AXIS + "[output]\ntenure = [5]\npositions = 1").to_dict() == {
        "name": "mine",
        "scenario": {},
        "axes": {"learning_rate": [-0.1]},
        "validation": {"hires": 2000, "seed": 1},
        "output": {"screen_until": [1, 10, 50], "horizon": 500, "tenure": [5]},
    }


def test_days_on_an_axis_are_whole_numbers(load):
    study = load("[axes]\nreview_every = { start = 5, stop = 15, num = 3 }")
    assert json.dumps(study.axes["review_every"]) == "[5, 10, 15]"


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("review_every = [1, 7]\n[policies]\na = { reviews = [7, 20] }", "a has day 20.*only on"),
        ("first_review = [9]\n[policies]\na = { fire_above = { 5 = 1 } }", "day 5.*as it stands"),
        ("vacancy_days = [0, 5]\nvacancy_cost = [0.1, 9]", "vacancy_cost has 0.1, less than"),
    ],
)
def test_a_surprise_gets_a_note(load, more, expected):
    (note,) = load(AXIS + more).notes
    assert re.search(expected, note)
    assert not load(FIRM).notes


def test_a_notebook_shows_a_table_in_which_text_stays_text():
    drawn = {"prior_variance": {"distribution": "uniform", "low": -0.1, "high": 0.4}}
    page = Study("<b>", cases=[{"name": "<i>x", "unit_cost": 2}], uncertain=drawn)._repr_html_()
    assert "Study &lt;b&gt;: 1,024 scenarios" in page
    assert "&lt;i&gt;x" in page
    assert "20% of the distribution of prior_variance" in page


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("review_every = [2.5]", "axes.review_every has 2.5.*whole"),
        ("vacancy_days = [0, 5]", "axes.vacancy_days has 5, but vacancy_cost is not given"),
        ("[policies]\nNever = { reviews = [5] }", "policies.Never has the name of a built-in"),
        ("[policies]\nscreen_7 = { reviews = [5] }", "policies.screen_7 has the name"),
        ("[policies]\nreviews = [5]", "policies.reviews must be a named policy"),
        ("[policies]\nfire_above = { 5 = 1 }", "policies.fire_above must be a named policy"),
        ("[policies]\na = { review = [5] }", "policies.a.review is not .* mean reviews"),
        ("[policies]\na = { reviews = [] }", "policies.a.reviews is empty"),
        ("[policies]\na = { reviews = [0] }", "policies.a.reviews has 0"),
        ("[policies]\na = { reviews = [1], fire_above = { 1 = 1 } }", "policies.a has both"),
        ("[policies]\na = { fire_above = 0.95 }", "policies.a.fire_above has 0.95.*each day's"),
        ("[policies]\na = { fire_above = { -5 = 1 } }", "policies.a.fire_above has the key -5"),
        ("[policies]\na = { fire_above = { 9.5 = 20 } }", "policies.a.fire_above has {'5': 20}"),
        ("[policies]\na = { fire_above = { 5 = nan } }", "policies.a.fire_above has nan for day"),
        ("[policies]\na = { fire_above = { 5 = 1, 05 = 2 } }", "policies.a.fire_above repeats 5"),
        ("[policies]\na = { fire_above = { 5 = -0.3 } }", "policies.a.* measured units"),
        ("[output]\ncompare_with = 'Never'", "output.compare_with .* mean never"),
        ("[output]\ncurrency = 3", "output.currency has 3"),
        ("[output]\npositions = 0", "output.positions has 0"),
        ("[output]\npositions = true", "output.positions has True"),
        ("[scenario]\npositions = 3", r"scenario.positions is in the wrong place.*\[output\]"),
    ],
)
def test_a_fault_is_named(faults, more, expected):
    (fault,) = faults(AXIS + more)
    assert re.match(expected, fault), fault
