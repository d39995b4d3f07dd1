"""One grammar chooses a cube's cells and a log's rows."""

import numpy as np
import pytest

from flows.cli.main import build_parser
from storage.tables import Column, Table, text_column
from sweeps import LogOptions
from sweeps.analysis.selection.conditions import parse
from sweeps.conditions import parse_condition
from sweeps.logs.reading.filters import matching


@pytest.mark.parametrize(
    ("text", "kept"),
    [
        ("a_b=2", [2]),
        ("a_b == 2, 4", [2, 4]),
        ("a_b=[1,'3']", [1, 3]),
        ("a_b='1,3'", [1, 3]),
        ("'a b' <> 2", [1, 3, 4]),
        ("a-b<3", [1, 2]),
        ("a_b>=−1", [1, 2, 3, 4]),
        ("a_b=2:3", [2, 3]),
        ("a_b=..2", [1, 2]),
        ("a_b!=2:3", [1, 4]),
        ("a_b!=3:", [1, 2]),
    ],
)
def test_a_cube_and_a_log_take_the_same_conditions(text, kept):
    values = np.arange(1.0, 5)
    conditions = parse(text)
    assert {each.name for each in conditions} == {"a_b"}
    on_cube = np.all([each.holds(values, each.numbers()) for each in conditions], axis=0)
    condition = parse_condition(text)
    table = Table.of(1, [Column(condition.name, text_column(list("1234")))], np.arange(4))
    on_log = matching(table, condition, LogOptions("w", "x", "t"))
    assert values[on_cube].tolist() == values[on_log].tolist() == kept


@pytest.mark.parametrize(
    ("words", "log"),
    [
        ("log.csv --where a=1 b=2", "log.csv"),
        ("log.csv --where a=1 --where b=2", "log.csv"),
        ("--where a=1 --where b=2 log.csv", "log.csv"),
        ("--where a=1 b=2 log.csv --wide", "log.csv"),
        ("--where a=1 b=2 --wide log.csv", "log.csv"),
        ("--where a=1 b=2 date=2026", "date=2026"),
    ],
)
def test_the_log_may_follow_its_conditions(tmp_path, monkeypatch, words, log):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "date=2026").mkdir()
    args = build_parser("fit").parse_args(["fit", *words.split()])
    assert (args.where, args.log) == (["a=1", "b=2"], [log])
