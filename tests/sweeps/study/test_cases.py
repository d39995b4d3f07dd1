"""Cases, as written in a study and in a table file."""

import re

import numpy as np
import pytest
from pytest import approx

from retention import Scenario
from sweeps import Study

SHIFTS = """
[scenario]
quit_probability = 0.02
hiring_cost = 2

[[cases]]
name = "night shift"
mean_tenure = 60
hiring_cost = 8.5
curve = "log-hyperbolic"

[[cases]]
name = "café"
annual_discount_rate = 0.2
"""
TABLE = (
    "Name;Mean tenure;hiring-cost;Curve;annual_discount_rate;Remarks\r\n"
    "night shift;60;8,5;Log hyperbolic;;new in 2020\r\ncafé;;;;0,2;\r\n;;;;;\r\n"
)
FIXED = SHIFTS.partition("[[")[0]


def test_a_case_replaces_fixed_values_under_any_spelling(load):
    study = load(SHIFTS + "[axes]\nunit_cost = [1, 2, 3]")
    assert study.dimensions == {"unit_cost": (1, 2, 3), "case": ("night shift", "café")}
    night = Scenario(unit_cost=3, mean_tenure=60, hiring_cost=8.5, curve="log-hyperbolic")
    assert study.scenario((2, 0)) == night
    cafe = Scenario(quit_probability=0.02, hiring_cost=2, annual_discount_rate=0.2)
    assert study.scenario((0, 1)) == cafe


def test_a_coordinate_has_the_value_that_a_case_leaves_out(load):
    found = {name: values.tolist() for name, (_, values) in load(SHIFTS).coordinates().items()}
    assert found["mean_tenure"] == [60, 50]
    assert found["curve"] == ["log-hyperbolic", "power"]
    assert found["annual_discount_rate"] == approx([0.1, 0.2], rel=1e-11)
    unknown = load(SHIFTS + "[axes]\nquit_shape = [0.5, 1]").coordinates()["mean_tenure"][1]
    np.testing.assert_array_equal(unknown, [60, np.nan])


@pytest.mark.parametrize(
    "written", ['cases = "a.csv"', '[cases]\nfile = "a.csv"', '[[cases]]\nfile = "a.csv"']
)
def test_a_table_file_gives_the_same_study(load, tmp_path, written):
    (tmp_path / "a.csv").write_bytes(TABLE.encode("utf-8-sig"))
    study = load(written + FIXED)
    (tmp_path / "a.csv").unlink()
    assert Study.from_dict(study.to_dict()) == study == load(SHIFTS)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("name,hirng_cost\na,1", "cases.file a.csv: header.hirng_cost .* mean hiring_cost"),
        ("name,unit_cost\na,1\nb,dear", "cases.file a.csv: unit_cost has no number in line 3"),
        ("name,unit_cost\na,1\nb,2\nc,1,5", "cases.file a.csv: .*more cells .* line 4"),
        ("name,unit_cost\na,-1", r"cases\[a\].unit_cost has -1"),
        ("name,unit_cost\n", "cases.file a.csv: .*rows"),
        ("name;unit_cost\na;1.500", "cases.file a.csv: .*decimal"),
        ("name,unit_cost\na,1\nb,2\nTotal,3", "cases.file a.csv: its last row, 'Total'"),
        ("name,unit_cost\na,1\nfrom payroll,", "cases.file a.csv: its last row, 'from payroll'"),
        ("name,shape\na,linear", "cases.file a.csv: header.shape is not a known key"),
        (None, "cases.file a.csv: No such file"),
    ],
)
def test_a_fault_in_a_table_file_is_named(faults, tmp_path, table, expected):
    if table:
        (tmp_path / "a.csv").write_text(table)
    (fault,) = faults('cases = "a.csv"')
    assert re.match(expected, fault), fault


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("[cases]\nunit_cost = 1", "cases must be a list of tables"),
        ("[[cases]]\n[[cases]]\nunit_cots = 1", r"cases\[2\].unit_cots .* mean unit_cost"),
        ("[[cases]]\nname = 'a'\nunit_cost = [1]", r"cases\[a\].unit_cost has \[1\]"),
        ("[[cases]]\nname = ' '", r"cases\[1\].name has ' '"),
        ("[[cases]]\nname = 'a'\n[[cases]]\nname = 'a '", "cases has the name 'a' 2 times"),
        ("[[cases]]\nmean_tenure = 9\nquit_probability = 0.1", "cases.* two spellings"),
        ("[[cases]]\nmean_tenure = 9\n[axes]\nquit_probability = [0.1]", "cases.mean_tenure and a"),
        ("[[cases]]\nannual_improvement = 0.1\ncurve = 'linear'", "cases.* only for the power"),
        ("[[cases]]\nname = 'a'\nvacancy_days = 3", r"cases\[a\].vacancy_days .* not given"),
    ],
)
def test_a_fault_is_named(faults, content, expected):
    (fault,) = faults(content)
    assert re.match(expected, fault), fault
